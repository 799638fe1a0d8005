"""What the toolkit knows of a cluster, and what works on its workers."""

import pytest
from psycopg.types.json import Jsonb

from tests import village
from tests.bench import Bench
from tests.citus import DATABASE, ROLE
from tests.sessions import execute
from tests.village import METHODS

WEIGH = """
CREATE FUNCTION work.weigh(part integer, method jsonb) RETURNS jsonb
LANGUAGE plpgsql SET search_path = pg_catalog, arealinterp, pg_temp, public AS $$
DECLARE
    layer _layer;
    columns text;
    answer jsonb;
BEGIN
    CREATE TEMP TABLE tracts AS TABLE copied.tracts;
    CREATE TEMP TABLE wards AS TABLE copied.wards;
    method := _checked_method(method, '{copied}');
    PERFORM _start_job('interpolate', '{copied}', jsonb_build_object('method', method));
    layer := _open_layer('source', 'tracts', NULL, 'source_geom');
    columns := _choose_variables('tracts', '{pop}', NULL, NULL, NULL, NULL);
    PERFORM _survey_sources(layer, 'id', columns, 'skip',
                            _survey_targets('wards', 'ward', NULL, NULL), _reach_of(method));
    PERFORM _measure_zones(method);
    PERFORM _complete_fits();
    PERFORM _weigh_zones();
    SELECT jsonb_object_agg(id, pop) INTO answer
    FROM (SELECT t.id, sum(weight * v1) AS pop FROM _weights
          JOIN _source_rows USING (source) JOIN _target_rows t USING (target) GROUP BY 1) sums;
    PERFORM _finish_job();
    DROP TABLE tracts, wards;
    RETURN jsonb_build_object('people', answer, 'port', current_setting('port')::integer);
END $$
"""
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


@pytest.fixture(scope="module")
def copied(citus, analyst):
    """The village as reference tables, and a function that weighs it on a worker."""
    analyst.sql("CREATE SCHEMA copied; SET search_path = copied, public")
    village.build(analyst.db.connection, "copied")
    for layer in village.LAYERS:
        analyst.sql("SELECT create_reference_table(%s)", layer)
    analyst.sql("CREATE TABLE parts (part integer)")
    analyst.sql("SELECT create_distributed_table('parts', 'part')")
    analyst.sql(WEIGH)
    analyst.sql("SELECT create_distributed_function('work.weigh(integer, jsonb)', '$1', 'parts')")
    yield analyst
    execute(citus.dsn, "DROP FUNCTION work.weigh; DROP SCHEMA copied CASCADE")


def test_a_plain_server_is_no_cluster(village_db):
    query = "SELECT arealinterp._is_cluster(), arealinterp._is_distributed('tracts')"
    assert village_db.connection.execute(query).fetchone() == (False, False)


def test_citus_would_find_no_circle_among_the_routines(bench):
    assert bench.db.connection.execute(CIRCLES).fetchall() == []


def test_a_cluster_and_its_tables_are_known(copied):
    assert copied.value("SELECT arealinterp._is_cluster()")
    tables = ["parts", "tracts", "arealinterp._runs"]
    answers = [copied.value("SELECT arealinterp._is_distributed(%s)", each) for each in tables]
    assert answers == [True, True, False]


@pytest.mark.parametrize("name", ["area_weighting", "blend", "pycnophylactic"])
def test_a_distributed_function_weighs_zones_on_a_worker(citus, copied, name):
    answer = copied.value("SELECT work.weigh(1, %s)", Jsonb(METHODS[name]))
    village.move(copied.db, name, method=METHODS[name])
    assert answer["port"] in [worker.port for worker in citus.workers]
    assert answer["people"] == pytest.approx(village.people(copied.db.connection, name))


def test_a_killed_worker_comes_back_with_the_toolkit(citus):
    before = citus.pids
    citus.kill(1)
    assert not citus.workers[1].is_running
    citus.restart(1)
    assert [old == new for old, new in zip(before, citus.pids, strict=True)] == [True, True, False]
    worker = Bench(citus.workers[1].dsn(DATABASE, ROLE))
    with worker.db:
        assert worker.value("SELECT arealinterp._is_cluster()")
