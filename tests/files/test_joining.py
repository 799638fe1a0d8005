import pytest

from arealinterp_db.errors import ArgumentError, DataError
from tests.files.workspace import zones

TRACTS = zones(geoid=["01001", "01003", "01005"], name=["a", "b", "c"])


@pytest.mark.parametrize(
    ("prefix", "note"), [("0", None), ("", "leading zeros"), ("0500000US0", "Census prefix")]
)
def test_counts_meet_their_zones(db, prefix, note):
    TRACTS.to_file(db.folder / "city.gpkg", layer="tracts")
    content = f"ID,pop\n{prefix}1005,30\n{prefix}1001,10\n{prefix}1003,20\n"
    loaded = db.load_text(
        content, join=f"{db.folder}/city.gpkg:tracts", join_on="id", join_column="GEOID"
    )
    assert db.rows("geoid, pop, name, gis.ST_XMin(geom)") == [
        ("01001", 10, "a", 0),
        ("01003", 20, "b", 1),
        ("01005", 30, "c", 2),
    ]
    assert [note in each for each in loaded.notes] == ([True] if note else [])
    assert db.types()["geom"] == "gis.geometry(Polygon,4326)"
    assert (db.tables(), db.indexes()) == (["t"], ["gist (geom)"])


def test_neither_a_count_nor_a_zone_is_lost(db):
    loaded = db.load_text("GEOID,pop\n01001,10\n01003,\n09999,7\n,5\n", join=TRACTS)
    assert db.rows("geoid, pop, geom IS NOT NULL") == [
        ("01001", 10, True),
        ("01003", None, True),
        ("01005", None, True),
        ("09999", 7, False),
        (None, 5, False),
    ]
    assert "no geometry: 2, such as '09999'" in loaded.notes[1]
    assert "NULL values: 1, such as '01005'" in loaded.notes[2]


def test_zeros_are_not_overlooked_where_they_tell_zones_apart(db):
    db.load_text("id,pop\n1,10\n2,20\n", join=zones(id=["01", "1", "02"]))
    assert db.rows("id, pop") == [("01", None), ("02", None), ("1", 10), ("2", 20)]


def test_a_shared_key_beats_a_shared_row_number(db):
    content = "objectid,geoid,pop\n1,01005,30\n2,01003,20\n3,01001,10\n"
    db.load_text(content, join=TRACTS.assign(objectid=[1, 2, 3]))
    assert db.rows("name, pop") == [("a", 10), ("b", 20), ("c", 30)]


def test_of_shared_columns_that_agree_the_one_that_matches_most_is_the_key(db):
    loaded = db.load_text("name,geoid,pop\nc,1005,30\nB.,1003,20\na,1001,10\n", join=TRACTS)
    assert db.rows("geoid, pop") == [("01001", 10), ("01003", 20), ("01005", 30)]
    assert "Joined on 'geoid'" in loaded.notes[0]


def test_columns_that_match_in_different_years_do_not_dispute_an_id(db):
    both_years = zones(id=[1, 2], pop10=[11, 22], pop20=[33, 44])
    content = "id,year,n\n2,2010,22\n1,2010,11\n1,2020,33\n2,2020,44\n"
    db.load_text(content, join=both_years, join_by=["year"])
    assert sorted(db.rows("n, pop10")) == [(11, 11), (22, 22), (33, 11), (44, 22)]


def test_the_counts_keep_their_names(db):
    name = 'a"{b}; --%s'
    quoted = '"a""{b}; --%s"'
    db.load_text(f"{quoted},pop\nx,1\n", join=zones(**{name: ["x"], "pop": [99]}), join_on=name)
    assert db.rows("pop, pop_2") == [(1, 99)]


@pytest.mark.parametrize(
    ("content", "tracts", "error", "message"),
    [
        ("geoid,pop\n01001,1\n01001,2\n", TRACTS, DataError, "repeated in table.csv.*'01001'"),
        ("geoid,pop\na,1\n", zones(geoid=["a", "a"]), DataError, "repeated in the zones"),
        ("geoid,pop\n2.5E+10,1\n", TRACTS, DataError, "no id .* '25000000000'.* '01001'"),
        ("geoid,name\n01001,b\n01003,a\n", TRACTS, ArgumentError, "by 'geoid' and by 'name'"),
        ("geoid,name\n44001,a\n44003,b\n", TRACTS, ArgumentError, "cannot tell which column"),
        ("code,pop\n01001,1\n", TRACTS, ArgumentError, "--join-on"),
        (
            "id,fips,pop\n1,1003,20\n2,1001,10\n3,1005,30\n",
            TRACTS.assign(id=[1, 2, 3]),
            ArgumentError,
            "both by 'id' and by 'fips' as 'geoid'",
        ),
        ("geoid,pop\n01001,1\n", TRACTS[["geoid"]], ArgumentError, "holds no zones"),
    ],
)
def test_a_join_that_would_mislead_is_refused(db, content, tracts, error, message):
    with pytest.raises(error, match=message):
        db.load_text(content, join=tracts)
    assert db.tables() == []


COUNTIES = zones(state=["01", "11", "01"], county=["011", "001", "001"])


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("state,county", {"join_on": "state, county"}),
        ("state,county", {"join_on": ["county", "state"], "join_column": "state,county"}),
        ('"a,b",c', {"join_on": ("a,b", "c"), "join_column": "STATE,county"}),
    ],
)
def test_an_id_of_several_columns_is_matched_part_by_part(db, header, options):
    loaded = db.load_text(f"{header},pop\n11,1,40\n1,11,100\n2,1,7\n", join=COUNTIES, **options)
    assert db.rows("state, county, pop, gis.ST_XMin(geom)") == [
        ("01", "001", None, 2),
        ("01", "011", 100, 0),
        ("11", "001", 40, 1),
        ("2", "1", 7, None),
    ]
    assert "leading zeros" in loaded.notes[0]


@pytest.mark.parametrize(
    ("rows", "join_on", "words"),
    [
        ("1,11,5\n1,11,6", "state,county", r"repeated .* '\(1,11\)'"),
        ("1,11,5\n1,,6", "state,county", r"missing parts, such as '\(1,\)'"),
        ("11,11,5", "state,county", "no id in"),
        ("1,11,5", "state,state", "'state' twice"),
        ("1,11,5", "county", "numbers of columns: 1 and 2"),
    ],
)
def test_bad_ids_of_several_columns_are_refused(db, rows, join_on, words):
    options = {"join": COUNTIES, "join_on": join_on, "join_column": "state,county"}
    with pytest.raises((ArgumentError, DataError), match=words) as caught:
        db.load_text(f"state,county,pop\n{rows}\n", **options)
    assert caught.value.hint
