"""Servers as people have them: other settings and encodings, poolers, publications and services."""

import re
import subprocess
import sys
from contextlib import ExitStack

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

import arealinterp_db as ai
from arealinterp_db.api import poolers
from arealinterp_db.installer import install_script, sources
from tests import village
from tests.bench import note_codes
from tests.pooler import pooler
from tests.sessions import connect, execute, holding, wait_until
from tests.village import METHODS, PEOPLE, move, people

ODD = (
    "-c datestyle=German -c standard_conforming_strings=off -c quote_all_identifiers=on"
    " -c extra_float_digits=-13 -c array_nulls=off -c bytea_output=escape"
    " -c intervalstyle=sql_standard -c transform_null_equals=on -c timezone=Pacific/Chatham"
)


@pytest.fixture
def dsn(toolkit_dsn):
    with ai.connect(toolkit_dsn) as db:
        village.build(db.connection, "public")
    return toolkit_dsn


def test_the_sessions_settings_change_nothing(dsn):
    odd = make_conninfo(dsn, options=ODD)
    with ai.connect(dsn) as usual, ai.connect(odd) as db:
        assert db.install().is_current
        move(usual, "expected", method=METHODS["em"], confidence=0.9)
        run = move(db, "from_python", method=METHODS["em"], confidence=0.9)
        assert db.run("from_python").id == run.id
        assert db.read("from_python").equals(usual.read("expected"))
        execute(
            odd,
            "SELECT arealinterp.interpolate('tracts', 'wards', 'from_sql', '{pop}',"
            " method => arealinterp.em('landuse'), confidence => 0.9)",
        )
        execute(odd, "CALL arealinterp.refresh('from_sql')")
        assert usual.read("from_sql").equals(usual.read("expected"))
    asked = "SELECT ward, arealinterp.estimate(geom, 'tracts', 'pop')::numeric FROM wards"
    assert dict(execute(odd, asked)) == PEOPLE
    assert execute(odd, "SELECT count(*) FROM arealinterp.runs WHERE is_current") == [(3,)]


def test_the_script_is_ascii_so_that_every_encoding_holds_it():
    assert [line for line in install_script().splitlines() if not line.isascii()] == []


def test_a_database_in_another_encoding(cluster):
    encoding, name = "WIN1251", "жители"
    execute(
        cluster.dsn(),
        f"CREATE DATABASE {encoding} TEMPLATE template0 ENCODING {encoding} LOCALE 'C'",
    )
    with ai.connect(make_conninfo(cluster.dsn(), dbname=encoding.lower())) as db:
        assert db.install().is_current
        village.build(db.connection, "public")
        move(db, name)
        assert people(db.connection, name) == PEOPLE
        fitted = move(db, "fitted", method=METHODS["em"])
        assert fitted.balance["pop"].allocated == pytest.approx(village.TOTAL)


def test_an_ordinary_role_installs_where_create_extension_is_refused(postgis_dsn, new_role):
    role = new_role()
    execute(
        postgis_dsn,
        f"""DROP EXTENSION postgis_raster; CREATE SCHEMA arealinterp AUTHORIZATION "{role}";
        CREATE FUNCTION refuse() RETURNS event_trigger LANGUAGE plpgsql AS
            $$BEGIN RAISE insufficient_privilege USING MESSAGE = 'ask first'; END$$;
        CREATE EVENT TRIGGER refuse ON ddl_command_start WHEN TAG IN ('CREATE EXTENSION')
            EXECUTE FUNCTION refuse()""",
    )
    with connect(postgis_dsn, role) as db:
        status = db.install()
    assert status.is_current
    assert [reason.rpartition(": ")[2] for reason in status.refusals] == ["ask first"] * 2


@pytest.mark.parametrize("code", ["0A000", "58P01", "42501"])
def test_the_servers_reason_for_refusing_postgis_is_passed_on(new_database, code):
    dsn = new_database()
    execute(
        dsn,
        f"""CREATE FUNCTION refuse() RETURNS event_trigger LANGUAGE plpgsql AS
            $$BEGIN RAISE 'not on the list' USING ERRCODE = '{code}'; END$$;
        CREATE EVENT TRIGGER refuse ON ddl_command_start EXECUTE FUNCTION refuse()""",
    )
    with ai.connect(dsn) as db, pytest.raises(ai.Error, match="not on the list") as caught:
        db.install()
    assert "Debian" not in caught.value.hint


def test_a_publication_for_all_tables(dsn):
    execute(dsn, "ALTER TABLE wards ADD code serial; CREATE PUBLICATION everything FOR ALL TABLES")
    with ai.connect(dsn) as db:
        move(db, method=METHODS["em"])
        move(db, if_exists="replace", target_id="code", keep=["ward"])
        db.connection.execute("SELECT arealinterp.prune_runs()")
        assert people(db.connection) == PEOPLE
    assert execute(dsn, "SELECT count(*) FROM arealinterp.runs") == [(1,)]


