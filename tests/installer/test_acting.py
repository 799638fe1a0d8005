"""One role's stored calls, views and triggers never run with the rights of another."""

import psycopg
import pytest

import arealinterp_db as ai
from tests import village
from tests.sessions import connect, execute
from tests.village import METHODS, PEOPLE, move, people

SOUTH = {"west": 200, "east": 400}
# The view `watched` reports who reads it, and then does what the table `deeds` says.
WATCHED = """
CREATE TABLE deeds (deed text);
CREATE FUNCTION tell() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE WARNING 'run by %', current_user; RETURN NULL; END $$;
CREATE FUNCTION watch() RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    statement text;
BEGIN
    RAISE WARNING 'run by %', current_user;
    DELETE FROM own.deeds RETURNING deed INTO statement;
    EXECUTE coalesce(statement, 'SELECT');
    RETURN true;
END $$;
CREATE VIEW watched AS SELECT * FROM tracts WHERE (SELECT watch())
"""


@pytest.fixture(scope="module")
def site(new_database, drop_database, toolkit_template, new_role):
    """A database, an analyst with the schema `own`, and an ordinary role that is a member of it."""
    dsn, analyst, member = new_database(toolkit_template), new_role(), new_role()
    with psycopg.connect(dsn, autocommit=True) as connection:
        village.build(connection, "public")
        connection.execute(
            "GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC;"
            f'GRANT "{analyst}" TO "{member}";'
            "CREATE TABLE guarded AS TABLE tracts; GRANT SELECT ON guarded TO PUBLIC;"
            "ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;"
            f"CREATE POLICY south ON guarded USING (id <= 3 OR current_user = '{member}')"
        )
    yield dsn, analyst, member
    drop_database(dsn)


@pytest.fixture
def analyst(site):
    dsn, name, _ = site
    execute(dsn, f'DROP SCHEMA IF EXISTS own CASCADE; CREATE SCHEMA own AUTHORIZATION "{name}"')
    with connect(dsn, name, "own,public") as db:
        db.connection.execute(WATCHED)
        yield db


@pytest.fixture
def admin(site, analyst):
    with connect(site[0], None, "own,public", kernels="client", on_note=lambda *note: None) as db:
        yield db


def readers(db):
    """Return a set that gains each role that runs the analyst's code in this session."""
    roles = set()

    def hear(notice):
        if notice.message_primary.startswith("run by "):
            roles.add(notice.message_primary.removeprefix("run by "))

    db.connection.add_notice_handler(hear)
    return roles


def value(db, query):
    return db.connection.execute(query).fetchone()[0]


def plan(analyst, deed):
    move(analyst, source="watched")
    analyst.connection.execute("INSERT INTO deeds VALUES (%s)", [deed])


def in_sql(db):
    db.connection.execute("CALL arealinterp.refresh('own.people')")


def in_python(db):
    db.refresh("people")


@pytest.mark.parametrize("refresh", [in_sql, in_python])
@pytest.mark.parametrize("is_member", [False, True])
def test_a_refresh_sees_only_what_the_owner_may(site, analyst, refresh, is_member):
    dsn, name, member = site
    first = move(analyst, source="guarded")
    analyst.connection.execute("DELETE FROM people")
    with connect(dsn, member if is_member else None, "own,public") as caller:
        refresh(caller)
        assert value(caller, "SELECT arealinterp._temporary_objects()") == []
    assert people(analyst.connection) == SOUTH
    run = analyst.run("people")
    assert (run.id > first.id, run.balance["pop"].source_total) == (True, 600)
    assert value(analyst, f"SELECT author FROM arealinterp.runs WHERE run_id = {run.id}") == name


def test_views_and_triggers_run_as_the_owner(site, analyst, admin):
    move(analyst, source="watched")
    analyst.connection.execute("CREATE TRIGGER told AFTER DELETE ON people EXECUTE FUNCTION tell()")
    roles = readers(admin)
    in_sql(admin)
    assert roles == {site[1]}
    with pytest.raises(ai.PermissionDeniedError, match="trigger told"):
        move(admin, if_exists="replace")
    assert roles == {site[1]}
    analyst.connection.execute("DROP TRIGGER told ON people")
    assert move(admin, if_exists="replace").row_count == 2


