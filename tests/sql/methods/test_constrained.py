import numpy as np
import pytest
import shapely

import arealinterp_db as ai
from arealinterp_db import methods
from tests.bench import box, note_codes
from tests.sql.methods.layers import classed, row

BY_AREA = methods.constrained(methods.area_weighting(), "known")


def move(bench, totals, method=BY_AREA, targets=(0, 1, 3), **options):
    """Zone 1 covers target 1 and half of target 2, and zone 2 the other half."""
    bench.table("zones", row(0, 2, 3), pop=[60, 40], poor=[12, 4])
    bench.table("targets", row(*targets), known=totals)
    options = {"extensive": ["pop", "poor"], "basis": "pop"} | options
    return bench.db.interpolate("zones", "targets", method=method, **options)


@pytest.mark.parametrize(
    ("totals", "people", "poor"),
    [
        ([30, 70], [30, 70], [6, 10]),
        ([45, 55], [45, 55], [9, 7]),
        ([60, 40], [60, 40], [12, 4]),
        ([0, 100], [0, 100], [0, 16]),
        ([10, None], [10, 90], [2, 14]),
    ],
)
def test_other_variables_follow_the_known_totals(bench, totals, people, poor):
    run = move(bench, totals)
    assert bench.column(run, "pop") == pytest.approx(people, abs=1e-6)
    assert bench.column(run, "poor") == pytest.approx(poor, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_each_pair_is_the_limit_of_plain_proportional_fitting(bench, seed):
    random, frame = np.random.RandomState(seed), shapely.box(0, 0, 9000, 9000)
    zones, targets = (
        shapely.voronoi_polygons(shapely.multipoints(random.rand(n, 2) * 9000), extend_to=frame)
        for n in (30, 45)
    )
    zones, targets = (shapely.get_parts(each) & frame for each in (zones, targets))
    pairs = shapely.area(zones[:, None] & targets)
    truth = pairs * random.lognormal(-8, 1, pairs.shape)
    for _ in range(20_000):
        pairs *= truth.sum(axis=0) / pairs.sum(axis=0)
        pairs *= (truth.sum(axis=1) / pairs.sum(axis=1))[:, None]
    bench.table("zones", shapely.to_wkt(zones, -1), pop=truth.sum(axis=1).tolist())
    bench.table("targets", shapely.to_wkt(targets, -1), known=truth.sum(axis=0).tolist())

    run = bench.db.weights("zones", "targets", method=BY_AREA, basis="pop")

    found = np.zeros(pairs.shape)
    for pair in bench.sql(f"SELECT * FROM {run.output} WHERE target_id IS NOT NULL"):
        found[int(pair["source_id"]) - 1, int(pair["target_id"]) - 1] = pair["weight"]
    assert found == pytest.approx(pairs / pairs.sum(axis=1)[:, None], abs=1e-6)


def test_ground_outside_the_targets_takes_the_rest_unless_they_cover_it(bench):
    run = move(bench, [40, 45], targets=(0, 1, 2.5))
    assert run.balance["pop"].unallocated == pytest.approx(15)
    run = move(bench, [20, 80], targets=(0, 1, 2.5), denominator="covered")
    assert bench.column(run, "poor") == pytest.approx([4, 12])


def test_a_target_in_which_the_method_finds_nobody_gets_its_total_with_a_warning(bench):
    classed(bench, "land", row(1, 3), ["homes"])
    run = move(bench, [30, 70], methods.constrained(methods.binary_dasymetric("land"), "known"))
    assert bench.column(run, "poor") == pytest.approx([6, 10])
    assert "totals_by_area" in note_codes(run)


@pytest.mark.parametrize(
    ("totals", "where"),
    [
        ([70, 30], r"targets have more.*: 1 \(70 of 60\)"),
        ([50, 30], r"source zones have more.*: 2 \(40 for 30\)"),
        ([30, 71], "100 in the source zones, 101 in the targets"),
        ([-1, 101], "negative.*: 1"),
    ],
)
def test_totals_that_cannot_hold_are_refused_by_place(bench, totals, where):
    with pytest.raises(ai.DataError, match=where):
        move(bench, totals)


def test_a_conflict_that_no_one_zone_shows_names_its_targets(bench):
    bench.table("zones", row(0, 3, 6, 9), pop=[50, 50, 50])
    bench.table("targets", row(0, 1, 2, 4, 7, 9), known=[30, 30, 10, 60, 20])
    with pytest.raises(ai.DataError, match=r"furthest from their totals: .*1 \(25.00 for 30\)"):
        bench.db.interpolate("zones", "targets", extensive="pop", method=BY_AREA)


def test_what_has_no_one_total_for_each_target_is_refused(bench):
    with pytest.raises(ai.ArgumentError, match="which count"):
        move(bench, [30, 70], basis=None)
    with pytest.raises(ai.ArgumentError, match="no intervals"):
        move(bench, [30, 70], confidence=0.9)
    with pytest.raises(ai.ArgumentError, match="no map"):
        bench.db.surface("zones", "pop", method=BY_AREA)
    bench.table("targets", [box(0, 0, 2, 1), box(1, 0, 3, 1)], known=[60, 70])
    with pytest.raises(ai.DataError, match="overlap"):
        bench.db.interpolate("zones", "targets", extensive="pop", method=BY_AREA)
