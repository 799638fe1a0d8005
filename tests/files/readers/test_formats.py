"""Whatever GDAL reads is loaded, and none of it reaches the network."""

import json
import os
import socket
import zipfile

import numpy as np
import pyogrio
import pytest
import rasterio.shutil
import xlwt
from scipy.io import netcdf_file

from arealinterp_db.errors import Error, FileError
from tests.files.workspace import zones

GRID = "ncols 2\nnrows 1\nxllcorner 10\nyllcorner 50\ncellsize 1\nNODATA_value -9\n1234567.891 -9\n"
CELLS = "gis.ST_DumpValues(rast, 1), gis.ST_UpperLeftX(rast), gis.ST_UpperLeftY(rast)"
RASTER_VRT = """<VRTDataset rasterXSize="2" rasterYSize="1"><SRS>EPSG:4326</SRS>
<GeoTransform>10,1,0,51,0,-1</GeoTransform><VRTRasterBand dataType="Byte" band="1"><SimpleSource>
<SourceFilename relativeToVRT="1">{}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"""
VECTOR_VRT = """<OGRVRTDataSource><OGRVRTLayer name="a">
<SrcDataSource relativeToVRT="1">{}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"""


@pytest.mark.parametrize("name", ["a.kml", "a.kmz", "a.tab", "a.mif", "a.gml", "a.sqlite"])
def test_vector_formats_alone_and_zipped(db, name):
    driver = {"a.kmz": "LIBKML", "a.kml": "KML", "a.sqlite": "SQLite"}.get(name)
    zones().to_file(db.folder / name, driver=driver)
    parts = sorted(db.folder.iterdir())
    with zipfile.ZipFile(db.folder / "all.zip", "w") as archive:
        for part in parts:
            archive.write(part, part.name)
    for file in (name, "all.zip"):
        db.load(db.folder / file, if_exists="replace")
        assert db.rows("geoid, pop, gis.ST_XMax(geom)")[2] == ("01005", 30, pytest.approx(3))
    assert sorted(db.folder.glob("a.*")) == parts


def test_topojson_and_its_layers(db):
    shape = {"type": "Polygon", "arcs": [[0]], "properties": {"pop": 4}}
    layer = {"type": "GeometryCollection", "geometries": [shape]}
    arcs = [[[0, 0], [2, 0], [0, 1], [0, 0]]]
    text = json.dumps({"type": "Topology", "objects": {"a": layer, "b": layer}, "arcs": arcs})
    with pytest.raises(FileError, match="2 layers"):
        db.load_text(text, "a.topojson")
    assert db.load(f"{db.folder}/a.topojson:b").srid == 4326
    assert db.rows("pop, gis.ST_Area(geom)") == [(4, 1)]


@pytest.mark.parametrize("name", ["a.dbf", "a.ods", "a.xls", "a.dat"])
def test_tables_with_no_geometry(db, name):
    frame, path = (
        zones(geoid=["01", "Añasco"], pop=[7, 9]).drop(columns="geometry"),
        db.folder / name,
    )
    if name == "a.xls":
        sheet = (book := xlwt.Workbook()).add_sheet("Counts")
        for (row, column), value in np.ndenumerate(np.vstack([frame.columns, frame.to_numpy()])):
            sheet.write(row + 2, column + 1, value)
        book.save(path)
    elif name == "a.dat":
        frame.to_csv(path, index=False)
    else:
        pyogrio.write_dataframe(frame, path, driver="ESRI Shapefile" if "dbf" in name else "ODS")
    assert db.load(path).kind == "table"
    assert db.rows() == [("01", 7), ("Añasco", 9)]


@pytest.mark.parametrize("name", ["a.asc", "a.txt"])
def test_an_ascii_grid_keeps_its_digits(db, name):
    db.load_text(GRID, name, srid=4326)
    assert db.rows(CELLS) == [([[1234567.891, None]], 10, 51)]


@pytest.mark.parametrize("driver", ["VRT", "HFA", "netCDF", "GPKG"])
def test_raster_formats(db, driver):
    (db.folder / "a.asc").write_text(GRID.replace("1234567.891 -9", "3 5"))
    (db.folder / "a.vrt").write_text(RASTER_VRT.format("a.asc"))
    path = db.folder / "b.gpkg" if driver == "GPKG" else db.folder / "b.any"
    rasterio.shutil.copy(db.folder / "a.vrt", path, driver=driver)
    db.load(path)
    assert db.rows(CELLS) == [([[3, 5]], 10, 51)]


def test_a_variable_of_a_netcdf_file_is_a_layer(db):
    with netcdf_file(path := db.folder / "a: b.nc", "w") as file:
        for axis, units, at in (("lat", "north", [50.5, 51.5]), ("lon", "east", [10.5, 11.5])):
            file.createDimension(axis, 2)
            file.createVariable(axis, "d", (axis,))[:] = at
            file.variables[axis].units = f"degrees_{units}"
        for name in ("men", "women"):
            file.createVariable(name, "d", ("lat", "lon"))[:] = [[1, 2], [3, len(name)]]
    with pytest.raises(FileError, match="'men', 'women'"):
        db.load(path)
    assert db.load(f"{path}:women").srid == 4326
    assert db.rows(CELLS) == [([[3, 5], [1, 2]], 10, 52)]


def test_a_virtual_layer_over_a_local_file(db):
    zones().to_file(db.folder / "a.shp")
    assert db.load_text(VECTOR_VRT.format("a.shp"), "v.vrt").rows == 3


POINTERS = {
    "raster.vrt": RASTER_VRT.format("/vsicurl/URL"),
    "netcdf.vrt": RASTER_VRT.format('NETCDF:"URL":pop'),
    "outer.vrt": RASTER_VRT.format("raster.vrt"),
    "loop.vrt": RASTER_VRT.format("loop.vrt"),
    "vector.vrt": VECTOR_VRT.format("URL"),
    "database.vrt": VECTOR_VRT.format("PG:host=127.0.0.1 port=PORT"),
    "wfs.xml": "<OGRWFSDataSource><url>URL</url></OGRWFSDataSource>",
    "crs.geojson": '{"type": "FeatureCollection", "features": [],'
    ' "crs": {"type": "link", "properties": {"href": "URL"}}}',
    "schema.gml": '<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs"'
    ' xmlns:gml="http://www.opengis.net/gml" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
    ' xsi:schemaLocation="a URL?SERVICE=WFS&amp;VERSION=1.0.0&amp;REQUEST=DescribeFeatureType'
    '&amp;TYPENAME=a"></wfs:FeatureCollection>',
}


def test_no_file_reaches_the_network(db, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "2")
    before = dict(os.environ)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        port = str(listener.getsockname()[1])
        for name, text in POINTERS.items():
            content = text.replace("URL", "http://127.0.0.1:PORT/a").replace("PORT", port)
            try:
                assert db.load_text(content, name).rows == 0
            except Error as error:
                assert error.hint or "no layer" in error.message  # noqa: PT017
            with pytest.raises(BlockingIOError):
                listener.accept()
    assert dict(os.environ) == before
