"""Any two layers meet where they should, whatever their projections. pyproj supplies the truth."""

import itertools
import random

import numpy as np
import pyproj
import pytest
import shapely
from shapely.affinity import translate

from arealinterp_db import methods
from tests.bench import box, note_codes

approx = pytest.approx

MOLLWEIDE, ROBINSON, SINUSOIDAL, GOODE = 54009, 54030, 54008, 54052
EQUAL_EARTH, PACIFIC_EQUAL_EARTH, PACIFIC_MERCATOR = 8857, 8859, 3832
FROM_0_TO_360 = -4326
WORLD = [4326, FROM_0_TO_360, 3857, 6933, MOLLWEIDE, ROBINSON, SINUSOIDAL, EQUAL_EARTH]
WORLD += [PACIFIC_EQUAL_EARTH, PACIFIC_MERCATOR]
SEAMS = {FROM_0_TO_360: 0, PACIFIC_EQUAL_EARTH: -30, PACIFIC_MERCATOR: -30}
# A box of degrees, and the local projections that suit it.
PLACES = {
    "Fiji": ((179, -18, 181, -16), [3460, 32760]),
    "Aleutians": ((179, 51, 181, 53), [3338, 3413]),
    "Azores": ((-31, 38, -29, 40), [3035, 32626]),
    "Greenwich": ((-1, 51, 1, 53), [27700, 3035]),
    "north pole": ((-180, 88, 180, 90), [3413, 6931]),
    "south pole": ((-180, -90, 180, -88), [3031, 6932]),
}


def drawn(shape, srid):
    """Return a shape of degrees as a layer in `srid` would hold it: cut at the seam, if any."""
    if srid in WORLD:
        west = SEAMS.get(srid, -180)
        world = shapely.box(west + 1e-9, -90, west + 360 - 1e-9, 90)
        parts = [translate(shape, lap) & world for lap in (-360, 0, 360)]
        shape = shapely.union_all([part for part in parts if not part.is_empty])
    if abs(srid) == 4326:
        return shape
    crs = f"ESRI:{srid}" if srid > 50000 else f"EPSG:{srid}"
    forward = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    dense = shapely.segmentize(shape, 0.05 if shape.length > 40 else 0.01)
    flat = shapely.transform(dense, lambda xy: np.column_stack(forward(*xy.T)))
    return flat if flat.is_valid else flat.buffer(0)


def true_area(shape):
    return abs(
        pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shapely.segmentize(shape, 0.05))[0]
    )


def area_in(shape, srid):
    """Return an area as sources in `srid` measure it."""
    is_true = srid in (4326, FROM_0_TO_360, 3857, PACIFIC_MERCATOR)
    return true_area(shape) if is_true else drawn(shape, srid).area


def layer(bench, name, shapes, srid, **columns):
    bench.table(name, [drawn(shape, srid).wkt for shape in shapes], abs(srid), **columns)


def cut(corners):
    """Return a zone, and two parts of it. The second lies across its middle meridian."""
    west, south, east, north = corners
    quarter, middle = west + (east - west) / 4, (south + north) / 2
    # The parts share their vertices, so that drawing them makes no overlap.
    side = [(quarter, south), (quarter, middle), (quarter, north), (west, north), (west, south)]
    parts = [shapely.Polygon(side), shapely.box(quarter, south, east, middle)]
    return shapely.box(*corners), parts


def far_side(corners):
    west, south, east, north = corners
    x, y = (west + east) / 2 + 180, -(south + north) / 2
    return shapely.box(x - 8, max(y - 8, -84), x + 8, min(y + 8, 84))


def pairs():
    """Yield seeded pairs of projections, in which each of WORLD is a source and a target."""
    chance = random.Random(11)
    sources, targets = (itertools.cycle(chance.sample(WORLD, len(WORLD))) for _ in range(2))
    for place, (_, (local, other)) in PLACES.items():
        if "pole" not in place:
            yield place, local, next(targets)
            yield place, next(sources), other
            for _ in range(2):
                yield place, next(sources), next(targets)


POLAR_PAIRS = [
    ("north pole", 3413, 4326),
    ("north pole", FROM_0_TO_360, 6931),
    ("north pole", 4326, FROM_0_TO_360),
    ("south pole", 6933, 3031),
    ("south pole", 3031, 6932),
]


def people(bench, **options):
    run = bench.db.interpolate("source", "target", None, "pop", **options)
    return bench.column(run, "pop"), note_codes(run)


def uniform_raster(bench, width, height, west, north, size, srid, name="cells"):
    bench.sql(
        f"CREATE TABLE {name} AS SELECT ST_Tile(ST_AddBand(ST_MakeEmptyRaster("
        f"{width}, {height}, {west}, {north}, {size}, -{size}, 0, 0, {srid}),"
        " '32BF'::text, 1, -9), 100, 100) AS rast"
    )


