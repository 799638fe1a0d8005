"""medians, moe_rule, coverage, min_overlap and per_km2."""

import numpy as np
import pytest
import shapely

from arealinterp_db import methods
from tests.bench import box, note_codes
from tests.sql.checks import assert_balanced, noted, refused, rows_of
from tests.sql.methods.layers import row

BINS = ["low", "middle", "high"]


def income(breaks=(0, 25_000, 50_000, None), columns=BINS):
    return {"income": {"columns": list(columns), "breaks": list(breaks)}}


class TestMedians:
    @pytest.fixture
    def db(self, bench):
        counts = {"low": [30, 10, 0, 5, 0], "middle": [40, 60, 1, 0, 0], "high": [30, 10, 9, 5, 0]}
        bench.table("zones", row(0, 1, 2, 3, 4, 5), **counts)
        bench.table("targets", [box(0.5, 0, 2, 1), *row(2, 3, 4, 5), box(9, 9, 10, 10)])
        return bench.db

    def test_by_hand(self, bench, db):
        """The first target has 25, 80 and 25, so half of it lies 40 / 80 into the middle bin."""
        run = db.interpolate("zones", "targets", "result", "HIGH", medians=income())

        assert bench.column(run, "income") == [37_500, 50_000, 25_000, None, None]
        assert list(rows_of(bench, run)[0]) == ["id", "high", "low", "middle", "income"]
        assert noted(run, "median_in_open_bin").sample_ids == ["2"]
        bench.sql("UPDATE zones SET low = 70 WHERE id = 2")
        assert bench.column(db.refresh("result"), "income")[0] == pytest.approx(28_125)

    def test_an_open_first_bin_and_a_crosswalk(self, bench, db):
        medians = income([None, 10, 20, 40])

        run = db.apply(db.weights("zones", "targets"), "zones", target="targets", medians=medians)

        assert bench.column(run, "income") == pytest.approx([15, 20 + 20 * 4 / 9, 10, None, None])
        assert noted(run, "median_in_open_bin").sample_ids == ["3"]

    def test_a_missing_bin_propagates(self, bench, db):
        bench.sql("UPDATE zones SET high = NULL WHERE id = 1")
        run = db.interpolate("zones", "targets", medians=income(), missing="propagate")
        assert bench.column(run, "income")[:2] == [None, 50_000]

    @pytest.mark.parametrize(
        ("medians", "words"),
        [
            (income([0, 50, 25, None]), "out of order"),
            (income([0, 25, 25, 50]), "out of order"),
            (income([0, None, 25, 50]), "out of order"),
            (income([None, None], ["low"]), "out of order"),
            (income([0, 25, 50]), "3 columns and 3 breaks"),
            (income([0, "25k", 50, 75]), "cannot be"),
            (income(columns=["low", "low", "high"]), "twice"),
            ({"income": ["low"]}, "cannot be"),
            ({"low": income()["income"]}, "two columns"),
        ],
    )
    def test_bad_bins(self, db, medians, words):
        with refused("22023", words):
            db.interpolate("zones", "targets", medians=medians)

    def test_a_negative_bin(self, bench, db):
        bench.sql("UPDATE zones SET low = -666666666 WHERE id = 4")
        with refused("22000", "is a bin", ": 4"):
            db.interpolate("zones", "targets", medians=income())


@pytest.mark.parametrize(
    ("rule", "squares"), [("all", 9 + 16 + 144 + 25), ("census", 16 + 144 + 25)]
)
def test_the_census_rule_counts_only_the_largest_margin_of_a_zero(bench, rule, squares):
    bench.table("zones", row(0, 1, 2, 3, 4), pop=[0, 0, 50, 70], moe=[3, 4, 12, 10])
    bench.table("targets", [box(0, 0, 3.5, 1)])
    options = {"extensive": "pop", "moe": {"pop": "moe"}, "moe_rule": rule}

    direct = bench.db.interpolate("zones", "targets", **options)
    stored = bench.db.apply(bench.db.weights("zones", "targets"), "zones", **options)

    for run in (direct, stored):
        assert bench.column(run, "moe", "pop") == pytest.approx([squares**0.5])


