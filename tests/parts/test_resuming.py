"""Runs in parts that are cut short, taken up again, or given up."""

import re
import signal
import subprocess
import sys

import pytest

import arealinterp_db as ai
from arealinterp_db.server import Cluster
from tests import village
from tests.parts import country
from tests.parts.comparing import assert_same
from tests.servers import FAST, server_folder
from tests.sessions import connect, execute, wait_until
from tests.sql.checks import refused
from tests.village import PEOPLE, doubled, people, scratch_tables

CALL = {"source": "tracts", "target": "wards", "output": "people", "extensive": "pop"}
IN_PARTS = CALL | {"parts": 4, "jobs": 1}
KILLED_CLIENT = f"""
import os, signal, sys, arealinterp_db as ai
def watch(stage, done):
    if stage == "2 of 4 parts":
        os.kill(os.getpid(), signal.SIGKILL)
db = ai.connect(sys.argv[1], progress=watch)
db.connection.execute("SET search_path = work, public")
db.interpolate(**{IN_PARTS})
"""


class Watcher:
    """A progress callback that lists the parts done, and can act once two are."""

    def __init__(self, fault=None):
        self.counts = []
        self._fault = fault

    def __call__(self, stage, done):
        if found := re.fullmatch(r"(\d+) of \d+ parts", stage):
            self.counts.append(int(found[1]))
            if self.counts[-1] == 2 and self._fault:
                self._fault()


def interrupt():
    raise KeyboardInterrupt


def attempt(dsn, fault=None, **changes):
    """Make the call in a new session, and return the counts of parts done that it showed."""
    watcher = Watcher(fault)
    with connect(dsn, path="work,public", progress=watcher) as db:
        db.interpolate(**IN_PARTS | changes)
    return watcher.counts


def cut_short(dsn, **changes):
    with pytest.raises(KeyboardInterrupt):
        attempt(dsn, interrupt, **changes)


def tables(connection):
    query = (
        "SELECT relname FROM pg_class WHERE relnamespace = 'work'::regnamespace AND relkind = 'r'"
        " UNION ALL SELECT proname FROM pg_proc WHERE pronamespace = 'work'::regnamespace"
    )
    return sorted(name for (name,) in connection.execute(query))


def assert_resumes(dsn):
    with connect(dsn, path="work,public") as db:
        (left,) = wait_until(lambda: [run for run in db.unfinished_runs() if not run["pid"]])
        assert (left["output"], left["parts"]) == ("work.people", 4)
        assert "people" not in tables(db.connection)
        assert min(attempt(dsn), default=4) >= left["parts_done"] >= 2
        assert people(db.connection) == PEOPLE
        assert db.unfinished_runs() == []
        assert tables(db.connection) == sorted([*village.LAYERS, "people"])


@pytest.fixture
def dsn(site):
    village.build(site.db.connection, "work")
    country.scatter(site)
    return site.dsn


def test_ctrl_c(dsn):
    cut_short(dsn)
    assert_resumes(dsn)


def test_a_killed_client(dsn):
    client = subprocess.run([sys.executable, "-c", KILLED_CLIENT, dsn], check=False)
    assert client.returncode == -signal.SIGKILL
    assert_resumes(dsn)


def test_a_lost_connection(dsn):
    def end_the_others():
        execute(
            dsn,
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
            " WHERE datname = current_database() AND query LIKE 'SELECT work.%run(%'",
        )

    with pytest.raises(ai.ServerError):
        attempt(dsn, end_the_others)
    assert_resumes(dsn)


def test_a_lost_worker(citus, citus_bench):
    village.build(citus_bench.db.connection, "work")
    country.scatter(citus_bench)
    try:
        with pytest.raises(ai.Error):
            attempt(citus.dsn, lambda: citus.kill(0), parts=8)
    finally:
        citus.restart(0)
    assert min(attempt(citus.dsn, parts=8)) >= 2
    with connect(citus.dsn) as db:
        assert people(db.connection) == PEOPLE


def test_a_crashed_server():
    with server_folder() as folder:
        server = Cluster(folder, FAST)
        server.start()
        with ai.connect(server.dsn()) as db:
            db.install()
            db.connection.execute("CREATE SCHEMA work")
            village.build(db.connection, "work")
        with pytest.raises(ai.ServerError):
            attempt(server.dsn(), lambda: server.stop("immediate"))
        server.start()
        assert_resumes(server.dsn())


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE tracts SET pop = pop + 1 WHERE id = 1",
        "UPDATE wards SET geom = ST_Translate(geom, 100, 0)",
        "DELETE FROM schools WHERE ST_Y(geom) > 4601000",
    ],
)
def test_changed_inputs_start_afresh(site, dsn, change):
    method = village.METHODS["weighted"]
    cut_short(dsn, method=method)
    site.sql(change)
    assert attempt(dsn, method=method)[0] == 0
    whole = site.db.interpolate(**CALL | {"output": None}, method=method)
    assert people(site.db.connection) == pytest.approx(
        dict(zip(PEOPLE, site.column(whole, "pop", "ward"), strict=True))
    )
    assert site.db.unfinished_runs() == []


