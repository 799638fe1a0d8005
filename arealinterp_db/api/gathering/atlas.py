"""What to map for each kind of run."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

from ... import wording
from ...errors import translated
from ...records import Record, Row
from ...report import scales
from ...report.plates import Panel, Plate, numbered
from ...report.shapes import Box, Shapes, frame_around
from ..session import Session
from . import layers
from .layers import UNREADABLE, Table

T = TypeVar("T")


class Atlas:
    """The plates of a run. A layer that cannot be read is left out, and `remarks` says why."""

    def __init__(self, session: Session, run: Record) -> None:
        self._session = session
        self._run = run
        self.remarks: list[str] = []
        self._result = Table(str(run.output))
        self._source = self._recorded(run.source, "source")

    def plate(self, variable: str | None) -> Plate | None:
        """The source beside the result. None if neither can be drawn."""
        if self._run.routine == "surface" and self._run.options["format"] == "raster":
            return self._raster(variable)
        match self._run.routine:
            case "interpolate" | "apply" if variable is not None:
                return self._zones(variable)
            case "surface":
                return self._densities(variable, "density", 2, "polygon")
            case "contours":
                return self._densities(variable, "level", 1, "line")
            case "dots":
                return self._densities(variable, "count", 0, "dot")
            case "weights":
                return self._crosswalk()
            case "building_heights":
                return self._heights()
            case "evaluate":
                return self.errors(self._result, self._run.options["variable"])
            case _:
                return self._outlines()

    def errors(self, table: Table, variable: str) -> Plate | None:
        """The map of a table that `evaluate` wrote."""
        _, zones, frame = self._read(None, table, "error", role="error")
        if zones is None:
            return None
        scale = scales.diverging(f"Estimate less truth: {variable} per zone", [zones.sample])
        return Plate([Panel("Error", "red is too high, blue too low", zones)], frame, scale)

    def quantiles(self, rows: list[Row]) -> Plate | None:
        zones, _, frame = self._read(None, None, None)
        if zones is None:
            return None
        quantiles = {row["source_id"]: row["quantile"] for row in rows}
        panel = Panel("Quantiles", self._about(self._source, zones), zones.looking_up(quantiles))
        return Plate([panel], frame, scales.for_quantiles("Quantile of the source zone"))

    def _zones(self, variable: str) -> Plate | None:
        kind = self._run.balance[variable].kind
        source, result, frame = self._read(
            variable, self._result, variable, is_number=kind != "categorical"
        )
        sides = (("Source", self._source, source), ("Result", self._result, result))
        panels = [
            Panel(role, self._about(table, z), z.as_densities() if kind == "extensive" else z)
            for role, table, z in sides
            if z is not None
        ]
        if kind == "categorical":
            classes = (name for panel in panels for name in panel.marks.values)
            return Plate(panels, frame, scales.for_classes(variable, classes)) if panels else None
        return numbered(f"{variable} per km²" if kind == "extensive" else variable, panels, frame)

    def _densities(
        self, variable: str | None, column: str, dimension: int, noun: str
    ) -> Plate | None:
        source, marks, frame = self._read(variable, self._result, column, dimension)
        panels = self._source_panel(source)
        if marks is not None:
            about = self._about(self._result, marks, noun)
            if dimension == 0 and marks.ids:
                about += f", each standing for {wording.number(marks.values[0])}"
            panels.append(Panel("Result", about, marks, dimension == 0, source))
        return numbered(f"{variable} per km²", panels, frame)

    def _raster(self, variable: str | None) -> Plate | None:
        source, _, frame = self._read(variable, None, None)
        panels = self._source_panel(source)
        plane = self._source_plane if source else None
        if cells := layers.read_cells(self._session, self._result, plane):
            about = f"{wording.table_name(self._result.name)}, a raster"
            panels.append(Panel("Result", about, cells, outlines=source))
            frame = frame if source else frame_around([cells.bounds])
        return numbered(f"{variable} per km²", panels, frame)

    def _crosswalk(self) -> Plate | None:
        target = self._recorded(self._run.target, "target")
        sources, targets, frame = self._read(None, target, None, role="target")
        panels = []
        for role, table, zones in (("source", self._source, sources), ("target", target, targets)):
            if zones is not None:
                pairs = self._session.rows(
                    f"SELECT {role}_id::text AS id, count(*) FROM {self._result.name} GROUP BY 1"
                )
                counts = zones.looking_up({row["id"]: row["count"] for row in pairs})
                panels.append(Panel(role.capitalize(), self._about(table, zones), counts))
        return numbered("Zones of the other layer that each zone is paired with", panels, frame)

    def _heights(self) -> Plate | None:
        _, buildings, frame = self._read(None, self._result, "height")
        if buildings is None:
            return None
        about = self._about(self._result, buildings, "building")
        return numbered("Height in metres", [Panel("Result", about, buildings)], frame)

    def _outlines(self) -> Plate | None:
        source, result, frame = self._read(None, self._result, None)
        panels = [
            Panel(role, self._about(table, zones), zones, True, under)
            for role, table, zones, under in (
                ("Source", self._source, source, None),
                ("Result", self._result, result, source),
            )
            if zones is not None
        ]
        return Plate(panels, frame, None) if panels else None

    def _source_panel(self, zones: Shapes | None) -> list[Panel]:
        return (
            [Panel("Source", self._about(self._source, zones), zones.as_densities())]
            if zones
            else []
        )

    def _read(
        self,
        source_column: str | None,
        other: Table | None,
        other_column: str | None,
        dimension: int = 2,
        role: str = "result",
        is_number: bool = True,
    ) -> tuple[Shapes | None, Shapes | None, Box]:
        """Return the source's shapes, those of another layer, and the frame that they share."""
        plane = self._source_plane or self._try(role, other, layers.plane_of)
        if plane is None:
            return None, None, (0, 0, 1, 1)
        source = self._source if self._source_plane else None
        source_box = self._try("source", source, layers.extent_of, None, plane, None)
        other_box = self._try(role, other, layers.extent_of, other_column, plane, source_box)
        boxes = [box for box in (source_box, other_box) if box]
        if not boxes:
            return None, None, (0, 0, 1, 1)
        frame = frame_around(boxes, crop=self._run.target is not None)
        if frame != frame_around(boxes):
            self._remark("The maps show only the ground near where the two layers meet.")
        return (
            self._try(
                "source", source, layers.read_shapes, source_column, is_number, 2, plane, frame
            ),
            self._try(
                role, other, layers.read_shapes, other_column, is_number, dimension, plane, frame
            ),
            frame,
        )

    @cached_property
    def _source_plane(self) -> str | None:
        return self._try("source", self._source, layers.plane_of)

    def _try(
        self, role: str, table: Table | None, read: Callable[..., T], *arguments: object
    ) -> T | None:
        if table is None:
            return None
        try:
            with translated(), self._session.connection.transaction():
                return read(self._session, table, *arguments)
        except UNREADABLE as error:
            self._remark(f"The {role} is not mapped: {error.message}.")
            return None

    def _remark(self, words: str) -> None:
        if words not in self.remarks:
            self.remarks.append(words)

    def _recorded(self, name: str | None, role: str) -> Table | None:
        options = self._run.options
        return Table(name, options.get(f"{role}_geom"), options.get(f"{role}_id")) if name else None

    def _about(self, table: Table | None, shapes: Shapes, noun: str = "zone") -> str:
        name, shown = table.name if table else "", len(shapes.ids)
        count = wording.counted(shown, noun)
        if table is self._result:
            name = self._run.target or name
            if shown < self._run.row_count:
                count = f"{shown:,} of {wording.counted(self._run.row_count, noun)}"
        return f"{wording.table_name(name)}, {count}"
