"""Installing, upgrading and uninstalling on a cluster, by each kind of role."""

import itertools
import os
import subprocess
import sysconfig
from pathlib import Path

import pytest

from arealinterp_db.installer import sources
from tests import village
from tests.citus import LOOPBACK, ROLE
from tests.sessions import connect, execute

ROOT = Path(__file__).resolve().parents[2]
ROUTINES_AND_TYPES = """
SELECT oid::regprocedure::text, proowner::regrole::text, md5(pg_get_functiondef(oid)),
       has_function_privilege('public', oid, 'EXECUTE')
FROM pg_proc WHERE pronamespace = to_regnamespace('arealinterp')
UNION ALL
SELECT relname, relowner::regrole::text, relnatts::text,
       has_type_privilege('public', reltype, 'USAGE')
FROM pg_class WHERE relnamespace = to_regnamespace('arealinterp') AND relkind = 'c'
ORDER BY 1
"""
NUMBERS = itertools.count(1)


@pytest.fixture
def database(citus):
    """The name of a new database on every node, which has Citus and nothing else."""
    name = f"installing_{next(NUMBERS)}"
    for node in citus.nodes:
        execute(node.dsn(), f"CREATE DATABASE {name} TEMPLATE template0")
    citus.add_citus(name)
    return name


def toolkit_of_every_node(citus, database):
    """Return the names of the routines and types, which must be the same on each node."""
    first, *others = [execute(node.dsn(database), ROUTINES_AND_TYPES) for node in citus.nodes]
    assert others == [first, first]
    assert all(is_granted for *_, is_granted in first)
    return {name.partition("(")[0].removeprefix("arealinterp.") for name, *_ in first}


def test_an_ordinary_role_installs_and_an_administrator_upgrades(citus, database, monkeypatch):
    administrator = citus.coordinator.dsn(database)
    citus.register(database, *citus.nodes)
    execute(administrator, "CREATE EXTENSION postgis")
    execute(administrator, f'GRANT CREATE ON DATABASE {database} TO "{ROLE}"')
    execute(administrator, f'GRANT CREATE ON SCHEMA public TO "{ROLE}"')
    old = "CREATE OR REPLACE FUNCTION arealinterp._old() RETURNS integer LANGUAGE sql RETURN 1"
    files = sources.routines()
    with connect(administrator, ROLE) as db:
        with monkeypatch.context() as patch:
            patch.setattr(sources, "routines", lambda: [*files, old])
            assert not db.install().plpython
        assert {"interpolate", "_plane", "_old"} <= toolkit_of_every_node(citus, database)
        village.build(db.connection, "public")
        village.move(db)

        with connect(administrator) as admin:
            status = admin.install()
        assert (status.is_current, status.raster, status.plpython) == (True, True, True)
        assert toolkit_of_every_node(citus, database) & {"_old", "_solve"} == {"_solve"}
        assert db.refresh("people").row_count == 2

        db.uninstall()
        assert village.people(db.connection) == village.PEOPLE
    for node in citus.nodes:
        assert execute(node.dsn(database), "SELECT to_regnamespace('arealinterp')") == [(None,)]


def test_the_script_for_docker_sets_up_a_cluster_that_can_grow(citus, database):
    environment = {
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.defpath]),
        "PYTHONPATH": str(ROOT),
        "PGDATABASE": database,
        "PGUSER": "postgres",
        "PGPASSWORD": citus.password,
    }
    *first_nodes, last = citus.nodes
    addresses = [f"{LOOPBACK}:{node.port}" for node in first_nodes]
    subprocess.run([ROOT / "docker/set-up-citus.sh", *addresses], env=environment, check=True)
    citus.register(database, last)
    assert {"interpolate", "_plane", "_solve"} <= toolkit_of_every_node(citus, database)
