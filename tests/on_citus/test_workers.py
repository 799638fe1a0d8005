"""What the toolkit knows of a cluster, and what works on its workers."""

import pytest

from tests import village
from tests.bench import Bench
from tests.citus import DATABASE, ROLE
from tests.sessions import connect, execute

# Citus takes a type to depend on all that is called by a standard body that reads a field of it.
CIRCLES = """
SELECT DISTINCT reader.objid::regproc::text, called.oid::regproc::text
FROM pg_depend reader JOIN pg_depend calling USING (classid, objid)
JOIN pg_class row_type ON reader.refclassid = 'pg_class'::regclass AND oid = reader.refobjid
JOIN pg_proc called ON calling.refclassid = classid AND called.oid = calling.refobjid
WHERE classid = 'pg_proc'::regclass AND relnamespace = 'arealinterp'::regnamespace
  AND reltype = ANY (proargtypes::oid[] || prorettype)
UNION ALL  -- Nor can a standard body read a view.
SELECT objid::regproc::text, relname FROM pg_depend JOIN pg_class ON oid = refobjid
WHERE (classid, refclassid, relkind) = ('pg_proc'::regclass, 'pg_class'::regclass, 'v')
  AND starts_with(objid::regproc::text, 'arealinterp.')
"""


@pytest.fixture
def town(citus, analyst):
    """The village, whose tracts are distributed and whose wards are a reference table."""
    analyst.sql("CREATE SCHEMA copied; SET search_path = copied, public")
    village.build(analyst.db.connection, "copied")
    analyst.sql("SELECT create_distributed_table('tracts', 'id'), create_reference_table('wards')")
    yield analyst
    execute(citus.dsn, "DROP SCHEMA copied CASCADE")


def test_a_plain_server_is_no_cluster(village_db):
    query = "SELECT arealinterp._is_cluster(), arealinterp._is_distributed('tracts')"
    assert village_db.connection.execute(query).fetchone() == (False, False)


def test_citus_would_find_no_circle_among_the_routines(bench):
    assert bench.db.connection.execute(CIRCLES).fetchall() == []


def test_a_cluster_and_its_tables_are_known(town):
    assert town.value("SELECT arealinterp._is_cluster()")
    tables = ["tracts", "wards", "arealinterp._runs"]
    answers = [town.value("SELECT arealinterp._is_distributed(%s)", each) for each in tables]
    assert answers == [True, True, False]


def test_a_part_runs_on_a_worker(citus, town):
    ran = "SELECT count(*) FROM pg_stat_activity WHERE query ~ '^SELECT copied._arealinterp_.*run'"
    seen = []

    def look(stage, done):
        if stage == "2 of 2 parts":
            seen.extend(execute(worker.dsn(DATABASE), ran)[0][0] for worker in citus.workers)

    with connect(citus.dsn, path="copied,public", progress=look) as db:
        village.move(db, parts=2, jobs=2)
        assert village.people(db.connection) == village.PEOPLE
    assert sum(seen) > 0


def test_a_killed_worker_comes_back_with_the_toolkit(citus):
    before = citus.pids
    citus.kill(1)
    assert not citus.workers[1].is_running
    citus.restart(1)
    assert [old == new for old, new in zip(before, citus.pids, strict=True)] == [True, True, False]
    worker = Bench(citus.workers[1].dsn(DATABASE, ROLE))
    with worker.db:
        assert worker.value("SELECT arealinterp._is_cluster()")
