"""Runs and upgrades at the same time."""

import lzma
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

import arealinterp_db as ai
from arealinterp_db.installer import install_script, script, sources
from tests.releases.freeze import DATABASE, RELEASES
from tests.sessions import dump, execute, holding, restore, wait_for_blocked, wait_until
from tests.village import doubled

# An upgrade stops here once it has dropped the old routines, while a test holds lock 7.
HALT = """
CREATE FUNCTION public.halt() RETURNS event_trigger LANGUAGE plpgsql AS
    'BEGIN PERFORM pg_advisory_xact_lock_shared(7); END';
CREATE EVENT TRIGGER halt ON ddl_command_start WHEN TAG IN ('CREATE VIEW') EXECUTE FUNCTION halt()
"""
TOTAL = sum(doubled().values())
MOVE = "SELECT allocated FROM arealinterp.interpolate('tracts', 'wards', 'moved', '{pop}')"
WEIGH = "SELECT sum(weight) FROM arealinterp.weights('{}', 'wards')"
CALLS = {
    MOVE: TOTAL,
    WEIGH.format("tracts"): 6,
    "SELECT mae FROM arealinterp.evaluate('tracts', 'pop', 'tracts', 'pop')": 0,
    "SELECT (arealinterp.prune_runs('100 years'))": 0,
    "SELECT (count(*) > 0)::integer FROM arealinterp.runs": 1,
}
LATER_CALLS = {
    "SELECT sum(arealinterp.estimate(geom, 'tracts', 'pop')) FROM wards": TOTAL,
    "SELECT arealinterp.discard_unfinished()": 0,
}


@pytest.fixture(scope="module", params=["1.0.0", "1.1.0"])
def release(request):
    return request.param


@pytest.fixture(scope="module")
def template(release, cluster, new_database):
    dsn = new_database()
    execute(dsn, "CREATE EXTENSION postgis")
    restore(cluster, dsn, lzma.decompress((RELEASES / release / DATABASE).read_bytes()).decode())
    execute(dsn, HALT)
    return dsn


@pytest.fixture
def old(template, new_database):
    return new_database(template)


def install(dsn):
    with ai.connect(dsn) as db:
        return db.install()


def test_calls_before_and_during_an_upgrade_all_succeed(old, release):
    calls = CALLS | (LATER_CALLS if release != "1.0.0" else {})
    execute(old, "CREATE VIEW slow AS SELECT t.* FROM tracts t, pg_advisory_xact_lock_shared(8)")
    with ThreadPoolExecutor(12) as pool, psycopg.connect(old, autocommit=True) as watcher:
        watcher.execute("SELECT pg_advisory_lock(7), pg_advisory_lock(8)")
        earlier = pool.submit(execute, old, WEIGH.format("slow"))  # It takes no lock of ours.
        wait_for_blocked(watcher)
        upgrade = pool.submit(install, old)
        wait_until(lambda: execute(old, "SELECT to_regproc('arealinterp._gated_weights')")[0][0])
        assert execute(old, WEIGH.format("tracts")) == [(pytest.approx(6),)]
        watcher.execute("SELECT pg_advisory_unlock(8)")
        assert earlier.result() == [(pytest.approx(6),)]

        wait_for_blocked(watcher)
        answers = [pool.submit(execute, old, call) for call in calls]
        refresh = pool.submit(execute, old, "CALL arealinterp.refresh('people')")
        wait_for_blocked(watcher, len(calls) + 2)
        watcher.execute("SELECT pg_advisory_unlock(7)")
        assert upgrade.result().is_current
        assert [each.result()[0][0] for each in answers] == pytest.approx(list(calls.values()))
        refresh.result()
    assert execute(old, "SELECT sum(pop) FROM people") == [(pytest.approx(TOTAL),)]
    assert execute(old, "SELECT proname FROM pg_proc WHERE proname ~ '^_gated'") == []


def test_gates_pass_calls_on_and_a_failed_upgrade_removes_them(old, release, cluster, monkeypatch):
    before, files = dump(cluster, old, "--schema-only"), sources.routines()
    execute(old, script.gates_script(is_wanted=True))
    for call, answer in (LATER_CALLS if release != "1.0.0" else {}).items():
        parallel = "SELECT set_config(name, 'on', true) FROM pg_settings WHERE name IN"
        parallel += " ('force_parallel_mode', 'debug_parallel_query')"
        with holding(old, parallel) as connection:
            assert connection.execute(call).fetchone()[0] == pytest.approx(answer)
    execute(old, "CALL arealinterp.refresh('people')")
    monkeypatch.setattr(sources, "routines", lambda: ["SELECT 1 / 0", *files])
    with pytest.raises(ai.Error, match="division by zero"):
        install(old)
    assert dump(cluster, old, "--schema-only") == before


@pytest.mark.parametrize("release", ["1.0.0"], indirect=True)
def test_the_script_gives_way_to_a_run_that_it_would_break(old):
    with ThreadPoolExecutor() as pool:
        with holding(old, "SELECT pg_advisory_xact_lock(7)") as watcher:
            upgrade = pool.submit(execute, old, install_script())
            wait_for_blocked(watcher)
            run = pool.submit(execute, old, MOVE)
            wait_for_blocked(watcher, 2)
        with pytest.raises(psycopg.errors.LockNotAvailable, match="Try again when it is idle"):
            upgrade.result()
        assert run.result() == [(pytest.approx(TOTAL),)]


@pytest.mark.parametrize(
    "using",
    ["TABLE arealinterp.runs", "SELECT pg_advisory_lock(arealinterp._work_lock(), 5)"],
    ids=["reader", "run in parts"],
)
def test_installing_waits_for_others_only_as_long_as_lock_timeout(toolkit_dsn, using):
    impatient = make_conninfo(toolkit_dsn, options="-c lock_timeout=200")
    with holding(toolkit_dsn, using), pytest.raises(ai.CancelledError, match="in use"):
        install(impatient)
