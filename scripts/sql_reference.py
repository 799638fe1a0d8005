"""Describe the public routines and views, from a server's catalog.

docs/sql-reference.md is for people, and arealinterp_db/interface.json for the package.
"""

from __future__ import annotations

import json
import re
from pathlib import Path

import psycopg

import arealinterp_db as ai
from arealinterp_db.installer import sources
from arealinterp_db.server import Cluster
from tests.servers import server_folder

PAGE = Path(__file__).parents[1] / "docs" / "sql-reference.md"

_INTRODUCTION = """\
# SQL reference

<!-- Generated from COMMENT ON by `make reference`. -->

Everything is in the schema `arealinterp`. Give arguments by name. A layer (`regclass`) is a table
or a view of any kind, and arguments are never executed as SQL. Names that start with `_` are
private.
"""

_ROUTINES = """
SELECT proname, obj_description(p.oid, 'pg_proc'),
       ARRAY(SELECT ARRAY[name, format_type(type, NULL),
                          pg_get_function_arg_default(p.oid, place::int)]
             FROM unnest(proargnames[:pronargs], proargtypes::oid[])
                  WITH ORDINALITY argument (name, type, place)),
       coalesce('TABLE(' || (SELECT string_agg(attname || ' ' || format_type(atttypid, NULL), ', '
                                               ORDER BY attnum)
                             FROM pg_attribute WHERE attrelid = typrelid) || ')',
                pg_get_function_result(p.oid))
FROM pg_proc p JOIN pg_type t ON t.oid = prorettype
WHERE pronamespace = 'arealinterp'::regnamespace AND proname !~ '^_' ORDER BY proname
"""

_VIEWS = """
SELECT relname, obj_description(oid, 'pg_class'),
       ARRAY(SELECT ARRAY[attname::text, format_type(atttypid, NULL), col_description(oid, attnum)]
             FROM pg_attribute WHERE attrelid = oid ORDER BY attnum)
FROM pg_class
WHERE relnamespace = 'arealinterp'::regnamespace AND relkind = 'v' AND relname !~ '^_'
ORDER BY relname
"""


def render(connection: psycopg.Connection) -> str:
    sections: dict[str, dict[str, str]] = {"Routines": {}, "Methods": {}, "Views": {}}
    for name, comment, arguments, result in connection.execute(_ROUTINES):
        summary = comment.removeprefix("Method: ")
        if summary == comment:
            sections["Routines"][name] = _routine(comment, arguments) + _returns(result)
        else:
            sections["Methods"][name] = _routine(summary[0].upper() + summary[1:], arguments)
    for name, comment, columns in connection.execute(_VIEWS):
        rows = [(f"`{column}`", _short(kind), words) for column, kind, words in columns]
        sections["Views"][name] = _escaped(comment) + _table(("column", "type", "holds"), rows)

    contents = [
        f"- {title}: " + ", ".join(f"[`{name}`](#{name})" for name in entries)
        for title, entries in sections.items()
    ]
    paragraphs = [_INTRODUCTION + "\n" + "\n".join(contents)]
    for title, entries in sections.items():
        paragraphs += [f"## {title}", *(f"### {name}\n\n{text}" for name, text in entries.items())]
    return "\n\n".join(paragraphs) + "\n"


def interface(connection: psycopg.Connection) -> str:
    ((methods,),) = connection.execute("SELECT arealinterp._method_names()")
    routines = {}
    for name, comment, arguments, _ in connection.execute(_ROUTINES):
        summary, meanings = _explained(comment, arguments)
        routines[name] = {
            "summary": summary,
            "is_method": name in methods,
            "arguments": {
                title: {
                    "type": _short(kind),
                    "required": default is None,
                    "default": _as_typed(default),
                    "help": meanings[title],
                }
                for title, kind, default in arguments
                if title != "search_path"  # The connection's own is used.
            },
        }
    views = [name for name, *_ in connection.execute(_VIEWS)]
    return json.dumps({"routines": routines, "views": views}, indent=1) + "\n"


def _explained(comment: str, arguments: list[list[str | None]]) -> tuple[str, dict[str, str]]:
    """Return what a routine's comment says of it, and of each argument."""
    summary, _, details = comment.rpartition("\n\n") if arguments else (comment, "", "")
    return summary, dict(line.split(": ", 1) for line in details.splitlines())


def _routine(comment: str, arguments: list[list[str | None]]) -> str:
    summary, meanings = _explained(comment, arguments)
    rows = [
        (f"`{name}`", _short(kind), _default(default), meanings[name])
        for name, kind, default in arguments
    ]
    return _escaped(summary) + _table(("argument", "type", "default", "meaning"), rows)


def _returns(result: str | None) -> str:
    if result is None:
        return "\n\nIt is a procedure: use `CALL`."
    columns = re.fullmatch(r"TABLE\((.*)\)", result)
    return (
        f"\n\nReturns {'rows of ' if columns else ''}`{_short(columns[1] if columns else result)}`."
    )


def _default(expression: str | None) -> str:
    if expression is None:
        return "required"
    return "" if _bare(expression) == "NULL" else f"`{_bare(expression)}`"


def _as_typed(expression: str | None) -> str | None:
    bare = _bare(expression or "NULL")
    return None if bare == "NULL" else bare.strip("'").removesuffix("()")


def _bare(expression: str) -> str:
    return re.sub(r"::[\w \[\]]+$", "", expression).removeprefix("arealinterp.")


def _short(types: str) -> str:
    return types.replace("double precision", "float8").replace(
        "timestamp with time zone", "timestamptz"
    )


def _escaped(text: str) -> str:
    return text.replace("<", "&lt;").replace("|", "\\|")


def _table(titles: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = ["| " + " | ".join(map(_escaped, row)) + " |" for row in [titles, *rows]]
    return "\n".join(["\n", lines[0], "|" + "---|" * len(titles), *lines[1:]]) if rows else ""


if __name__ == "__main__":
    with server_folder() as folder:
        cluster = Cluster(folder)
        cluster.start()
        with ai.connect(cluster.dsn()) as db:
            db.install()
            PAGE.write_text(render(db.connection))
            sources.INTERFACE.write_text(interface(db.connection))
