"""Copy any one input into a new table, with the reader that its format needs."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from ..errors import FileError, NotFoundError
from ..extras import needs_extra
from ..tables import TableName
from .job import Job
from .options import refuse_unused
from .paths import FORMATS, format_of, split_layer
from .readers.archive import unpacked

Kind: TypeAlias = Literal["vector", "table", "raster", "points"]

_COLUMN_OPTIONS = ("null_values", "text_columns", "x_column", "y_column", "wkt_column")
_ROW_OPTIONS = (*_COLUMN_OPTIONS, "join", "join_on", "join_column", "join_encoding", "join_by")
_CELL_OPTIONS = (*_ROW_OPTIONS, "decimal", "header_row", "data_row")
_OPTIONS = {
    "frame": _ROW_OPTIONS,
    "parquet": _ROW_OPTIONS,
    "vector": (*_ROW_OPTIONS, "layer", "encoding"),
    "delimited": (*_CELL_OPTIONS, "encoding", "delimiter"),
    "workbook": (*_CELL_OPTIONS, "layer"),
    "raster": ("null_values",),
    "lidar": ("z_unit",),
}


class Copied(NamedTuple):
    kind: Kind
    rows: int
    srid: int | None


def named(job: Job, data: Any) -> tuple[Job, Any]:
    """Return the job as it applies to the input, and the input as a frame or a `Path`."""
    if not isinstance(data, str | os.PathLike):
        return replace(job, name="the data frame"), data
    path, layer = split_layer(data, job.options.layer)
    if not path.exists():
        raise NotFoundError(f"there is no file {path}", "Check the path.")
    if format_of(path) is None and path.is_dir():
        raise FileError(f"{path} is a folder", "Name the file in it: for a shapefile, the .shp.")
    if format_of(path) is None:
        suffixes = ", ".join(suffix for each in FORMATS.values() for suffix in each)
        raise FileError(
            f"{path.name} is not in a format that can be loaded", f"Save it as one of {suffixes}."
        )
    return replace(job, name=path.name, options=replace(job.options, layer=layer)), path


def copy_input(job: Job, data: Any, table: TableName) -> Copied:
    """Create `table` from a frame or a `Path`."""
    try:
        with _opened(job, data) as (job, data):
            form = (format_of(data) if isinstance(data, Path) else None) or "frame"
            refuse_unused(job.options, _OPTIONS[form], job.name)
            if form == "raster":
                with needs_extra("raster", "Reading a GeoTIFF"):
                    from .readers.geotiff import copy_tiles
                return Copied("raster", *copy_tiles(job, data, table))
            if form == "lidar":
                with needs_extra("lidar", "Reading a point cloud"):
                    from .readers.lidar import copy_points
                return Copied("points", *copy_points(job, data, table))
            return _copy_rows(job, data, form, table)
    except OSError as error:
        raise FileError(
            f"{job.name} cannot be read: {error.strerror or error}",
            "Check that it is a whole file, and that you may read it.",
        ) from error


@contextmanager
def _opened(job: Job, data: Any) -> Iterator[tuple[Job, Any]]:
    is_archive = isinstance(data, Path) and format_of(data) == "archive"
    with unpacked(job, data) if is_archive else nullcontext((job, data)) as opened:
        yield opened


def _copy_rows(job: Job, data: Any, form: str, table: TableName) -> Copied:
    with needs_extra("files", f"Reading {job.name}"):
        from .coordinates import with_geometry
        from .rows import copy_rows

        reader = import_module(f"{__package__}.readers.{form}")
    with reader.read(job, data) as rows:
        guess = form in ("delimited", "workbook") and job.options.join is None
        count, srid = copy_rows(job, with_geometry(job, rows, guess), table)
    return Copied("table" if srid is None else "vector", count, srid)