@pytest.mark.parametrize(("place", "source", "target"), [*pairs(), *POLAR_PAIRS])
def test_zones_in_any_two_projections(bench, place, source, target):
    corners = PLACES[place][0]
    zone, parts = cut(corners)
    elsewhere = [far_side(corners)] if target in WORLD else []
    layer(bench, "source", [zone], source, pop=[1000])
    layer(bench, "target", parts + elsewhere, target)

    found, notes = people(bench)

    expected = [1000 * area_in(part, source) / area_in(zone, source) for part in parts]
    assert found == [approx(each, rel=2e-4) for each in expected] + [None] * len(elsewhere)
    assert notes == []


RASTERS = {
    "degrees": (360, 180, -180, 90, 1, 4326),
    "0 to 360": (360, 180, 0, 90, 1, 4326),
    "Mollweide": (362, 182, -18.1e6, 9.1e6, 1e5, MOLLWEIDE),
    "Pacific": (346, 170, -17.3e6, 8.5e6, 1e5, PACIFIC_EQUAL_EARTH),
    "Goode": (402, 176, -20.1e6, 8.8e6, 1e5, GOODE),
}


@pytest.mark.parametrize(
    ("in_degrees", "place", "raster"),
    [
        (True, "Aleutians", "degrees"),
        (True, "Fiji", "Mollweide"),
        (False, "Azores", "Pacific"),
        (True, "Greenwich", "0 to 360"),
        (False, "north pole", "Goode"),
        (False, "south pole", "Mollweide"),
    ],
)
def test_one_class_of_land_changes_nothing(bench, place, raster, in_degrees):
    corners, (local, _) = PLACES[place]
    source = 4326 if in_degrees else local
    zone, parts = cut(corners)
    layer(bench, "source", [zone], source, pop=[1000])
    layer(bench, "target", parts, source)
    uniform_raster(bench, *RASTERS[raster])

    masked, notes = people(bench, method=methods.binary_dasymetric("cells"))
    weighted, _ = people(bench, method=methods.weighted("cells"))

    expected = [1000 * area_in(part, source) / area_in(zone, source) for part in parts]
    assert masked == approx(expected, rel=1e-4)
    assert notes == []
    if RASTERS[raster][-1] == 4326:  # each cell weighs 1, and the parts hold whole rows
        assert weighted == approx([250, 375], rel=1e-3)
    else:
        assert weighted == approx([1000 * true_area(p) / true_area(zone) for p in parts], rel=1e-3)


def test_a_sea_on_the_far_side_gets_nobody(bench):
    layer(bench, "source", [shapely.box(-24, 35, 40, 71)], 3035, pop=[1000])
    targets = [shapely.box(0, 45, 10, 50), shapely.box(-180, -56, -165, -40)]
    layer(bench, "target", targets, 4326)

    share = true_area(targets[0]) / true_area(shapely.box(-24, 35, 40, 71))
    assert people(bench) == ([approx(1000 * share, rel=1e-5), None], [])


@pytest.mark.parametrize(
    ("wkt", "srid"),
    [
        (box(179, -18, 181, -16, unit=1), 4326),
        (box(179, -18, -179, -16, unit=1), 4326),
        (drawn(shapely.box(179, -18, 181, -16), 3460).wkt, 3460),
    ],
    ids=["running on", "jumping", "Fiji"],
)
def test_cells_that_reach_past_the_rim_of_a_world_map(bench, wkt, srid):
    cells = [box(x, y, x + 1, y + 1, unit=1e5) for x in range(-180, 180) for y in range(-25, -17)]
    bench.table("source", cells, MOLLWEIDE, pop=[100] * len(cells))
    bench.table("target", [wkt], srid)
    area = drawn(shapely.box(179, -18, 181, -16), MOLLWEIDE).area

    assert people(bench) == ([approx(area / 1e8, rel=1e-4)], [])

    bench.table("source", [wkt], srid, pop=[100])
    bench.table("target", cells, MOLLWEIDE)
    found, notes = people(bench)
    assert sum(filter(None, found)) == approx(100, rel=1e-5)
    assert notes == []


