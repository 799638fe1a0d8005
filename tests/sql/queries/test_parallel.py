"""estimate and shares in a parallel plan that writes, where the server is strictest."""

import psycopg
import pytest

from tests import village
from tests.bench import Bench
from tests.village import METHODS, PEOPLE

LAYERS = """
CREATE TABLE round AS
SELECT id, pop, ST_Transform(geom, 4326)::geography AS geom FROM tracts;
CREATE VIEW loose AS
SELECT id AS "Code", jobs, pop::numeric AS "Pop", nullif(pop, 100) AS holed,
       CASE id WHEN 2 THEN -99999 ELSE pop END AS coded, ST_Force3D(geom) FROM tracts;
CREATE TABLE cells AS SELECT ST_AddBand(ST_MakeEmptyRaster(
    300, 300, 500000, 4603000, 10, -10, 0, 0, 32619), '16BSI'::text, -9999) AS rast;
CREATE TABLE mixed AS TABLE tracts;
ALTER TABLE mixed ALTER geom TYPE geometry;
UPDATE mixed SET geom = ST_SetSRID(geom, 32620) WHERE id = 2;
UPDATE tracts SET geom = ST_Reverse(geom) WHERE id = 2
"""
PARALLEL = """
SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
SET max_parallel_workers_per_gather = 1; SET jit = off; SET track_functions = 'all'
"""
ESTIMATE = "SELECT ward, round(arealinterp.estimate({})) AS pop FROM wards"
SHARES = "SELECT ward, round(2 * (arealinterp.shares({})).weight) AS pop FROM wards"
HALVES = {(ward, halves) for ward in PEOPLE for halves in (1, 2)}
ANSWERS = {
    ESTIMATE.format("geom, 'tracts', 'POP'"): {*PEOPLE.items()},
    ESTIMATE.format("geom, 'tracts', 'pop', surface => 'map'"): {*PEOPLE.items()},
    ESTIMATE.format("geom, 'round', 'pop', source_geom => 'GEOM'"): {*PEOPLE.items()},
    ESTIMATE.format("ST_Transform(geom, 4326)::geography, 'loose', 'pop'"): {*PEOPLE.items()},
    ESTIMATE.format("ST_Transform(geom, 3857), 'loose', 'holed'"): {("west", 750), ("east", 1250)},
    ESTIMATE.format("geom, 'loose', 'jobs', 'intensive', 'coded'"): {("west", 10), ("east", 10)},
    ESTIMATE.format("geom, 'cells', 'a', 'intensive', 'b'"): {("west", -9999), ("east", -9999)},
    SHARES.format("geom, 'loose'"): HALVES,
    SHARES.format("geom, 'loose', source_id => 'code,jobs'"): HALVES,
    SHARES.format("geom, 'tracts', 'map', 'ID'"): HALVES,
    SHARES.format("ST_Expand(ST_Centroid(geom), 10), 'cells'"): {("west", 2), ("east", 2)},
}
# Of those that ran. SQL functions that were inlined are not counted, but what they call is.
MISLABELLED = """
SELECT oid::regprocedure::text FROM pg_stat_xact_user_functions JOIN pg_proc ON oid = funcid
WHERE calls > 0 AND (provolatile = 'v' OR proparallel <> 's')
"""


@pytest.fixture(scope="module")
def dsn(new_database, drop_database, toolkit_template):
    bench = Bench(new_database(template=toolkit_template))
    village.build(bench.db.connection, "public")
    bench.db.surface("tracts", "pop", "map", METHODS["area_weighting"])
    bench.sql(LAYERS)
    bench.db.close()
    yield bench.dsn
    drop_database(bench.dsn)


@pytest.fixture
def connection(dsn):
    with psycopg.connect(dsn) as connection:
        connection.execute(PARALLEL)
        yield connection
        connection.rollback()


def stored(connection, query):
    """Return the rows of a query, once a parallel plan has written them to a table."""
    plan = connection.execute(f"EXPLAIN (ANALYZE, VERBOSE) CREATE TABLE kept AS {query}").fetchall()
    assert "Workers Planned" in str(plan)
    rows = set(connection.execute("TABLE kept"))
    connection.execute("DROP TABLE kept")
    return rows


def test_every_path_can_be_stored_and_runs_only_what_is_safe(connection):
    heard = []
    connection.add_notice_handler(lambda notice: heard.append(notice.message_primary))
    connection.execute("SET max_parallel_workers = 0")  # Only the leader starts commands.
    assert {query: stored(connection, query) for query in ANSWERS} == ANSWERS
    for words in ("repaired", "left out", "holds -99999,", "-9999 in band", "redrawn"):
        assert words in str(heard)
    # The hull reads nothing but its tile, and the index of a raster cannot be used without it.
    assert connection.execute(MISLABELLED).fetchall() == [("st_convexhull(raster)",)]


def test_a_materialized_view_is_refreshed_by_workers(connection):
    rows = " UNION ALL ".join(f"SELECT {n}, * FROM ({each}) a" for n, each in enumerate(ANSWERS))
    connection.execute("""
        SELECT set_config(name, 'on', false) FROM pg_settings
        WHERE name IN ('force_parallel_mode', 'debug_parallel_query')""")
    connection.execute(f"CREATE MATERIALIZED VIEW kept AS {rows} WITH NO DATA")
    assert "Gather" in str(connection.execute(f"EXPLAIN {rows}").fetchall())
    connection.execute("REFRESH MATERIALIZED VIEW kept")
    assert set(connection.execute("TABLE kept")) == {
        (n, *row) for n, answer in enumerate(ANSWERS.values()) for row in answer
    }


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (ESTIMATE.format("geom, 'tracts', 'absent'"), "has no column"),
        (ESTIMATE.format("geom, 'tracts', 'pop', 'odd'"), "kind cannot be"),
        (ESTIMATE.format("geom, 'loose', 'holed', missing => 'error'"), "is missing in"),
        (ESTIMATE.format("geom, 'mixed', 'pop'"), "mixes SRIDs"),
        (ESTIMATE.format("geom, 'round', 'pop', surface => 'map'"), "was made from"),
        (ESTIMATE.format("ST_SetSRID(geom, 4326), 'round', 'pop'"), "cannot belong to SRID"),
        (SHARES.format("geom, 'loose', source_id => 'jobs'"), "repeated or missing ids"),
    ],
)
def test_an_error_is_our_own(connection, query, words):
    connection.execute("SET max_parallel_workers = 0")
    with pytest.raises(psycopg.Error, match=words):
        stored(connection, query)


@pytest.mark.parametrize("shape", ["geom", "ST_Multi(geom)"], ids=["declared", "probed"])
def test_a_source_that_is_not_parallel_safe_says_what_to_do(connection, shape):
    connection.execute(f"""
        CREATE FUNCTION is_wanted(integer) RETURNS boolean LANGUAGE plpgsql
            AS $$ BEGIN PERFORM set_config('own.last', $1::text, true); RETURN true; END $$;
        CREATE VIEW wanted AS SELECT pop, {shape} FROM tracts WHERE is_wanted(id)""")
    query = ESTIMATE.format("geom, 'wanted', 'pop'")
    advice = "SET max_parallel_workers_per_gather = 0"
    with pytest.raises(psycopg.Error, match=advice), connection.transaction():
        connection.execute(query)
    connection.execute(advice)
    assert dict(connection.execute(query).fetchall()) == PEOPLE
