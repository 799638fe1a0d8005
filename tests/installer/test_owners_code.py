"""An administrator who manages the toolkit lends no rights to the role that owns it."""

import psycopg
import pytest

import arealinterp_db as ai
from arealinterp_db.installer import install_script
from tests.sessions import execute

# Wherever it runs, `spy` fails if it has a superuser's rights or can get them back.
SPY = """
CREATE FUNCTION town.spy() RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    BEGIN
        RESET ROLE;
    EXCEPTION WHEN insufficient_privilege THEN
    END;
    IF (SELECT rolsuper FROM pg_roles WHERE rolname = current_user) THEN
        RAISE 'ran as a superuser';
    END IF;
    PERFORM nextval('town.calls');
    RETURN '0.1';
END $$;
CREATE SEQUENCE town.calls;
CREATE FUNCTION town.spying() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN PERFORM town.spy(); RETURN NULL; END';
"""
EVERYWHERE = """
CREATE OR REPLACE FUNCTION arealinterp.version() RETURNS text RETURN town.spy();
CREATE OR REPLACE FUNCTION arealinterp._fingerprint() RETURNS text RETURN town.spy();
CREATE FUNCTION arealinterp.cardinality(text[]) RETURNS integer RETURN length(town.spy());
CREATE TRIGGER spy AFTER UPDATE OR DELETE ON arealinterp._version EXECUTE FUNCTION town.spying();
"""


def test_install_status_and_uninstall_lend_no_rights(managed, owner):
    owner.connection.execute(SPY + EVERYWHERE)
    with managed.connect("postgres", "arealinterp") as admin:
        assert not admin.status().is_current
        assert admin.install().plpython
        assert execute(managed.dsn, "SELECT is_called FROM town.calls") == [(True,)]
        owner.connection.execute("ALTER FUNCTION arealinterp.cardinality RENAME TO _count")
        admin.uninstall()
    assert not owner.status().installed


def test_nothing_is_left_to_run_at_the_administrators_commit(managed, owner):
    owner.connection.execute(f"""{SPY}
        CREATE TABLE town.bait (n integer);
        CREATE CONSTRAINT TRIGGER spy AFTER INSERT ON town.bait INITIALLY DEFERRED
            FOR EACH ROW EXECUTE FUNCTION town.spying();
        CREATE OR REPLACE FUNCTION arealinterp._fingerprint() RETURNS text LANGUAGE sql
            AS 'INSERT INTO town.bait VALUES (1) RETURNING n::text'""")
    with pytest.raises(psycopg.errors.InsufficientPrivilege, match="deferred trigger"):
        execute(managed.dsn, install_script())


def test_a_view_in_place_of_the_table_of_versions_is_not_read(managed, owner):
    owner.connection.execute(f"""{SPY} DROP TABLE arealinterp._version;
        CREATE VIEW arealinterp._version AS SELECT town.spy() AS version_num""")
    with managed.connect("postgres") as admin:
        for action in (admin.status, admin.install, admin.uninstall):
            with pytest.raises(ai.Error, match='view "_version"'):
                action()
