"""Moving variables between zones."""

from __future__ import annotations

from typing import Any

from ... import files
from ...errors import ArgumentError
from .. import pages
from ..mirroring import Call, mirrors
from ..reference import Argument

_REPORT = Argument("report", "path", help="Also write a report on the run to this HTML file.")
_IN_PARTS = (
    Argument(
        "parts",
        "text",
        help="Cut the source into this many parts, or auto. Each commits by itself, and the same "
        "command resumes a run that was cut short.",
    ),
    Argument("jobs", "integer", help="How many parts to run at once, each on its own connection."),
)


@mirrors("source target output", _REPORT, *_IN_PARTS)
def interpolate(call: Call) -> None:
    """Move counts, rates and classes between sets of zones.

    Each of SOURCE, TARGET, OUTPUT and a method's layers is a table or a file.

    \b
      arealinterp interpolate tracts.zip wards.geojson out.gpkg --extensive pop
      arealinterp interpolate people.tif wards.geojson out.csv --extensive pop
      arealinterp interpolate tracts zips zip_people --extensive pop,households \\
          --method idm --set layer=landcover --set presets=11=0
    """
    page, if_exists = call.extras.get("report"), call.arguments.get("if_exists", "fail")
    if page:
        pages.check(page, if_exists)
    with call.connected() as db:
        run = db.interpolate(**call.arguments, **_split(call))
        call.show(run)
        if page:
            pages.announce(run.report(page, if_exists=if_exists), call.json)


@mirrors("source target output", *_IN_PARTS)
def weights(call: Call) -> None:
    """Write the crosswalk from source to target zones.

    Its columns are source_id, target_id, weight and mass. `arealinterp apply` takes it.
    """
    with call.connected() as db:
        call.show(db.weights(**call.arguments, **_split(call)))


@mirrors("weights source output")
def apply(call: Call) -> None:
    """Apply a crosswalk to any table that has its source ids.

    \b
      arealinterp apply crosswalk.csv counts.csv out.csv --extensive pop
    """
    with call.connected() as db:
        call.show(db.apply(**call.arguments))


@mirrors("output", *_IN_PARTS)
def refresh(call: Call) -> None:
    """Run again what wrote a result table, in place."""
    if files.is_file(call.arguments["output"]):
        raise ArgumentError(
            "refresh renews a table, not a file",
            "Repeat the command that wrote the file, with --if-exists replace.",
        )
    with call.connected() as db:
        call.show(db.refresh(**call.arguments, **_split(call)))


def _split(call: Call) -> dict[str, Any]:
    parts = call.extras.get("parts")
    return {
        "parts": int(parts) if parts and parts.isdecimal() else parts,
        "jobs": call.extras.get("jobs"),
    }
