import re
from dataclasses import asdict
from math import sqrt

import pytest

import arealinterp_db as ai
from tests.bench import box

# Zones of 100 and 60 people are each halved, which gives 50, 50, 30, 30.
TRUTH = [80, 20, 60, 0]
BY_HAND = {
    "n": 4,
    "mae": 30,
    "rmse": 30,
    "adj_rmse": sqrt((0.375**2 + 1.5**2 + 0.5**2) / 3),
    "mape": (37.5 + 150 + 50) / 3,
    "medape": 50,
    "pwmape": (50 * 37.5 + 50 * 150 + 30 * 50) / 130,
    "ape_min": 37.5,
    "ape_max": 150,
    "r": 400 / sqrt(400 * 4000),
    "misplaced": 100 * 120 / (2 * 160),
    "mean_cv": (30 / 100 + 30 / 60) / 2,
    "n_zero": 1,
    "in_interval": None,
}


@pytest.fixture
def db(bench):
    bench.table("zones", [box(0, 0, 2, 1), box(2, 0, 4, 1)], pop=[100, 60])
    bench.table("blocks", [box(x, 0, x + 1, 1) for x in range(4)], census=TRUTH)
    bench.db.interpolate("zones", "blocks", "result", "pop")
    return bench.db


def test_each_measure_is_as_worked_by_hand(db):
    assert asdict(db.evaluate("result", "pop", "blocks", "census")) == pytest.approx(BY_HAND)


def test_the_same_in_sql(db, bench):
    (row,) = bench.sql("SELECT * FROM arealinterp.evaluate('result', 'pop', 'blocks', 'census')")
    assert row == pytest.approx(BY_HAND)


def test_uneven_errors_tell_the_means_apart(bench):
    bench.table("guesses", pop=[11, 26, 30, 47], census=[10, 20, 30, 50])
    measures = bench.db.evaluate("guesses", "pop", "guesses", "census")
    assert (measures.mae, measures.rmse) == pytest.approx((10 / 4, sqrt(46 / 4)))
    assert measures.medape == pytest.approx((6 + 10) / 2)


def test_the_share_of_true_values_in_their_intervals(bench):
    """Both ends count as inside, and the zones with no interval or no truth are left out."""
    bench.table(
        "guesses",
        pop=[10] * 6,
        census=[5, 15, 16, 0, 10, None],
        pop_low=[5, 5, 5, 1, None, 5],
        pop_high=[15] * 6,
        floor=[0] * 6,
    )
    arguments = ("guesses", "pop", "guesses", "census")
    assert bench.db.evaluate(*arguments).in_interval == 2 / 4
    named = bench.db.evaluate(*arguments, low_column="floor", high_column="pop_high")
    assert named.in_interval == 4 / 5
    with pytest.raises(ai.ArgumentError, match="both low_column and high_column"):
        bench.db.evaluate(*arguments, low_column="floor")


def test_columns_that_only_look_like_an_interval_are_passed_over(bench):
    bench.table("guesses", pop=[10], census=[9], pop_low=["no"], pop_high=["yes"])
    assert bench.db.evaluate("guesses", "pop", "guesses", "census").in_interval is None


def test_the_truth_is_joined_by_id_and_needs_no_geometry(db, bench):
    bench.table("counts", block=["4", "3", "2", "1", "9"], census=[0, 60, 20, 80, 5])
    measures = db.evaluate("result", "pop", "counts", "census", truth_id="block")
    assert asdict(measures) == pytest.approx(BY_HAND)


def test_a_composite_key_joins_on_all_its_columns(db, bench):
    bench.sql(
        "CREATE TABLE keyed AS SELECT (id + 1) / 2 AS tract, id % 2 AS block, census, geom"
        " FROM blocks; ALTER TABLE keyed ADD PRIMARY KEY (tract, block)"
    )
    db.interpolate("zones", "keyed", "moved", "pop")
    assert asdict(db.evaluate("moved", "pop", "keyed", "census", output="errors")) == (
        pytest.approx(BY_HAND)
    )


