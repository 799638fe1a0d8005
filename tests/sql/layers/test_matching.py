"""Which columns join two tables, and which spellings of an id are one."""

import pandas as pd
import pytest

import arealinterp_db as ai
from tests.bench import box, note_codes
from tests.sql.checks import noted, refused, rows_of

HALVES = [box(0, 0, 1, 1), box(1, 0, 2, 1)]


def loaded(bench, name, serial="gid", geom=None, **columns):
    """Make a table as shp2pgsql would, with a serial key and no other index."""
    bench.table(name, geom, **columns, id=None)
    bench.sql(f"ALTER TABLE {name} ADD {serial} serial PRIMARY KEY")


def moved(bench, crosswalk, **options):
    run = bench.db.apply(crosswalk, "counts", None, "pop", **options)
    return [row["pop"] for row in rows_of(bench, run)], note_codes(run)


@pytest.mark.parametrize(
    ("serial", "ours", "theirs", "ids"),
    [
        ("gid", "geoid", "geoid", ["25001", "25003"]),
        ("id", "GEO_ID", "geoid", ["25001", "25003"]),
        ("gid", "geoid10", "fips", ["25001", "25003"]),
        ("id", "LSOA11CD", "lsoa11cd", ["E01", "E02"]),
        ("id", "ward", "ward", [1, 2]),
        ("gid", "town", "town", ["Ayer", "Bolton"]),
    ],
)
def test_a_shared_key_beats_a_serial_one(bench, serial, ours, theirs, ids):
    loaded(bench, "zones", geom=HALVES, **{theirs: ids})
    loaded(bench, "counts", serial, pop=[900, 100], **{ours: ids[::-1]})

    assert moved(bench, bench.db.weights("zones", "zones"))[0] == [100, 900]


def test_the_target_is_matched_by_its_real_key(bench):
    loaded(bench, "counts", geom=HALVES, geoid=["25001", "25003"], pop=[100, 900])
    loaded(bench, "reloaded", geoid=["25003", "25001"])

    run = bench.db.apply(
        bench.db.weights("counts", "counts"), "counts", None, "pop", target="reloaded"
    )

    assert rows_of(bench, run) == [{"geoid": "25001", "pop": 100}, {"geoid": "25003", "pop": 900}]
    assert note_codes(run) == ["matched_by_key"]


def test_a_shared_key_beats_the_order_of_rows(bench):
    bench.table("zones", HALVES, town=["Ayer", "Bolton"], id=None)
    bench.table("counts", town=["Bolton", "Ayer"], pop=[900, 100], id=None)

    assert moved(bench, bench.db.weights("zones", "zones")) == ([100, 900], [])


def test_an_older_crosswalk_borrows_the_keys_of_its_source(bench):
    loaded(bench, "zones", geom=HALVES, geoid=["25001", "25003"])
    loaded(bench, "counts", geoid=["25003", "25001"], pop=[900, 100])
    bench.db.weights("zones", "zones", output="pairs")
    bench.sql("ALTER TABLE pairs DROP source_keys, DROP target_keys")

    assert moved(bench, "pairs") == ([100, 900], ["matched_by_key"])


@pytest.mark.parametrize(
    ("geoids", "words"), [(["44001", "44003"], "no id in common"), (["25001"] * 2, "repeated")]
)
def test_a_serial_key_does_not_stand_in_for_a_real_one_that_fails(bench, geoids, words):
    loaded(bench, "zones", geom=HALVES, geoid=["25001", "25003"])
    loaded(bench, "counts", geoid=geoids, pop=[900, 100])
    crosswalk = bench.db.weights("zones", "zones")

    with refused("22000", words, "source_id"):
        moved(bench, crosswalk)
    assert moved(bench, crosswalk, source_id="gid") == ([900, 100], [])


def test_a_join_on_serial_keys_alone_gets_a_warning(bench):
    loaded(bench, "zones", geom=HALVES)
    loaded(bench, "counts", pop=[900, 100])

    assert moved(bench, bench.db.weights("zones", "zones")) == ([900, 100], ["matched_by_serial"])


def test_a_column_that_is_moved_is_no_key(bench):
    bench.table("zones", HALVES, party=["a", "b"])
    bench.table("counts", party=["b", "a"], pop=[100, 900])

    crosswalk = bench.db.weights("zones", "zones")

    assert moved(bench, crosswalk, categorical="party") == ([100, 900], [])


