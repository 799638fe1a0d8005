"""Small worlds with every kind of guide layer, which can be laid down anywhere on Earth.

Each is a set of squares a kilometre wide, with these tables:

    landuse    the squares that are not bare, with a class from 1 to 3
    landcover  the same as a raster
    roads      lines from west to east
    addresses  points
    houses     footprints with a height, each as wide as its square
    schools    a few points
"""

import random
from dataclasses import dataclass

import numpy as np
import shapely

from tests.bench import box, line, point


@dataclass(frozen=True)
class Place:
    """Where the origin of a world is, and how long its kilometre is, in an SRID's units."""

    srid: int = 5070
    x: float = 0
    y: float = 0
    kilometre: float = 1000

    def __call__(self, wkt):
        """Return the WKT here of a shape that is given in metres from the origin."""

        def move(corners):
            corners = corners * (self.kilometre / 1000) + (self.x, self.y)
            if self.srid == 4326:
                corners[:, 0] = np.where(corners[:, 0] > 180, corners[:, 0] - 360, corners[:, 0])
            return corners

        return shapely.to_wkt(shapely.transform(shapely.from_wkt(wkt), move), rounding_precision=-1)

    def table(self, bench, name, shapes, **columns):
        if name in ("source", "target", "wards"):  # For `constrained`, in which NULL is free.
            columns = {"known": [None] * len(shapes)} | columns
        return bench.table(name, [self(shape) for shape in shapes], self.srid, **columns)


HOME = Place()
TOWN_WIDTH, TOWN_HEIGHT = 8, 6


def even_ground(bench):
    """Twenty by ten squares that are all alike."""
    _guides(bench, HOME, [[1] * 20] * 10, lambda: 1)


def town(bench, place=HOME):
    """Varied ground, with twelve `tracts`, and four `wards` that cut across them and cover most."""
    draw = random.Random(7)
    classes = [draw.choices(range(4), [1, 2, 2, 2], k=TOWN_WIDTH) for _ in range(TOWN_HEIGHT)]
    _guides(bench, place, classes, lambda: draw.randint(1, 3))
    corners = [(x, y) for x in range(0, TOWN_WIDTH, 2) for y in range(0, TOWN_HEIGHT, 2)]
    people = [
        sum(30 * classes[y + up][x + right] ** 2 for up in (0, 1) for right in (0, 1))
        + draw.randint(0, 90)
        for x, y in corners
    ]
    tracts = [box(x, y, x + 2, y + 2) for x, y in corners]
    place.table(bench, "tracts", tracts, pop=people, **attributes(draw, len(tracts)))
    wards = [
        box(-1, -1, 3.3, 2.6),
        box(3.3, -1, 7.2, 2.6),
        box(-1, 2.6, 4.9, 7),
        box(4.9, 2.6, 9, 7),
    ]
    place.table(bench, "wards", wards, known=[None, 900.0, None, None])


def attributes(draw, rows):
    """Return a column of each kind of variable."""
    return {
        "jobs": [draw.randint(0, 500) for _ in range(rows)],
        "margin": [draw.uniform(5, 50) for _ in range(rows)],
        "rate": [draw.random() for _ in range(rows)],
        "party": ["abc"[row % 3] for row in range(rows)],
    }


def _guides(bench, place, classes, amount):
    squares = [(x, y, kind) for y, row in enumerate(classes) for x, kind in enumerate(row) if kind]
    lanes = [(x, y + 0.11 + 0.3 * lane) for x, y, _ in squares for lane in range(amount())]
    place.table(
        bench,
        "landuse",
        [box(x, y, x + 1, y + 1) for x, y, _ in squares],
        **{"class": [kind for *_, kind in squares]},
    )
    place.table(bench, "roads", [line((x, y), (x + 1, y)) for x, y in lanes])
    place.table(bench, "addresses", [point(x + 0.5, y) for x, y in lanes])
    houses = [box(x, y, x + 1, y + 0.1) for x, y in lanes]
    place.table(bench, "houses", houses, height=[3 * amount() for _ in houses])
    place.table(bench, "schools", [point(1.3, 1.6), point(6.4, 4.3)])
    raster(bench, "landcover", place, classes)


def raster(bench, name, place, rows):
    """Make a raster in tiles of four by four cells, from rows that are listed south to north."""
    bench.sql(
        f"""CREATE TABLE {name} AS
            SELECT ST_Tile(ST_SetValues(ST_AddBand(
                ST_MakeEmptyRaster(%s, %s, %s, %s, %s, %s, 0, 0, %s), '8BUI'::text, 0, 0),
                1, 1, 1, %s::float8[]), 4, 4) AS rast""",
        len(rows[0]),
        len(rows),
        float(place.x),
        float(place.y + len(rows) * place.kilometre),
        float(place.kilometre),
        -float(place.kilometre),
        place.srid,
        rows[::-1],
    )