def test_other_arguments_start_afresh_and_other_jobs_do_not(dsn):
    cut_short(dsn, extensive="jobs")
    with pytest.raises(KeyboardInterrupt):
        assert attempt(dsn, interrupt)
    assert min(attempt(dsn, jobs=3), default=4) >= 2


def test_a_fitted_run_on_frames_resumes_into_a_temporary_table(site, dsn):
    tracts, landuse = site.db.read("tracts"), site.db.read("landuse")
    call = {"source": tracts, "output": None, "method": ai.methods.em(landuse)}
    cut_short(dsn, **call)
    assert min(attempt(dsn, **call), default=4) >= 2
    assert site.db.unfinished_runs() == []


@pytest.mark.parametrize(("stop", "kernels"), [("parts", "server"), ("parts weighed", "client")])
def test_a_pooled_fit_resumes_in_any_round(site, dsn, stop, kernels):
    call = IN_PARTS | {"method": village.METHODS["em"], "extensive": ["pop", "jobs"]}
    stages = []

    def watch(stage, done):
        stages.append(stage)
        if stages.count(f"2 of 4 {stop}") == 1 and "resumed" not in stages:
            interrupt()

    with connect(dsn, path="work,public", progress=watch, kernels=kernels) as db:
        with pytest.raises(KeyboardInterrupt):
            db.interpolate(**call)
        stages.append("resumed")
        run = db.interpolate(**call)
        again = [each for each in stages[stages.index("resumed") :] if each[0].isdigit()]
        assert again[0] in (f"2 of 4 {stop}", f"3 of 4 {stop}")
        assert_same(
            site, run, site.db.interpolate(**call | {"output": None, "parts": None, "jobs": None})
        )


def test_refresh_is_in_parts_again_and_keeps_the_old_rows_until_it_ends(site, dsn):
    attempt(dsn)
    site.sql("UPDATE tracts SET pop = 2 * pop")
    with connect(dsn, path="work,public", progress=Watcher(interrupt)) as db:
        with pytest.raises(KeyboardInterrupt):
            db.refresh("people")
        assert scratch_tables(db.connection) == []
        assert people(db.connection) == PEOPLE
    assert site.db.refresh("people").options["parts"] == 4
    assert people(site.db.connection) == doubled()
    site.sql("CALL arealinterp.refresh('people')")
    assert people(site.db.connection) == doubled()


def test_progress_shows_the_parts_done_and_a_run_under_way_is_spared(site, dsn):
    seen = []

    def look():
        seen.extend(site.sql("SELECT * FROM arealinterp.progress"))
        assert site.db.discard_unfinished() == 0

    attempt(dsn, look)
    (row,) = seen
    assert (row["stage"], row["parts"]) == ("2 of 4 parts", 4)
    assert row["parts_done"] >= 2


def test_abandoned_work_is_listed_and_removed(site, dsn):
    cut_short(dsn)
    cut_short(dsn, output="others")
    first, second = wait_until(
        lambda: (
            not any(run["pid"] for run in site.db.unfinished_runs()) and site.db.unfinished_runs()
        )
    )
    assert site.db.discard_unfinished("1 hour") == 0
    assert site.db.discard_unfinished(work_id=first["work_id"]) == 1
    assert site.db.unfinished_runs() == [second]
    assert site.db.discard_unfinished() == 1
    assert tables(site.db.connection) == village.LAYERS


def test_no_other_role_can_read_the_work(toolkit_dsn, new_role):
    owner, other = new_role(), new_role()
    execute(toolkit_dsn, f'CREATE SCHEMA work AUTHORIZATION "{owner}"')
    with connect(toolkit_dsn, path="work,public", progress=Watcher(interrupt)) as db:
        db.connection.execute(
            f'SET ROLE "{owner}"; GRANT USAGE ON SCHEMA work TO PUBLIC;'
            f'ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC, "{other}"'
        )
        village.build(db.connection, "work")
        with pytest.raises(KeyboardInterrupt):
            db.interpolate(**IN_PARTS)
    with connect(toolkit_dsn, user=other) as db:
        assert (db.unfinished_runs(), db.discard_unfinished()) == ([], 0)
        rights = db.connection.execute(
            "SELECT has_table_privilege(oid, 'SELECT') FROM pg_class"
            " WHERE relnamespace = 'work'::regnamespace AND relkind = 'r' AND relname ~ '^_'"
        )
        assert set(rights) == {(False,)}


def test_a_mistaken_call_does_not_discard_the_work(dsn):
    cut_short(dsn)
    with refused("22023", "denominator"):
        attempt(dsn, denominator="half")
    assert_resumes(dsn)


def test_a_table_that_took_the_name_meanwhile_is_left_alone(site, dsn):
    with refused("42P07", "already exists"):
        attempt(dsn, lambda: site.sql("CREATE TABLE people AS SELECT 1 AS mine"))
    assert site.value("SELECT mine FROM people") == 1
