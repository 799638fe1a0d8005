"""Result tables: what they are, and what replace and refresh do to them."""

import pytest

import arealinterp_db as ai
from tests.bench import note_codes
from tests.village import METHODS, PEOPLE, doubled, move, people, scratch_tables


@pytest.fixture
def db(village_db):
    """The village, with the result `people`."""
    move(village_db)
    return village_db


@pytest.fixture(params=["refresh", "replace"])
def write_again(request, db):
    def write(table="people"):
        if request.param == "refresh":
            return db.refresh(table)
        return move(db, table, if_exists="replace")

    return write


def columns(bench, table="people"):
    query = "SELECT column_name, declared FROM arealinterp._columns(%s::regclass)"
    return [tuple(row.values()) for row in bench.sql(query, table)]


def indexes(bench):
    query = (
        "SELECT substring(pg_get_indexdef(indexrelid) FROM 'USING (.*)') AS kind, indisprimary"
        " FROM pg_index WHERE indrelid = 'people'::regclass"
    )
    return sorted(tuple(row.values()) for row in bench.sql(query))


def test_a_result_is_a_logged_table_with_a_key_an_srid_and_a_spatial_index(db, bench):
    assert people(db.connection) == PEOPLE
    assert bench.sql(
        "SELECT relkind, relpersistence FROM pg_class WHERE oid = 'people'::regclass"
    ) == [{"relkind": "r", "relpersistence": "p"}]
    assert columns(bench) == [
        ("ward", "text"),
        ("pop", "double precision"),
        ("geom", "geometry(Geometry,32619)"),
    ]
    assert indexes(bench) == [("btree (ward)", True), ("gist (geom)", False)]


def test_a_target_with_an_untyped_geometry_gives_a_typed_one(db, bench):
    bench.sql("CREATE VIEW loose AS SELECT ward, ST_Multi(geom) AS shape FROM wards")
    move(db, "typed", target="loose", target_id="ward")
    listed = "SELECT srid FROM geometry_columns WHERE (f_table_schema, f_table_name) = (%s, %s)"
    assert bench.value(listed, "work", "typed") == 32619


def test_so_does_one_with_an_untyped_geography(db, bench):
    bench.sql("CREATE VIEW loose AS SELECT ward, geography(ST_Transform(geom, 4326)) FROM wards")
    move(db, "typed", target="loose", target_id="ward")
    assert columns(bench, "typed")[-1] == ("geography", "geography(Geometry,4326)")


def test_gis_tools_are_told_the_kind_of_geometry_and_it_may_change_under_a_view(db, bench):
    listed = "SELECT type FROM geometry_columns WHERE f_table_schema = 'work' AND f_table_name = %s"
    bench.sql("CREATE VIEW mine AS SELECT * FROM people")
    assert bench.value(listed, "people") == "POLYGON"

    for rows, kind in (("ward = 'west'", "GEOMETRY"), ("true", "MULTIPOLYGON")):
        bench.sql(f"UPDATE wards SET geom = ST_Multi(geom) WHERE {rows}")
        db.refresh("people")
        assert bench.value(listed, "people") == kind
    assert people(db.connection) == PEOPLE


def test_what_users_put_on_a_result_survives(db, bench, write_again, new_role):
    reader = new_role()
    bench.sql(f"""
        CREATE VIEW crowded AS SELECT ward, pop, geom FROM people;
        CREATE TABLE visits (ward text REFERENCES people); INSERT INTO visits VALUES ('west');
        CREATE INDEX ON people (pop); COMMENT ON TABLE people IS 'Mine';
        GRANT SELECT ON people TO "{reader}";
        UPDATE tracts SET pop = 2 * pop""")
    before = indexes(bench)
    write_again()
    assert people(db.connection, "crowded") == doubled()
    assert bench.value("SELECT has_table_privilege(%s, 'people', 'SELECT')", reader)
    assert bench.value("SELECT obj_description('people'::regclass)") == "Mine"
    assert indexes(bench) == before
    assert scratch_tables(db.connection) == []


def test_rows_follow_the_targets(db, bench, write_again):
    bench.sql("UPDATE wards SET ward = 'sunrise' WHERE ward = 'east'")
    assert write_again().row_count == 2
    assert people(db.connection) == {"sunrise": 1250, "west": 850}


def test_only_rows_that_differ_are_written(db, bench, write_again):
    place = "SELECT ctid::text FROM people WHERE ward = 'west'"
    before = bench.value(place)
    bench.sql("UPDATE people SET pop = NULL WHERE ward = 'east'")
    assert write_again().row_count == 2
    assert people(db.connection) == PEOPLE
    assert bench.value(place) == before


