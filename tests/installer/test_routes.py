"""The three ways in: `install`, its script, and CREATE EXTENSION."""

import lzma
import os
import shutil
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest

import arealinterp_db as ai
from arealinterp_db.installer import install_script, sources, write_extension
from tests import village
from tests.releases.freeze import DATABASE, RELEASES
from tests.sessions import connect, dump, execute, let_create_schemas, restore
from tests.village import METHODS, PEOPLE, doubled, move, people

OBJECTS = """
SELECT oid::regprocedure::text,
       concat_ws(' ', pg_get_functiondef(oid), proacl, obj_description(oid))
FROM pg_proc WHERE pronamespace = 'arealinterp'::regnamespace
UNION ALL
SELECT relname, concat_ws(' ', relkind, relacl, relrowsecurity, relreplident, reloptions,
    pg_get_viewdef(c.oid), pg_get_indexdef(c.oid), obj_description(c.oid),
    ARRAY(SELECT attname || format_type(atttypid, atttypmod) FROM pg_attribute
          WHERE attrelid = c.oid ORDER BY attnum),
    ARRAY(SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = c.oid ORDER BY 1),
    ARRAY(SELECT pg_get_expr(polqual, polrelid) FROM pg_policy WHERE polrelid = c.oid))
FROM pg_class c WHERE relnamespace = 'arealinterp'::regnamespace
"""
# Before November 2023, pg_dump wrote an extension's policies out.
POLICIES_OF_AN_OLD_DUMP = """
SELECT format('CREATE POLICY %I ON arealinterp.%I USING (false);', policyname, tablename)
FROM pg_policies WHERE schemaname = 'arealinterp'
"""


def objects(dsn):
    return dict(execute(dsn, OBJECTS))


@pytest.fixture
def extension_folder(cluster):
    """The server's own folder, since before version 18 it looks nowhere else."""
    config = cluster.installation.bin_folder / "pg_config"
    if not config.exists():
        pytest.skip("pg_config is not installed")
    folder = Path(subprocess.check_output([config, "--sharedir"], text=True).strip(), "extension")
    if not os.access(folder, os.W_OK) or any(folder.glob("arealinterp*")):
        pytest.skip(f"{folder} is read-only, or has the extension's files already")
    yield folder
    for file in folder.glob("arealinterp*"):
        file.unlink()


def test_the_script_gives_what_install_gives_and_leaves_the_session_alone(postgis_dsn, toolkit_dsn):
    settings = "SELECT name, setting FROM pg_settings ORDER BY 1"
    with psycopg.connect(postgis_dsn) as connection:
        connection.execute("SELECT postgis_lib_version(); SET standard_conforming_strings = off")
        before = connection.execute(settings).fetchall()
        with connection.transaction():  # A savepoint, as migration tools make.
            connection.execute(install_script().encode())
        assert set(before) <= set(connection.execute(settings))
    assert objects(postgis_dsn) == objects(toolkit_dsn)


def test_the_script_upgrades_the_first_release(cluster, postgis_dsn, toolkit_dsn):
    old = lzma.decompress((RELEASES / "1.0.0" / DATABASE).read_bytes()).decode()
    restore(cluster, postgis_dsn, old)
    history = execute(postgis_dsn, "TABLE history ORDER BY run_id")
    assert restore(cluster, postgis_dsn, install_script()) == []
    assert execute(postgis_dsn, "TABLE history ORDER BY run_id") == history
    assert objects(toolkit_dsn).items() <= objects(postgis_dsn).items()
    with ai.connect(postgis_dsn) as db:
        assert (db.status().is_current, db.status().is_extension) == (True, False)
        db.refresh("people")
        assert people(db.connection, "crowded") == doubled()


# One test, since the server's folder is shared by tests that run at once.
def test_the_life_of_an_extension(
    cluster, extension_folder, new_database, new_role, postgis_dsn, toolkit_dsn, monkeypatch
):
    with monkeypatch.context() as earlier:
        earlier.setattr(sources, "version", lambda: "0.9")
        write_extension(extension_folder)
    dsn = new_database()
    execute(dsn, "CREATE EXTENSION plpython3u; CREATE EXTENSION arealinterp CASCADE")
    with ai.connect(dsn) as db:
        status = db.status()
        assert (status.version, status.is_extension, status.plpython) == ("0.9", True, True)
        village.build(db.connection, "public")
        move(db, method=METHODS["em"])
        fitted = people(db.connection)
        db.connection.execute("CREATE VIEW history AS TABLE arealinterp.runs")
        with pytest.raises(ai.UnsupportedError, match="arealinterp extension"):
            db.install()

        write_extension(extension_folder)
        db.connection.execute("ALTER EXTENSION arealinterp UPDATE")
        assert db.status().is_current
        assert db.install() == db.status()
    assert objects(dsn) == objects(toolkit_dsn)
    assert "is an extension" in restore(cluster, dsn, install_script())[0]
    with pytest.raises(psycopg.Error, match="not as an extension"):
        execute(toolkit_dsn, "CREATE EXTENSION arealinterp")

    copy = new_database()
    policies = [statement for (statement,) in execute(dsn, POLICIES_OF_AN_OLD_DUMP)]
    assert restore(cluster, copy, "\n".join([dump(cluster, dsn), *policies])) == []
    assert len(execute(copy, POLICIES_OF_AN_OLD_DUMP)) == 2 * len(policies) > 0
    assert execute(copy, "TABLE history") == execute(dsn, "TABLE history")
    execute(copy, "DELETE FROM people; CALL arealinterp.refresh('people')")
    with ai.connect(copy) as db:
        assert people(db.connection) == fitted
        assert db.run("people").id == 2
        with pytest.raises(ai.OutputError, match="history"):
            db.uninstall()
        db.connection.execute("DROP VIEW history")
        db.uninstall()
        assert (db.status().installed, people(db.connection)) == (False, fitted)

    role = new_role()
    let_create_schemas(postgis_dsn, role)
    with connect(postgis_dsn, role, "town") as db:
        db.connection.execute("CREATE SCHEMA town; CREATE EXTENSION arealinterp")
        village.build(db.connection, "town")
        move(db)
        assert (people(db.connection), db.status().plpython) == (PEOPLE, False)
    with connect(postgis_dsn) as db:
        assert db.install().plpython


def test_the_commands_need_no_database(tmp_path):
    def run(*words):
        command = [shutil.which("arealinterp", path=Path(sys.executable).parent), *words]
        nowhere = {"DATABASE_URL": f"host={tmp_path}"}
        return subprocess.run(command, capture_output=True, text=True, env=os.environ | nowhere)

    assert run("install", "--sql").stdout == install_script()
    assert run("extension", tmp_path / "new").returncode == 0
    names = {file.name for file in (tmp_path / "new").iterdir()}
    assert names == {"arealinterp.control", f"arealinterp--{ai.__version__}.sql"}
    assert "cannot write" in run("extension", tmp_path / "new" / "arealinterp.control").stderr
