"""Measuring error, comparing methods, and reporting on a result."""

from __future__ import annotations

from dataclasses import asdict

from ...errors import ArgumentError
from .. import pages, summaries, terminal
from ..mirroring import Call, mirrors
from ..reference import Argument, Routine

_IF_EXISTS = Argument("if_exists", "text", help="What to do if the report exists: fail or replace.")
_REPORT_ON_BEST = Argument(
    "report", "path", help="Also write a report on the best method, with the ranking, to this file."
)
_REPORT_ARGUMENTS = [
    Argument("table", "text", help="A table that a run wrote."),
    Argument("file", "path", help="The HTML file to write."),
    Argument("truth_column", "text", help="A column of true counts, to map and measure errors."),
    Argument("truth", "regclass", help="The layer that has it. By default, the run's target."),
    Argument("variable", "text", help="The variable to show, if the run moved several."),
    Argument("group", "text[]", help="The group to map, such as 2020. By default, the last."),
    Argument("title", "text", help="The page's heading."),
    _IF_EXISTS,
]
_ONLY_FOR_COMPARE = ("variable", "truth_column", "methods", "trials", "seed")


@mirrors("result truth")
def evaluate(call: Call) -> None:
    """Score a result against the true values.

    \b
      arealinterp evaluate block_people blocks --variable pop --truth-column pop
    """
    with call.connected() as db:
        measures = db.evaluate(**call.arguments)
    if call.json:
        terminal.as_json(asdict(measures))
    else:
        summaries.show_measures(measures)


@mirrors("source [target] --variable --methods", _REPORT_ON_BEST, _IF_EXISTS)
def compare(call: Call) -> None:
    """Rank methods by how many people they misplace.

    A --set belongs to the --method before it. --json gives every measure, and significance.

    \b
      arealinterp compare tracts blocks --variable pop --truth-column pop \\
          --method area_weighting --method idm,em --set layer=landuse \\
          --method network --set layer=streets
    """
    given = call.arguments
    page, if_exists = call.extras.get("report"), call.extras.get("if_exists", "fail")
    if page and "by" in given:
        raise ArgumentError(
            "--report is on the best method, and with --by each group has its own",
            "Choose one from the ranking, and give it to `arealinterp interpolate --report`.",
        )
    if page:
        pages.check(page, if_exists)
    with call.connected() as db:
        ranking = db.compare(**given)
        if call.json:
            terminal.as_json([asdict(each) for each in ranking])
        else:
            summaries.show_ranking(ranking)
        if page:
            shared = {name: given[name] for name in given if name not in _ONLY_FOR_COMPARE}
            for suffix in ("", "_id", "_geom") if "target" not in given else ():
                shared[f"target{suffix}"] = given.get(f"source{suffix}")
            best = db.interpolate(extensive=given["variable"], method=ranking[0].settings, **shared)
            written = best.report(
                page,
                truth_column=given.get("truth_column"),
                comparison=ranking,
                if_exists=if_exists,
            )
            pages.announce(written, call.json)


@mirrors("table file", routine=Routine("report", {each.name: each for each in _REPORT_ARGUMENTS}))
def report(call: Call) -> None:
    """Write an HTML page on a result, with maps.

    \b
      arealinterp report block_people blocks.html --truth-column pop
    """
    table, file = call.arguments.pop("table"), call.arguments.pop("file")
    pages.check(file, call.arguments.get("if_exists", "fail"))
    with call.connected() as db:
        written = db.report(table, file, **call.arguments)
    if call.json:
        terminal.as_json({"file": written})
    else:
        terminal.say(f"Wrote {written}.")
