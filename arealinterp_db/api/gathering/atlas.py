"""What to map for each kind of run."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from ... import summary, wording
from ...errors import translated
from ...records import Record, Row
from ...report import scales
from ...report.plates import Panel, Plate, numbered
from ...report.shapes import Box, Shapes, frame_around
from ..session import Session
from . import layers
from .layers import UNREADABLE, Table

T = TypeVar("T")

_DIMENSIONS = {"points": 0, "lines": 1}
_NOUNS = ("point", "line", "zone")


class Atlas:
    """The plates of a run. A layer that cannot be read is left out, and `remarks` says why."""

    def __init__(self, session: Session, run: Record, group: dict[str, str] | None) -> None:
        self._session = session
        self._run = run
        self._group = group
        self.remarks: list[str] = []
        self._result = Table(str(run.output), group=group)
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
        about = self._in_group("red is too high, blue too low")
        return Plate([Panel("Error", about, zones)], frame, scale)

    def intervals(self, variable: str) -> Plate | None:
        """The width of each zone's interval beside its estimate, if the variable has intervals."""
        if "confidence" not in self._run.options or self._run.kinds[variable] != "extensive":
            return None
        (_, zones, frame), (_, lows, _), (_, highs, _) = (
            self._read(None, self._result, variable + end, with_source=False)
            for end in ("", "_low", "_high")
        )
        if zones is None or lows is None or highs is None:
            return None
        low, high = (
            zones.looking_up(dict(zip(ends.ids, ends.values, strict=True))).values
            for ends in (lows, highs)
        )
        with np.errstate(all="ignore"):
            is_exact = np.isclose(low, high, rtol=1e-9, atol=0)
            widths = np.where(is_exact, 0, 100 * (high - low) / np.abs(zones.values))
        # Any width is infinite beside an estimate of 0, and would be drawn as no value.
        marks = zones.holding(np.minimum(widths, scales.WIDTHS[-1]))
        scale = scales.for_widths(f"Width of the interval, as % of the estimate of {variable}")
        return Plate([Panel("Uncertainty", self._about(self._result, zones), marks)], frame, scale)

    def quantiles(self, rows: list[Row]) -> Plate | None:
        zones, _, frame = self._read(None, None, None)
        if zones is None:
            return None
        quantiles = {row["source_id"]: row["quantile"] for row in rows}
        panel = Panel("Quantiles", self._about(self._source, zones), zones.looking_up(quantiles))
        return Plate([panel], frame, scales.for_quantiles("Quantile of the source zone"))

    def _zones(self, variable: str) -> Plate | None:
        kind = self._run.kinds[variable]
        if variable not in self._run.balance:
            return self._result_alone(variable)
        is_count = kind == "extensive"
        source_kind = "density" if is_count and self._run.options.get("per_km2") else kind
        source, result, frame = self._read(variable, self._result, variable, kind=source_kind)
        panels = [] if source is None else [self._values_panel(source, source_kind, result)]
        if result is not None:
            about = self._about(self._result, result)
            panels.append(Panel("Result", about, result.as_densities() if is_count else result))
        if kind == "categorical":
            classes = (name for panel in panels for name in panel.marks.values)
            return Plate(panels, frame, scales.for_classes(variable, classes)) if panels else None
        return numbered(f"{variable} per km²" if is_count else variable, panels, frame)

    def _result_alone(self, variable: str) -> Plate | None:
        """A median or the coverage, which the source does not have."""
        _, zones, frame = self._read(None, self._result, variable, with_source=False)
        if zones is None:
            return None
        is_median = self._run.kinds[variable] == "median"
        title = f"{variable} (median)" if is_median else "Share of the zone that the source covers"
        return numbered(title, [Panel("Result", self._about(self._result, zones), zones)], frame)

    def _values_panel(self, source: Shapes, kind: str, targets: Shapes | None) -> Panel:
        """A source that is not zones is drawn over the targets."""
        about = self._about(self._source, source)
        under = None if self.source_kind == "polygons" else targets
        if kind != "extensive":
            return Panel("Source", about, source, outlines=under)
        if source.dimension == 2:
            return Panel("Source", about, source.as_densities(), outlines=under)
        # With no area they have no density, so the scale's colours would mislead.
        about += ", sized by count" if source.dimension == 0 else ""
        return Panel("Source", about, source, True, under)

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
            about = self._in_group(f"{wording.table_name(self._result.name)}, a raster")
            panels.append(Panel("Result", about, cells, outlines=source))
            frame = frame if source else frame_around([cells.bounds])
        return numbered(f"{variable} per km²", panels, frame)

    def _crosswalk(self) -> Plate | None:
        target = self._recorded(self._run.target, "target")
        sources, targets, frame = self._read(
            None, target, None, role="target", with_source=self.source_kind != "cells"
        )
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
        kind: str = "intensive",
        with_source: bool = True,
    ) -> tuple[Shapes | None, Shapes | None, Box]:
        """Return the source's shapes, those of another layer, and the frame that they share."""
        plane = self._source_plane or self._try(role, other, layers.plane_of)
        if plane is None:
            return None, None, (0, 0, 1, 1)
        # Only zones have a say in the plane and the frame. A raster may cover the world.
        zones = self._source if self._source_plane else None
        is_drawn = with_source and (zones or self.source_kind not in (None, "polygons"))
        source = self._source if is_drawn else None
        source_box = self._try("source", zones, layers.extent_of, None, plane, None)
        other_box = self._try(role, other, layers.extent_of, other_column, plane, source_box)
        boxes = [box for box in (source_box, other_box) if box]
        if not boxes:
            return None, None, (0, 0, 1, 1)
        frame = frame_around(boxes, crop=self._run.target is not None)
        if frame != frame_around(boxes):
            self._remark("The maps show only the ground near where the two layers meet.")
        elif source and not zones:
            self._remark("The maps show only the ground where the result has values.")
        read, source_dimension = layers.read_shapes, _DIMENSIONS.get(self.source_kind or "", 2)
        return (
            self._try("source", source, read, source_column, kind, source_dimension, plane, frame),
            self._try(role, other, read, other_column, kind, dimension, plane, frame),
            frame,
        )

    @cached_property
    def source_kind(self) -> str | None:
        return self._try("source", self._source, layers.kind_of)

    @cached_property
    def _source_plane(self) -> str | None:
        if self.source_kind != "polygons":
            return None
        return self._try("source", self._source, layers.plane_of)

    def _try(
        self, role: str, table: Table | None, read: Callable[..., T], *arguments: object
    ) -> T | None:
        if table is None:
            return None
        try:
            with translated(), self._session.connection.transaction():
                if table.is_recorded:
                    layers.named_by(self._session, self._run, table.name)
                return read(self._session, table, *arguments)
        except UNREADABLE as error:
            self._remark(f"The {role} is not mapped: {error.message}.")
            return None

    def _remark(self, words: str) -> None:
        if words not in self.remarks:
            self.remarks.append(words)

    def _recorded(self, name: str | None, role: str) -> Table | None:
        options = self._run.options
        geom_column, id_column = options.get(f"{role}_geom"), options.get(f"{role}_id")
        return Table(name, geom_column, id_column, self._group, is_recorded=True) if name else None

    def _in_group(self, caption: str) -> str:
        return f"{caption}, {summary.group_label(self._group)}" if self._group else caption

    def _about(self, table: Table | None, shapes: Shapes, noun: str | None = None) -> str:
        name, shown = table.name if table else "", len(shapes.ids)
        noun = noun or _NOUNS[shapes.dimension]
        count = wording.counted(shown, noun)
        if table is self._result:
            name = self._run.target or name
            if shown < self._run.row_count and not self._group:
                count = f"{shown:,} of {wording.counted(self._run.row_count, noun)}"
        elif table is self._source and self.source_kind == "cells":
            count = "a raster"
        return self._in_group(f"{wording.table_name(name)}, {count}")
