"""Installing, installing again, and uninstalling."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import arealinterp_db as ai
from arealinterp_db.installer import plpython, sources
from tests import village
from tests.sessions import connect, dump, execute, holding, wait_for_blocked
from tests.village import PEOPLE, move, people

EM = """
SELECT allocated FROM arealinterp.interpolate(
    'tracts', 'wards', 'fitted', '{pop}', method => arealinterp.em('landuse'))
"""


def install(dsn, user=None, path=None):
    with connect(dsn, user, path) as db:
        return db.install()


def routines(db):
    query = "SELECT oid::regprocedure::text FROM pg_proc WHERE pronamespace = %s::regnamespace"
    return {name for (name,) in db.connection.execute(query, ["arealinterp"])}


def test_two_installs_at_once_into_an_empty_database(new_database):
    dsn = new_database()
    with ai.connect(dsn) as db:
        before = db.status()
        assert (before.installed, before.postgis, before.is_current) == (False, None, False)
        with pytest.raises(ai.UnsupportedError, match="arealinterp install"):
            move(db)
        with ThreadPoolExecutor() as pool:
            with holding(dsn, "SELECT pg_advisory_xact_lock(hashtext('arealinterp'), 0)"):
                installs = [pool.submit(install, dsn, path=path) for path in ("", "public")]
                wait_for_blocked(db.connection, 2)
            first, second = (each.result() for each in installs)
        assert first == second == db.status()
        assert first.version == ai.__version__
        assert (first.is_current, first.raster, first.plpython) == (True, True, True)
        village.build(db.connection, "public")
        move(db)
        assert people(db.connection) == PEOPLE


def test_installing_again_changes_nothing(cluster, managed, owner):
    move(owner)
    owner.connection.execute("CREATE VIEW history AS TABLE arealinterp.runs")
    before = dump(cluster, managed.dsn)
    assert owner.status() == owner.install()
    assert dump(cluster, managed.dsn) == before


def test_installing_waits_for_a_run(managed, owner):
    with ThreadPoolExecutor() as pool:
        with owner.connection.transaction():
            move(owner)
            installing = pool.submit(install, managed.dsn, managed.owner)
            wait_for_blocked(owner.connection)
            owner.refresh("people")
            with pytest.raises(ai.ArgumentError, match="inside a transaction"):
                owner.install()
        assert installing.result().is_current


def test_rasters_and_kernels_are_added_by_installing_again(managed, owner):
    before = owner.status()
    assert (before.raster, before.plpython) == (False, False)
    after = replace(before, raster=True, plpython=True)
    assert install(managed.dsn) == after
    assert owner.install() == after
    assert owner.connection.execute(EM).fetchone()[0] == pytest.approx(village.TOTAL)
    with owner.connection.transaction():
        owner.connection.execute("""
            SET LOCAL search_path = town, "Spatial Things";
            CREATE TABLE cells AS SELECT ST_AsRaster(ST_Union(geom), 6, 4) AS rast FROM tracts""")
    move(owner, method=ai.methods.weighted("cells"))
    assert people(owner.connection) == PEOPLE


def test_the_owner_can_upgrade_what_an_administrator_installed(managed, owner, monkeypatch):
    more = "CREATE OR REPLACE FUNCTION arealinterp._newer() RETURNS integer LANGUAGE sql RETURN 1"
    files, kernels = sources.routines(), sources.kernels()
    monkeypatch.setattr(sources, "routines", lambda: [*files, more])
    assert install(managed.dsn).plpython
    monkeypatch.setattr(sources, "kernels", lambda: kernels | {"newer": ""})
    assert not owner.status().is_current
    upgraded = owner.install()
    # Only a superuser can renew the server's kernels, and the old ones must not be used.
    assert (upgraded.is_current, upgraded.plpython) == (True, False)


def test_kernels_are_removed_from_a_server_that_lacks_their_libraries(toolkit_dsn, monkeypatch):
    monkeypatch.setattr(plpython, "PROBE", "DO LANGUAGE plpython3u 'import absent_library'")
    with ai.connect(toolkit_dsn) as db:
        assert (db.status().plpython, db.install().plpython) == (True, False)
        village.build(db.connection, "public")
        assert move(db, method=village.METHODS["em"]).row_count == 2


def test_private_routines_that_the_package_lacks_are_dropped(owner):
    before = routines(owner)
    owner.connection.execute("""
        CREATE FUNCTION arealinterp._gone() RETURNS integer LANGUAGE sql RETURN 1;
        CREATE FUNCTION arealinterp._finite(a text, b text) RETURNS integer
            LANGUAGE sql RETURN arealinterp._gone();
        CREATE FUNCTION arealinterp._deep() RETURNS integer LANGUAGE sql RETURN 1;
        CREATE FUNCTION arealinterp._used() RETURNS integer LANGUAGE sql RETURN arealinterp._deep();
        CREATE VIEW nosy AS SELECT arealinterp._used()""")
    owner.install()
    assert routines(owner) == before | {"arealinterp._used()", "arealinterp._deep()"}


def test_an_upgrade_may_change_what_a_private_routine_returns(owner):
    owner.connection.execute("""
        CREATE OR REPLACE FUNCTION arealinterp._fingerprint() RETURNS text
            LANGUAGE sql RETURN 'old';
        DROP FUNCTION arealinterp._marker;
        CREATE FUNCTION arealinterp._marker(regclass) RETURNS integer LANGUAGE sql RETURN 1""")
    owner.install()
    assert move(owner).row_count == 2


def test_a_failed_upgrade_changes_nothing(owner, monkeypatch):
    before, files = routines(owner), sources.routines()
    monkeypatch.setattr(sources, "routines", lambda: [files[0], "SELECT 1 / 0"])
    with pytest.raises(ai.Error, match="division by zero"):
        owner.install()
    assert routines(owner) == before


def test_an_older_package_leaves_a_newer_database_alone(owner):
    owner.connection.execute(
        "CREATE OR REPLACE FUNCTION arealinterp.version() RETURNS text LANGUAGE sql RETURN '99.0'"
    )
    for change in (owner.install, owner.uninstall):
        with pytest.raises(ai.UnsupportedError, match="newer than this package"):
            change()
    with pytest.raises(ai.UnsupportedError, match="kernels are for"):
        move(owner, method=village.METHODS["em"])


def test_uninstalling_keeps_results_and_their_views(cluster, managed, owner):
    move(owner)
    owner.connection.execute("CREATE VIEW crowded AS TABLE people")
    install(managed.dsn)
    owner.uninstall()
    owner.uninstall()
    assert not owner.status().installed
    assert execute(managed.dsn, "SELECT to_regnamespace('arealinterp')") == [(None,)]
    assert people(owner.connection, "crowded") == PEOPLE
    owner.install()
    assert move(owner, "again").id == 1


@pytest.mark.parametrize(
    "making",
    [
        "CREATE VIEW mine AS TABLE arealinterp.runs",
        "CREATE VIEW mine AS SELECT * FROM arealinterp.weights('tracts', 'wards')",
        "CREATE TABLE mine (pair arealinterp.weight_row)",
        "CREATE VIEW arealinterp.mine AS TABLE tracts",
    ],
)
def test_uninstalling_refuses_to_take_what_users_made(owner, making):
    owner.connection.execute(making)
    before = routines(owner)
    with pytest.raises(ai.OutputError, match=r"depend on the toolkit: .*mine"):
        owner.uninstall()
    assert routines(owner) == before


def test_each_missing_right_is_named_with_its_remedy(postgis_dsn, new_role):
    role = new_role()
    execute(postgis_dsn, "REVOKE USAGE ON SCHEMA public FROM PUBLIC")
    for missing in ("may not create the schema", "may not use the schema public"):
        with pytest.raises(ai.PermissionDeniedError, match=missing) as caught:
            install(postgis_dsn, role)
        execute(postgis_dsn, caught.value.hint.partition("run: ")[2])
    assert install(postgis_dsn, role).is_current
    with pytest.raises(ai.PermissionDeniedError, match="belongs to role"):
        install(postgis_dsn, new_role())


def test_an_ordinary_role_is_told_to_ask_for_postgis(new_database, new_role):
    with pytest.raises(ai.PermissionDeniedError, match="CREATE EXTENSION postgis"):
        install(new_database(), new_role())
