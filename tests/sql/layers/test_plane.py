"""Areas are true, and in square metres, whatever the coordinates. pyproj supplies the truth."""

import pyproj
import pytest
import shapely

from tests.bench import box, note_codes
from tests.sql.checks import assert_balanced, refused

approx = pytest.approx


def degrees(*corners):
    return box(*corners, unit=1)


def true_area(*corners):
    """Return the square metres between two meridians and two parallels."""
    outline = shapely.segmentize(shapely.box(*corners), 0.02)
    return pyproj.Geod(ellps="WGS84").geometry_area_perimeter(outline)[0]


def masses(bench):
    return bench.column(bench.db.weights("source", "target"), "mass", "target_id")


def transform(bench, table, srid):
    bench.sql(f"UPDATE {table} SET geom = ST_Transform(geom, {srid})")


@pytest.mark.parametrize(
    ("srid", "metres"), [(0, 1), (5070, 1), (2249, 1200 / 3937), (2222, 0.3048)]
)
def test_mass_is_in_square_metres(bench, srid, metres):
    bench.table("source", [box(0, 0, 4, 1)], srid)
    bench.table("target", [box(0, 0, 1, 1)], srid)

    assert masses(bench) == [approx(1e6 * metres**2)]


@pytest.mark.parametrize("srids", [(4326, 4326), (4269, 3857), (3857, 3857), (3395, 4326)], ids=str)
def test_degrees_and_mercator_are_measured_in_true_area(bench, srids):
    bench.table("source", [degrees(-100, 10, -90, 70)], 4326)
    bench.table("target", [degrees(-100, 10, -90, 40), degrees(-100, 40, -95, 70)], 4326)
    for table, srid in zip(("source", "target"), srids, strict=True):
        transform(bench, table, srid)

    expected = [true_area(-100, 10, -90, 40), true_area(-100, 40, -95, 70)]
    assert masses(bench) == approx(expected, rel=1e-6)


ACROSS = {
    "jumping": degrees(179, -18, -179, -16),
    "past 180": degrees(179, -18, 181, -16),
    "before -180": degrees(-181, -18, -179, -16),
    "split": (shapely.box(179, -18, 180, -16) | shapely.box(-180, -18, -179, -16)).wkt,
}


@pytest.mark.parametrize(
    ("shape", "srid"),
    list(zip(ACROSS.values(), [4326, 3857, 4326, 3857], strict=True)),
    ids=list(ACROSS),
)
def test_a_zone_may_cross_the_antimeridian(bench, shape, srid):
    bench.table("source", [shape], 4326, pop=[100])
    bench.table("target", [degrees(170, -20, 179.5, 0), degrees(179.5, -20, -170, 0)], 4326)
    if srid != 4326:
        transform(bench, "source", srid)

    run = bench.db.interpolate("source", "target", None, "pop")

    assert bench.column(run, "pop") == approx([25, 75])
    assert sum(masses(bench)) == approx(true_area(0, -18, 2, -16), rel=1e-6)
    assert note_codes(run) == []


@pytest.mark.parametrize("projected", ["source", "target"])
@pytest.mark.parametrize("shape", [ACROSS["jumping"], ACROSS["split"]], ids=["jumping", "split"])
def test_a_projected_layer_meets_degrees_across_the_antimeridian(bench, shape, projected):
    in_degrees = "target" if projected == "source" else "source"
    bench.table(in_degrees, [shape], 4326)
    bench.table(projected, [box(1700, 3700, 2400, 4200)], 3460)  # the Fiji Map Grid

    assert masses(bench) == [approx(true_area(0, -18, 2, -16), rel=1e-3)]


@pytest.mark.parametrize("srid", [4326, 3857])
@pytest.mark.parametrize("west", [160, 177, -176])
def test_a_target_that_crosses_is_found_from_either_side(bench, west, srid):
    bench.table("source", [degrees(west, 0, west + 1, 1)], 4326)
    bench.table("target", [degrees(150, -5, -170, 5), degrees(-1, -5, 1, 5)], 4326)
    transform(bench, "target", srid)

    assert masses(bench) == [approx(true_area(0, 0, 1, 1), rel=1e-6)]


def test_a_hole_may_cross_the_antimeridian_too(bench):
    ring = "POLYGON((178 0,-178 0,-178 4,178 4,178 0),(-179 1,-179 3,179 3,179 1,-179 1))"
    bench.table("source", [ring], 4326)
    bench.table("target", [degrees(170, -9, -170, 9)], 4326)

    assert masses(bench) == [approx(true_area(0, 0, 4, 4) - true_area(0, 1, 2, 3), rel=1e-6)]


def test_a_continent_can_be_a_target_for_zones_in_a_local_projection(bench):
    bench.table("source", [box(490, 5500, 510, 5510)], 32632, pop=[100])  # astride 9° east
    around = shapely.box(-100, 0, 100, 80) - shapely.box(0, 40, 20, 60)
    bench.table("target", [degrees(-180, -90, 180, 90), degrees(9, 0, 120, 80), around.wkt], 4326)

    run = bench.db.interpolate("source", "target", None, "pop")

    assert bench.column(run, "pop") == approx([100, 50, None])
    assert note_codes(run) == ["targets_overlap"]


