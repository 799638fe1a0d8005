"""A seeded country with everything that could tell a run in parts from one run.

Its zones are irregular, a few are flawed, roads and addresses lie on their borders, and the
targets overlap each other and leave gaps.
"""

import random

import shapely
from shapely import affinity

from tests.bench import line, point
from tests.sql import ground

SIDE = 12
"""In kilometres."""


def build(bench, seed, place=ground.HOME):
    draw = random.Random(seed)
    zones = _mosaic(draw, 40)
    _tracts(bench, draw, place, zones)
    wards = [shapely.box(0, 0, 11e3, 12e3) & each for each in _mosaic(draw, 7)[1:]]
    wards += [shapely.Point(_spot(draw)).buffer(2500, 4), zones[3], shapely.box(4e4, 0, 5e4, 1e3)]
    place.table(bench, "wards", [each.wkt for each in wards])
    place.table(bench, "counties", [each.wkt for each in _mosaic(draw, 3)[1:]], title=["a", "b"])

    classes = [draw.choices(range(4), [1, 2, 2, 2], k=SIDE) for _ in range(SIDE)]
    ground.raster(bench, "landcover", place, classes)
    patches = _mosaic(draw, 60)[8:]
    kinds = [draw.choice(["farm", "town", "wood"]) for _ in patches]
    place.table(bench, "landuse", [each.wkt for each in patches], **{"class": kinds})

    borders = [shapely.LineString(each.exterior.coords[:3]).wkt for each in zones[::2]]
    roads = [line(_spot(draw), _spot(draw), unit=1) for _ in range(15)] + borders
    place.table(bench, "roads", roads, **{"class": draw.choices(["main", "lane"], k=len(roads))})
    corners = [point(*each.exterior.coords[0], unit=1) for each in zones]
    homes = [point(*_spot(draw), unit=1) for _ in range(90)] + corners
    dwellings = [None, 9999, *(draw.randint(1, 9) for _ in homes[2:])]
    place.table(bench, "addresses", homes, dwellings=dwellings)
    houses = [shapely.Point(_spot(draw)).buffer(draw.uniform(50, 300), 1) for _ in range(110)]
    heights = [draw.choice([None, 3.0, 6.5, 20.0]) for _ in houses]
    place.table(bench, "houses", [each.wkt for each in houses], height=heights)
    scatter(bench, seed)


def _tracts(bench, draw, place, zones):
    bow_tie = shapely.Polygon([(12e3, 0), (13e3, 1e3), (13e3, 0), (12e3, 1e3)])
    shapes = [*zones, affinity.translate(zones[5], 700, 300), bow_tie, shapely.Polygon()]
    people = [None, 0, *(draw.randint(10, 3000) for _ in shapes[2:])]
    columns = {"pop": people} | ground.attributes(draw, len(shapes))
    place.table(bench, "tracts", [each.wkt for each in shapes], **columns)

    # Two years share their zones, and a third has others.
    later = _mosaic(draw, 25)
    years = [2000] * len(zones) + [2010] * len(zones) + [2020] * len(later)
    place.table(
        bench,
        "years",
        [each.wkt for each in zones + zones + later],
        id=[*range(len(zones)), *range(len(zones)), *range(100, 100 + len(later))],
        year=years,
        pop=[draw.randint(0, 3000) for _ in years],
    )


def _spot(draw):
    return draw.uniform(0, SIDE * 1000), draw.uniform(0, SIDE * 1000)


def _mosaic(draw, count):
    frame = shapely.box(0, 0, SIDE * 1000, SIDE * 1000)
    seeds = shapely.MultiPoint([_spot(draw) for _ in range(count)])
    return [cell & frame for cell in shapely.voronoi_polygons(seeds, extend_to=frame).geoms]


def scatter(bench, turn=0):
    """On Citus, make the layers distributed, reference and local tables, by turns."""
    if not bench.value("SELECT arealinterp._is_cluster()"):
        return
    layers = bench.sql(
        "SELECT attrelid::regclass::text AS layer, attname FROM pg_attribute"
        " JOIN pg_class ON oid = attrelid WHERE relnamespace = 'work'::regnamespace"
        " AND relkind = 'r' AND attname IN ('id', 'geoid', 'rast') ORDER BY 1"
    )
    for place, (layer, key) in enumerate((row.values() for row in layers), start=turn):
        if key == "rast":
            bench.sql(f"ALTER TABLE {layer} ADD id serial")
        if place % 4 == 3:
            bench.sql("SELECT create_reference_table(%s)", layer)
        elif place % 4 or layer in ("tracts", "cells"):
            bench.sql("SELECT create_distributed_table(%s, %s)", layer, key.replace("rast", "id"))
