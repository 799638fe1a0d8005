"""A tour of the toolkit on the synthetic town."""

from __future__ import annotations

import shlex
import shutil
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from ... import Comparison, Run
from ...errors import FileError, UnsupportedError
from .. import connecting, flags, pages, summaries, terminal
from .toolkit import directions

_PAGE = "arealinterp-demo.html"


def demo(
    schema: Annotated[
        str, typer.Option(metavar="NAME", help="The schema to make for the town.")
    ] = "arealinterp_demo",
    seed: Annotated[int, typer.Option(metavar="N", help="Each seed gives another town.")] = 1,
    report: Annotated[
        str, typer.Option(metavar="FILE", help="The HTML page to write, or to replace.")
    ] = _PAGE,
    dsn: flags.Dsn = None,
) -> None:
    """Try the methods on a synthetic town.

    It installs the toolkit if need be, keeps to a schema of its own, and writes a report.
    """
    from ...demo.tour import RESULTS, Tour  # It imports numpy, which --help should not wait for.

    with connecting.connected(dsn) as place:
        if not place.db.status().installed:
            database = connecting.install(place.db).database
            terminal.say(f"Installed the toolkit in database {database}.")
        connecting.require_toolkit(place, dsn)
        tour = Tour(place.db, schema)

        _step(f"1. A synthetic town, in the schema {schema}")
        with terminal.busy("building the town"):
            is_new = tour.make_town(seed)
        if not is_new:
            terminal.note("warning", "Views or keys depend on the earlier town, so it was kept.")
        terminal.say(", ".join(f"{rows:,} {layer}" for layer, rows in tour.sizes().items()) + ".")

        _step("2. Counts and a rate, from the tracts to districts that cut across them")
        run = tour.to_districts()
        summaries.show_run(run, summaries.spelled(run.output))

        _step("3. The methods, from the tracts to the blocks, whose true counts are known")
        ranking = tour.compare()
        summaries.show_ranking(ranking)
        terminal.say("The town is made up, so this says little about which is best in yours.")

        _step("4. Maps")
        best = tour.to_blocks(ranking[0].settings)
        terminal.table(
            [
                {
                    "table": summaries.spelled(each.output),
                    "rows": each.row_count,
                    "holds": RESULTS[each.output.name],
                }
                for each in (best, *tour.maps())
            ]
        )
        _write_report(best, ranking, report)

        _step("5. People within 500 m of a school, in a query that writes nothing")
        asked, answers = tour.near_schools()
        terminal.say(textwrap.indent(asked, "  ") + "\n")
        terminal.table(answers)

        _step("6. Look for yourself")
        if place.is_embedded:
            terminal.say("The server stops with this command. To keep it up, in another terminal:")
            terminal.say(f"  {_this_program()} serve")
        terminal.say(directions(place.db))
        terminal.say("Then try:")
        query = f"SELECT name, round(pop) AS pop FROM {summaries.spelled(run.output)};"
        terminal.say(f"  {query}")


def _step(title: str) -> None:
    terminal.say(f"\n{title}", "bold")


def _write_report(run: Run, ranking: Sequence[Comparison], path: str) -> None:
    try:
        written = run.report(
            path,
            truth_column="pop",
            comparison=ranking,
            title="Synthetic town",
            if_exists="replace",
        )
    except (UnsupportedError, FileError) as error:
        terminal.note("notice", f"The report was skipped: {error.message}. {error.hint}")
    else:
        pages.announce(written, json=False)


def _this_program() -> str:
    """Return a way to run this command again, as from a .venv that is not on the PATH."""
    script = Path(sys.argv[0])
    if script.stem != "arealinterp":
        return shlex.join([sys.executable, "-m", "arealinterp_db"])
    on_path = shutil.which("arealinterp")
    return (
        "arealinterp"
        if on_path and script.samefile(on_path)
        else shlex.quote(str(script.absolute()))
    )
