"""Run by the system's Python: open a layer in QGIS, draw it by pop, and print what QGIS found."""

import json
import sys

from qgis import core
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor

uri, picture = sys.argv[1:]
application = core.QgsApplication([], False)
application.initQgis()
layer = core.QgsVectorLayer(uri, "people", "postgres")
assert layer.isValid(), layer.error().message()

renderer = core.QgsGraduatedSymbolRenderer("pop")
renderer.setSourceSymbol(core.QgsSymbol.defaultSymbol(layer.geometryType()))
renderer.setClassificationMethod(core.QgsClassificationQuantile())
renderer.updateClasses(layer, 5)
renderer.updateColorRamp(core.QgsGradientColorRamp(QColor("#fff0c0"), QColor("#902000")))
layer.setRenderer(renderer)

settings = core.QgsMapSettings()
settings.setLayers([layer])
settings.setDestinationCrs(layer.crs())
settings.setOutputSize(QSize(400, 400))
settings.setExtent(layer.extent())
job = core.QgsMapRendererSequentialJob(settings)
job.start()
job.waitForFinished()
image = job.renderedImage()
image.save(picture)

found = {"crs": layer.crs().authid(), "people": {}, "lightness": {}}
for feature in layer.getFeatures():
    inmost, _ = feature.geometry().poleOfInaccessibility(1)
    middle = settings.mapToPixel().transform(inmost.asPoint())
    found["people"][feature["name"]] = feature["pop"]
    found["lightness"][feature["name"]] = image.pixelColor(
        int(middle.x()), int(middle.y())
    ).lightness()
print(json.dumps(found), flush=True)
del job, settings, layer
application.exitQgis()
