"""Shortcuts and tolerances must not move anybody."""

import numpy as np
import pytest
import shapely

import arealinterp_db as ai
from tests.bench import box, line, note_codes, point

WEST, SOUTH, SIDE = 10, 50, 0.0625


def at(*corners):
    """Return the WKT coordinates of corners that are given in sides of a square near Frankfurt."""
    return ",".join(f"{WEST + x * SIDE} {SOUTH + y * SIDE}" for x, y in corners)


def polygon(*corners):
    return f"POLYGON(({at(*corners, corners[0])}))"


def project(bench, table, srid):
    bench.sql(f"UPDATE {table} SET geom = ST_Transform(geom, {srid})")


@pytest.fixture
def diagonal(bench):
    """Two triangles, and two targets that fill the first, with a vertex on the shared border."""
    halves = [polygon((0, 0), (1, 0), (0, 1)), polygon((1, 0), (1, 1), (0, 1))]
    quarters = [polygon((0, 0), (1, 0), (0.5, 0.5)), polygon((0, 0), (0.5, 0.5), (0, 1))]
    bench.table("zones", halves, 4326, pop=[100, 9000], rate=[1, 5])
    bench.table("wards", quarters, 4326)


def move(bench, method=None, **options):
    run = bench.db.interpolate("zones", "wards", None, "pop", method=method, **options)
    return bench.column(run, "pop"), run.balance["pop"].unallocated, note_codes(run)


@pytest.mark.usefixtures("diagonal")
class TestASharedBorderWithOtherVertices:
    @pytest.mark.parametrize(
        ("zones", "wards"), [(4326, 4326), (4326, 25832), (3035, 4326), (3857, 3857), (3035, 3035)]
    )
    def test_a_neighbour_is_not_taken_whole(self, bench, zones, wards):
        project(bench, "zones", zones)
        project(bench, "wards", wards)

        people, unallocated, _ = move(bench, denominator="covered")

        assert people == pytest.approx([50, 50], abs=0.1)
        assert unallocated == pytest.approx(9000)

    def test_a_neighbour_has_no_weight_and_nobody_is_left(self, bench):
        pairs = bench.sql("SELECT * FROM arealinterp.weights('zones', 'wards')")
        assert [row["source_id"] for row in pairs] == ["1", "1"]
        assert move(bench)[1:] == (pytest.approx(9000, abs=1e-9), [])

    def test_a_mask_that_only_touches_holds_nobody(self, bench):
        bench.table("town", [polygon((1, 0), (1, 1), (0, 1), (0.3, 0.7))], 4326)
        bench.sql(f"INSERT INTO town VALUES (2, 'SRID=4326;{polygon((2, 2), (3, 2), (2, 3))}')")
        people, _, notes = move(bench, ai.methods.binary_dasymetric("town"))
        assert people == pytest.approx([50, 50], abs=0.1)
        assert notes == ["area_fallback"]

    def test_a_lake_that_fills_a_zone_leaves_no_shore(self, bench):
        bench.table("lake", [polygon((0, 0), (1, 0), (0.9, 0.1), (0, 1))], 4326)
        bench.table("wards", [polygon((0, 0), (0.5, 0), (0, 0.5))], 4326)
        people, _, notes = move(bench, ai.methods.binary_dasymetric("lake", outside=True))
        assert people == pytest.approx([25], abs=0.1)
        assert notes == ["area_fallback"]

    def test_a_point_on_it_is_shared_by_the_zones(self, bench):
        spots = [f"POINT({at((0.77, 0.23))})", f"POINT({at((0.1, 0.5))})"]
        bench.table("homes", spots, 4326)
        people, _, _ = move(bench, ai.methods.weighted("homes"))
        assert people == pytest.approx([100 / 3, 200 / 3])


def test_a_small_overlap_of_targets_counts_however_many_live_there(bench):
    bench.table("zones", [box(20, 10, 21, 11, unit=1)], 4326, pop=[1000])
    village = box(20.5, 10.5, 20.50002, 10.50002, unit=1)  # two metres across
    bench.table("wards", [box(19, 9, 22, 12, unit=1), village], 4326)
    homes = [point(20.50001, 10.50001, unit=1), point(20.2, 10.2, unit=1)]
    bench.table("homes", homes, 4326, n=[90, 10])

    people, unallocated, notes = move(bench, ai.methods.weighted("homes", "n"))

    assert people == pytest.approx([1000, 900])
    assert (unallocated, notes) == (0, ["targets_overlap"])


def test_a_small_hole_in_the_targets_counts_however_many_live_there(bench):
    bench.table("zones", [box(0, 0, 100, 100)], pop=[1000])
    holed = shapely.box(-1, -1, 2e5, 2e5) - shapely.box(500, 500, 500.5, 500.5)
    bench.table("wards", [holed.wkt])
    bench.table("homes", [point(500.25, 500.25, unit=1), point(9, 9)], n=[90, 10])
    assert move(bench, ai.methods.weighted("homes", "n"))[:2] == ([100], 900)


def test_a_thin_overlap_that_is_meant_takes_the_zone_with_a_warning(bench):
    bench.table("zones", [box(0, 0, 10, 10)], 5070, pop=[100])
    bench.table("wards", [box(9.999, 0, 20, 10)], 5070)
    assert move(bench, denominator="covered") == ([100], 0, ["covered_by_sliver"])


