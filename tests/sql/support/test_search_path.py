"""Users' code sees the caller's search path, and the toolkit's own SQL never does."""

import pytest

from tests import village
from tests.bench import Bench
from tests.sessions import execute
from tests.village import PEOPLE

MOVE = "SELECT allocated FROM arealinterp.interpolate(%s, 'wards', 'people', '{pop}')"
SOUTH = """
CREATE TABLE permitted AS SELECT generate_series(1, 3) AS id;
CREATE FUNCTION is_permitted(integer) RETURNS boolean LANGUAGE plpgsql STABLE
    AS 'BEGIN RETURN $1 IN (SELECT id FROM permitted); END'
"""
LOG = """
CREATE TABLE log (entry text);
CREATE FUNCTION log_row() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN INSERT INTO log VALUES (TG_OP); RETURN NULL; END';
CREATE FUNCTION log_command() RETURNS event_trigger LANGUAGE plpgsql
    AS 'BEGIN INSERT INTO log VALUES (TG_TAG); END'
"""
WATCH = "CREATE EVENT TRIGGER watch ON ddl_command_end EXECUTE FUNCTION log_command()"
COLUMNS = """
SELECT attname, format_type(atttypid, atttypmod) AS type, attcollation::regcollation::text
FROM pg_attribute WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attname
"""


@pytest.fixture(scope="module", params=["public", "extensions"])
def layout(request, new_database, drop_database):
    """PostGIS is in `public`, or in a schema of its own as on Supabase."""
    dsn = new_database()
    home = request.param
    execute(dsn, f"CREATE SCHEMA IF NOT EXISTS {home}; CREATE EXTENSION postgis SCHEMA {home}")
    bench = Bench(dsn)
    bench.db.install()
    yield bench, home
    bench.db.close()
    drop_database(dsn)


@pytest.fixture
def site(layout):
    bench, home = layout
    bench.clear()
    bench.sql(f"SET search_path = work, {home}")
    village.build(bench.db.connection, "work")
    bench.sql(SOUTH + ";" + LOG)
    return bench


def test_a_view_finds_the_callers_tables(site):
    site.sql("CREATE VIEW south AS SELECT * FROM tracts WHERE is_permitted(id)")
    assert site.value(MOVE, "south") == pytest.approx(600)
    assert village.people(site.db.connection) == {"west": 200, "east": 400}


def test_a_policy_finds_the_callers_tables(site, new_role):
    role = f'"{new_role()}"'
    site.sql(f"""
        ALTER TABLE tracts ENABLE ROW LEVEL SECURITY;
        CREATE POLICY south ON tracts USING (is_permitted(id));
        GRANT ALL ON SCHEMA work TO {role}; GRANT SELECT ON ALL TABLES IN SCHEMA work TO {role};
        GRANT USAGE ON SCHEMA {site.value("SELECT (current_schemas(false))[2]")} TO {role};
        SET ROLE {role}""")
    assert site.value(MOVE, "tracts") == pytest.approx(600)


def test_an_index_finds_the_callers_functions(site):
    site.sql("""
        CREATE FUNCTION twice(integer) RETURNS integer IMMUTABLE LANGUAGE sql RETURN 2 * $1;
        CREATE FUNCTION rank_of(integer) RETURNS integer IMMUTABLE LANGUAGE sql
            AS 'SELECT work.twice($1)';
        CREATE INDEX ON tracts (rank_of(pop));
        CREATE OR REPLACE FUNCTION rank_of(integer) RETURNS integer IMMUTABLE LANGUAGE sql
            AS 'SELECT twice($1)';
        ALTER TABLE tracts SET (fillfactor = 90)""")  # The planner must read the index anew.
    assert site.value(MOVE, "tracts") == pytest.approx(2100)


def test_a_users_table_is_not_taken_for_a_view_of_the_toolkit(site):
    site.sql("""
        CREATE TABLE runs AS SELECT 7 AS run_id;
        CREATE FUNCTION factor() RETURNS bigint LANGUAGE plpgsql STABLE
            AS 'BEGIN RETURN (SELECT sum(run_id) FROM runs); END';
        CREATE VIEW grown AS SELECT id, pop * factor() AS pop, geom FROM tracts""")
    assert site.value(MOVE, "grown") == pytest.approx(7 * 2100)


