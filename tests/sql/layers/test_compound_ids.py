"""Ids of several columns. Counties (1,11), (11,1) and (1,1) have 100, 40 and 8 people."""

import pytest

import arealinterp_db as ai
from tests.bench import box, note_codes
from tests.sql.checks import noted, refused

ON_WARDS = [("a", 1, 50), ("a", 2, 70), ("b", 1, 28)]
IDS = {"source_id": "state,county", "target_id": "town,ward"}
GEOCORR = {"source_column": "state,county", "target_column": "state,puma", "weight_column": "afact"}


@pytest.fixture(autouse=True)
def layers(bench):
    counties = [box(0, 0, 2, 1), box(2, 0, 4, 1), box(4, 0, 6, 1)]
    bench.table(
        "counties", counties, id=None, state=[1, 11, 1], county=[11, 1, 1], pop=[100, 40, 8]
    )
    wards = [box(0, 0, 1, 1), box(1, 0, 3, 1), box(3, 0, 6, 1)]
    bench.table("wards", wards, id=None, town=list("aab"), ward=[1, 2, 1], truth=[50, 60, 30])


def counts(bench, run, columns="town, ward"):
    rows = bench.sql(f"SELECT {columns}, round(pop::numeric, 6) FROM {run.output} ORDER BY 1, 2")
    return [tuple(row.values()) for row in rows]


def key_of(bench, table):
    return bench.value(
        "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = %s::regclass", table
    )


def geocorr(bench, **columns):
    rows = {"state": ["01", "01", "11", "01"], "county": ["011", "011", "001", "001"]}
    rows |= {"puma": [100, 20, 100, 100], "afact": [0.75, 0.25, 1.0, 1.0]}
    return bench.table("geocorr", **rows | columns)


def test_a_result_is_keyed_by_each_column_and_refreshed(bench):
    run = bench.db.interpolate(
        "counties", "wards", "out", "pop", source_id=("state", "county"), target_id=" TOWN , ward"
    )
    assert counts(bench, run) == ON_WARDS
    assert key_of(bench, "out") == "PRIMARY KEY (town, ward)"

    bench.sql("UPDATE counties SET pop = 0 WHERE state = 11")
    assert counts(bench, bench.db.refresh("out")) == [("a", 1, 50), ("a", 2, 50), ("b", 1, 8)]


def test_a_name_may_hold_a_comma(bench):
    bench.sql('ALTER TABLE wards ADD "town,ward" serial')

    def keys(target_id):
        options = {"target_id": target_id, "if_exists": "replace"}
        bench.db.interpolate("counties", "wards", "out", "pop", **options)
        return key_of(bench, "out")

    assert keys("town,ward") == 'PRIMARY KEY ("town,ward")'
    assert keys(["town", "ward"]) == "PRIMARY KEY (town, ward)"
    assert keys('"town,ward", town') == 'PRIMARY KEY ("town,ward", town)'


@pytest.mark.parametrize(
    ("change", "source_id", "sqlstate", "words"),
    [
        ("pop = pop", "state,STATE", "22023", 'column "state" twice'),
        ("pop = pop", "state,shire", "42703", 'no column "shire"'),
        ("county = 1", "state,county", "22000", "(1,1)"),
        ("county = nullif(county, 11)", "state,county", "22000", "(1,)"),
    ],
)
def test_bad_ids_are_refused(bench, change, source_id, sqlstate, words):
    bench.sql(f"UPDATE counties SET {change}")
    with refused(sqlstate, words):
        bench.db.interpolate("counties", "wards", "out", "pop", source_id=source_id)
    with refused(sqlstate, words):
        bench.db.shares(box(0, 0, 6, 1), "counties", source_id=source_id)


@pytest.mark.parametrize("given", [[], ["state", 1]])
def test_a_list_must_hold_names(bench, given):
    with pytest.raises(ai.ArgumentError, match="source_id cannot be"):
        bench.db.interpolate("counties", "wards", "out", "pop", source_id=given)


def test_a_stored_crosswalk_and_its_file_need_no_arguments(bench, tmp_path):
    stored = bench.db.weights("counties", "wards", output="pairs", **IDS)
    stored.export(tmp_path / "pairs.csv")
    bench.table("later", county=[1, 1, 11], state=[1, 11, 1], pop=[8, 40, 100])

    for crosswalk in (stored, tmp_path / "pairs.csv"):
        run = bench.db.apply(crosswalk, "later", None, "pop", target="wards")
        assert (counts(bench, run), note_codes(run)) == (ON_WARDS, [])
    run = bench.db.apply(stored, "later", None, "pop", source_id="county,state")
    assert counts(bench, run, "target_id") == [("(a,1)", 50), ("(a,2)", 70), ("(b,1)", 28)]


