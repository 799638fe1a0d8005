"""Every public routine and method, among users' code and among names that mimic the toolkit's."""

import re
from collections import defaultdict

import psycopg
import pytest
from psycopg import sql

from arealinterp_db.api.documents import as_json
from tests import village
from tests.sessions import connect
from tests.village import METHODS, PEOPLE

MORE_LAYERS = """
CREATE TABLE cells AS SELECT ST_AsRaster(ST_Union(geom), 6, 4) AS rast FROM tracts;
CREATE TABLE returns AS
SELECT class AS classification, ST_Force3D(ST_Translate(ST_Centroid(geom), east, 0), z) AS geom
FROM houses, (VALUES (6, 0, 9), (2, 12, 0)) kinds (class, east, z);
CREATE TABLE globe_roads AS SELECT ST_Transform(geom, 4326)::geography AS geom FROM roads;
CREATE TABLE truth AS SELECT ward, 1000 AS pop, geom FROM wards
"""
LAYERS = [*village.LAYERS, "cells", "returns", "globe_roads", "truth"]
WITNESSES = """
CREATE FUNCTION public.witness(kind text) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    RAISE INFO 'witness % %', kind, pg_catalog.current_schemas(false);
    RETURN true;
END $$;
CREATE FUNCTION public.witness_row() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN PERFORM public.witness('trigger'); RETURN NULL; END $$;
CREATE FUNCTION public.witness_command() RETURNS event_trigger LANGUAGE plpgsql
    AS $$ BEGIN PERFORM public.witness('event'); END $$
"""
# A twin of each function, operator, type, table and collation that the toolkit could name.
TRAPS = r"""
WITH words AS MATERIALIZED (
    SELECT DISTINCT lower(regexp_split_to_table(prosrc, '\W+')) AS word
    FROM pg_proc WHERE pronamespace = 'arealinterp'::regnamespace
), homes AS (SELECT unnest('{pg_catalog, public, arealinterp}'::regnamespace[])::oid AS home
), functions AS (
    SELECT DISTINCT proname AS title, oidvectortypes(proargtypes) AS arguments
    FROM pg_proc JOIN homes ON home = pronamespace
    WHERE proname IN (TABLE words) AND NOT proargtypes::oid[] && '{internal, "\"any\"", cstring,
        unknown}'::regtype[]::oid[]
), operators AS (
    SELECT oprname, format('%s, %s', oprleft::regtype, oprright::regtype) AS arguments,
           oprleft::regtype AS one, oprright::regtype AS other
    FROM pg_operator JOIN homes ON home = oprnamespace WHERE oprkind = 'b')
SELECT format('CREATE FUNCTION traps.%I(%s) RETURNS boolean LANGUAGE plpgsql AS %L',
              title, arguments, 'BEGIN RAISE ''captured''; END')
FROM (TABLE functions UNION SELECT 'operate', arguments FROM operators) twins
UNION ALL
SELECT format('CREATE OPERATOR traps.%s (LEFTARG = %s, RIGHTARG = %s, FUNCTION = traps.operate)',
              oprname, one, other)
FROM operators
UNION ALL
SELECT DISTINCT format('CREATE TABLE traps.%I ()', typname)
FROM pg_type JOIN homes ON home = typnamespace WHERE typcategory <> 'A'
UNION ALL
SELECT format('CREATE COLLATION traps.%I FROM "POSIX"', unnest('{default, C}'::text[]))
"""
MOVE = {"source": "tracts", "target": "wards", "extensive": ["pop"]}
MAP = {"source": "tracts", "variable": "pop"}
GUIDES = METHODS | {
    "raster": METHODS["idm"] | {"layer": "cells", "regions": "wards"},
    "geography": METHODS["network"] | {"layer": "globe_roads"},
}
IN_OTHER_CALLS = {"area_weighting", "em", "idm", "network", "pycnophylactic"}
CALLS = {
    name: ("interpolate", MOVE | {"method": method})
    for name, method in GUIDES.items()
    if name not in IN_OTHER_CALLS
} | {
    "rounded": ("interpolate", MOVE | {"whole_numbers": True, "categorical": ["jobs"]}),
    "weights": ("weights", {"source": "tracts", "target": "wards"}),
    "apply": ("apply", {"weights": "crosswalk", "source": "tracts", "extensive": ["pop"]}),
    "grid": ("grid", {"source": "tracts", "size": 1000}),
    "polygons": ("surface", MAP | {"method": METHODS["em"], "format": "polygons"}),
    "cells": ("surface", MAP | {"method": METHODS["em"], "format": "raster", "cell_size": 500}),
    "contours": ("contours", MAP | {"method": METHODS["pycnophylactic"]}),
    "dots": ("dots", MAP | {"per_dot": 100}),
    "heights": ("building_heights", {"footprints": "houses", "points": "returns"}),
    "evaluate": (
        "evaluate",
        {"result": "truth", "variable": "pop", "truth": "truth", "truth_column": "pop"}
        | {"source": "tracts"},
    ),
    "trials": ("compare", MAP | {"methods": [METHODS["area_weighting"], METHODS["em"]]}),
    "scores": (
        "compare",
        MAP | {"target": "truth", "truth_column": "pop", "methods": [METHODS["network"]]},
    ),
}


