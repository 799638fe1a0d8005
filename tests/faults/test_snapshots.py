"""A run sees one committed state of its inputs, whatever is committed while it works."""

import threading

import psycopg
import pytest

import arealinterp_db as ai
from tests.bench import box, note_codes, point
from tests.sessions import PATIENCE, holding, wait_for_blocked, wait_until

# Each commit moves every layer one zone along and doubles or halves the counts. So in every state,
# the first ward has a quarter of the people, or three quarters by the addresses.
SHIFT = """
UPDATE tracts SET geom = ST_Translate(geom, {step}, 0), pop = pop * {factor};
UPDATE wards SET geom = ST_Translate(geom, {step}, 0), pop = pop * {factor};
UPDATE addresses SET geom = ST_Translate(geom, {step}, 0);
UPDATE land SET geom = ST_Translate(geom, {step}, 0);
UPDATE cells SET rast = ST_AddBand(
    ST_SetUpperLeft(ST_MakeEmptyRaster(rast), ST_UpperLeftX(rast) + {step}, 1000), '64BF'::text,
    ST_Value(rast, 1, 1) * {factor}, -1);
UPDATE pairs SET source_id = source_id + {step}; UPDATE counts SET id = id + {step}
"""


@pytest.fixture
def moving(bench, pool):
    """Layers that another session keeps moving, all together."""
    lefts = [0, 4, 8]
    bench.table("tracts", [box(x, 0, x + 4, 1) for x in lefts], 5070, pop=[400.0] * 3)
    wards = [box(x + a, 0, x + b, 1) for x in lefts for a, b in ((0, 1), (1, 4))]
    bench.table("wards", wards, 5070, pop=[100.0, 300.0] * 3)
    spots = [point(x + east, 0.5) for x in lefts for east in (0.2, 0.4, 0.6, 2)]
    bench.table("addresses", spots, 5070)
    bench.table("land", [box(0, 0, 12, 1)], 5070, **{"class": ["town"]})
    bench.table("counts", pop=[400.0] * 3)
    bench.table(
        "pairs", source_id=[1, 1, 2, 2, 3, 3], target_id=range(1, 7), weight=[0.25, 0.75] * 3
    )
    bench.sql(
        "CREATE VIEW seen AS TABLE tracts; CREATE TABLE cells AS SELECT ST_AddBand("
        "ST_MakeEmptyRaster(12, 1, 0, 1000, 1000, -1000, 0, 0, 5070), '64BF'::text, 100, -1) rast"
    )
    stop = threading.Event()

    bench.commits = 0

    def write():
        with psycopg.connect(bench.dsn, autocommit=True, options="-c search_path=work,public") as c:
            while not stop.wait(0.002):
                c.execute(SHIFT.format(step=4000, factor=0.5 if bench.commits % 2 else 2))
                bench.commits += 1

    writer = pool.submit(write)
    wait_until(lambda: bench.commits > 2)
    yield bench
    stop.set()
    writer.result(PATIENCE)


def in_sql(call):
    return lambda bench: bench.sql(f"SELECT * FROM arealinterp.{call}")


def in_python(routine, *layers, **options):
    return lambda bench: getattr(bench.db, routine)(*layers, "result", "pop", **options)


def by_refresh(bench):
    bench.db.interpolate("tracts", "wards", "result", "pop")
    bench.sql("CALL arealinterp.refresh('result')")


def by_crosswalk(bench):
    bench.db.weights("tracts", "wards", output="crosswalk", parts=2)
    bench.db.apply("crosswalk", "tracts", "result", "pop")