def test_a_trigger_on_a_result_finds_the_callers_tables(site):
    site.value(MOVE, "tracts")
    site.sql("""
        CREATE TRIGGER watch AFTER UPDATE ON people FOR EACH ROW EXECUTE FUNCTION log_row();
        UPDATE tracts SET pop = pop + 1 WHERE id = 1""")
    site.sql("CALL arealinterp.refresh('people')")
    assert site.column("log", "entry", order="entry") == ["UPDATE"]
    assert village.people(site.db.connection) == PEOPLE | {"west": 851}


def test_a_trigger_that_pruning_fires_finds_the_callers_tables(site):
    site.value(MOVE, "tracts")
    site.sql("""
        CREATE TABLE reviews (run_id bigint REFERENCES arealinterp._runs ON DELETE CASCADE);
        INSERT INTO reviews SELECT max(run_id) FROM arealinterp.runs;
        CREATE TRIGGER watch AFTER DELETE ON reviews FOR EACH ROW EXECUTE FUNCTION log_row();
        DROP TABLE people""")
    assert site.value("SELECT arealinterp.prune_runs()") >= 1
    assert site.column("log", "entry", order="entry") == ["DELETE"]


def test_an_event_trigger_finds_the_callers_tables(site):
    site.sql(WATCH)
    site.value(MOVE, "tracts")
    assert village.people(site.db.connection) == PEOPLE
    assert {"CREATE TABLE AS", "DROP TABLE"} <= set(site.column("log", "entry", order="entry"))


@pytest.mark.parametrize(("target", "is_watched"), [("typed", True), ("typed_view", False)])
def test_a_result_keeps_the_types_of_the_targets_columns(site, target, is_watched):
    site.sql("""
        CREATE DOMAIN "Odd (1) COLLATE x" AS varchar(3) NOT NULL;
        CREATE COLLATION "plain ""C" FROM "C";
        CREATE TABLE typed AS
        SELECT ward::varchar(9) COLLATE "C" AS id, 1.5::numeric(4, 2) AS rate,
               'a'::char(2) AS "a ""b", 'abc'::bpchar AS free, B'101'::"bit" AS bits,
               '{a}'::varchar(2)[] COLLATE "plain ""C" AS tags, now()::timestamptz(2) AS seen,
               '1 day'::interval day to second(1) AS wait, 'x'::"Odd (1) COLLATE x" AS odd,
               geom::geometry(Polygon, 32619)
        FROM wards;
        CREATE VIEW typed_view AS TABLE typed""")
    if is_watched:
        site.sql(WATCH)
    expected = site.sql(COLUMNS, "typed")
    kept = [column["attname"] for column in expected]
    for output, steps in {"at_once": [kept], "in_steps": [["odd"], kept]}.items():
        for keep in steps:
            village.move(site.db, output, target=target, keep=keep, if_exists="replace")
        assert [c for c in site.sql(COLUMNS, output) if c["attname"] != "pop"] == expected


def test_a_guide_layers_index_serves_through_a_view(site):
    site.sql("""
        CREATE TABLE shops AS
        SELECT ST_Translate(geom, 1e4 * step, 0)::geometry(Point, 32619) AS geom
        FROM schools, generate_series(0, 999) step;
        CREATE INDEX shops_geom ON shops USING gist (geom);
        ANALYZE shops;
        CREATE VIEW all_shops AS TABLE shops""")
    fetched = "SELECT pg_stat_get_xact_tuples_returned(%s::regclass)"
    with site.db.connection.transaction():
        before = site.value(fetched, "shops")
        village.move(site.db, method=village.METHODS["weighted"] | {"layer": "all_shops"})
        assert site.value(fetched, "shops") - before < 6000
        assert site.value(fetched, "shops_geom") >= 6
