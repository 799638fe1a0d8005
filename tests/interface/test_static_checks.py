"""plpgsql_check on every PL/pgSQL routine, and the server's own check on every SQL one.

The routines read scratch tables that exist only during a run. So runs are made, an event trigger
notes each table's columns before it is dropped, and the tables are made again for the check.
"""

import psycopg
import pytest

import arealinterp_db as ai
from tests import village
from tests.interface.catalog import read_routines
from tests.sessions import connect
from tests.village import METHODS, move

NOTE_SHAPES = """
CREATE TABLE public.shapes (relation name, attribute name, type text, place smallint,
                            PRIMARY KEY (relation, attribute, type));
CREATE FUNCTION public.note_shapes() RETURNS event_trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO public.shapes
    SELECT relname, attname, format_type(atttypid, NULL), attnum
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
    WHERE relnamespace = pg_my_temp_schema() AND relkind = 'r' AND starts_with(relname, '_')
    ON CONFLICT DO NOTHING;
END $$;
CREATE EVENT TRIGGER note_shapes ON ddl_command_start WHEN TAG IN ('DROP TABLE')
EXECUTE FUNCTION public.note_shapes()
"""
MAKE_SHAPES = """
SELECT format('CREATE TEMP TABLE %I (%s)', relation,
              string_agg(format('%I %s', attribute, type), ', ' ORDER BY place))
FROM (SELECT DISTINCT ON (relation, attribute) * FROM public.shapes ORDER BY 1, 2, 3) first_types
GROUP BY relation
"""
OTHER_SHAPES = """
SELECT format('ALTER TABLE %I ALTER %I TYPE %s USING NULL', relation, attribute, type)
FROM (SELECT *, rank() OVER (PARTITION BY relation, attribute ORDER BY type) FROM public.shapes) s
WHERE rank > 1
"""
FINDINGS = """
SELECT format('line %%s: %%s', lineno, message)
FROM plpgsql_check_function_tb(
    %s::oid, fatal_errors => false, extra_warnings => false, anyelememttype => %s::regtype)
WHERE message <> 'target type is different type than source type'  -- a cast on assignment
"""
DYNAMIC = "cannot determinate a result of dynamic SQL"


def use_every_scratch_table(db):
    """If a routine fails the check for want of a table, add a run that makes it."""
    db.connection.execute(
        "CREATE TABLE cells AS SELECT ST_AsRaster(ST_Union(geom), 6, 4) AS rast FROM tracts;"
        "CREATE TABLE faraway AS TABLE landuse UNION ALL"
        " SELECT 'moor', ST_Translate(geom, 1e5, 0) FROM landuse;"
        "CREATE TABLE returns AS SELECT class AS classification,"
        " ST_Force3D(ST_Translate(ST_Centroid(geom), east, 0), z) AS geom"
        " FROM houses, (VALUES (6, 0, 9), (2, 12, 0)) kinds (class, east, z)"
    )
    for method in METHODS.values():
        move(db, None, method=method)
    db.connection.execute("CREATE VIEW counted AS SELECT *, 1050 AS known FROM wards")
    held = ai.methods.constrained(METHODS["area_weighting"], "known")
    db.interpolate("tracts", "counted", None, "pop", method=held)
    for more in ({"regions": "wards"}, {"layer": "cells"}):
        move(db, None, method=METHODS["idm"] | more)
    db.connection.execute("UPDATE houses SET height = NULL WHERE ST_XMin(geom) < 501000")
    move(db, None, method=METHODS["buildings"])
    move(db, None, method=ai.methods.auto(buildings="houses"))
    move(db, method=METHODS["network"] | {"buffer": 50}, whole_numbers=True, denominator="covered")
    db.refresh("people")
    move(db, None, method=ai.methods.binary_dasymetric("faraway", exclude=["moor"]))
    db.interpolate("tracts", "houses", None, "pop", method=METHODS["network"])
    options = {"coverage": True, "medians": {"m": {"columns": ["pop"], "breaks": [0, 1]}}}
    db.interpolate("cells", "wards", **options)
    db.connection.execute("CREATE VIEW long AS SELECT *, id % 2 AS year FROM tracts")
    db.interpolate("long", "wards", by="year", min_overlap=0.1, **options)
    db.interpolate("long", "wards", by="year", per_km2=True, parts=2, **options)
    move(db, None, method=METHODS["em"], parts=1)
    db.grid("tracts", None, 1000)
    db.weights(db.grid("tracts", None, 40), "wards")  # enough zones for parallel workers
    db.grid("tracts", shape="h3", resolution=7)
    for output in ("polygons", "raster"):
        db.surface(
            "tracts",
            "pop",
            method=METHODS["em"],
            format=output,
            cell_size=500 if output == "raster" else None,
        )
    db.contours("tracts", "pop", method=METHODS["pycnophylactic"])
    db.dots("tracts", "pop", per_dot=100)
    db.building_heights("houses", "returns")
    crosswalk = db.weights("tracts", "wards", intervals=True)
    db.apply(crosswalk, "tracts", extensive="pop", confidence=0.9)
    db.evaluate("people", "pop", "people", "pop", source="tracts", output="errors")
    db.compare("tracts", variable="pop", methods=["area_weighting", METHODS["em"]])
    db.compare("tracts", "people", "pop", "pop", ["area_weighting", METHODS["network"]])


