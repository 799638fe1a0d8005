"""Putting one question about many areas to the database, in a statement that writes nothing."""

from __future__ import annotations

import json
import operator
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from psycopg import sql

from ..errors import ArgumentError, DataError, Error, translated
from ..records import Row
from ..tables import postgis_schema
from .session import Session
from .shapes import Areas

_WIDEST_RADIUS = 9e6  # metres; a geography must be smaller than a hemisphere

_FIND_TABLE = "(SELECT arealinterp._find_table({}, current_schemas(false)))"
_FORMS = {"regclass": _FIND_TABLE, "jsonb": "{}::text::jsonb"}
_SOURCE_SRID = f"""
SELECT (layer).srid, probe
FROM arealinterp._question_of(NULL::text, {_FIND_TABLE.format("$1")}, NULL, $2, $3::text::jsonb)
"""
# Edges are cut first, so that they bend as they should.
_FROM_UNLISTED_CRS = """{postgis}.ST_SetSRID({postgis}.ST_Transform(
    {postgis}.ST_Segmentize({shape}, {step}::float8), {crs}::text,
    '+proj=longlat +datum=WGS84'::text), 4326)"""
# The cast alone would fold coordinates that are not degrees onto the globe.
_ON_GLOBE = """(
    SELECT CASE WHEN NOT arealinterp._looks_like_degrees(lonlat)
        THEN arealinterp._fail('data_exception', 'the area is not in longitude and latitude',
            'Name its real SRID with --srid, or check that x and y are not swapped.')::text
             ::{postgis}.geometry
        ELSE lonlat END::{postgis}.geography
    FROM {postgis}.ST_Transform({shape}, 4326) lonlat)"""
# ST_Buffer works on a map, whose scale is not true, so a point's circle is drawn on the globe.
_AROUND = """(
    SELECT CASE WHEN {postgis}.GeometryType(centre) = 'POINT'
                     AND NOT {postgis}.ST_IsEmpty(centre::{postgis}.geometry)
        THEN {postgis}.ST_MakePolygon({postgis}.ST_MakeLine(ARRAY(
            SELECT {postgis}.ST_Project(centre, {radius}::float8, radians(bearing % 360)
                   )::{postgis}.geometry
            FROM generate_series(0, 360) bearing ORDER BY bearing)))::{postgis}.geography
        ELSE {postgis}.ST_Buffer(centre, {radius}::float8, 'quad_segs=90'::text) END
    FROM (SELECT {shape} OFFSET 0) centres (centre))"""
_ANSWERS = """
SELECT place - 1 AS place, answer.*
FROM unnest({shapes}::text[]) WITH ORDINALITY areas (shape, place),
     arealinterp.{routine}({arguments}) answer
ORDER BY 1, 2
"""


