"""Generates guide layers. Each function takes a `Scene`, and returns arguments of a `Job`."""

from dataclasses import dataclass

import numpy as np
import shapely

from tests.oracle import globe, zones
from tests.oracle.globe import DEGREES, FLAT, Crs
from tests.oracle.jobs import NODATA, Layer, Raster
from tests.oracle.places import Place, holds_the_world

TILE = 8  # cells


@dataclass
class Scene:
    """`borders` holds the drawing and the chart of the sources, and then of the targets."""

    rng: np.random.Generator
    place: Place
    crs: Crs
    spelling: str
    borders: list
    count: int  # of features, roughly
    has_far_side: bool

    def layer(self, own, *borrowed):
        """Return a layer of a drawing on a chart of its own, and of others on theirs."""
        drawings = [(own, self.place.chart(self.rng, self.crs))] * (own is not None)
        shapes = np.concatenate(
            [self.place.lay(*each, self.crs, self.spelling) for each in (*drawings, *borrowed)]
        )
        if self.has_far_side and holds_the_world(self.crs):
            far = self.place.far_polygon(self.rng, self.crs, antipodal=True)
            kinds = (far.point_on_surface(), shapely.LineString(shapely.get_rings(
                shapely.get_parts(far))[0]), far)  # fmt: skip
            shapes = np.append(shapes, kinds[shapely.get_dimensions(shapes[0])])
        classes = 1 + np.arange(len(shapes)) % 3
        weights = self.rng.choice([0, 1, 2.5, 40, 1000], len(shapes))
        return Layer(self.crs, shapes, {"class": classes, "weight": weights})

    def along_borders(self, make):
        """Return drawings that `make` from the starts and ends of a few edges of the zones."""
        drawings = []
        for drawing, chart in self.borders:
            rings = shapely.get_rings(shapely.get_parts(drawing))
            corners, ring = shapely.get_coordinates(rings, return_index=True)
            edge = zones.some(self.rng, np.flatnonzero(np.diff(ring) == 0), 5 / len(ring))
            starts, steps = corners[edge], corners[edge + 1] - corners[edge]
            begin, end = np.sort(self.rng.uniform(0.05, 0.95, (2, len(edge), 1)), axis=0)
            drawings.append((make(starts + steps * begin, starts + steps * end), chart))
        return drawings


def area(scene):
    return {}


def mask(scene):
    """Polygons that overlap, and some that are the zones themselves and touch their neighbours."""
    rng = scene.rng
    drawing, chart = scene.borders[rng.integers(2)]
    whole_zones = zones.some(rng, drawing, min(0.3, 20 / len(drawing)))
    own = zones.with_holes_and_parts(rng, zones.blobs(rng, 5, (0.04, 0.2)))
    return _masked(rng, scene.layer(own, (whole_zones, chart)))


def polygons(scene):
    return _weighted(scene.layer(zones.blobs(scene.rng, min(scene.count, 30), (0.01, 0.15))))


def points(scene):
    spots = scene.rng.uniform(-0.1, 1.1, (scene.count + 3, 2))
    own = np.append(shapely.points(spots[3:]), shapely.multipoints(spots[:3]))
    return _weighted(scene.layer(own, *scene.along_borders(lambda at, _: shapely.points(at))))


def roads(scene):
    return {"method": "network", "guide": _lines(scene)}


def weighted_lines(scene):
    return _weighted(_lines(scene))


def raster_mask(scene):
    return _masked(scene.rng, _raster(scene, [NODATA, 1, 2, 3]))


def raster_weights(scene):
    return {"method": "weighted", "guide": _raster(scene, [NODATA, 0, 0, 1, 7, 300])}


GUIDES = {
    guide.__name__.replace("_", " "): guide
    for guide in (area, mask, polygons, points, roads, weighted_lines, raster_mask, raster_weights)
}


def _masked(rng, guide):
    settings = {"include": [1, 2], "outside": bool(rng.random() < 0.3)}
    return {"method": "binary_dasymetric", "guide": guide, "settings": settings}


def _weighted(guide):
    return {"method": "weighted", "guide": guide, "settings": {"weight_column": "weight"}}


def _lines(scene):
    count = scene.count // 2 + 2
    steps = scene.rng.normal(0, 0.3 / np.sqrt(count), (count, 4, 2)).clip(-0.12, 0.12)
    lines = shapely.linestrings(scene.rng.random((count, 1, 2)) + steps.cumsum(axis=1))
    own = np.append(lines[2:], shapely.multilinestrings(lines[:2]))
    return scene.layer(
        own, *scene.along_borders(lambda *ends: shapely.linestrings(np.stack(ends, 1)))
    )


def _raster(scene, values):
    """Return the tiles of a grid that reach the place, wherever a seam may put them."""
    rng, place = scene.rng, scene.place
    crs = DEGREES if scene.crs.is_geography else scene.crs
    chart = place.chart(rng, crs)
    if crs == DEGREES and place.is_polar:
        corner, cell = (-180, 90), (360 / 16, _halved(place.size / globe.DEGREE / 8))
    elif crs == DEGREES and (place.is_cut_in(crs) or rng.random() < 0.5):
        corner, cell = (-180, 90), (_halved(chart.scale[0] / rng.choice([2, 8])),) * 2
    elif chart.crs == crs:  # Cells then share borders with a grid of zones.
        corner, cell = chart.origin, np.divide(chart.scale, 12)
    else:
        corner, cell = (0, 0), (place.size / 8,) * 2
    span = np.multiply(cell, (TILE, -TILE))

    spots = shapely.points(np.mgrid[0.01:0.99:25j, 0.01:0.99:25j].reshape(2, -1).T)
    spelling = "run on" if scene.spelling == "run on" else "split"
    spots = place.lay(spots, scene.borders[0][1], crs, spelling)
    if scene.has_far_side and holds_the_world(crs):
        spots = np.append(spots, place.far_polygon(rng, crs, antipodal=True).point_on_surface())
    tiles = []
    for index in np.unique((shapely.get_coordinates(spots) - corner) // span, axis=0):
        origin = corner + index * span
        cells = np.kron(rng.choice(values, (TILE // 2,) * 2), np.ones((2, 2), int))
        cells = np.where(rng.random(cells.shape) < 0.3, rng.choice(values, cells.shape), cells)
        tiles.append((origin, np.where(_on_the_globe(crs, origin, cell), cells, NODATA)))
    return Raster(crs, cell, tiles)


def _halved(degrees):
    """The size of cell nearest to `degrees` whose tiles fill the world exactly."""
    return 180 / TILE / 2 ** max(0, np.round(np.log2(180 / TILE / degrees)))


def _on_the_globe(crs, origin, cell):
    """Which cells of a tile lie wholly within the outline of a map of the world."""
    if crs in (FLAT, DEGREES) or crs.middle is None:
        return True
    row, column = np.mgrid[: TILE + 1, : TILE + 1].reshape(2, -1)
    corners = crs.unproject(origin + np.column_stack([column, -row]) * cell)
    inside = (np.abs(corners[:, 0] - crs.middle) < 180).reshape(TILE + 1, TILE + 1)
    return inside[1:, 1:] & inside[1:, :-1] & inside[:-1, 1:] & inside[:-1, :-1]
