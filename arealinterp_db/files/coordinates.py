"""Give a plain table a geometry, from a pair of coordinate columns or from WKT."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from ..errors import FileError
from .job import Job
from .names import find
from .rows import Rows, is_number
from .sheets.numbers import is_missing, readings

_LONGITUDES = ("longitude", "lon", "long", "lng")
_LATITUDES = ("latitude", "lat")
_WKT_NAMES = ("wkt", "geometry", "geom", "the_geom")
_WKT = re.compile(r"(?:SRID=(\d+);)?\s*(?:MULTI|POINT|LINESTRING|POLYGON|GEOMETRYCOLL)", re.I)


def with_geometry(job: Job, rows: Rows, guess: bool) -> Rows:
    """Use the columns that the options name; with `guess`, also those with the usual names."""
    options, names = job.options, rows.schema.names
    if rows.geometry is not None:
        if options.x_column or options.wkt_column:
            raise FileError(
                f"{job.name} has a geometry already", "Leave out --x-column and --wkt-column."
            )
        return rows
    if options.x_column and options.y_column:
        x = find(options.x_column, names, "column", "--x-column")
        return _points(job, rows, x, find(options.y_column, names, "column", "--y-column"))
    if options.wkt_column:
        return _shapes(job, rows, find(options.wkt_column, names, "column", "--wkt-column"))
    if not guess:
        return rows
    if column := _only(names, _WKT_NAMES):
        rows, first = _first_value(rows, column)
        if _WKT.match(first):
            return _shapes(job, rows, column)
    longitude, latitude = _only(names, _LONGITUDES), _only(names, _LATITUDES)
    if longitude and latitude:
        job.notes.append(f"Made points from {longitude!r} and {latitude!r}.")
        return _points(job, rows, longitude, latitude)
    return rows


def _only(names: Sequence[str], usual: Sequence[str]) -> str | None:
    found = [name for name in names if name.lower() in usual]
    return found[0] if len(found) == 1 else None


def _first_value(rows: Rows, column: str) -> tuple[Rows, str]:
    """Look ahead without using the rows up."""
    batches, seen, first = iter(rows.batches), [], ""
    for batch in batches:
        seen.append(batch)
        if len(values := batch.column(rows.schema.names.index(column)).drop_null()):
            first = str(values[0].as_py())
            break
    return replace(rows, batches=chain(seen, batches)), first


def _points(job: Job, rows: Rows, x: str, y: str) -> Rows:
    def points(batch: pa.RecordBatch, start: int) -> Any:
        places = np.column_stack([_numbers(job, batch, name, start) for name in (x, y)])
        return np.where(np.isfinite(places).all(axis=1), shapely.points(places), None)

    says_degrees = "lon" in x.lower() or "lng" in x.lower()
    crs = 4326 if says_degrees and "lat" in y.lower() and job.options.srid is None else None
    return _extended(job, rows, points, crs, without=None)


def _numbers(job: Job, batch: pa.RecordBatch, name: str, start: int) -> Any:
    column = batch.column(batch.schema.names.index(name))
    if is_number(column.type):
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    numbers = np.full(len(column), np.nan)
    for at, value in enumerate(column.to_pylist()):
        text = "" if value is None else str(value).strip()
        if not is_missing(text) and text not in job.options.null_values:
            by_mark, marks, _ = readings(text)
            number = by_mark.get(job.options.decimal or ".")
            if number is None or marks:
                raise FileError(
                    f"{text!r} in column {name!r}, record {start + at + 1} of {job.name}, "
                    "is not a coordinate",
                    "Write it as a decimal number, list it in --null-values, or check --decimal.",
                )
            numbers[at] = float(number)
    return numbers


def _shapes(job: Job, rows: Rows, name: str) -> Rows:
    rows, first = _first_value(rows, name)
    position = rows.schema.names.index(name)
    srid = match[1] if (match := _WKT.match(first)) else None
    prefix = f"SRID={srid};"

    def shapes(batch: pa.RecordBatch, start: int) -> Any:
        values = batch.column(position).to_pylist()
        texts = [
            None if value is None or is_missing(str(value)) else str(value).removeprefix(prefix)
            for value in values
        ]
        parsed = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="ignore")
        for at, (text, shape) in enumerate(zip(texts, parsed, strict=True)):
            if text and shape is None and text not in job.options.null_values:
                raise FileError(
                    f"column {name!r}, record {start + at + 1} of {job.name}, is not WKT in the "
                    f"same system as the first: {text[:60]!r}",
                    "Mend the value, or check --wkt-column. Excel cuts cells at 32,767 characters.",
                )
        return parsed

    return _extended(job, rows, shapes, srid and int(srid), without=position)


def _extended(
    job: Job, rows: Rows, make: Callable[[pa.RecordBatch, int], Any], crs: Any, without: int | None
) -> Rows:
    kept = [position for position in range(len(rows.schema)) if position != without]
    schema = pa.schema([*map(rows.schema.field, kept), pa.field("geom", pa.large_binary())])

    def batches() -> Iterator[pa.RecordBatch]:
        done = 0
        for batch in rows.batches:
            wkb = pa.array(shapely.to_wkb(make(batch, done)), pa.large_binary())
            yield pa.record_batch([*map(batch.column, kept), wkb], schema=schema)
            done += batch.num_rows

    return Rows(schema, batches(), rows.count, len(kept), crs)
