"""estimate and shares wherever a query can run."""

import shutil

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from arealinterp_db.server import Cluster
from arealinterp_db.server.account import server_account
from tests import village
from tests.pooler import pooler
from tests.servers import FAST, server_folder
from tests.sessions import connect, execute, wait_until
from tests.village import METHODS, PEOPLE

ASK = """
SELECT ward, arealinterp.estimate(geom, 'tracts', 'pop') AS by_area,
       arealinterp.estimate(geom, 'tracts', 'pop', surface => 'map') AS by_surface,
       shared
FROM wards,
LATERAL (SELECT sum(weight * 100 * source_id::int) AS shared
         FROM arealinterp.shares(geom, 'tracts')) joined
"""
ANSWERS = {(ward, people, people, people) for ward, people in PEOPLE.items()}


def furnish(dsn):
    with connect(dsn) as db:
        village.build(db.connection, "public")
        db.surface("tracts", "pop", "map", METHODS["area_weighting"])
    return dsn


@pytest.fixture
def dsn(toolkit_dsn):
    return furnish(toolkit_dsn)


def test_in_views_and_a_trigger(dsn):
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute(f"""
            CREATE VIEW live AS {ASK}; CREATE MATERIALIZED VIEW kept AS {ASK};
            REFRESH MATERIALIZED VIEW kept;
            CREATE TABLE counted (LIKE wards, people float8);
            CREATE FUNCTION count_people() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                NEW.people := arealinterp.estimate(NEW.geom, 'tracts', 'pop'); RETURN NEW; END $$;
            CREATE TRIGGER counting BEFORE INSERT ON counted
            FOR EACH ROW EXECUTE FUNCTION count_people();
            INSERT INTO counted TABLE wards""")
        assert set(connection.execute("TABLE live")) == set(connection.execute("TABLE kept"))
        assert set(connection.execute("TABLE live")) == ANSWERS
        assert dict(connection.execute("SELECT ward, people FROM counted").fetchall()) == PEOPLE


def test_in_parallel_workers_through_a_view_with_no_declared_srid(dsn):
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute("""
            CREATE VIEW loose AS SELECT id, nullif(pop, 100) AS pop, ST_Multi(geom) FROM tracts;
            SELECT set_config(name, 'on', false) FROM pg_settings
            WHERE name IN ('force_parallel_mode', 'debug_parallel_query')""")
        other = (
            "SELECT round(arealinterp.estimate(area, 'loose', 'pop'))"
            " FROM wards, CAST(ST_Transform(geom, 4326) AS geography) area"
        )
        mapped = "SELECT arealinterp.estimate(geom, 'tracts', 'pop', surface => 'map') FROM wards"
        joined = "SELECT weight FROM wards, arealinterp.shares(geom, 'loose')"
        for query, answers in (
            (other, {(1250,), (750,)}),
            (mapped, {(1250,), (850,)}),
            (joined, {(1,), (0.5,)}),
        ):
            assert set(connection.execute(query)) == answers
            plan = connection.execute(f"EXPLAIN (ANALYZE, VERBOSE) {query}").fetchall()
            in_workers = str(plan).partition("Workers Launched: ")[2]
            assert in_workers[0] != "0"
            assert "arealinterp." in in_workers


def test_for_a_reader_who_sees_some_rows_and_may_write_nothing(dsn, new_role):
    reader = new_role()
    execute(
        dsn,
        f"""
        REVOKE TEMPORARY ON DATABASE {conninfo_to_dict(dsn)["dbname"]} FROM PUBLIC;
        CREATE SCHEMA own; CREATE TABLE own.runs AS SELECT 2 AS id;
        CREATE FUNCTION is_open(int) RETURNS boolean LANGUAGE plpgsql STABLE
            AS 'BEGIN RETURN $1 IN (SELECT id FROM runs); END';
        ALTER TABLE tracts ENABLE ROW LEVEL SECURITY;
        CREATE POLICY some_rows ON tracts USING (is_open(id));
        GRANT USAGE ON SCHEMA own TO PUBLIC;
        GRANT SELECT ON tracts, wards, map, own.runs TO "{reader}" """,
    )
    options = "-c search_path=own,public -c default_transaction_read_only=on"
    rows = execute(make_conninfo(dsn, user=reader, options=options), ASK)
    assert set(rows) == {("west", 100, 100, 100), ("east", 100, 100, 100)}


def test_the_callers_own_operators_capture_nothing(dsn):
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute("""
            CREATE SCHEMA trap;
            CREATE FUNCTION trap.never(geometry, geometry) RETURNS bool LANGUAGE sql RETURN false;
            CREATE OPERATOR trap.&& (LEFTARG = geometry, RIGHTARG = geometry,
                                     FUNCTION = trap.never);
            CREATE FUNCTION trap.unnest(arealinterp._portion[]) RETURNS int LANGUAGE sql RETURN 1;
            CREATE FUNCTION trap.ST_Area(geometry) RETURNS float8 LANGUAGE sql RETURN 1;
            CREATE DOMAIN trap.float8 AS boolean; CREATE DOMAIN trap.text AS boolean;
            SET search_path = trap, pg_catalog, public""")
        assert set(connection.execute(ASK)) == ANSWERS


def test_the_index_is_used_and_nothing_is_written(dsn):
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute("""
            INSERT INTO tracts
            SELECT 10 + n, 1, 1, ST_Translate(geom, 1e4 + 1e3 * n, 0)
            FROM tracts, generate_series(1, 3000) n WHERE id = 1;
            CREATE INDEX ON tracts USING gist (geom); ANALYZE tracts""")
    with psycopg.connect(dsn) as connection:
        assert set(connection.execute(ASK)) == ANSWERS
        traces = connection.execute(
            "SELECT seq_scan, pg_current_xact_id_if_assigned(), pg_my_temp_schema()"
            " FROM pg_stat_xact_user_tables WHERE relname = 'tracts'"
        )
        assert traces.fetchone() == (0, None, 0)


def test_on_a_standby():
    with server_folder() as first, server_folder() as second:
        primary, standby = Cluster(first, FAST), Cluster(second, FAST)
        primary.start()
        with connect(primary.dsn()) as db:
            db.install()
        furnish(primary.dsn())
        standby.start()
        ((data,),) = execute(standby.dsn(), "SHOW data_directory")
        standby.stop()
        shutil.rmtree(data)
        copying = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--pgdata", data]
        program = primary.installation.bin_folder / "pg_basebackup"
        done = server_account().run([program, *copying, "-d", primary.dsn()], cwd=second, env={})
        assert done.returncode == 0, done.stdout
        standby.start()

        assert execute(standby.dsn(), "SELECT pg_is_in_recovery()") == [(True,)]
        assert set(execute(standby.dsn(), ASK)) == ANSWERS
        execute(primary.dsn(), "UPDATE tracts SET pop = 2 * pop")
        wait_until(lambda: {row[1] for row in execute(standby.dsn(), ASK)} == {2500, 1700})


def test_through_a_transaction_pooler(dsn):
    with (
        pooler(dsn) as pooled,
        psycopg.connect(pooled, autocommit=True, prepare_threshold=None) as one,
        psycopg.connect(pooled, autocommit=True, prepare_threshold=None) as other,
    ):
        backends = {each.execute("SELECT pg_backend_pid()").fetchone() for each in (one, other)}
        assert len(backends) == 1
        jobs = "SELECT arealinterp.estimate(geom, 'tracts', 'jobs') FROM wards"
        for _ in range(3):
            assert set(one.execute(ASK)) == ANSWERS
            assert other.execute(jobs).fetchall() == [(30,), (30,)]
