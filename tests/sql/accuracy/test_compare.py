from dataclasses import asdict

import pytest

import arealinterp_db as ai
from arealinterp_db import methods
from tests.bench import box
from tests.sql import ground

AREA = methods.area_weighting()


@pytest.fixture
def db(bench):
    """The shared town, whose `squares` of land use have a true count."""
    ground.town(bench)
    bench.sql("CREATE TABLE squares AS SELECT id, 30 * class ^ 2 + id AS census, geom FROM landuse")
    return bench.db


def test_each_row_is_what_evaluate_says_of_that_method_and_the_best_is_first(db):
    listed = [AREA, methods.em("landuse"), methods.regression("landuse", scale=False)]
    rows = db.compare("tracts", "squares", "pop", "census", listed)
    assert {row.method for row in rows} == {"area_weighting", "em", "regression"}
    assert [row.misplaced for row in rows] == sorted(row.misplaced for row in rows)
    for row in rows:
        run = db.interpolate("tracts", "squares", None, "pop", method=row.settings)
        measures = asdict(db.evaluate(run, "pop", "squares", "census"))
        assert measures.pop("in_interval") is None
        assert {name: getattr(row, name) for name in measures} == pytest.approx(measures)


def test_basis_and_denominator_are_those_of_interpolate(db, bench):
    bench.sql("ALTER TABLE wards ADD census float8 DEFAULT 700")
    method, options = methods.em("landuse"), {"basis": "pop", "denominator": "covered"}
    (row,) = db.compare("tracts", "wards", "jobs", "census", [method], **options)
    run = db.interpolate("tracts", "wards", None, "jobs", method=method, **options)
    assert row.rmse == pytest.approx(db.evaluate(run, "jobs", "wards", "census").rmse)


def test_labels_show_what_tells_methods_apart(db):
    listed = [
        AREA,
        AREA,
        methods.network("roads"),
        methods.network("roads", buffer=20),
        methods.binary_dasymetric("landuse", include=[2, 3]),
        methods.binary_dasymetric("houses"),
        methods.weighted("addresses"),
    ]
    assert {row.method for row in db.compare("tracts", "squares", "pop", "census", listed)} == {
        "area_weighting #1",
        "area_weighting #2",
        "network(buffer=0)",
        "network(buffer=20)",
        "binary_dasymetric(include=2+3, layer=landuse)",
        "binary_dasymetric(layer=houses)",
        "weighted",
    }


def test_the_zones_are_overlaid_once(db, bench):
    stages = []
    with ai.connect(bench.dsn, progress=lambda stage, _: stages.append(stage)) as watched:
        listed = [AREA, methods.weighted("work.addresses"), methods.em("work.landuse")]
        watched.compare("work.tracts", "work.squares", "pop", "census", listed)
    assert stages.count("overlaying the zones") == 1


def test_with_no_truth_neighbours_are_merged_and_split_again(bench):
    # The pair holds 160, which area splits 40 : 120 and homes 80 : 80. The island is not scored.
    zones = [box(0, 0, 1, 1), box(1, 0, 4, 1), box(9, 0, 10, 1)]
    bench.table("zones", zones, pop=[100, 60, 7])
    bench.table("homes", [box(0, 0, 2, 1)])
    rows = bench.db.compare(
        "zones", variable="pop", methods=[AREA, methods.binary_dasymetric("homes")]
    )
    assert [(row.method, row.n) for row in rows] == [
        ("binary_dasymetric", 2),
        ("area_weighting", 2),
    ]
    assert [row.misplaced for row in rows] == pytest.approx([100 * 20 / 160, 100 * 60 / 160])


def test_a_fitted_method_does_not_see_the_counts_that_it_is_scored_on(bench):
    # Fitted on the two zones, EM would be exact. On their sum it cannot tell the classes apart.
    bench.table("zones", [box(0, 0, 1, 1), box(1, 0, 2, 1)], pop=[90, 10], **{"class": ["a", "b"]})
    (row,) = bench.db.compare("zones", None, "pop", None, [methods.em("zones")])
    assert row.mae == pytest.approx(40, abs=1e-3)


def test_the_seed_decides_the_mergers_and_no_zone_is_left_out(db):
    first, again, other = (
        db.compare("tracts", None, "pop", None, [AREA], trials=1, seed=seed)[0]
        for seed in (1, 1, 2)
    )
    assert first == again
    assert first.mae != pytest.approx(other.mae)
    assert first.n == other.n == 12


def test_a_merger_with_a_missing_count_is_not_scored(bench):
    zones = [box(x, 0, x + 1, 1) for x in (0, 1, 5, 6)]
    bench.table("zones", zones, pop=[10, 30, 5, None])
    (row,) = bench.db.compare("zones", None, "pop", None, [AREA])
    assert (row.n, row.mae) == (2, pytest.approx(10))


@pytest.mark.parametrize("truth", [("work.squares", "pop", "census"), (None, "pop", None)])
def test_both_hosts_agree(db, bench, truth):
    listed = [
        methods.pycnophylactic(500),
        methods.blend([methods.em("work.landuse"), methods.network("work.roads")]),
        methods.auto(buildings="work.houses"),
    ]
    scores = []
    for kernels in ("server", "client"):
        with ai.connect(bench.dsn, kernels=kernels) as host:
            rows = host.compare("work.tracts", *truth, listed, trials=1)
        scores.append({row.method: row.rmse for row in rows})
    assert len(scores[0]) == 3
    assert scores[0] == pytest.approx(scores[1], rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"methods": []}, ai.ArgumentError, "from 1 to 100 methods"),
        ({"methods": ["guessing"]}, ai.ArgumentError, "no method"),
        ({"variable": None}, ai.ArgumentError, "needs a variable"),
        ({"truth_column": "pop"}, ai.ArgumentError, "without a target"),
        ({"trials": 0}, ai.ArgumentError, "trials cannot be"),
        ({}, ai.DataError, "are neighbours"),
    ],
)
def test_a_call_that_cannot_be_scored_is_refused(bench, changes, error, words):
    bench.table("islands", [box(0, 0, 1, 1), box(2, 0, 3, 1)], pop=[1, 2])
    with pytest.raises(error, match=words):
        bench.db.compare("islands", **{"variable": "pop", "methods": [AREA]} | changes)
