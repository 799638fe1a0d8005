"""Answers about areas, with nothing written. The SQL reference describes each argument."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from ..errors import ArgumentError
from ..methods import Layer
from ..records import Row, Share
from .asking import Question, group_argument
from .interpolation import Missing
from .routines import Columns, Routines
from .shapes import Areas

Kind: TypeAlias = Literal["extensive", "intensive"]

_NOT_FOR_SQL = ("self", "area", "srid", "radius", "geography")


class Queries(Routines):
    def estimate(
        self,
        area: Any,
        source: Layer,
        variable: str,
        kind: Kind | None = None,
        basis: str | None = None,
        surface: Layer = None,
        *,
        missing: Missing | None = None,
        source_geom: str | None = None,
        by: Mapping[str, Any] | None = None,
        srid: int | None = None,
        radius: float | None = None,
        geography: bool = False,
    ) -> Any:
        """Return the count or the rate in an area, or None if it overlaps no source zone.

        `area` is a Shapely geometry, a GeoAlchemy2 element or WKT. A list of them gives a list,
        and a GeoSeries or a GeoDataFrame gives a Series with its index.

        `srid` says what the coordinates are. By default it is the area's own, or else, with a
        warning, the source's. `radius` takes in all that lies within so many metres of the area,
        which may then be a point. `geography` reads its edges as arcs of great circles.
        """
        areas, rows = self._ask("estimate", locals())
        values = [row["answer"] for row in rows]
        if areas.index is None:
            return values[0] if areas.is_one else values
        import pandas

        return pandas.Series(values, areas.index, dtype=float, name=variable)

    def shares(
        self,
        area: Any,
        source: Layer,
        surface: Layer = None,
        *,
        source_id: Columns = None,
        source_geom: str | None = None,
        by: Mapping[str, Any] | None = None,
        srid: int | None = None,
        radius: float | None = None,
        geography: bool = False,
    ) -> Any:
        """Return a list with a `Share` of each source zone that an area overlaps.

        The area is given as for `estimate`. A list of areas gives a list of such lists. A
        GeoSeries or a GeoDataFrame gives a DataFrame, whose index says which area a row is of.
        """
        areas, rows = self._ask("shares", locals())
        places = [row.pop("place") for row in rows]
        shares = [Share(**row) for row in rows]
        if areas.index is None:
            by_area: list[list[Share]] = [[] for _ in areas.shapes]
            for place, share in zip(places, shares, strict=True):
                by_area[place].append(share)
            return by_area[0] if areas.is_one else by_area
        import pandas

        frame = pandas.DataFrame(shares, areas.index.take(places), Share._fields)
        return frame.astype({"weight": float, "mass": float})

    def _ask(self, routine: str, given: Mapping[str, Any]) -> tuple[Areas, list[Row]]:
        for name in ("source", "variable"):
            if given.get(name, "") is None:
                raise ArgumentError(f"{routine} needs a {name}", "Give it after the area.")
        areas = Areas.of(given["area"])
        arguments = {name: value for name, value in given.items() if name not in _NOT_FOR_SQL}
        group = group_argument(given["by"])
        with self._stages.new() as stage:
            prepared = stage.prepared(routine, arguments) | ({"by": group} if group else {})
            question = Question(self._session, routine, prepared)
            return areas, question.ask(areas, given["srid"], given["radius"], given["geography"])