def test_a_row_that_a_foreign_key_needs_is_not_lost(db, bench, write_again):
    bench.sql("""
        CREATE TABLE visits (ward text REFERENCES people); INSERT INTO visits VALUES ('west');
        DELETE FROM wards WHERE ward = 'west'""")
    with pytest.raises(ai.OutputError, match="visits"):
        write_again()
    assert people(db.connection) == PEOPLE


def test_an_existing_table_is_kept_by_default(db):
    with pytest.raises(ai.OutputError, match=r"work\.people already exists") as caught:
        move(db)
    assert caught.value.sqlstate == "42P07"


def test_replace_adds_and_drops_columns_under_a_view_of_the_others(db, bench):
    bench.sql("CREATE VIEW names AS SELECT ward FROM people")
    run = move(db, extensive="jobs", keep="number", if_exists="replace")
    assert bench.sql(
        "SELECT ward, number, jobs FROM people JOIN names USING (ward) ORDER BY 1"
    ) == [
        {"ward": "east", "number": 2, "jobs": pytest.approx(30)},
        {"ward": "west", "number": 1, "jobs": pytest.approx(30)},
    ]
    assert {name for name, _ in columns(bench)} == {"ward", "number", "jobs", "geom"}
    assert [(note.code, note.sample_ids) for note in run.notes] == [("columns_dropped", ["pop"])]


def test_a_column_that_a_view_needs_is_not_lost(db, bench):
    bench.sql("CREATE VIEW crowded AS SELECT ward, pop FROM people")
    with pytest.raises(ai.OutputError, match="in use: view crowded"):
        move(db, extensive="jobs", if_exists="replace")
    assert people(db.connection, "crowded") == PEOPLE


def test_replace_changes_the_key(db, bench):
    bench.sql("CREATE VIEW unnamed AS SELECT number, nullif(ward, 'east') AS ward, geom FROM wards")
    move(db, target="unnamed", target_id="number", keep="ward", if_exists="replace")
    assert people(db.connection) == {None: 1250, "west": 850}
    assert indexes(bench) == [("btree (number)", True), ("gist (geom)", False)]
    assert db.refresh("people").row_count == 2


def test_refresh_follows_a_change_of_the_targets_types(db, bench):
    bench.sql("""
        ALTER TABLE wards ALTER ward TYPE varchar(9),
            ALTER geom TYPE geometry(Polygon, 4326) USING ST_Transform(geom, 4326)""")
    db.refresh("people")
    assert dict(columns(bench)) == {
        "ward": "character varying(9)",
        "pop": "double precision",
        "geom": "geometry(Polygon,4326)",
    }
    assert indexes(bench) == [("btree (ward)", True), ("gist (geom)", False)]
    assert people(db.connection) == pytest.approx(PEOPLE, rel=1e-3)


def test_another_routine_can_replace_a_result(db, bench):
    db.weights("tracts", "wards", output="people", if_exists="replace")
    assert ("btree (source_id, target_id)", True) in indexes(bench)
    again = db.refresh("people")
    assert (again.routine, again.row_count) == ("weights", 8)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ('RENAME TO "New; Name"', '"New; Name"'),
        ("SET SCHEMA elsewhere", "elsewhere.people"),
    ],
)
def test_a_result_is_known_under_its_new_name(db, bench, write_again, change, name):
    with db.connection.transaction(force_rollback=True):
        bench.sql(f"CREATE SCHEMA elsewhere; ALTER TABLE people {change}")
        bench.sql("UPDATE tracts SET pop = 2 * pop")
        write_again(name)
        assert people(db.connection, name) == doubled()
        assert bench.value("SELECT to_regclass('work.people')") is None


def test_a_dropped_result_cannot_be_refreshed_but_can_be_made_again(db, bench):
    bench.sql("DROP TABLE people")
    with pytest.raises(ai.NotFoundError, match="people does not exist"):
        db.refresh("people")
    move(db, if_exists="replace")
    assert people(db.connection) == PEOPLE


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("ADD remark text DEFAULT 'mine'", "added remark; removed none"),
        ("DROP geom", "added none; removed geom"),
        ("RENAME geom TO shape", "added shape; removed geom"),
    ],
)
def test_a_result_with_altered_columns_is_left_alone(db, bench, write_again, change, words):
    bench.sql(f"ALTER TABLE people {change}; UPDATE tracts SET pop = 2 * pop")
    with pytest.raises(ai.OutputError, match=words):
        write_again()
    assert people(db.connection) == PEOPLE


