"""Copy any one input into a new table, with the reader that its format needs."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from ..errors import FileError, NotFoundError
from ..extras import needs_extra
from ..tables import TableName
from .formats import format_of
from .job import Job
from .offline import offline
from .options import refuse_unused
from .paths import split_layer
from .readers.archive import unpacked

if TYPE_CHECKING:
    from .rows import Rows

Kind: TypeAlias = Literal["vector", "table", "raster", "points"]

SHEETS = ("delimited", "workbook", "records")
"""The formats whose cells have no declared types."""

_COLUMN_OPTIONS = ("null_values", "text_columns", "number_columns", "decimal", "signs")
_SHAPE_OPTIONS = ("x_column", "y_column", "wkt_column")
_JOIN_OPTIONS = ("join", "join_on", "join_column", "join_encoding", "join_by")
_ROW_OPTIONS = (*_COLUMN_OPTIONS, *_SHAPE_OPTIONS, *_JOIN_OPTIONS)
_CELL_OPTIONS = (*_ROW_OPTIONS, "header_row", "data_row", "last_row")
_OPTIONS = {
    "frame": _ROW_OPTIONS,
    "parquet": _ROW_OPTIONS,
    "vector": (*_ROW_OPTIONS, "layer", "encoding"),
    "delimited": (*_CELL_OPTIONS, "encoding", "delimiter"),
    "workbook": (*_CELL_OPTIONS, "layer"),
    "records": (*_CELL_OPTIONS, "encoding"),
    "raster": ("null_values", "layer"),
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
    return replace(job, name=path.name, options=replace(job.options, layer=layer)), path


def copy_input(job: Job, data: Any, table: TableName) -> Copied:
    """Create `table` from a frame or a `Path`."""
    with opened(job, data) as (job, data, form):
        refuse_unused(job.options, _OPTIONS[form], job.name)
        if form == "raster":
            with needs_extra("raster", "Reading a raster"):
                from .readers.raster import copy_tiles
            return Copied("raster", *copy_tiles(job, data, table))
        if form == "lidar":
            with needs_extra("lidar", "Reading a point cloud"):
                from .readers.lidar import copy_points
            return Copied("points", *copy_points(job, data, table))
        return _copy_rows(job, data, form, table)


@contextmanager
def opened(job: Job, data: Any) -> Iterator[tuple[Job, Any, str]]:
    """Yield the job and the input as they are once out of any archive, and the input's format."""
    if not isinstance(data, Path):
        yield job, data, "frame"
        return
    try:
        with offline(), unpacked(job, data) as (job, path):
            yield job, path, format_of(path)
    except OSError as error:
        raise FileError(
            f"{job.name} cannot be read: {error.strerror or error}",
            "Check that it is a whole file, and that you may read it.",
        ) from error


@contextmanager
def read_rows(job: Job, data: Any, form: str) -> Iterator[Rows]:
    with needs_extra("files", f"Reading {job.name}"):
        from .coordinates import with_geometry

        reader = import_module(f"{__package__}.readers.{form}")
    with reader.read(job, data) as rows:
        yield with_geometry(job, rows, guess=form in SHEETS and job.options.join is None)


def _copy_rows(job: Job, data: Any, form: str, table: TableName) -> Copied:
    with read_rows(job, data, form) as rows:
        from .measures import convert_measures
        from .rows import copy_rows

        count, srid, texts = copy_rows(job, rows, table)
    if form not in SHEETS:
        convert_measures(job, table, texts, all_may_be=rows.is_untyped)
    return Copied("table" if srid is None else "vector", count, srid)