def test_mean_cv_of_a_table_from_elsewhere_needs_its_source(db, bench):
    bench.sql("CREATE TABLE theirs AS SELECT * FROM result")
    assert db.evaluate("theirs", "pop", "blocks", "census").mean_cv is None
    assert "mean_cv is NULL" in bench.heard[-1][1]
    with_source = db.evaluate("theirs", "pop", "blocks", "census", source="zones")
    assert with_source.mean_cv == pytest.approx(BY_HAND["mean_cv"])


def test_a_source_that_is_gone_costs_only_mean_cv(db, bench):
    bench.sql("DROP TABLE zones")
    measures = db.evaluate("result", "pop", "blocks", "census")
    assert asdict(measures) == pytest.approx(BY_HAND | {"mean_cv": None})


def test_a_target_belongs_to_the_source_that_holds_most_of_it(db, bench):
    # Estimates are 75, 25 + 30 and 30. The middle ward is mostly in the second zone.
    wards = [box(0, 0, 1.5, 1), box(1.5, 0, 3, 1), box(3, 0, 4, 1)]
    bench.table("wards", wards, census=[70, 56, 37])
    run = db.interpolate("zones", "wards", None, "pop")
    expected = (5 / 70 + sqrt((1**2 + 7**2) / 2) / (56 + 37)) / 2
    assert db.evaluate(run, "pop", "wards", "census").mean_cv == pytest.approx(expected)
    (row,) = db.compare("zones", "wards", "pop", "census", ["area_weighting"])
    assert row.mean_cv == pytest.approx(expected)


def test_zones_that_lack_a_number_are_left_out_with_a_warning(bench):
    bench.table("guesses", pop=[5.0, None, 7.0, float("nan")], census=[4, 9, None, 2])
    measures = bench.db.evaluate("guesses", "pop", "guesses", "census")
    assert (measures.n, measures.mae) == (1, 1)
    estimates, truths = (words for level, words in bench.heard if level == "warning")
    assert re.search(r"no estimate were left out.*\b2, 4\)", estimates)
    assert re.search(r"no true value were left out.*\b3\)", truths)


def test_a_truth_of_all_zeros_leaves_the_relative_measures_undefined(bench):
    bench.table("guesses", pop=[1e-200, 2.0], census=[0, 0])
    measures = bench.db.evaluate("guesses", "pop", "guesses", "census")
    assert (measures.mae, measures.n_zero) == (1, 2)
    assert {measures.mape, measures.pwmape, measures.misplaced, measures.r} == {None}


def test_the_errors_are_written_for_mapping_and_can_be_refreshed(db, bench):
    db.evaluate("result", "pop", "blocks", "census", output="errors")
    assert list(db.read("errors").columns) == ["id", "estimate", "truth", "error", "ape", "geom"]
    assert bench.column("errors", "error") == pytest.approx([-30, 30, -30, 30])
    assert bench.column("errors", "ape") == pytest.approx([37.5, 150, 50, None])
    bench.sql("UPDATE blocks SET census = 50")
    db.refresh("errors")
    assert bench.column("errors", "error") == pytest.approx([0, 0, -20, -20])


def test_the_errors_can_go_to_a_file(db, tmp_path):
    path = tmp_path / "errors.csv"
    assert db.evaluate("result", "pop", "blocks", "census", output=path).n == 4
    assert path.read_text(encoding="utf-8-sig").startswith("id,estimate,truth,error,ape")


def test_names_stay_text(bench):
    bench.table("a; b", **{'x"y; --': [1, 3], "%s truth": [2, 2]})
    assert bench.db.evaluate('"a; b"', 'x"y; --', '"a; b"', "%s truth").mae == 1


@pytest.mark.parametrize(
    ("columns", "error", "words"),
    [
        ({"id": ["a1", "a2"], "census": [1, 2]}, ai.DataError, "no id in common"),
        ({"id": [1, 1], "census": [1, 2]}, ai.DataError, "repeated ids"),
        ({"census": ["a", "b"]}, ai.DataError, "not a number"),
        ({"census": [None, None]}, ai.DataError, "no zone has both"),
        ({"people": [1, 2]}, ai.NotFoundError, 'no column "census"'),
    ],
)
def test_a_truth_that_cannot_serve_is_refused(db, bench, columns, error, words):
    bench.table("counts", **columns)
    with pytest.raises(error, match=words):
        db.evaluate("result", "pop", "counts", "census", output="errors")
    assert bench.value("SELECT to_regclass('errors')") is None