@pytest.mark.parametrize("side", [2, 40])
def test_gaps_do_not_cancel_overlaps_about_one_centre(bench, side):
    cells = [box(x, y, x + 1, y + 1) for x in range(side) for y in range(side)]
    rows = [box(0, k + 0.25, side, k + 0.75) for k in range(side)]
    columns = [box(k + 0.25, 0, k + 0.75, side) for k in range(side)]
    bench.table("zones", cells, pop=[100] * len(cells))
    bench.table("wards", rows + columns)
    middles = [point(x + d, y + d) for x in range(side) for y in range(side) for d in (0.5, 0.9)]
    bench.table("homes", middles, n=[1, 3] * len(cells))

    by_area, by_homes = move(bench), move(bench, ai.methods.weighted("homes", "n"))

    assert by_area[0] == pytest.approx([50 * side] * 2 * side)
    assert by_area[1:] == (pytest.approx(25 * len(cells)), ["targets_overlap"])
    assert by_homes[0] == pytest.approx([25 * side] * 2 * side)
    assert by_homes[1] == pytest.approx(75 * len(cells))


def test_a_zone_far_inside_two_tilings_is_covered_twice(bench):
    bench.table("zones", [box(4.5, 4.5, 5.5, 5.5), box(0, 0, 0.1, 0.1), box(9.9, 9.9, 10, 10)],
                pop=[100, 0, 0])  # fmt: skip
    squares = [box(x, y, x + 1, y + 1) for x in range(10) for y in range(10)]
    bench.table("wards", squares + [box(x - 0.3, -1, x + 0.7, 11) for x in range(11)])
    people, unallocated, notes = move(bench)
    assert (sum(filter(None, people)), unallocated) == (pytest.approx(200), 0)
    assert notes == ["targets_overlap"]


def test_a_road_between_targets_gives_nothing_to_a_hairline_gap(bench):
    bench.table("zones", [polygon((0, 0), (2, 0), (2, 1), (0, 1))], 4326, pop=[100])
    lower, upper = polygon((0, 0), (1, 0), (0, 1)), polygon((1, 0), (1, 1), (0, 1), (0.3, 0.7))
    bench.table("wards", [lower, upper], 4326)
    bench.table("roads", [f"LINESTRING({at((0.9, 0.1), (0.2, 0.8))})"], 4326)
    people, unallocated, notes = move(bench, ai.methods.network("roads"))
    assert (people, unallocated, notes) == (pytest.approx([50, 50]), 0, [])


@pytest.mark.parametrize(
    ("other", "people", "unallocated"),
    [(box(0, 0, 8, 10), [50, 100], 0), (box(0, 0, 5, 10), [50, 50], 50)],
    ids=["nested", "repeated"],
)
def test_a_target_gets_its_side_of_a_border_whatever_overlaps_it(bench, other, people, unallocated):
    bench.table("zones", [box(0, 0, 10, 10)], pop=[100])
    bench.table("wards", [box(0, 0, 5, 10), other])
    bench.table("homes", [point(5, 5)])
    assert move(bench, ai.methods.weighted("homes"))[:2] == (people, unallocated)


class TestOverlappingSources:
    @pytest.mark.parametrize(
        "second",
        [box(0, 0, 10, 10), box(4, 4, 5, 5), box(9, 0, 19, 10), box(-1, -1, 11, 11)],
        ids=["repeated", "a filled hole", "crossing", "nested"],
    )
    def test_are_named(self, bench, second):
        bench.table("zones", [box(0, 0, 10, 10), second, box(30, 0, 40, 10)], pop=[1, 2, 3])
        bench.table("wards", [box(-5, -5, 50, 50)])
        for run in (
            bench.db.interpolate("zones", "wards", None, "pop"),
            bench.db.surface("zones", "pop"),
        ):
            (note,) = run.notes
            assert (note.code, list(note.sample_ids)) == ("sources_overlap", ["1", "2"])

    def test_one_repeated_row_is_found_among_thousands(self, bench):
        cells = [shapely.box(x, y, x + 1, y + 1) for x, y in np.argwhere(np.ones((50, 50)))]
        bench.table("zones", [cell.wkt for cell in [*cells, cells[1275]]], pop=[1] * 2501)
        bench.table("wards", [box(0, 0, 50, 50, unit=1)])
        (note,) = bench.db.interpolate("zones", "wards", None, "pop").notes
        assert list(note.sample_ids) == ["1276", "2501"]

    def test_a_digitising_sliver_is_not_worth_a_warning(self, bench):
        bench.table("zones", [box(0, 0, 10, 10), box(9.999, 0, 20, 10)], pop=[1, 2])
        bench.table("wards", [box(0, 0, 20, 10)])
        assert move(bench)[2] == []


class TestAZoneWithNoMass:
    @pytest.fixture(autouse=True)
    def layers(self, bench):
        zones = [box(0, 0, 5, 10), box(5, 0, 6, 10), box(6, 0, 9, 10)]
        bench.table("zones", zones, heat=[20, 0, 8], kind=["town", "moor", "fen"], pop=[9, 4, 0])
        bench.table("wards", [box(0, 0, 9, 5), box(5, 5, 9, 10)])
        bench.table("roads", [line((1, 1), (2, 1))])

    @pytest.mark.parametrize("blended", [False, True])
    def test_counts_in_a_rate_only_where_nothing_else_does(self, bench, blended):
        method = ai.methods.network("roads")
        method = ai.methods.blend([method, method]) if blended else method
        run = bench.db.interpolate("zones", "wards", None, "pop", "heat", "kind", method=method)
        assert bench.column(run, "pop") == pytest.approx([11, 2])
        assert bench.column(run, "heat") == pytest.approx([20, 6])
        assert bench.column(run, "kind_town") == pytest.approx([1, 0])

    def test_has_none_in_a_crosswalk(self, bench):
        rows = bench.sql(
            "SELECT weight, mass FROM arealinterp.weights('zones', 'wards',"
            " arealinterp.network('roads')) WHERE source_id = '2'"
        )
        assert rows == [{"weight": 0.5, "mass": 0}] * 2