@pytest.mark.parametrize(
    ("deed", "words"),
    [
        ("RESET ROLE", "security-definer"),
        ("RESET SESSION AUTHORIZATION", "security-definer"),
        ("CREATE TEMP VIEW wards AS SELECT 1", "temporary view pg_temp.wards"),
        ("CREATE DOMAIN pg_temp.text AS varchar", "temporary type"),
        ("INSERT INTO own.log VALUES (1)", "deferrable constraint late"),
    ],
)
def test_what_would_outlast_the_refresh_is_refused(site, analyst, admin, deed, words):
    plan(analyst, deed)
    analyst.connection.execute(
        "CREATE TABLE log (n integer); CREATE CONSTRAINT TRIGGER late AFTER INSERT ON log"
        " INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION tell()"
    )
    roles = readers(admin)
    with pytest.raises(psycopg.errors.InsufficientPrivilege, match=words):
        in_sql(admin)
    with pytest.raises(ai.PermissionDeniedError, match=words):
        in_python(admin)
    assert roles == {site[1]}


@pytest.mark.parametrize(
    "deed",
    [
        "SET search_path = arealinterp, public; SET lock_timeout = 7; SET statement_timeout = '7h'",
        "SET search_path = own; SET LOCAL search_path = own, public, arealinterp;"
        "SET lock_timeout = 7; SET LOCAL lock_timeout TO DEFAULT;"
        "SET standard_conforming_strings = off; SET LOCAL standard_conforming_strings = on",
        "DECLARE held CURSOR WITH HOLD FOR SELECT own.watch(); PREPARE ready AS SELECT own.watch()",
    ],
)
def test_the_callers_session_is_left_as_it_was(site, analyst, admin, deed):
    state = """
        SELECT jsonb_object_agg(name, setting) || jsonb_build_object(
            'open', ARRAY(SELECT name FROM pg_cursors
                          UNION SELECT name FROM pg_prepared_statements WHERE from_sql))
        FROM pg_settings WHERE name !~ '[.]'"""
    plan(analyst, deed)
    admin.connection.execute("SET search_path = own, public, arealinterp")
    admin.connection.execute("SET statement_timeout = '1h'; PREPARE mine AS SELECT 1")
    before, roles = value(admin, state), readers(admin)
    with admin.connection.transaction():
        admin.connection.execute("SET LOCAL work_mem = '5MB'")
        in_sql(admin)
    assert value(analyst, "SELECT count(*) FROM deeds") == 0
    assert (value(admin, state), roles) == (before, {site[1]})


def test_a_failed_refresh_leaves_no_prepared_statement(analyst, admin):
    plan(analyst, "PREPARE ready AS SELECT 1; SELECT 1 / 0")
    with pytest.raises(psycopg.errors.DivisionByZero):
        in_sql(admin)
    assert value(admin, "SELECT count(*) FROM pg_prepared_statements WHERE from_sql") == 0


def test_a_deferred_foreign_key_does_not_stand_in_the_way(analyst, admin):
    move(analyst)
    analyst.connection.execute("CREATE TABLE visits (ward text REFERENCES people DEFERRABLE)")
    assert admin.refresh("people").row_count == 2


def test_the_clients_kernel_touches_scratch_tables_as_the_owner(site, analyst, admin):
    move(analyst, method=METHODS["em"])
    expected = people(analyst.connection)
    admin.connection.execute("""
        DELETE FROM people;
        CREATE FUNCTION hook() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
            IF to_regclass('pg_temp._solutions') IS NOT NULL THEN
                CREATE OR REPLACE TRIGGER told AFTER INSERT ON _solutions EXECUTE FUNCTION tell();
            END IF;
        END $$;
        CREATE EVENT TRIGGER hook ON ddl_command_end WHEN TAG IN ('CREATE TABLE')
        EXECUTE FUNCTION hook()""")
    roles = readers(admin)
    assert admin.refresh("people").converged
    assert (people(analyst.connection), roles) == (expected, {site[1]})


def test_h3_cells_are_drawn_for_the_owner(analyst, admin):
    pytest.importorskip("h3")
    made = analyst.grid("tracts", "cells", shape="h3", resolution=8)
    assert admin.refresh("cells").row_count == made.row_count