@pytest.mark.parametrize(
    ("source", "srid"),
    [(3460, 4326), (MOLLWEIDE, PACIFIC_EQUAL_EARTH), (4326, MOLLWEIDE)],
)
def test_guides_on_both_sides_of_the_seam_and_of_the_earth(bench, source, srid):
    zone = shapely.box(179, -18, 181, -16)
    layer(bench, "source", [zone], source, pop=[1000])
    layer(bench, "target", [shapely.box(179, -18, 179.5, -16)], 4326)
    homes = [shapely.Point(x, y) for x, y in [(179.2, -17), (179.9, -17), (180.5, -17), (0, 17)]]
    roads = [shapely.LineString([(179.25, -17), (180.25, -17)]), far_side(zone.bounds).boundary]
    land = [shapely.box(179.25, -17.5, 180.5, -17), far_side(zone.bounds)]
    for name, shapes in {"homes": homes, "roads": roads, "land": land}.items():
        layer(bench, name, shapes, srid)

    assert people(bench, method=methods.weighted("homes"))[0] == approx([1000 / 3])
    assert people(bench, method=methods.binary_dasymetric("land"))[0] == approx([200], rel=1e-3)
    assert people(bench, method=methods.network("roads"))[0] == approx([250], rel=5e-3)


def test_a_polygon_too_large_for_the_projection_keeps_its_density(bench):
    zone = shapely.box(8, 49, 10, 51)
    layer(bench, "source", [zone], 32632, pop=[1000])
    layer(bench, "target", [shapely.box(8, 49, 9, 51)], 4326)
    land = [shapely.box(-120, -60, 9, 70), shapely.box(9, 49, 10, 51)]
    layer(bench, "land", land, 4326, homes=[true_area(each) for each in land])

    assert people(bench, method=methods.weighted("land", "homes"))[0] == approx([500], rel=3e-3)


def test_a_local_raster_guides_the_part_of_the_world_that_it_covers(bench):
    bench.table("source", [box(-180, -90, 180, 90, unit=1)], 4326, pop=[1000])
    bench.table("target", [box(-180, -90, 9, 90, unit=1), box(9, -90, 180, 90, unit=1)], 4326)
    uniform_raster(bench, 4, 4, 400_000, 5_500_000, 100_000, 32632)  # 9° east is x = 500,000

    assert people(bench, method=methods.weighted("cells"))[0] == approx([250, 750], rel=1e-5)
    masked, _ = people(bench, method=methods.binary_dasymetric("cells"))
    assert masked == approx([250, 750], rel=1e-3)


def test_a_cell_of_degrees_is_shared_by_true_area(bench):
    bench.table("source", [box(0, 89, 1, 90, unit=1)], 4326, pop=[1000])
    bench.table("target", [box(0, 89.5, 1, 90, unit=1)], 4326)
    uniform_raster(bench, *RASTERS["degrees"])

    assert people(bench, method=methods.weighted("cells"))[0] == approx([250], rel=1e-3)


def test_geography_meets_a_world_map_across_its_seam(bench):
    square = "POLYGON((179 -18,-179 -18,-179 -16,179 -16,179 -18))"
    layer(bench, "source", [shapely.box(170, -20, 190, -10)], EQUAL_EARTH, pop=[1])
    bench.table("target", [square], 4326)
    bench.sql("ALTER TABLE target ALTER geom TYPE geography")

    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shapely.from_wkt(square))
    assert bench.column(bench.db.weights("source", "target"), "mass", "mass") == approx(
        [area], 1e-5
    )


@pytest.mark.parametrize(
    ("place", "srid"),
    [("Fiji", srid) for srid in (4326, 3857, MOLLWEIDE, ROBINSON, EQUAL_EARTH, 3460)]
    + [("Greenwich", FROM_0_TO_360), ("Azores", PACIFIC_MERCATOR)]
    + [("south pole", 3031)],
)
def test_a_grid_covers_its_source_and_maps_stay_on_it(bench, place, srid):
    zone = shapely.box(*PLACES[place][0])
    layer(bench, "source", [zone], srid, pop=[1000])
    bench.db.grid("source", "target", 50_000)
    bench.db.surface("source", "pop", output="map", cell_size=50_000)

    found, notes = people(bench)
    back = bench.db.interpolate("map", "source", None, "count")

    assert sum(filter(None, found)) == approx(1000, rel=1e-6)
    assert notes == []
    assert bench.column(back, "count") == approx([1000], rel=1e-4)


def test_overlapping_tiles_and_further_bands_are_noted(bench):
    bench.table("source", [box(0, 0, 4, 1)], 5070, pop=[100])
    bench.table("target", [box(0, 0, 1, 1)], 5070)
    uniform_raster(bench, 400, 100, 0, 1000, 10, 5070)
    bench.sql("CREATE VIEW banded AS SELECT ST_AddBand(rast, '8BUI'::text) AS rast FROM cells")
    bench.sql("CREATE VIEW twice AS TABLE cells UNION ALL (TABLE cells LIMIT 1)")

    for method in (methods.weighted, methods.binary_dasymetric):
        assert people(bench, method=method("cells")) == (approx([25]), [])
        assert people(bench, method=method("banded")) == (approx([25]), ["band_chosen"])
        assert people(bench, method=method("twice"))[1] == ["tiles_overlap"]