def test_the_whole_world(bench):
    bench.table("source", [degrees(-180, -90, 180, 90)], 4326, pop=[360])
    targets = [degrees(-100, -90, 100, 90), degrees(170, -90, -175, 90), degrees(-175, 0, -105, 90)]
    bench.table("target", targets, 4326)

    run = bench.db.interpolate("source", "target", None, "pop")

    assert bench.column(run, "pop") == approx([200, 15, 35])


@pytest.mark.parametrize(("sign", "srid"), [(1, 3413), (-1, 3031)], ids=["north", "south"])
def test_a_polar_cap(bench, sign, srid):
    bench.table("source", [degrees(-180, 80 * sign, 180, 90 * sign)], 4326, pop=[100])
    bench.table("target", [box(-2000, -2000, 2000, 2000), box(0, 0, 2000, 2000)], srid)

    from_degrees = bench.db.interpolate("source", "target", None, "pop")
    bench.table("square", [box(-100, -100, 100, 100)], srid, pop=[100])
    bench.table("sectors", [degrees(x, 80 * sign, x + 90, 90 * sign) for x in (-180, 45)], 4326)
    to_degrees = bench.db.interpolate("square", "sectors", None, "pop")

    assert bench.column(from_degrees, "pop") == approx([100, 25], rel=1e-3)
    assert bench.column(to_degrees, "pop") == approx([25, 25], rel=1e-3)


def test_geography_has_great_circles_for_edges_and_may_hold_a_pole(bench):
    cap = "POLYGON((0 80,90 80,180 80,-90 80,0 80))"
    bench.table("source", [cap], 4326)
    bench.table("target", [degrees(-180, 70, 180, 90), degrees(0, 70, 90, 90)], 4326)
    bench.sql("ALTER TABLE source ALTER geom TYPE geography")

    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shapely.from_wkt(cap))
    assert masses(bench) == approx([area, area / 4], rel=1e-3)


CAMBRIDGE = degrees(-71.2, 42.3, -71, 42.4)
CAMBRIDGE_METRES = box(225, 895, 240, 905)


@pytest.mark.parametrize(
    ("source", "target", "blamed"),
    [
        ((CAMBRIDGE, 26986), (CAMBRIDGE, 26986), "source"),
        ((degrees(-73, 41, -70, 43), 26986), (CAMBRIDGE, 26986), "source"),
        ((CAMBRIDGE, 3857), (CAMBRIDGE, 4326), "source"),
        ((CAMBRIDGE, 4326), (CAMBRIDGE, 26986), "target"),
        ((CAMBRIDGE_METRES, 4326), (CAMBRIDGE_METRES, 4326), "source"),
        ((CAMBRIDGE_METRES, 26986), (CAMBRIDGE_METRES, 4326), "target"),
        ((CAMBRIDGE_METRES, 26986), (CAMBRIDGE_METRES, 2249), "target"),
        ((CAMBRIDGE_METRES, 26986), (CAMBRIDGE_METRES, 0), "target"),
        ((CAMBRIDGE_METRES, 0), (CAMBRIDGE_METRES, 26986), "target"),
        ((CAMBRIDGE, 4326), (degrees(42.3, -71.2, 42.4, -71), 4326), "target"),
        ((degrees(37, -123, 38, -122), 4326), (CAMBRIDGE, 4326), "source"),
        ((CAMBRIDGE_METRES, 998_877), (CAMBRIDGE_METRES, 26986), "source"),
    ],
)
def test_a_wrong_srid_is_named_as_the_cause(bench, source, target, blamed):
    bench.table("source", [source[0]], source[1])
    bench.table("target", [target[0]], target[1])

    with refused("22000", "SRID", f"work.{blamed}"):
        masses(bench)


def test_a_tiny_target_is_not_mistaken_for_degrees(bench):
    bench.table("source", [box(0, 0, 20, 20, unit=1)], 5070)
    bench.table("target", [box(15, 15, 15.5, 15.5, unit=1)], 5070)

    assert masses(bench) == [approx(0.25)]


@pytest.mark.parametrize(("lone", "pair"), [(10, 10.08), (10.08, 10)], ids=["west", "east"])
def test_a_slanting_border_in_degrees_counts_nobody_twice(bench, lone, pair):
    # The lone triangle has no vertex where the pair on the other side meet on its long edge.
    south, middle, north = (10, 50), (10.03, 50.03), (10.08, 50.08)
    corner, opposite = ((x, 50.08 if x == 10 else 50) for x in (lone, pair))
    triangles = [(south, north, corner), (south, middle, opposite), (middle, north, opposite)]
    bench.table("source", [degrees(*south, *north)], 4326, pop=[1000])
    bench.table("target", [shapely.Polygon(each).wkt for each in triangles], 4326)

    run = bench.db.interpolate("source", "target", None, "pop")

    assert_balanced(run)
    assert run.balance["pop"].unallocated < 0.1
    assert note_codes(run) == []