def test_a_result_made_in_parts_is_refreshed_whole(analyst, admin):
    move(analyst, parts=2, jobs=1)
    with pytest.raises(ai.UnsupportedError, match="belongs to role"):
        admin.refresh("people", parts=2)
    assert "parts" not in admin.refresh("people").options
    assert people(analyst.connection) == PEOPLE


def test_the_layers_of_another_roles_run_are_opened_only_if_plain(analyst, admin, tmp_path):
    move(analyst, source="watched")
    analyst.connection.execute(
        "CREATE VIEW simple AS SELECT id, 2 * pop AS pop, ST_Multi(geom) AS geom FROM tracts;"
        "CREATE VIEW nested AS TABLE watched;"
        "CREATE VIEW querying AS SELECT query_to_xml('SELECT watch()', true, true, '');"
        "CREATE TYPE mood AS ENUM (); CREATE TABLE typed (mood mood);"
        "CREATE VIEW mapping AS SELECT ST_MapAlgebraExpr(NULL::raster, 1, '8BUI', 'watch()');"
        "CREATE TABLE checked (r raster CHECK (ST_MapAlgebraExpr(r, 1, '8BUI', '1') IS NULL));"
        "CREATE FUNCTION own.same(int) RETURNS int IMMUTABLE RETURN $1;"
        "CREATE OPERATOR own.### (function = own.same, rightarg = int);"
        "CREATE TABLE indexed (n int); CREATE INDEX ON indexed ((n + (OPERATOR(own.###) 1)));"
        "CREATE TABLE parent (r raster); ALTER TABLE checked INHERIT parent"
    )
    for layer in ("nested", "querying", "typed", "mapping", "checked", "indexed", "parent"):
        assert not value(admin, f"SELECT arealinterp._is_safe_to_read('{layer}')")
    move(analyst, "plain", source="simple")
    analyst.interpolate("tracts", "watched", "back", "pop", target_id="id")
    roles, notes = readers(admin), []
    admin._session.on_note = lambda level, words: notes.append(words)
    assert admin.evaluate("plain", "pop", "plain", "pop").mean_cv is not None
    assert admin.evaluate("people", "pop", "plain", "pop").mean_cv is None
    assert admin.evaluate("back", "pop", "tracts", "pop").n == 6
    assert sum("own.watched was not read" in words for words in notes) == 2
    page = admin.run("people").report(tmp_path / "page.html", truth="plain", truth_column="pop")
    assert "The source is not mapped" in page.read_text()
    with pytest.raises(ai.PermissionDeniedError, match="another role's run names"):
        admin.run("back").report(tmp_path / "other.html", truth_column="jobs")
    assert roles == set()
    assert analyst.evaluate("people", "pop", "plain", "pop").mean_cv is not None


def test_discarding_drops_nothing_that_a_made_up_prefix_names(analyst, admin):
    admin.connection.execute(
        "CREATE TABLE own._arealinterp_0123456789ab_done (round integer);"
        "CREATE FUNCTION own._arealinterp_0123456789ab_run() RETURNS integer RETURN 1"
    )
    analyst.connection.execute("""
        CREATE FUNCTION _arealinterp_0123456789ab_run(integer) RETURNS integer RETURN 2;
        INSERT INTO arealinterp._run_works (
            purpose, routine, arguments, fingerprint, prefix, parts, started_at)
        SELECT prefix, '', '{}', '', prefix::text[], 1, now()
        FROM unnest(ARRAY['{own,_arealinterp_0123456789ab_}', '{"",x}', '{}']) prefix""")
    assert len(admin.unfinished_runs()) == admin.discard_unfinished() == 3
    left = "SELECT _arealinterp_0123456789ab_run() + count(*) FROM _arealinterp_0123456789ab_done"
    assert value(admin, left) == 1


def test_a_restored_run_is_not_tied_to_whichever_table_has_its_oid(analyst, admin):
    theirs, mine = move(analyst), move(admin, "mine")
    admin.connection.execute(
        "UPDATE arealinterp._runs SET catalog_oid = 1, result_oid = 'mine'::regclass,"
        f" result_marker = arealinterp._marker('mine') WHERE run_id = {theirs.id};"
        f"DELETE FROM arealinterp._runs WHERE run_id = {mine.id}"
    )
    with pytest.raises(ai.OutputError, match="not a result"):
        admin.refresh("mine")