def test_coverage_counts_ground_once(bench):
    bench.table("zones", [box(0, 0, 2, 1), box(1, 0, 3, 1)], pop=[1, None])
    bench.table("targets", [box(0, 0, 4, 1), box(0, 0, 1, 1), box(7, 0, 8, 1), None])

    run = bench.db.interpolate("zones", "targets", None, "pop", coverage=True)

    assert bench.column(run, "coverage") == [0.75, 1, 0, None]


class TestMinOverlap:
    def people(self, bench, targets, **options):
        bench.table("zones", [box(0, 0, 10, 10)], pop=[100])
        bench.table("targets", targets)
        run = bench.db.interpolate("zones", "targets", None, "pop", min_overlap=0.01, **options)
        return bench.column(run, "pop"), run

    def test_the_other_pieces_take_a_slivers_weight(self, bench):
        people, run = self.people(bench, [box(-9, 0, 0.05, 10), box(0.05, 0, 6.05, 10)])

        assert people == [None, pytest.approx(100 * 6 / 9.95)]
        assert noted(run, "overlaps_ignored").sample_ids == ["1"]
        assert_balanced(run)

    def test_a_small_target_keeps_its_share(self, bench):
        people, run = self.people(bench, [box(1, 1, 1.1, 1.1)])
        assert (people, run.notes) == ([pytest.approx(0.01)], [])

    def test_a_neighbour_does_not_take_a_zone_whole(self, bench):
        people, run = self.people(bench, [box(-9, 0, 0.001, 10)], denominator="covered")

        assert (people, run.balance["pop"].unallocated) == ([None], 100)
        assert note_codes(run) == ["overlaps_ignored"]

    def test_a_zone_that_is_all_slivers_keeps_them(self, bench):
        strips = [box(x / 20, -1000, (x + 1) / 20, 1000) for x in range(200)]
        assert self.people(bench, strips)[0] == pytest.approx([0.5] * 200)

    def test_it_is_a_share(self, bench):
        with refused("22023", "0.01 for 1%"):
            bench.db.weights(bench.table("z", row(0, 1)), "z", min_overlap=5)

    @pytest.mark.parametrize("seed", range(4))
    def test_beside_shapely_with_targets_that_overlap(self, bench, seed):
        random = np.random.default_rng(seed)
        zones = shapely.from_wkt([box(x, y, x + 1, y + 1) for x in range(4) for y in range(4)])
        discs = shapely.buffer(shapely.points(random.uniform(0, 4000, (7, 2))), 800)
        bench.table("zones", shapely.to_wkb(zones, hex=True), pop=range(1, 17))
        bench.table("targets", shapely.to_wkb(discs, hex=True))
        bench.table("land", [box(0, 0, 4, 4)])
        people, left = np.zeros(7), 0
        for count, zone in enumerate(zones, 1):
            cuts = shapely.area(zone & discs)
            kept = cuts >= 0.08 * zone.area
            rest = (zone - shapely.union_all(discs)).area
            whole = rest + (zone & shapely.union_all(discs[kept])).area
            people, left = people + count * cuts * kept / whole, left + count * rest / whole

        method = methods.binary_dasymetric("land") if seed % 2 else None
        run = bench.db.interpolate("zones", "targets", None, "pop", method=method, min_overlap=0.08)

        assert bench.column(run, "pop") == pytest.approx(people)
        assert run.balance["pop"].unallocated == pytest.approx(left)
        assert "overlaps_ignored" in note_codes(run)


def test_densities_of_polygons(bench):
    bench.table("zones", [box(0, 0, 2, 2), box(2, 0, 3, 1), None], pop=[10, 100, 5], moe=[1, 0, 0])
    bench.table("targets", [box(1, 0, 2.5, 2)])

    run = bench.db.interpolate("zones", "targets", None, "pop", per_km2=True, moe={"pop": "moe"})

    assert rows_of(bench, run) == [{"id": 1, "pop": 70, "moe": 2}]
    assert (run.balance["pop"].source_total, run.balance["pop"].unallocated) == (140, 70)
    with refused("22023", "per_km2 was given with no count"):
        bench.db.interpolate("zones", "targets", intensive="pop", per_km2=True)


def test_a_guide_of_polygons_with_densities(bench):
    bench.table("zones", [box(0, 0, 4, 1)], pop=[100])
    bench.table("land", row(0, 1, 4), density=[2, 1])
    method = methods.weighted("land", "density", per_km2=True)

    run = bench.db.interpolate("zones", "land", None, "pop", method=method)

    assert bench.column(run, "pop") == pytest.approx([40, 60])
