"""The areas that a command asks about, and printing or writing an answer beside each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from .. import Database, files
from ..errors import ArgumentError
from ..extras import needs_extra
from ..files.exporting import write_rows
from ..files.names import find, unused
from ..files.options import IfExists, check_if_exists
from ..wording import counted
from . import terminal, values

if TYPE_CHECKING:
    from ..files.held import HeldTable

_LABELS_SHOWN = 3


@dataclass(frozen=True)
class AreaList:
    db: Database
    shapes: Any
    """As `db.estimate` takes them, to give a list."""
    point: tuple[float, float] | None
    layer: HeldTable | None
    keep: Sequence[str] | None
    output: str | None
    if_exists: IfExists

    @staticmethod
    def check(arguments: Mapping[str, Any]) -> None:
        """Refuse what can be refused before a server is started."""
        if ("area" in arguments) == ("point" in arguments):
            raise ArgumentError(
                "both AREA and --point were given" if "area" in arguments else "no area was given",
                "Name a file or a table of areas after the source, or give --point and --radius.",
            )
        check_if_exists(arguments.get("if_exists", "fail"))
        if "point" in arguments:
            _lonlat(arguments["point"])
            if "radius" not in arguments:
                raise ArgumentError("--point needs --radius", "Give it in metres: --radius 5000.")
            if "keep" in arguments:
                raise ArgumentError("a point has no columns to keep", "Leave out --keep.")

    @classmethod
    def among(cls, db: Database, arguments: Mapping[str, Any]) -> tuple[AreaList, dict[str, Any]]:
        """Return the areas, and the other arguments of the call that asks about them."""
        given = dict(arguments)
        point, layer, keep = None, given.pop("area", None), given.pop("keep", None)
        if layer is None:
            point = _lonlat(given.pop("point"))
            shapes = ["SRID=4326;POINT({!r} {!r})".format(*point)]
        else:
            if isinstance(layer, str):
                with needs_extra("files", "Reading a table of areas"):
                    from ..files.held import hold_table
                layer, given["geography"] = hold_table(db.connection, db._table(layer))
            shapes = layer.shapes.array
            given["srid"] = None if layer.shapes.crs else 0
            keep = keep and [
                find(name, layer.columns.column_names, "column", "--keep") for name in keep
            ]
        output, if_exists = given.pop("output", None), given.pop("if_exists", "fail")
        return cls(db, shapes, point, layer, keep, output, if_exists), given

    def deliver(
        self, answers: Mapping[str, list[Any]], json: bool, places: Sequence[int] | None = None
    ) -> None:
        """`places` says which area each answer is about, unless there is one for each."""
        if self.output is not None:
            self._write(self.output, answers, json, places)
            return
        columns = {}
        if self.layer is not None:
            columns = self._columns(self.layer, places, is_brief=not json).to_pydict()
        columns |= _named_apart(answers, list(columns))
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        if json:
            terminal.as_json(rows[0] if self.point and places is None else rows)
        elif rows:
            terminal.table(rows)

    def _columns(self, layer: HeldTable, places: Sequence[int] | None, is_brief: bool) -> Any:
        """Return the areas' own columns, or their row numbers if they have none."""
        import pyarrow as pa

        columns = layer.columns
        if self.keep:
            columns = columns.select(list(dict.fromkeys(self.keep)))
        elif is_brief:
            labels = [each.name for each in columns.schema if not pa.types.is_floating(each.type)]
            chosen = sorted(labels, key=lambda name: "name" not in name.lower())[:_LABELS_SHOWN]
            columns = columns.select([name for name in columns.column_names if name in chosen])
        if not columns.num_columns:
            columns = pa.table({"row": pa.array(range(1, len(layer.shapes) + 1), pa.int64())})
        return columns if places is None else columns.take(pa.array(places, pa.int64()))

    def _write(
        self,
        output: str,
        answers: Mapping[str, list[Any]],
        json: bool,
        places: Sequence[int] | None,
    ) -> None:
        with needs_extra("files", f"Writing {output}"):
            import pyarrow as pa

            from ..files.held import HeldTable
            from ..files.writers.frame import to_frame
        layer = self.layer or self._point_layer()
        columns = self._columns(layer, places, is_brief=False)
        for name, answer in _named_apart(answers, columns.column_names).items():
            kind = (
                pa.string() if places is not None and name.startswith("source_id") else pa.float64()
            )
            columns = columns.append_column(name, pa.array(answer, kind))
        result = HeldTable("the result", columns, layer.shapes if places is None else None)
        if files.is_file(output):
            write_rows(result, output, None, self.if_exists, partial(terminal.note, "warning"))
        else:
            srid = 0 if result.geometry and not result.crs() else None
            self.db.load(to_frame(result), output, srid=srid, if_exists=self.if_exists)
        if json:
            terminal.as_json({"output": output, "row_count": len(columns)})
        else:
            terminal.say(f"Wrote {counted(len(columns), 'row')} to {output}.")

    def _point_layer(self) -> HeldTable:
        import geopandas
        import pyarrow as pa

        from ..files.held import HeldTable

        assert self.point
        x, y = ([each] for each in self.point)
        shapes = geopandas.GeoSeries.from_xy(x, y, crs=4326)
        return HeldTable("the point", pa.table({"longitude": x, "latitude": y}), shapes)


def _lonlat(text: str) -> tuple[float, float]:
    hint = "Give the longitude and then the latitude, in degrees: --point -71.09,42.36."
    try:
        longitude, latitude = map(float, values.split(text))
    except ValueError:
        raise ArgumentError(f"--point cannot be {text!r}", hint) from None
    if not (abs(longitude) <= 180 and abs(latitude) <= 90):
        raise ArgumentError(f"--point {text} is not on the globe", hint)
    return longitude, latitude


def _named_apart(answers: Mapping[str, list[Any]], taken: Sequence[str]) -> dict[str, list[Any]]:
    """Rename the answers whose names the areas use. Some formats ignore the case of a name."""
    lowered, named = {name.lower() for name in taken}, {}
    for name, answer in answers.items():
        if name.lower() in lowered:
            free = unused(f"{name.lower()}_estimate", lowered)
            terminal.note("notice", f"The areas have a column {name}, so the answer is in {free}.")
            name = free
        lowered.add(name.lower())
        named[name] = answer
    return named