class Question:
    """A call of `estimate` or `shares`. `arguments` are those of SQL, less the area."""

    def __init__(self, session: Session, routine: str, arguments: Mapping[str, Any]) -> None:
        self._session = session
        self._routine = routine
        self._arguments = arguments
        self._types = session.argument_types(routine)
        self._values: list[Any] = []
        session.require_routine(routine)
        with translated():
            self._postgis = sql.Identifier(postgis_schema(session.connection)).as_string()

    def ask(self, areas: Areas, srid: Any, radius: Any, geography: bool) -> list[Row]:
        """Return the routine's rows, each with the `place` of its area, counted from 0."""
        shape = f"shape::{self._postgis}.geometry"
        srid = _checked_srid(srid)
        own = self._srid_of(areas.crs) if areas.crs else None
        if areas.crs and own is None and srid is None:
            srids, shape = [4326] * len(areas.shapes), self._reprojected(shape, areas.crs)
        else:
            srids = self._srids(areas, own, srid)
        if radius is not None or geography:
            if any(each and not srid for each, srid in zip(areas.shapes, srids, strict=True)):
                raise DataError(
                    "the area has SRID 0, so it has no place on the globe",
                    "Name its real SRID with --srid, or draw the polygon yourself.",
                )
            shape = self._sql(_ON_GLOBE, shape=shape)
        if radius is not None:
            shape = self._sql(_AROUND, shape=shape, radius=self._bound(_checked_radius(radius)))
        texts = [
            each and each.labelled(srid) for each, srid in zip(areas.shapes, srids, strict=True)
        ]
        statement = _ANSWERS.format(
            shapes=self._bound(texts),
            routine=self._routine,
            arguments=", ".join([shape, *map(self._named, self._arguments)]),
        )
        try:
            return self._session.read(statement, *self._values)
        except Error as error:
            if error.message.startswith("Cannot find SRID"):  # as PostGIS puts it
                raise DataError(error.message, "Give an EPSG code, such as 4326.") from error
            if error.message.startswith("the area is a "):
                error.hint = "Give a polygon, or a distance around it in metres with --radius."
            raise

    def _sql(self, template: str, **parts: str) -> str:
        return template.format(postgis=self._postgis, **parts)

    def _bound(self, value: Any) -> str:
        self._values.append(value)
        return f"${len(self._values)}"

    def _named(self, name: str) -> str:
        value = self._arguments[name]
        if not isinstance(value, str):
            raise ArgumentError(f"{name} of {self._routine} cannot be {value!r}", "Give one name.")
        form = _FORMS.get(self._types[name], "{}::text")
        return f"{name} => {form.format(self._bound(value))}"

    def _srids(self, areas: Areas, of_frame: int | None, given: int | None) -> list[int]:
        """Return the SRID of each shape: the one given, or its own, or else the source's."""
        own = [(of_frame or each.srid) if each else 0 for each in areas.shapes]
        if given is not None:
            if others := sorted({each for each in own if each and each != given}):
                self._session.on_note(
                    "warning",
                    f"The area says that it is in SRID {others[0]}. Its coordinates were labelled "
                    f"SRID {given} as asked, not reprojected.",
                )
            return [given] * len(own)
        assumed = self._source_srid() if None in own else 0
        if assumed:
            self._session.on_note(
                "warning",
                f"The area has no SRID, so it was taken to be in the source's, {assumed}. "
                "Name it with srid=, which is 4326 for longitude and latitude.",
            )
        return [assumed if each is None else each for each in own]

    def _source_srid(self) -> int:
        source = map(self._arguments.get, ("source", "source_geom", "by"))
        (layer,) = self._session.read(_SOURCE_SRID, *source)
        if layer["srid"] is not None:
            return int(layer["srid"])
        probed = self._session.read(f"SELECT srid FROM ({layer['probe']}) probe (srid)")
        return int(probed[0]["srid"]) if probed else 0

    def _srid_of(self, crs: Any) -> int | None:
        from ..files.held import listed_srid  # Whoever has a frame has what this imports.

        with translated():
            srid, notes = listed_srid(self._session.connection, crs)
        for note in notes:
            self._session.on_note("file", note)
        return srid

    def _reprojected(self, shape: str, crs: Any) -> str:
        self._session.on_note(
            "notice", f"The CRS of the area, {crs.name!r}, has no SRID, so it went by SRID 4326."
        )
        step = 1.0 if crs.is_geographic else 250 / crs.axis_info[0].unit_conversion_factor
        bound = {"step": self._bound(step), "crs": self._bound(crs.to_wkt())}
        return self._sql(_FROM_UNLISTED_CRS, shape=shape, **bound)


def group_argument(by: object) -> str | None:
    """Return a group as JSON. A date, or a number of numpy's, is known by its text."""
    if by is None:
        return None
    with suppress(TypeError, ValueError):
        if isinstance(by, Mapping):
            return json.dumps(dict(by), default=str, allow_nan=False)
    raise ArgumentError(f"by cannot be {by!r}", 'Give one group, as in {"year": 2020}.')


def _checked_srid(srid: Any) -> int | None:
    if srid is None:
        return None
    with suppress(TypeError, ValueError):
        is_text = isinstance(srid, str)
        code = int(srid.upper().removeprefix("EPSG:")) if is_text else operator.index(srid)
        if 0 <= code < 999_000:
            return code
    raise ArgumentError(f"srid cannot be {srid!r}", "Give an EPSG code, such as 4326.")


def _checked_radius(radius: Any) -> float:
    with suppress(TypeError, ValueError):
        if 0 < float(radius) <= _WIDEST_RADIUS:
            return float(radius)
    raise ArgumentError(
        f"the radius cannot be {radius!r}",
        f"Give a number of metres above 0, and up to {_WIDEST_RADIUS:,.0f}.",
    )
