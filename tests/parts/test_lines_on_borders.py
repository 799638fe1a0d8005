"""Lines that follow the border between two parts are placed as one run places them."""

import pytest

from arealinterp_db import methods
from tests.bench import box, line
from tests.parts.comparing import assert_same
from tests.sql.ground import Place


def test_a_road_that_wavers_about_a_border_is_cut_by_the_targets_beyond_it(bench):
    """It runs from 2 mm to 16 mm north of the border, and the first centimetre counts as on it."""
    place = Place(4326, 10, 50, 0.009)
    place.table(bench, "tracts", [box(0, 0, 1, 1), box(0, 1, 1, 2)], pop=[100, 100])
    blocks = [box(0, 0, 0.5, 1), box(0.5, 0, 1, 1), box(0, 1, 1, 1.5), box(0, 1.5, 1, 2)]
    place.table(bench, "blocks", blocks)
    roads = [line((0, 1000.002), (60, 1000.016), unit=1), line((0.1, 0.5), (0.9, 0.5))]
    place.table(bench, "roads", [*roads, line((0.1, 1.7), (0.2, 1.7))])
    bench.sql("UPDATE blocks SET geom = ST_Translate(geom, -0.47 * 0.009, 0) WHERE id < 3")
    call = {"extensive": "pop", "method": methods.network("roads")}
    run = bench.db.interpolate("tracts", "blocks", **call, parts=2)
    assert_same(bench, run, bench.db.interpolate("tracts", "blocks", **call))


def test_a_long_road_that_leaves_a_border_takes_one_course_in_all_parts(bench):
    """Its first edge is on a border. Its last, far away, is on one between targets."""
    place = Place(5070, 0, 2e6)
    tracts = [box(0, 0, 8, 8), box(0, 8, 8, 16), box(100, -1, 110, 20), box(110, -1, 120, 20)]
    place.table(bench, "tracts", tracts, pop=[100] * 4)
    road = line((0, 8), (8, 8), (101, 8), (109, 8))
    place.table(bench, "roads", [road])
    wards = [box(101, 0, 109, 8), box(101, 8, 109, 16), box(0, 0, 8, 16)]
    place.table(bench, "wards", wards)
    for layer in ("roads", "wards"):
        bench.sql(f"UPDATE {layer} SET geom = ST_Transform(geom, 4326)")
    call = {"extensive": "pop", "method": methods.network("roads")}
    whole = bench.db.interpolate("tracts", "wards", **call)
    south, north, _ = bench.column(whole, "pop")
    assert (south, north) == pytest.approx((400 / 9, 400 / 9), abs=0.01)
    assert_same(bench, bench.db.interpolate("tracts", "wards", **call, parts=4), whole)


def test_the_roads_of_a_real_city(bench, study_area):
    city = study_area("cambridge")
    layers = f"{city}.coarse", f"{city}.fine"
    call = {"extensive": "pop", "method": methods.network(f"{city}.roads")}
    run = bench.db.interpolate(*layers, **call, parts=5)
    assert_same(bench, run, bench.db.interpolate(*layers, **call))
