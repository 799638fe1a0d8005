"""A large source is read only near the targets, and that changes no answer."""

import pytest

import arealinterp_db as ai
from tests.bench import box, line, note_codes, point

SIDE = 30
TOTAL = 100 * SIDE**2


@pytest.fixture(autouse=True)
def squares(bench):
    """Squares of 1 km and 100 people. The last is a bow tie, which is noted if it is read."""
    cells = [box(x, y, x + 1, y + 1) for x in range(SIDE) for y in range(SIDE)]
    cells[-1] = "POLYGON((29000 29000, 30000 30000, 30000 29000, 29000 30000, 29000 29000))"
    bench.table("zones", cells, pop=[100] * len(cells))
    bench.table("wards", [box(1.5, 1.5, 3, 2)])


def move(bench, method=None, **options):
    run = bench.db.interpolate("zones", "wards", None, "pop", method=method, **options)
    return bench.column(run, "pop"), run.balance["pop"].unallocated, note_codes(run)


@pytest.mark.parametrize(("zones", "wards"), [(0, 0), (5070, 5070), (5070, 4326), (4326, 3857)])
def test_far_zones_are_counted_but_not_read(bench, zones, wards):
    for table, srid in (("zones", zones), ("wards", wards)) if zones else ():
        bench.sql(
            f"UPDATE {table} SET geom = ST_Transform("
            f"ST_SetSRID(ST_Segmentize(ST_Translate(geom, 0, 2e6), 20), 5070), {srid})"
        )
    assert move(bench) == (pytest.approx([75], abs=0.01), pytest.approx(TOTAL - 75), [])


def test_scattered_targets_each_find_their_zones(bench):
    bench.table("wards", [box(k, 28 - k, k + 0.5, 29 - k) for k in range(0, 28, 3)])
    assert move(bench, whole_numbers=True)[:2] == ([50] * 10, TOTAL - 500)


def test_values_are_checked_in_every_row(bench):
    bench.sql("UPDATE zones SET pop = NULL WHERE id = 500")
    bench.sql("UPDATE zones SET geom = NULL WHERE id = 600")
    assert move(bench) == ([75], TOTAL - 175, ["missing_values", "geometry_skipped"])


def test_a_fitted_method_reads_every_zone(bench):
    bench.table("land", [box(0, 0, SIDE, SIDE)], **{"class": ["town"]})
    assert "geometry_repaired" in move(bench, ai.methods.em("land"))[2]


def test_a_far_neighbour_takes_its_share_of_a_border(bench):
    bench.table("wards", [box(5.1, 5.1, 5.3, 5.3)])
    bench.table("homes", [point(5.2, 5.2), point(6, 5.5)])
    assert move(bench, ai.methods.weighted("homes"))[0] == pytest.approx([100 / 1.5])


def test_a_guide_that_lies_only_in_far_zones_is_no_mistake(bench):
    bench.table("roads", [line((20, 20.5), (25, 20.5))])
    bench.sql(
        "CREATE TABLE cells AS"
        " SELECT ST_AddBand(ST_MakeEmptyRaster(2, 2, 2e4, 2e4, 500), '8BUI'::text, 7)"
    )
    for method in (ai.methods.network("roads"), ai.methods.binary_dasymetric("cells", include=[7])):
        assert move(bench, method) == ([75], TOTAL - 75, ["area_fallback"])


@pytest.mark.parametrize("far", ["wards", "roads"])
def test_a_layer_that_misses_every_zone_is_refused(bench, far):
    bench.table("roads", [line((1, 1.7), (5, 1.7))])
    bench.sql(f"UPDATE {far} SET geom = ST_Translate(geom, 1e6, 0)")
    with pytest.raises(ai.DataError, match=f"{far} does not overlap any source zone"):
        move(bench, ai.methods.network("roads"))


def test_a_stored_crosswalk_knows_the_far_zones(bench):
    bench.db.weights("zones", "wards", output="crosswalk")
    run = bench.db.apply("crosswalk", "zones", extensive="pop")
    assert (run.balance["pop"].unallocated, note_codes(run)) == (TOTAL - 75, [])


def test_a_view_is_read_near_the_targets_too(bench):
    bench.sql("ALTER TABLE zones RENAME TO stored; CREATE VIEW zones AS TABLE stored")
    assert move(bench) == ([75], TOTAL - 75, [])