def test_a_foreign_crosswalk_needs_a_reason_to_prefer_a_reading(bench):
    loaded(bench, "counts", "id", ward_no=[2, 1], pop=[900, 100])
    bench.table("pairs", ward2010=[1, 2], old=[1, 2], target_id=["A", "B"], weight=[1, 1], id=None)

    assert moved(bench, "pairs", source_column="ward2010") == ([100, 900], ["matched_by_key"])
    with refused("22000", '"id"', '"ward_no"', "source_id"):
        moved(bench, "pairs", source_column="old")
    assert moved(bench, "pairs", source_column="old", source_id="ward_no") == ([100, 900], [])


def test_two_real_keys_that_disagree_are_both_named(bench):
    bench.table("zones", HALVES, geoid=["25001", "25003"], zip=["01001", "01002"], id=None)
    bench.table("counts", geoid=["25001", "25003"], zip=["01002", "01001"], pop=[1, 9], id=None)

    with refused("22000", '"geoid"', '"zip"', "25001"):
        moved(bench, bench.db.weights("zones", "zones"))


@pytest.mark.parametrize("keep", [None, "geoid"])
def test_evaluate_matches_by_the_real_key_even_if_the_result_left_it_behind(bench, keep):
    loaded(bench, "zones", geom=HALVES, geoid=["25001", "25003"], pop=[100, 900])
    loaded(bench, "truth", geoid=["25003", "25001"], pop=[880, 120])
    run = bench.db.interpolate("zones", "zones", None, "pop", keep=keep)

    assert bench.db.evaluate(run, "pop", "truth", "pop").mae == pytest.approx(20)


def test_evaluate_refuses_two_readings(bench):
    bench.table("result", unit_id=[1, 2], pop=[100, 900], id=None)
    loaded(bench, "truth", ward=[2, 1], pop=[900, 100])

    with refused("22000", '"gid"', '"ward"', "truth_id"):
        bench.db.evaluate("result", "pop", "truth", "pop")


def spelled_alike(bench, way, zones, ids):
    """Return what each of `zones` gets from a table with `ids`, whose counts are 10 and 20."""
    bench.table("zones", HALVES, 5070, geoid=zones, pop=[10, 20], id=None)
    bench.table("counts", geoid=ids, pop=[10, 20], id=None)
    if way == "join":
        bench.db.load(
            pd.DataFrame({"geoid": ids, "n": [10, 20]}), "joined", join="zones", join_on="geoid"
        )
        return bench.column("joined", "n", "pop")
    if way == "evaluate":
        bench.db.evaluate("zones", "pop", "counts", "pop", output="errors")
        return bench.column("errors", "truth", "estimate")
    crosswalk = bench.db.weights("zones", "zones")
    source, target = ("counts", "zones") if way == "source" else ("zones", "counts")
    run = bench.db.apply(crosswalk, source, None, "pop", target=target)
    assert noted(run, "ids_respelled").count == 2
    return bench.column(run, "pop", "geoid")


each_way = pytest.mark.parametrize("way", ["join", "source", "target", "evaluate"])


@each_way
@pytest.mark.parametrize(
    ("zones", "ids", "words"),
    [
        (["01001", "01003"], [1001, 1003], "leading zeros"),
        (["1001", "1003"], ["01001", "01003"], "leading zeros"),
        (["01001", "01003"], ["0500000US01001", "0500000US01003"], "Census prefix"),
        (["05000US01001", "05000US01003"], [1001, 1003], "leading zeros"),
    ],
)
def test_zeros_and_prefixes_are_overlooked_with_a_note(bench, way, zones, ids, words):
    assert spelled_alike(bench, way, zones, ids) == pytest.approx([10, 20])
    assert any(words in note for _, note in bench.heard)


@each_way
@pytest.mark.parametrize(
    ("zones", "ids"),
    [
        (["01", "001"], ["1", "2"]),
        (["0500000US01001", "0500000US01003"], ["8600000US01001", "8600000US01003"]),
    ],
)
def test_they_are_not_overlooked_where_they_tell_zones_apart(bench, way, zones, ids):
    with pytest.raises(ai.DataError, match=r"no id|leading zeros"):
        spelled_alike(bench, way, zones, ids)