def test_postgis_goes_to_a_schema_for_extensions_and_an_open_result_is_named(new_database):
    dsn = new_database()
    execute(
        dsn,
        """CREATE SCHEMA extensions; CREATE SCHEMA private; CREATE ROLE anon;
        ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT SELECT ON TABLES TO anon""",
    )
    try:
        with connect(dsn, path="public,extensions", on_note=lambda *note: None) as db:
            db.install()
            village.build(db.connection, "public")
            assert "open_to_anon" in note_codes(move(db))
            assert "open_to_anon" not in note_codes(move(db, "private.people"))
            db.connection.execute("ALTER TABLE people ENABLE ROW LEVEL SECURITY")
            assert "open_to_anon" not in note_codes(db.refresh("people"))
        homes = (
            "SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname ~ 'postgis'"
        )
        assert set(execute(dsn, homes)) == {("extensions",)}
    finally:
        execute(dsn, "DROP OWNED BY anon; DROP ROLE anon")


def without_where(code):
    """Return the UPDATE and DELETE statements that the safeupdate module would refuse."""
    found = []
    for match in re.finditer(r"(?<!DO )(?<!FOR )\b(?:UPDATE|DELETE FROM)\s[^;]*", code):
        outer, nested = match[0], 1
        while nested:
            outer, nested = re.subn(r"\([^()]*\)", "", outer)
        if "WHERE" not in outer.partition(")")[0]:
            found.append(match[0])
    return found


def test_every_update_and_delete_has_a_where():
    assert without_where("UPDATE t SET a = (SELECT 1 WHERE true);") != []
    assert without_where(re.sub(r"--[^\n]*", "", "\n".join(sources.routines()))) == []


PROGRAM = """
import sys, arealinterp_db as ai
run = ai.connect(sys.argv[1]).interpolate("tracts", "wards", intensive="pop")
print(run.output, flush=True)
sys.stdin.read()
"""


def test_programs_behind_a_pooler_never_share_a_temporary_name(dsn):
    with pooler(dsn) as pooled:
        command, names = [sys.executable, "-c", PROGRAM, pooled], set()
        for _ in range(2):
            names.add(subprocess.check_output(command, input="", text=True))
    assert len(names) == 2


def test_what_a_pooler_cannot_do_is_explained(dsn):
    with pooler(dsn, size=2) as pooled, ai.connect(pooled) as db:
        assert db.install().is_current
        move(db)
        assert people(db.connection) == PEOPLE
        with pytest.raises(ai.UnsupportedError, match="pooler"):
            move(db, "split", parts=2)
        run = move(db, None)
        with psycopg.connect(pooled) as other:
            other.execute("SELECT 1")  # Takes the backend that has the result.
            with pytest.raises(ai.Error, match="A pooler may have left it"):
                run.to_geodataframe()
            with db.connection.transaction():
                assert move(db, None).to_geodataframe()["pop"].sum() == village.TOTAL


def test_parts_run_through_a_proxy_that_keeps_each_clients_backend(dsn):
    with pooler(dsn, size=4, mode="session") as proxied, ai.connect(proxied) as db:
        assert not db.is_pooled
        move(db, parts=2, jobs=2)
        assert people(db.connection) == PEOPLE


@pytest.mark.parametrize(
    "options", [{"size": 3}, {"size": 3, "in_turn": True}, {"size": 1, "mode": "session"}]
)
def test_a_pool_is_known_whichever_backend_it_lends_or_if_it_has_none(
    toolkit_dsn, options, monkeypatch
):
    monkeypatch.setattr(poolers, "_SECONDS_TO_ANSWER", 0.5)
    with pooler(toolkit_dsn, **options) as pooled:
        with ExitStack() as warming:
            for _ in range(options["size"]):
                warming.enter_context(holding(pooled, "SELECT 1"))
        with ai.connect(pooled) as db:
            assert db.is_pooled


def test_the_server_stops_work_for_a_client_that_was_killed(toolkit_dsn):
    program = f"import arealinterp_db as ai; ai.connect({toolkit_dsn!r}).connection.execute"
    sleeping = "SELECT pid FROM pg_stat_activity WHERE query = 'SELECT pg_sleep(987)'"
    with subprocess.Popen([sys.executable, "-c", f"{program}('SELECT pg_sleep(987)')"]) as client:
        wait_until(lambda: execute(toolkit_dsn, sleeping))
        client.kill()
    wait_until(lambda: not execute(toolkit_dsn, sleeping))


def test_a_command_behind_a_pooler_leaves_no_temporary_table(dsn, tmp_path):
    with ai.connect(dsn) as db:
        wards = db.export("wards", tmp_path / "wards.gpkg")
    with pooler(dsn) as pooled:
        words = ["interpolate", "tracts", wards, "people", "--extensive", "pop", "--keep", "ward"]
        subprocess.run(
            [sys.executable, "-m", "arealinterp_db", *words, "--dsn", pooled], check=True
        )
        assert execute(pooled, "SELECT relname FROM pg_class WHERE relpersistence = 't'") == []
    assert dict(execute(dsn, "SELECT ward, pop FROM people")) == PEOPLE