def test_a_published_crosswalk_gives_the_result_its_columns(bench):
    run = bench.db.apply(geocorr(bench), "counties", "out", "pop", **GEOCORR)

    expected = [("01", 20, 25), ("01", 100, 83), ("11", 100, 40)]
    assert counts(bench, run, "state, puma") == expected
    assert key_of(bench, "out") == "PRIMARY KEY (state, puma)"
    assert "(1,11) for (01,011)" in noted(run, "ids_respelled").sample_ids
    assert counts(bench, bench.db.refresh("out"), "state, puma") == expected


def test_each_part_has_its_own_spelling(bench):
    bench.table("data", st=["0400000US01", "0400000US11"], co=[' a,"b" ', "c"], pop=[100, 40])
    bench.table("pumas", st=[1, 1, 11], code=["020", "100", "100"])
    geocorr(bench, county=['a,"b"', 'a,"b"', "c", "c"])

    ids = {"source_id": "st,co", "target_id": "st,code"}
    run = bench.db.apply("geocorr", "data", None, "pop", target="pumas", **ids, **GEOCORR)

    assert counts(bench, run, "st, code") == [(1, "020", 25), (1, "100", 75), (11, "100", 40)]


def test_zeros_that_tell_parts_apart_are_not_overlooked(bench):
    geocorr(bench, state=["01", "01", "11", "1"], county=["11", "11", "1", "1"])
    with refused("22000", "lost their leading zeros", "(1,11) for (01,11)"):
        bench.db.apply("geocorr", "counties", None, "pop", **GEOCORR)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"source_id": "county"}, "1 and 2"),
        ({"source_id": "state,county", "source_column": "county"}, "2 and 1"),
        ({"source_id": "state,county,pop"}, "3 and 2"),
    ],
)
def test_both_sides_need_as_many_columns(bench, options, words):
    with refused("22000", f"different numbers of columns: {words}", "source_id"):
        bench.db.apply(geocorr(bench), "counties", None, "pop", **GEOCORR | options)


def test_a_crosswalk_may_lack_a_whole_id_but_not_a_part(bench):
    geocorr(bench, puma=[100, None, 100, 100], region=["x", None, "x", "y"])
    with refused("22000", "missing parts", "(01,011) to (01,)"):
        bench.db.apply("geocorr", "counties", None, "pop", **GEOCORR)

    options = GEOCORR | {"target_column": ["region", "puma"]}
    run = bench.db.apply("geocorr", "counties", None, "pop", **options)
    assert counts(bench, run, "region, puma") == [("x", 100, 115), ("y", 100, 8)]
    assert run.balance["pop"].unallocated == 25


def test_results_are_scored(bench):
    run = bench.db.interpolate("counties", "wards", "out", "pop", **IDS)
    bench.table("census", t=list("baa"), w=["01", "02", "01"], truth=[30, 60, 50])
    ids = {"result_id": ["town", "ward"], "truth_id": "t,w"}

    assert bench.db.evaluate(run, "pop", "census", "truth", **ids).mae == pytest.approx(4)
    assert bench.db.evaluate(run, "pop", "wards", "truth").mae == pytest.approx(4)
    (row,) = bench.db.compare("counties", "wards", "pop", "truth", ["area_weighting"], **IDS)
    assert row.mae == pytest.approx(4)


def test_the_report_of_a_crosswalk_finds_each_zones_pairs(bench, tmp_path):
    bench.db.weights("counties", "wards", output="pairs", **IDS).report(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text().count("paired with, from 1 to 2") == 2


def test_maps_and_shares_name_zones_by_every_part(bench):
    ids = {"source_id": ["state", "county"]}
    dots = bench.db.dots("counties", "pop", per_dot=4, **ids)
    rows = bench.sql(f"SELECT source_id, count(*) FROM {dots.output} GROUP BY 1")
    assert dict(row.values() for row in rows) == {"(1,11)": 25, "(11,1)": 10, "(1,1)": 2}

    surface = bench.db.surface("counties", "pop", "people", **ids)
    for options in (ids, {"surface": surface}, {"surface": surface, **ids}):
        shares = bench.db.shares(box(1, 0, 2.5, 1), "counties", **options)
        weights = {share.source_id: share.weight for share in shares}
        assert weights == pytest.approx({"(1,11)": 0.5, "(11,1)": 0.25})
    with refused("22023", "by state, county, not by state, pop"):
        bench.db.shares(box(1, 0, 2, 1), "counties", surface, source_id="state,pop")