def test_a_changed_type_is_put_back_with_a_note(db, bench, write_again):
    bench.sql("ALTER TABLE people ALTER pop TYPE integer")
    assert note_codes(write_again()) == ["columns_dropped"]
    assert dict(columns(bench))["pop"] == "double precision"


@pytest.mark.parametrize(
    "making",
    [
        "CREATE TABLE mine (LIKE people INCLUDING ALL); INSERT INTO mine TABLE people",
        "CREATE VIEW mine AS TABLE people",
        "CREATE TABLE copy AS TABLE people; DROP TABLE people; ALTER TABLE copy RENAME TO mine",
    ],
)
def test_a_table_that_the_toolkit_did_not_write_is_never_replaced(db, bench, write_again, making):
    bench.sql(f"{making}; UPDATE tracts SET pop = 2 * pop")
    with pytest.raises(ai.OutputError, match="not a result that the toolkit wrote"):
        write_again("mine")
    assert people(db.connection, "mine") == PEOPLE


def test_a_table_that_took_a_results_name_is_never_replaced(db, bench, write_again):
    bench.sql("ALTER TABLE people RENAME TO old; CREATE TABLE people (LIKE old INCLUDING ALL)")
    with pytest.raises(ai.OutputError, match="not a result"):
        write_again()
    assert people(db.connection) == {}


@pytest.mark.parametrize(
    "inputs",
    [
        {"source": "people"},
        {"target": "people"},
        {"method": ai.methods.weighted("people", "pop")},
        {"source": "outer_view"},
    ],
    ids=str,
)
def test_an_input_is_never_replaced(db, bench, inputs):
    bench.sql("CREATE VIEW inner_view AS TABLE people; CREATE VIEW outer_view AS TABLE inner_view")
    with pytest.raises(ai.ArgumentError, match="both an input and the output"):
        move(db, if_exists="replace", **inputs)


def test_refresh_names_an_input_that_has_gone(db, bench):
    bench.sql("ALTER TABLE tracts RENAME TO zones")
    with pytest.raises(ai.NotFoundError, match=r"work\.tracts does not exist"):
        db.refresh("people")
    assert people(db.connection) == PEOPLE


def test_refresh_repeats_every_option_whatever_the_search_path(db, bench):
    first = move(
        db,
        "rich",
        intensive="jobs",
        method=ai.methods.em("landuse"),
        basis="pop",
        whole_numbers=True,
        keep="number",
        denominator="covered",
    )
    rows = bench.sql("TABLE rich ORDER BY ward")
    bench.sql("DELETE FROM rich; SET search_path = ''; CALL arealinterp.refresh('work.rich')")
    second = db.run("work.rich")
    assert bench.sql("TABLE work.rich ORDER BY ward") == rows
    assert second.id > first.id
    assert (second.method, second.options) == (first.method, first.options)


@pytest.mark.parametrize(
    ("routine", "arguments"),
    [
        ("grid", {"size": 1000}),
        ("surface", {"variable": "pop", "method": METHODS["em"]}),
        ("surface", {"variable": "pop", "format": "raster", "cell_size": 500}),
        ("contours", {"variable": "pop", "method": METHODS["pycnophylactic"]}),
        ("dots", {"variable": "pop", "per_dot": 100}),
    ],
)
def test_refresh_gives_a_map_as_a_new_call_would(village_db, bench, routine, arguments):
    draw = getattr(village_db, routine)
    draw("tracts", output="kept", **arguments)
    rows = "SELECT array_agg(t::text ORDER BY t::text) FROM {} t"
    before = bench.value(rows.format("kept"))
    bench.sql("DELETE FROM tracts WHERE id > 3")
    village_db.refresh("kept")
    draw("tracts", output="fresh", **arguments)
    assert before != bench.value(rows.format("kept")) == bench.value(rows.format("fresh"))


def test_refresh_needs_a_table(bench):
    with pytest.raises(ai.ArgumentError, match="needs a table"):
        bench.sql("CALL arealinterp.refresh(NULL)")


def test_hostile_names_stay_text_when_a_result_is_rewritten(db, bench):
    bench.sql("""
        ALTER TABLE tracts RENAME pop TO "a""b; %s --"; ALTER TABLE tracts RENAME jobs TO kept;
        ALTER TABLE wards RENAME ward TO "%1$I's" """)
    table = '"x""; DROP TABLE tracts; %I"'
    move(db, table, extensive="kept")
    move(db, table, extensive=['a"b; %s --', "kept"], if_exists="replace")
    counts = bench.column(db.refresh(table), 'a"b; %s --', order="%1$I's")
    assert counts == pytest.approx([1250, 850])
