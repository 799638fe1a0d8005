"""Crosswalks from elsewhere, and tables that do not quite match them."""

import pytest

from tests.bench import box, note_codes
from tests.sql.checks import approximately, assert_balanced, noted, refused, rows_of

approx = pytest.approx
COLUMNS = {"source_column": "tr2010ge", "target_column": "tr2020ge", "weight_column": "wt_pop"}


@pytest.fixture(autouse=True)
def tables(bench):
    bench.table(
        "crosswalk",
        TR2010GE=["01001", "01001", "01002"],
        TR2020GE=["0A", "0B", "0B"],
        wt_pop=[0.25, 0.75, 1.0],
        id=None,
    )
    bench.table("census", geoid=["01001", "01002"], pop=[100, 25], rate=[0.1, 0.5], id=None)


def apply(bench, **options):
    return bench.db.apply("crosswalk", "census", **({"extensive": "pop"} | COLUMNS | options))


def test_a_crosswalk_under_its_own_column_names(bench):
    run = apply(bench, intensive="rate", basis="pop")

    assert rows_of(bench, run) == approximately(
        [{"TR2020GE": "0A", "pop": 25, "rate": 0.1}, {"TR2020GE": "0B", "pop": 100, "rate": 0.2}]
    )
    assert note_codes(run) == []


def test_covered_scales_each_sources_weights_to_one(bench):
    bench.sql("UPDATE crosswalk SET wt_pop = CASE wt_pop WHEN 1 THEN 0 ELSE 40 * wt_pop END")

    run = apply(bench, denominator="covered")

    assert bench.column(run, "pop", "TR2020GE") == approx([25, 75])
    assert run.balance["pop"].unallocated == 25
    assert noted(run, "sources_not_in_crosswalk").sample_ids == ["01002"]


def test_rates_need_a_basis_or_a_mass(bench):
    with refused("22023", "basis", "mass_column"):
        apply(bench, intensive="rate")

    bench.sql("ALTER TABLE crosswalk ADD acres integer DEFAULT 5")
    run = apply(bench, intensive="rate", mass_column="acres")

    assert bench.column(run, "rate", "TR2020GE") == approx([0.1, 0.3])


def test_a_target_adds_ids_empty_zones_and_geometry(bench):
    squares = [box(x, 0, x + 1, 1) for x in range(3)]
    bench.table("zones", squares, 5070, tr2020ge=["0A", "0B", "0C"], label=["a", "b", "c"])

    run = apply(bench, target="zones", keep="label")

    assert [tuple(row.values()) for row in rows_of(bench, run)] == [
        ("0A", "a", 25),
        ("0B", "b", 100),
        ("0C", "c", None),
    ]
    assert bench.column(run, "geom", "label") == bench.column("zones", "geom")


def test_the_share_of_a_target_that_is_absent_is_unallocated(bench):
    bench.table("zones", id=["0B"])

    run = apply(bench, target="zones")

    assert (run.balance["pop"].allocated, run.balance["pop"].unallocated) == (100, 25)
    assert noted(run, "targets_absent").sample_ids == ["0A"]


def test_a_row_that_the_crosswalk_lacks_is_unallocated(bench):
    bench.sql("INSERT INTO census VALUES ('09999', 7)")

    run = apply(bench, whole_numbers=True)

    assert run.balance["pop"].unallocated == 7
    assert noted(run, "sources_not_in_crosswalk").sample_ids == ["09999"]


def test_a_source_that_the_table_lacks_is_missing(bench):
    bench.sql("DELETE FROM census WHERE geoid = '01002'")

    skipped, propagated = apply(bench), apply(bench, missing="propagate")

    assert bench.column(skipped, "pop", "TR2020GE") == [25, 75]
    assert bench.column(propagated, "pop", "TR2020GE") == [25, None]
    assert noted(skipped, "sources_absent").sample_ids == ["01002"]
    with refused("22000", "work.census", "01002"):
        apply(bench, missing="error")


def test_repeated_pairs_add_up_and_blank_ids_go_nowhere(bench):
    bench.sql(
        """UPDATE crosswalk SET wt_pop = 0.5 WHERE wt_pop = 1;
           INSERT INTO crosswalk
           VALUES ('01002', '0B', 0.3), ('01002', NULL, 0.2), (NULL, '0C', 0)"""
    )

    run = apply(bench)

    assert bench.column(run, "pop", "TR2020GE")[:2] == approx([25, 95])
    assert_balanced(run)


