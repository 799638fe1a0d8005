"""Answers about areas, for which nothing is written to the database."""

from __future__ import annotations

from dataclasses import replace

from ...wording import counted
from .. import reference, terminal
from ..areas import AreaList
from ..mirroring import Call, mirrors
from ..reference import Argument, Routine

_OWN = [
    Argument("area", "regclass", help="A file or a table of areas; with --radius, of any shapes."),
    Argument("point", "lonlat", help="In place of AREA: a longitude and a latitude, in WGS 84."),
    Argument("radius", "float8", help="Take in all that is within this many metres."),
    Argument("keep", "text[]", help="The columns of AREA to show or write."),
    Argument("output", "regclass", help="Write the answers here, instead of printing them."),
    Argument("if_exists", "text", help="What to do if the output exists: fail or replace."),
]
_VARIABLES = Argument(
    "variable", "text[]", True, help="The source's columns to estimate, or a raster's bands."
)


def _for_areas(name: str, *changed: Argument) -> Routine:
    routine = reference.routines()[name]
    arguments = routine.arguments | {each.name: each for each in (*_OWN, *changed)}
    return replace(routine, arguments=arguments)


@mirrors("source [area]", routine=_for_areas("estimate", _VARIABLES))
def estimate(call: Call) -> None:
    """Estimate counts or rates in areas, or around points.

    If SOURCE is a table, this works on a read-only connection.

    \b
      arealinterp estimate tracts --variable pop --point -71.09,42.36 --radius 5000
      arealinterp estimate tracts.zip wards.geojson --variable pop,households
      arealinterp estimate tracts stores.csv --variable pop --radius 800 --output reach.gpkg
    """
    AreaList.check(call.arguments)
    with call.connected() as db:
        areas, given = AreaList.among(db, call.arguments)
        names = given.pop("variable")
        answers = {name: db.estimate(areas.shapes, variable=name, **given) for name in names}
        areas.deliver(answers, call.json)
    empty = sum(set(row) == {None} for row in zip(*answers.values(), strict=True))
    _warn_of(empty, areas, "no source zone that has a value")


@mirrors("source [area]", routine=_for_areas("shares"))
def shares(call: Call) -> None:
    """List the source zones under areas, with the share of each.

    \b
      arealinterp shares tracts --point -71.09,42.36 --radius 5000
      arealinterp shares tracts wards.geojson --keep name --output shares.csv
    """
    AreaList.check(call.arguments)
    with call.connected() as db:
        areas, given = AreaList.among(db, call.arguments)
        by_area = db.shares(areas.shapes, **given)
        answers = {
            name: [getattr(share, name) for found in by_area for share in found]
            for name in ("source_id", "weight", "mass")
        }
        places = [place for place, found in enumerate(by_area) for _ in found]
        areas.deliver(answers, call.json, places)
    _warn_of(by_area.count([]), areas, "no source zone")


def _warn_of(empty: int, areas: AreaList, what: str) -> None:
    if empty and areas.point:
        terminal.note("warning", f"The circle overlaps {what}. Is the longitude first in --point?")
    elif empty:
        total = counted(len(areas.shapes), "area")
        terminal.note("warning", f"{empty:,} of {total} overlap{'s' * (empty == 1)} {what}.")
