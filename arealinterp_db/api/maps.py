"""Maps, and layers made from other layers. The SQL reference describes each argument."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, TypeAlias

from ..files.options import IfExists
from ..methods import Layer, Method
from .routines import Columns, Output, Routines, surface_format
from .run import Run

MissingOnMap: TypeAlias = Literal["skip", "error"]


class Maps(Routines):
    def grid(
        self,
        source: Layer,
        output: Output = None,
        size: float | None = None,
        shape: Literal["hexagon", "square", "h3"] | None = None,
        *,
        resolution: int | None = None,
        source_geom: str | None = None,
        if_exists: IfExists | None = None,
    ) -> Run:
        """Cover the source with hexagons or squares whose sides are `size` metres long.

        With `shape="h3"`, cover it with the H3 cells of a `resolution` instead.
        """
        return self._write("grid", locals())

    def surface(
        self,
        source: Layer,
        variable: str,
        output: Output = None,
        method: Method | None = None,
        format: Literal["polygons", "raster"] | None = None,
        cell_size: float | None = None,
        *,
        basis: str | None = None,
        missing: MissingOnMap | None = None,
        source_id: Columns = None,
        source_geom: str | None = None,
        if_exists: IfExists | None = None,
        by: Columns = None,
    ) -> Run:
        """Map where a method puts a count within each source zone. A .tif file gets a raster."""
        return self._write("surface", locals() | {"format": surface_format(locals())})

    def contours(
        self,
        source: Layer,
        variable: str,
        output: Output = None,
        method: Method | None = None,
        levels: Sequence[float] | float | None = None,
        cell_size: float | None = None,
        *,
        basis: str | None = None,
        missing: MissingOnMap | None = None,
        source_id: Columns = None,
        source_geom: str | None = None,
        if_exists: IfExists | None = None,
        by: Columns = None,
    ) -> Run:
        """Draw the isolines of a method's density."""
        return self._write("contours", locals())

    def dots(
        self,
        source: Layer,
        variable: str,
        output: Output = None,
        method: Method | None = None,
        per_dot: float | None = None,
        seed: int | None = None,
        cell_size: float | None = None,
        *,
        basis: str | None = None,
        missing: MissingOnMap | None = None,
        source_id: Columns = None,
        source_geom: str | None = None,
        if_exists: IfExists | None = None,
        by: Columns = None,
    ) -> Run:
        """Draw a dot map, at random within each zone in proportion to the method's mass."""
        return self._write("dots", locals())

    def building_heights(
        self,
        footprints: Layer,
        points: Layer,
        output: Output = None,
        *,
        keep: Columns = None,
        class_column: str | None = None,
        z_unit: Literal["m", "ft", "us-ft"] | None = None,
        wall: float | None = None,
        ring: float | None = None,
        min_points: int | None = None,
        footprint_id: Columns = None,
        footprint_geom: str | None = None,
        point_geom: str | None = None,
        if_exists: IfExists | None = None,
    ) -> Run:
        """Measure the height and volume of each building in a LiDAR point cloud."""
        return self._write("building_heights", locals())
