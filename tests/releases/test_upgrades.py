"""This version against each release that `freeze.py` has recorded."""

import lzma

import pytest

import arealinterp_db as ai
from tests.releases.freeze import DATABASE, PROMISES, RELEASES
from tests.releases.promises import broken, promises
from tests.sessions import dump, restore
from tests.village import doubled, people

FOLDERS = sorted(file.parent for file in RELEASES.glob(f"*/{PROMISES}"))
releases = pytest.mark.parametrize("release", FOLDERS, ids=lambda folder: folder.name)


def broken_promises(release, connection):
    made = (release / PROMISES).read_text(encoding="utf-8").splitlines()
    return broken(made, promises(connection))


def toolkit_schema(cluster, dsn):
    return dump(cluster, dsn, "--schema-only", "--no-owner", "--schema=arealinterp").splitlines()


@releases
def test_the_interface_only_grows_and_migrations_never_change(release, bench):
    assert broken_promises(release, bench.db.connection) == []


def test_a_broken_promise_is_noticed(bench, monkeypatch):
    monkeypatch.setattr(ai.methods, "weighted", lambda layer, needed: None)
    with bench.db.connection.transaction(force_rollback=True):
        bench.sql("""
            ALTER VIEW arealinterp.runs RENAME seconds TO duration;
            CREATE OR REPLACE FUNCTION arealinterp.prune_runs(older_than interval DEFAULT '1 day')
                RETURNS bigint LANGUAGE sql RETURN 0""")
        found = "\n".join(broken_promises(FOLDERS[0], bench.db.connection))
    assert "view runs column" in found
    assert "function prune_runs argument 1" in found
    assert "methods.weighted requires ['layer']" in found


def test_an_argument_may_become_optional_but_not_required():
    strict = ["f requires ['a', 'b']", "f argument 1 a", "f argument 2 b"]
    lenient = ["f requires ['a']", "f argument 1 a", "f argument 2 b = None"]

    assert broken(strict, lenient) == []
    assert broken(lenient, strict) == ["f requires ['a']", "f argument 2 b = None"]
    assert broken(strict, []) == strict


def test_a_view_on_a_function_outlives_its_gaining_an_argument_or_a_column(cluster, postgis_dsn):
    restore(cluster, postgis_dsn, lzma.decompress((FOLDERS[0] / DATABASE).read_bytes()).decode())
    with ai.connect(postgis_dsn) as db:
        execute = db.connection.execute
        execute("CREATE VIEW tiling AS SELECT arealinterp.grid('tracts', 'old', 1000, 'square')")
        scoring = "SELECT * FROM arealinterp.evaluate('tracts', 'pop', 'tracts', 'jobs')"
        execute(f"CREATE VIEW scores AS {scoring}")
        db.install()

        assert execute("TABLE scores").fetchone() == execute(scoring).fetchone()[:-1]

        cells = execute("SELECT arealinterp.grid('tracts', 'new', 1000, 'square')").fetchone()
        assert execute("TABLE tiling").fetchone() == cells
        assert db.refresh("old").row_count == cells[0]


def test_views_on_estimate_and_shares_keep_their_answers_and_labels(cluster, postgis_dsn):
    restore(cluster, postgis_dsn, lzma.decompress((FOLDERS[1] / DATABASE).read_bytes()).decode())
    with ai.connect(postgis_dsn) as db:
        execute = db.connection.execute
        execute("""
            CREATE VIEW asked AS
            SELECT arealinterp.estimate(geom, 'tracts', 'pop'), source_id, weight
            FROM wards, arealinterp.shares(geom, 'tracts') ORDER BY 1, 2""")
        before = execute("TABLE asked").fetchall()
        db.install()

        assert execute("TABLE asked").fetchall() == before
        forms = "SELECT proparallel, proconfig FROM pg_proc WHERE proname ~ '^_(estimate|shares)_w'"
        assert execute(forms).fetchall() == [("s", None)] * 2


def test_views_on_the_first_methods_keep_their_settings(cluster, postgis_dsn):
    restore(cluster, postgis_dsn, lzma.decompress((FOLDERS[0] / DATABASE).read_bytes()).decode())
    calls = ["regression('landuse', model => 'ols')", "weighted('schools')", "auto('landuse')"]
    with ai.connect(postgis_dsn) as db:
        execute = db.connection.execute
        listed = ", ".join(f"arealinterp.{call}" for call in calls)
        execute(f"CREATE VIEW chosen AS SELECT {listed}")
        before = execute("TABLE chosen").fetchone()
        db.install()

        after = execute("TABLE chosen").fetchone()
        assert after == execute(f"SELECT {listed}").fetchone()
        for old, new in zip(before, after, strict=True):
            assert old.items() <= new.items()
            assert db.interpolate("tracts", "wards", None, "pop", method=old).row_count == 2


@releases
def test_a_used_database_upgrades_to_equal_a_new_install(
    release, cluster, postgis_dsn, toolkit_dsn
):
    script = lzma.decompress((release / DATABASE).read_bytes()).decode()
    errors = restore(cluster, postgis_dsn, script)
    with ai.connect(postgis_dsn) as db:
        assert errors == [] or not db.status().plpython
        execute = db.connection.execute
        history = execute("TABLE history ORDER BY run_id").fetchall()
        # Until a later version is out, this makes the installer take the path of an upgrade.
        execute(
            "CREATE OR REPLACE FUNCTION arealinterp._fingerprint() RETURNS text"
            " LANGUAGE sql RETURN 'old'"
        )
        assert db.install().is_current

        assert execute("TABLE history ORDER BY run_id").fetchall() == history
        results = [name for (name,) in execute("SELECT output FROM history WHERE is_current")]
        assert len(results) == len(history) - 1
        totals = [each.allocated for name in results for each in db.refresh(name).balance.values()]
        assert totals == pytest.approx([sum(doubled().values())] * (len(results) - 1))
        assert people(db.connection, "crowded") == doubled()
        assert execute("SELECT sum(weight) FROM crosswalk").fetchone() == (pytest.approx(6),)
        assert execute("SELECT has_table_privilege('public', 'people', 'SELECT')").fetchone()[0]

        # All that an upgrade leaves is what that view is bound to, and only while it is there.
        execute("DROP VIEW crosswalk")
        db.install()
        assert toolkit_schema(cluster, postgis_dsn) == toolkit_schema(cluster, toolkit_dsn)