@pytest.fixture(scope="module")
def connection(new_database, drop_database, toolkit_template):
    """A session that has every scratch table, and the routines' search path."""
    dsn = new_database(toolkit_template)
    with connect(dsn, on_note=lambda *note: None) as db:
        connection = db.connection
        try:
            connection.execute("CREATE EXTENSION plpgsql_check")
        except (psycopg.errors.FeatureNotSupported, psycopg.errors.UndefinedFile):
            pytest.skip("the server lacks plpgsql_check")
        village.build(connection, "public")
        connection.execute(NOTE_SHAPES)
        use_every_scratch_table(db)
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute("SET search_path = pg_catalog, arealinterp, pg_temp, public")
        for (statement,) in connection.execute(MAKE_SHAPES).fetchall():
            connection.execute(statement)
        yield connection
    drop_database(dsn)


def findings(connection, routine):
    if routine.language == "plpgsql":
        any_type = "raster" if "tile" in routine.arguments else "integer"
        found = [finding for (finding,) in connection.execute(FINDINGS, [routine.oid, any_type])]
        # The fields of a record that EXECUTE fills cannot be known.
        excused = (DYNAMIC, "is not assigned yet") if DYNAMIC in str(found) else ()
        return [finding for finding in found if not finding.endswith(excused)]
    try:
        with connection.transaction():
            connection.execute("SELECT fmgr_sql_validator(%s)", [routine.oid])
    except psycopg.ProgrammingError as error:
        return [error.diag.message_primary]
    return []


def stubborn(connection, routine):
    """Return the findings, unless they go when a column has the type that another run gave it."""
    found = findings(connection, routine)
    for (change,) in connection.execute(OTHER_SHAPES).fetchall() if found else ():
        with connection.transaction(force_rollback=True):
            connection.execute(change)
            if not findings(connection, routine):
                return []
    return found


def all_findings(connection):
    routines = [each for each in read_routines(connection) if each.language != "plpython3u"]
    return {each.name: found for each in routines if (found := stubborn(connection, each))}


def test_no_routine_has_an_error_or_a_warning(connection):
    found = all_findings(connection)
    assert not found, "\n".join(f"{name}, {each}" for name in found for each in found[name])


def test_the_check_finds_mistakes(connection):
    with connection.transaction(force_rollback=True):
        connection.execute("""
            ALTER TABLE _job RENAME need TO renamed;
            CREATE FUNCTION arealinterp._lazy() RETURNS void LANGUAGE plpgsql
                AS 'DECLARE idle integer; BEGIN END';
            SET LOCAL check_function_bodies = off;
            CREATE FUNCTION arealinterp._lost() RETURNS text LANGUAGE sql
                AS 'SELECT absent FROM _job';
            SET LOCAL check_function_bodies = on""")
        found = all_findings(connection)
    assert 'column "need"' in found["_need"][0]
    assert 'unused variable "idle"' in found["_lazy"][0]
    assert found["_lost"] == ['column "absent" does not exist']
