"""What holds for every routine and view, whichever file it comes from."""

import inspect
import re
from collections import Counter

import arealinterp_db as ai
from tests.interface.catalog import read_columns

PINNED = "search_path=pg_catalog, arealinterp, pg_temp, public"
# Functions that a server with PostgreSQL 14 and PostGIS 3.1 lacks.
TOO_NEW = re.compile(
    r"""\b(any_value | array_(sample|shuffle|sort|reverse) | regexp_(count|instr|like|substr)
        | pg_input_\w+ | random_normal | erfc? | to_regtypemod | json_(table|value|query|exists)
        | ST_(Contour|DumpSegments|InterpolateRaster|PointZ|PointM|PointZM|Scroll|SetZ|SetM
              |Coverage\w+|Cluster\w+Win|LargestEmptyCircle|LineExtend|TransformPipeline
              |SimplifyPolygonHull|TriangulatePolygon|HasZ|HasM|RemoveSmallParts))\s*\(""",
    re.I | re.X,
)
DDL = re.compile(r"\b(CREATE|ALTER|DROP) (\w+ )?(TABLE|INDEX|VIEW|SEQUENCE|STATISTICS|FUNCTION)\b")

# What SQL says in the expression for an area, Python says beside it.
ABOUT_THE_SHAPE = {"srid", "radius", "geography"}
# Each part commits by itself, which only a client can arrange.
IN_PARTS = {"parts", "jobs"}


def mirrors(routines):
    """Yield each public routine with its Python counterpart's parameters."""
    for routine in routines:
        if routine.is_public and routine.name != "version":
            home = ai.methods if routine.name in ai.methods.__all__ else ai.Database
            parameters = dict(inspect.signature(getattr(home, routine.name)).parameters)
            parameters.pop("self", None)
            yield routine, parameters


def test_no_name_is_overloaded(routines):
    assert [name for name, n in Counter(each.name for each in routines).items() if n > 1] == []


def test_every_routine_finds_names_whatever_the_callers_search_path(routines):
    loose = [r.name for r in routines if not r.has_standard_body and PINNED not in r.settings]
    # These read the source on the caller's path, where not even a worker may change a setting.
    assert sorted(loose) == ["_ask", "estimate", "shares"]


def test_every_routine_has_the_invokers_rights(routines):
    assert [each.name for each in routines if each.is_definer] == []


def test_every_public_routine_describes_itself_and_each_argument(routines):
    public = [each for each in routines if each.is_public]
    assert [each.name for each in public if not each.comment] == []
    described = {
        each.name: sorted(re.findall(r"^(\w+): \S", each.comment.partition("\n\n")[2], re.M))
        for each in public
    }
    assert described == {each.name: sorted(each.arguments) for each in public}


def test_every_view_and_column_has_a_comment(bench):
    columns = [each for each in read_columns(bench.db.connection) if each.is_view]
    assert {"runs", "progress"} <= {each.relation for each in columns}
    assert [(c.relation, c.name) for c in columns if not (c.comment and c.relation_comment)] == []


def test_python_has_the_same_methods(bench):
    assert {*bench.value("SELECT arealinterp._method_names()"), "Method"} == {*ai.methods.__all__}


def test_python_has_the_same_arguments_in_the_same_order(routines):
    in_python, in_sql = {}, {}
    for routine, parameters in mirrors(routines):
        by_place = [name for name, p in parameters.items() if p.kind != p.KEYWORD_ONLY]
        in_python[routine.name] = (by_place, parameters.keys() - ABOUT_THE_SHAPE - IN_PARTS)
        names = [name for name in routine.arguments if name != "search_path"]
        in_sql[routine.name] = (names[: len(by_place)], set(names))
    assert in_python == in_sql


def test_defaults_are_stated_in_sql_alone(routines):
    restated = [
        (routine.name, name)
        for routine, parameters in mirrors(routines)
        for name, default in zip(routine.arguments, routine.defaults, strict=True)
        if default and name in parameters and parameters[name].default is not None
    ]
    assert restated == []


def test_no_routine_calls_a_function_that_the_oldest_servers_lack(bench):
    rows = bench.sql(
        "SELECT proname, pg_get_functiondef(p.oid) AS source"
        " FROM pg_proc p JOIN pg_language l ON l.oid = prolang"
        " WHERE pronamespace = 'arealinterp'::regnamespace AND lanname <> 'plpython3u'"
    )
    assert TOO_NEW.search("SELECT ST_DumpSegments(geom)")
    assert [(r["proname"], m[1]) for r in rows for m in TOO_NEW.finditer(r["source"])] == []


def test_tables_are_made_altered_and_dropped_only_on_the_callers_path(bench):
    """An event trigger would see our own path. `scratch.sql` has the routines that see to it."""
    rows = bench.sql(
        "SELECT proname, prosrc FROM pg_proc p JOIN pg_language l ON l.oid = prolang"
        " WHERE pronamespace = 'arealinterp'::regnamespace AND lanname <> 'plpython3u'"
    )
    assert bare_ddl("BEGIN EXECUTE format('DROP TABLE %s', t); CREATE TEMP TABLE t (); END") == 2
    found = {row["proname"] for row in rows if bare_ddl(row["prosrc"])}
    assert found <= {"_create_as", "_retire_shorter_forms"}  # Only the installer calls the last.


def bare_ddl(source):
    """Count the statements that hold DDL and do not hand it to the caller's path."""
    statements = re.sub(r"--.*", "", source).split(";")
    return sum(bool(DDL.search(each)) and "_execute_as_caller(" not in each for each in statements)
