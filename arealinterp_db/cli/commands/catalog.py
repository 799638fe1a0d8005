"""Looking things up: the methods, and the runs in the catalog."""

from __future__ import annotations

import shutil
import textwrap
from dataclasses import asdict
from typing import Annotated, Any

import typer
from psycopg.rows import dict_row

from ...wording import counted, method_summary
from .. import connecting, flags, method_flags, reference, summaries, terminal
from ..reference import Routine

_RUN_COLUMNS = ("run_id", "finished_at", "routine", "method", "output", "row_count")
_PRUNING = reference.routines()["prune_runs"].arguments.values()
_DISCARDING = reference.routines()["discard_unfinished"].arguments
_WORK_COLUMNS = (
    "work_id",
    "started_at",
    "method",
    "source",
    "output",
    "parts",
    "parts_done",
    "pid",
)


def methods(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A method to describe in full.")
    ] = None,
    json: flags.Json = False,
) -> None:
    """List the methods and their settings."""
    found = [method_flags.constructor(name)] if name else list(reference.methods().values())
    if json:
        terminal.as_json([_document(each) for each in found])
        return
    for method in found:
        terminal.say(method.name, "bold")
        _paragraph(method_summary(method.summary), 2)
        if name:
            _show_settings(method)
        elif method.arguments:
            _paragraph(f"Settings: {', '.join(method.arguments)}", 2)
    if not name:
        terminal.say("\n`arealinterp methods NAME` describes the settings of one.")


def runs(
    table: Annotated[
        str | None,
        typer.Argument(metavar="[TABLE]", help="A result, to show its mass balance and notes."),
    ] = None,
    every: Annotated[
        bool, typer.Option("--all", help="Also list runs whose result was replaced or dropped.")
    ] = False,
    dsn: flags.Dsn = None,
    json: flags.Json = False,
) -> None:
    """List the runs that wrote results, or show one."""
    with connecting.toolkit(dsn) as db, db.connection.cursor(row_factory=dict_row) as cursor:
        if table:
            run = db.run(table)
            if not json:
                for note in run.notes:
                    terminal.note(note.level, str(note))
            summaries.show_run(run, summaries.spelled(run.output), json)
            return
        query = "SELECT * FROM arealinterp.runs WHERE is_current OR %s ORDER BY run_id"
        rows = cursor.execute(query, [every]).fetchall()
    if json:
        terminal.as_json(rows)
    elif rows:
        terminal.table([{name: row[name] for name in _RUN_COLUMNS} for row in rows])
    else:
        terminal.say("There are no runs." if every else "No result of a run is in this database.")


@flags.with_flags(flags.option(each, metavar="'30 days'") for each in _PRUNING)
def prune_runs(dsn: flags.Dsn = None, json: flags.Json = False, **given: Any) -> None:
    """Delete your old runs from the catalog.

    The last run of each result that still exists is kept, since refresh needs it.
    """
    with connecting.toolkit(dsn) as db:
        pruned = db.prune_runs(**flags.parsed(_PRUNING, given))
    if json:
        terminal.as_json({"pruned": pruned})
    else:
        terminal.say(f"Deleted {counted(pruned, 'run')} from the catalog.")


def unfinished_runs(dsn: flags.Dsn = None, json: flags.Json = False) -> None:
    """List the runs in parts that are under way, or can be resumed.

    One that is under way has a pid. To resume another, repeat its command.
    """
    with connecting.toolkit(dsn) as db:
        rows = db.unfinished_runs()
    if json:
        terminal.as_json(rows)
    elif rows:
        terminal.table([{name: row[name] for name in _WORK_COLUMNS} for row in rows])
    else:
        terminal.say("No run is unfinished.")


@flags.with_flags(
    [
        flags.option(_DISCARDING["older_than"], metavar="'30 days'"),
        flags.option(_DISCARDING["work_id"]),
    ]
)
def discard_unfinished(dsn: flags.Dsn = None, json: flags.Json = False, **given: Any) -> None:
    """Remove the work of your runs in parts that have stopped."""
    with connecting.toolkit(dsn) as db:
        discarded = db.discard_unfinished(**flags.parsed(_DISCARDING.values(), given))
    if json:
        terminal.as_json({"discarded": discarded})
    else:
        terminal.say(f"Discarded {counted(discarded, 'unfinished run')}.")


def _document(method: Routine) -> dict[str, Any]:
    settings = [asdict(each) for each in method.arguments.values()]
    return {"name": method.name, "summary": method_summary(method.summary), "settings": settings}


def _show_settings(method: Routine) -> None:
    if method.arguments:
        terminal.say("\nSettings, each given as --set KEY=VALUE:")
    for each in method.arguments.values():
        default = f" [default: {each.default}]" if each.default else ""
        terminal.say(f"  {each.name}{' [required]' if each.required else default}")
        _paragraph(each.help, 6)


def _paragraph(words: str, indent: int) -> None:
    width = min(shutil.get_terminal_size().columns, 100) - indent
    terminal.say(textwrap.indent(textwrap.fill(words, max(width, 20)), " " * indent))