@pytest.mark.parametrize(
    ("weight", "code"), [(1.5, "weights_exceed_one"), (-1, "negative_weights")]
)
def test_weights_that_are_not_shares_are_named(bench, weight, code):
    bench.sql("UPDATE crosswalk SET wt_pop = %s WHERE wt_pop = 1", weight)

    assert noted(apply(bench), code).sample_ids == ["01002"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("ALTER TABLE census ALTER geoid TYPE integer USING geoid::integer", "1001 for 01001"),
        ("UPDATE census SET geoid = '1002' WHERE geoid = '01002'", "1002 for 01002"),
        ("""UPDATE crosswalk SET "TR2010GE" = ltrim("TR2010GE", '0')""", "01001 for 1001"),
    ],
)
def test_lost_zeros_are_named(bench, change, words):
    bench.sql(change)

    run = apply(bench)

    assert bench.column(run, "pop", "TR2020GE") == [25, 100]
    assert words in noted(run, "ids_respelled").sample_ids


def test_lost_zeros_in_the_target_are_named(bench):
    bench.table("zones", id=["A", "B"])

    with refused("22000", "leading zeros", "work.zones", "A for 0A"):
        apply(bench, target="zones")


@pytest.mark.parametrize(
    ("change", "sqlstate", "words"),
    [
        ("UPDATE census SET geoid = 'G' || geoid", "22000", ["G01001", "source_id"]),
        ("UPDATE crosswalk SET wt_pop = 'NaN' WHERE wt_pop = 1", "22000", ['"wt_pop"', "01002"]),
        ("ALTER TABLE crosswalk ALTER wt_pop TYPE text", "22000", ['"wt_pop"', "not a number"]),
        ("ALTER TABLE crosswalk DROP wt_pop", "42703", ["weight_column", "TR2010GE"]),
        ("DELETE FROM crosswalk", "22000", ["work.crosswalk", "no rows"]),
        ("DELETE FROM census", "22000", ["work.census"]),
        ("INSERT INTO census TABLE census", "22000", ["work.census", "source_id"]),
    ],
)
def test_tables_that_cannot_be_joined(bench, change, sqlstate, words):
    bench.sql(change)

    with refused(sqlstate, *words):
        apply(bench)


def test_rows_that_are_matched_by_position_get_a_warning(bench):
    bench.table("crosswalk", source_id=[1, 2], target_id=["a", "b"], weight=[1, 1], id=None)
    bench.table("census", pop=[100, 25], id=None)

    run = bench.db.apply("crosswalk", "census", None, "pop")

    assert noted(run, "matched_by_position").level == "warning"


def test_the_rows_that_weights_returns_are_a_crosswalk(bench):
    bench.table("source", [box(0, 0, 4, 1)], pop=[100])
    bench.table("target", [box(0, 0, 1, 1), box(1, 0, 3, 1)])
    bench.sql("CREATE TABLE stored AS SELECT * FROM arealinterp.weights('source', 'target')")

    (balance,) = bench.sql("SELECT * FROM arealinterp.apply('stored', 'source', 'result', '{pop}')")

    assert bench.sql("TABLE stored") == [
        {"source_id": "1", "target_id": "1", "weight": 0.25, "mass": 1e6},
        {"source_id": "1", "target_id": "2", "weight": 0.5, "mass": 2e6},
    ]
    assert bench.column("result", "pop", "target_id") == [25, 50]
    assert (balance["allocated"], balance["unallocated"]) == (75, 25)


def test_a_stored_crosswalk_remembers_the_ids_that_it_was_made_with(bench):
    bench.table("zones", [box(0, 0, 1, 1), box(1, 0, 2, 1)], ward=[2, 1], pop=[100, 25])
    bench.table("wests", [box(0, 0, 1, 1)], ward=[7])
    crosswalk = bench.db.weights("zones", "wests", source_id="ward", target_id="ward")

    run = bench.db.apply(crosswalk, "zones", None, "pop", target="wests")

    assert rows_of(bench, run) == [{"ward": 7, "pop": 100}]


def test_it_remembers_ids_that_were_not_named_even_if_a_serial_key_would_match(bench):
    bench.table("zones", [box(0, 0, 1, 1), box(1, 0, 2, 1)])
    bench.table("counts", id=[2, 1], pop=[20, 10])
    bench.sql("ALTER TABLE counts ADD gid serial PRIMARY KEY")
    bench.db.weights("zones", "zones", output="pairs")

    run = bench.db.apply("pairs", "counts", None, "pop")

    assert bench.column(run, "pop", "target_id") == [10, 20]