ADDRESSES = ai.methods.weighted("addresses")
WAYS = {
    "sql": (in_sql("interpolate('tracts', 'wards', 'result', '{pop}')"), 0.25),
    "view": (in_sql("interpolate('seen', 'wards', 'result', '{pop}')"), 0.25),
    "raster": (in_sql("interpolate('cells', 'wards', 'result', '{pop}')"), 0.25),
    "apply": (in_sql("apply('pairs', 'counts', 'result', '{pop}', source_id => 'id')"), 0.25),
    "refresh": (by_refresh, 0.25),
    "guide": (in_python("interpolate", "tracts", "wards", method=ADDRESSES), 0.75),
    "kernel": (in_python("interpolate", "tracts", "wards", method=ai.methods.em("land")), 0.25),
    "parts": (in_python("interpolate", "tracts", "wards", method=ADDRESSES, parts=2), 0.75),
    "weights": (by_crosswalk, 0.25),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_result_is_of_one_state(moving, way):
    make, share = WAYS[way]
    make(moving)
    run = moving.db.run("result")
    each = run.balance["pop"].source_total / 3
    assert each in (400, 800)
    people = [row["pop"] for row in moving.sql("SELECT pop FROM result ORDER BY pop")]
    assert people == pytest.approx(sorted([share * each, (1 - share) * each] * 3))
    assert run.balance["pop"].unallocated == pytest.approx(0, abs=1e-9)
    assert run.notes == []


def test_maps_and_scores_are_of_one_state(moving):
    moving.db.surface("tracts", "pop", "map", ai.methods.binary_dasymetric("land"))
    assert moving.db.run("map").notes == []
    (scored,) = moving.db.compare("tracts", "wards", "pop", "pop", ["area_weighting"])
    assert scored.mae == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("routine", ["dots", "contours"])
def test_dots_and_contours_are_of_one_state(moving, routine):
    method = ai.methods.binary_dasymetric("land")
    run = getattr(moving.db, routine)("tracts", "pop", "map", method)
    assert run.balance["pop"].allocated in (pytest.approx(1200), pytest.approx(2400))
    assert "area_fallback" not in note_codes(run)


@pytest.mark.parametrize(
    "shape", ["ST_Centroid(geom)", "ST_BoundingDiagonal(ST_Expand(geom, -100))"]
)
def test_points_and_lines_are_of_one_state(moving, shape):
    moving.sql(f"CREATE VIEW thin AS SELECT id, pop, {shape} AS geom FROM tracts")
    balance = moving.db.interpolate("thin", "wards", "result", "pop").balance["pop"]
    assert balance.source_total in (1200, 2400)
    assert balance.allocated == pytest.approx(balance.source_total)


def test_grids_heights_and_errors_are_of_one_state(moving):
    moving.sql(
        "CREATE VIEW houses AS SELECT id, ST_Expand(ST_Centroid(geom), 10) AS geom FROM tracts;"
        "CREATE VIEW returns AS SELECT classification,"
        " ST_Force3D(ST_Translate(ST_Centroid(geom), east, 0), z) AS geom"
        " FROM tracts, (VALUES (6, 9.4, 7), (2, 10.6, 0)) kinds (classification, east, z)"
    )
    assert moving.db.grid("houses", "squares", 1000, shape="square").row_count == 6
    heights = moving.db.building_heights("houses", "returns", "heights", min_points=1)
    assert moving.column(heights, "height") == [7, 7, 7]
    assert moving.db.evaluate("wards", "pop", "wards", "pop", source="tracts").mae == 0


@pytest.mark.parametrize("level", ["read committed", "repeatable read", "serializable"])
def test_python_keeps_the_isolation_level(bench, level):
    bench.table("zones", [box(0, 0, 1, 1)], 5070, pop=[1])
    bench.sql(
        "CREATE VIEW levels AS SELECT *, current_setting('transaction_isolation') AS level"
        f" FROM zones; SET default_transaction_isolation = '{level}'"
    )
    run = bench.db.interpolate("zones", "levels", extensive="pop", keep="level")
    assert bench.column(run, "level") == [level]


@pytest.mark.parametrize("level", ["read committed", "repeatable read"])
def test_a_layer_that_is_reloaded_is_seen_whole(bench, another, pool, level):
    bench.table("zones", [box(0, 0, 1, 1)], 5070, pop=[10])
    bench.table("wards", [box(0, 0, 1, 1)], 5070)
    db = another()
    db.connection.execute(f"SET default_transaction_isolation = '{level}'")
    reload = "TRUNCATE work.zones; INSERT INTO work.zones SELECT id, 70, geom FROM work.wards"
    with holding(bench.dsn, reload):
        running = pool.submit(db.interpolate, "zones", "wards", "result", "pop")
        wait_for_blocked(bench.db.connection)
    assert running.result(PATIENCE).balance["pop"].allocated == 70


def test_a_stale_transaction_does_not_write_over_a_newer_result(db, bench, another, pool):
    late = another()
    late.connection.execute("SET default_transaction_isolation = 'repeatable read'")
    bench.sql("CREATE VIEW first_ward AS SELECT * FROM wards LIMIT 1")
    db.interpolate("tracts", "first_ward", "people", "pop", if_exists="replace")
    with db.connection.transaction():
        db.interpolate("tracts", "wards", "people", "pop", if_exists="replace")
        running = pool.submit(
            late.interpolate, "tracts", "first_ward", "people", "pop", if_exists="replace"
        )
        wait_for_blocked(db.connection)
    running.result(PATIENCE)
    assert bench.value("SELECT count(*) FROM people") == 1


@pytest.mark.parametrize("level", ["read committed", "repeatable read"])
def test_a_partition_that_is_attached_meanwhile_fails_the_run(bench, pool, level):
    bench.table("plain", [box(0, 0, 1, 1), box(1, 0, 2, 1)], 5070, pop=[30, 50])
    bench.sql(
        "CREATE TABLE tracts (LIKE plain) PARTITION BY LIST (id);"
        "CREATE TABLE first PARTITION OF tracts FOR VALUES IN (1);"
        "INSERT INTO tracts SELECT * FROM plain WHERE id = 1;"
        "CREATE TABLE second AS SELECT * FROM plain WHERE id = 2;"
        "CREATE VIEW slow AS SELECT * FROM plain"
        " WHERE (SELECT pg_advisory_xact_lock_shared(77)::text) = ''"
    )
    with psycopg.connect(bench.dsn, options="-c search_path=work,public") as runner:
        runner.execute(f"SET TRANSACTION ISOLATION LEVEL {level}")
        with holding(bench.dsn, "SELECT pg_advisory_xact_lock(77)"):
            call = "SELECT arealinterp.interpolate('tracts', 'slow', 'result', '{pop}')"
            running = pool.submit(runner.execute, call)
            wait_for_blocked(bench.db.connection)
            bench.sql("ALTER TABLE tracts ATTACH PARTITION second FOR VALUES IN (2)")
        with pytest.raises(psycopg.errors.SerializationFailure, match="partitions of"):
            running.result(PATIENCE)