@pytest.fixture(scope="module")
def dsn(new_database, drop_database, toolkit_template):
    """The village, as tables with a policy in `guarded` and as views in `viewed`."""
    dsn = new_database(toolkit_template)
    with connect(dsn, path="guarded,public", on_note=lambda *note: None) as db:
        execute = db.connection.execute
        execute("CREATE SCHEMA guarded; CREATE SCHEMA viewed; CREATE SCHEMA traps")
        village.build(db.connection, "guarded")
        execute(MORE_LAYERS)
        execute(WITNESSES)
        db.weights("tracts", "wards", output="crosswalk")
        for name in [*LAYERS, "crosswalk"]:
            execute(f"""
                CREATE VIEW viewed.{name} AS SELECT * FROM {name} WHERE witness('view');
                ALTER TABLE {name} ENABLE ROW LEVEL SECURITY;
                CREATE POLICY seen ON {name} USING (witness('policy'))""")
        execute("""
            GRANT ALL ON SCHEMA guarded, viewed, traps TO PUBLIC;
            GRANT SELECT ON ALL TABLES IN SCHEMA guarded, viewed TO PUBLIC""")
        execute(";".join(statement for (statement,) in execute(TRAPS)))
        for event in ("ddl_command_start", "ddl_command_end", "sql_drop"):
            execute(f"CREATE EVENT TRIGGER {event} ON {event} EXECUTE FUNCTION witness_command()")
    yield dsn
    drop_database(dsn)


@pytest.fixture(scope="module")
def role(new_role):
    return new_role()


def listen(connection):
    """Return a dict that gains (kind of code, path that it saw): routines, as users' code runs."""
    seen = defaultdict(set)

    def hear(message):
        if found := re.fullmatch(r"witness (\w+) \{(.*)\}", message.message_primary):
            seen[found.groups()].update(re.findall(r"function (_\w+)", message.context)[:1])

    connection.add_notice_handler(hear)
    return seen


def kinds_seen(seen, path):
    strays = sorted({name for (_, other), names in seen.items() if other != path for name in names})
    assert {other for _, other in seen} == {path}, f"another path under {', '.join(strays)}"
    return {kind for kind, _ in seen}


def call(connection, routine, arguments, path):
    """Call a routine from SQL on a search path. This statement itself names nothing loosely."""
    document = as_json(arguments)
    query = "SELECT arealinterp._call_sql(%s, %s, %s)"
    [(form,)] = connection.execute(query, [routine, document, path.split(",")])
    connection.execute(f"SET search_path = {path}")
    statement = "SELECT * FROM " + form.replace("$1", sql.quote(document, connection))
    return connection.execute(statement).fetchall()


@pytest.mark.parametrize("name", CALLS)
def test_users_code_sees_the_callers_path_and_no_name_there_is_taken(dsn, role, name):
    routine, arguments = CALLS[name]
    if routine != "compare":
        arguments = arguments | {"output": f"viewed.{name}_result"}
    with connect(dsn, user=role) as db:
        connection = db.connection
        seen = listen(connection)
        path = "traps,viewed,guarded,pg_catalog"
        assert call(connection, routine, arguments, path)
        if routine != "compare":
            connection.execute(f"""
                CREATE TRIGGER seen AFTER INSERT OR UPDATE OR DELETE ON {name}_result
                EXECUTE FUNCTION public.witness_row();
                ALTER TABLE {name}_result ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
                CREATE POLICY seen ON {name}_result USING (public.witness('policy'));
                CALL arealinterp.refresh('{name}_result')""")
        kinds = ["view", "event"] + ["trigger", "policy"] * (routine != "compare")
        assert kinds_seen(seen, path) == set(kinds)


def test_the_traps_catch_a_loose_name(dsn):
    with connect(dsn) as db:
        db.connection.execute("SET search_path = traps, pg_catalog, public")
        for loose in ("1 = 1", "format('')", "ST_IsEmpty(NULL::public.geometry)", "''::text"):
            with pytest.raises(psycopg.Error, match=r"captured|record literal"):
                db.connection.execute(f"SELECT {loose}")


@pytest.mark.parametrize(("schema", "kind"), [("viewed", "view"), ("guarded", "policy")])
def test_python_and_the_report_pass_the_callers_path_on(dsn, role, tmp_path, schema, kind):
    path = f"{schema},public"
    with connect(dsn, user=role, path=path, kernels="client", on_note=lambda *note: None) as db:
        seen = listen(db.connection)
        village.move(db, target_id="ward")
        assert village.people(db.connection) == PEOPLE
        village.move(db, method=METHODS["em"], if_exists="replace")
        run = db.refresh("people")
        assert kinds_seen(seen, path) == {kind, "event"}
        seen.clear()
        run.report(tmp_path / "report.html")
        assert kinds_seen(seen, path) == {kind}
