"""Rows on their way into a table: what every reader of vectors and tables returns."""

from __future__ import annotations

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from psycopg import sql

from ..errors import LimitError
from ..tables import TableName
from .geometry_column import declare, place
from .job import Job
from .names import column_names, find, listed

_MOST_COLUMNS = 1600
# The US Census Bureau's API writes these where it has no estimate or no margin of error.
_CENSUS_CODES = pa.array([-111_111_111.0 * digit for digit in (2, 3, 5, 6, 8, 9)])
_SQL_TYPES = (
    (pa.types.is_boolean, "boolean"),
    (pa.types.is_uint64, "numeric"),
    (lambda kind: pa.types.is_int64(kind) or pa.types.is_uint32(kind), "bigint"),
    (pa.types.is_integer, "integer"),
    (pa.types.is_floating, "double precision"),
    (pa.types.is_decimal, "numeric"),
    (pa.types.is_date, "date"),
    (pa.types.is_time, "time"),
    (lambda kind: pa.types.is_timestamp(kind) and kind.tz, "timestamptz"),
    (pa.types.is_timestamp, "timestamp"),
    (pa.types.is_duration, "interval"),
    (lambda kind: "binary" in str(kind) and not pa.types.is_nested(kind), "bytea"),
    (pa.types.is_nested, "jsonb"),
)


@dataclass(frozen=True)
class Rows:
    schema: pa.Schema
    batches: Iterable[pa.RecordBatch]
    count: int | None
    geometry: int | None = None
    """The position of the column of WKB."""
    crs: Any = None
    is_untyped: bool = False
    """Whether the format may hold any number as text, as KML does."""


def batch_rows(columns: int) -> int:
    """How many rows to hold at a time."""
    return min(10_000, 200_000 // max(columns, 1) + 1)


def copy_rows(job: Job, rows: Rows, table: TableName) -> tuple[int, int | None, list[str]]:
    """Create `table`. Return the number of rows, the SRID if any, and the columns of text."""
    if len(rows.schema) > _MOST_COLUMNS:
        raise LimitError(
            f"{job.name} has {len(rows.schema)} columns, and a table holds {_MOST_COLUMNS}",
            "Remove the columns that you do not need.",
        )
    placement = None if rows.geometry is None else place(job, rows.crs)
    wanted = rows.schema.names
    as_text = {find(name, wanted, "column", "--text-columns") for name in job.options.text_columns}
    types = {
        position: "text" if field.name in as_text else _sql_type(field.type)
        for position, field in enumerate(rows.schema)
        if position != rows.geometry
    }
    names = column_names([wanted[at] for at in types], ["geom"] if placement else [], job.notes)
    columns = [
        sql.SQL("{} {}").format(sql.Identifier(name), sql.SQL(kind))
        for name, kind in zip(names, types.values(), strict=True)
    ]
    if placement:
        columns.append(job.compose("geom {postgis}.geometry"))
    job.execute(
        "CREATE TABLE {table} ({columns})",
        table=table.identifier,
        columns=sql.SQL(",").join(columns),
    )

    done = shapeless = 0
    coded: dict[str, set[float]] = {}
    statement = job.compose("COPY {table} FROM STDIN", table=table.identifier)
    with job.connection.cursor() as cursor, cursor.copy(statement) as copy:
        for batch in rows.batches:
            values = []
            for name, (position, kind) in zip(names, types.items(), strict=True):
                column = _with_nulls(batch.column(position), job.options.null_values)
                if codes := _census_codes(column):
                    coded.setdefault(name, set()).update(codes)
                values.append(_python_values(column, kind))
            if rows.geometry is not None:
                shapes = batch.column(rows.geometry).to_pylist()
                values.append([wkb.hex() if wkb else None for wkb in shapes])
                shapeless += values[-1].count(None)
            for row in zip(*values, strict=True):
                copy.write_row(row)
            done += batch.num_rows
            job.report(done, rows.count)

    for code in sorted(set().union(*coded.values())):
        job.notes.append(
            f"{code:.0f}, the US Census code for 'not available', was loaded as a number in "
            f"{listed(name for name in coded if code in coded[name])}. "
            f"With --null-values={code:.0f} it is NULL."
        )
    if shapeless:
        job.notes.append(f"Rows of {job.name} that have no geometry: {shapeless:,} of {done:,}.")
    if not done:
        job.notes.append(f"{job.name} has no rows.")
    if placement:
        declare(job, table, *placement)
    texts = [name for name, kind in zip(names, types.values(), strict=True) if kind == "text"]
    return done, placement[0] if placement else None, texts


def is_number(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def _sql_type(kind: pa.DataType) -> str:
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return next((name for matches, name in _SQL_TYPES if matches(kind)), "text")


def _with_nulls(column: pa.Array, null_values: Iterable[str]) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    unwanted: list[Any] = []
    if is_number(column.type):
        for value in null_values:
            with suppress(ValueError):
                unwanted.append(float(value))
        if pa.types.is_floating(column.type):
            unwanted.append(float("nan"))
    elif pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        unwanted.extend(null_values)
    if not unwanted:
        return column
    comparable = column.cast(pa.float64(), safe=False) if is_number(column.type) else column
    missing = pc.is_in(comparable, pa.array(unwanted, comparable.type))
    return pc.if_else(missing, pa.scalar(None, column.type), column)


def _census_codes(column: pa.Array) -> list[float]:
    if not is_number(column.type):
        return []
    numbers = column.cast(pa.float64(), safe=False)
    return list(numbers.filter(pc.is_in(numbers, _CENSUS_CODES)).unique().to_pylist())


def _python_values(column: pa.Array, sql_type: str) -> list[Any]:
    if sql_type == "text" and is_number(column.type):
        return [_digits(value) for value in column.to_pylist()]
    values: list[Any] = column.to_pylist()
    if sql_type == "jsonb":
        return [None if value is None else json.dumps(value, default=str) for value in values]
    if sql_type == "text":
        # PostgreSQL's text cannot hold NUL, which fixed-width exports leave as padding.
        return [None if value is None else str(value).replace("\0", "") for value in values]
    return values


def _digits(number: Any) -> str | None:
    """An id that a file stores as 25017.0 is the text 25017."""
    return None if number is None else str(number).removesuffix(".0")
