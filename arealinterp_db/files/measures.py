"""Make numbers of the measures that a typed file holds as text, as OpenStreetMap does heights."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence

import pyarrow as pa
from psycopg import sql

from ..tables import TableName
from .job import Job
from .names import find
from .sheets.columns import Column, settle

# Text of digits is most often an id, so only its name can say that it is a quantity.
_MEASURE = re.compile(
    r"(^|[\W_])(height|width|length|levels|floors|storeys|stories|flats|capacity|population)$", re.I
)


def convert_measures(job: Job, table: TableName, texts: Sequence[str], *, all_may_be: bool) -> None:
    """`texts` are the text columns of a table that has just been filled."""
    options = job.options
    forced = {
        find(name, texts, "text column", "--number-columns") for name in options.number_columns
    }
    kept = {name.casefold() for name in options.text_columns}
    values = {
        name: _distinct(job, table, name)
        for name in texts
        if name in forced or ((all_may_be or _MEASURE.search(name)) and name.casefold() not in kept)
    }
    columns = [Column(name, options.null_values, is_forced=name in forced) for name in values]
    for column in columns:
        for text in values[column.name]:
            column.add(text.strip(), None)
    columns = [column for column in columns if column.numbers or column.is_forced]
    settle(job, columns, ",")
    for column in filter(lambda column: column.decimal, columns):
        spellings = values[column.name]
        numbers = column.convert([text.strip() for text in spellings]).to_pylist()
        job.execute(
            "ALTER TABLE {table} ALTER {name} TYPE {type}"
            " USING ({numbers}::jsonb ->> {name})::{type}",
            table=table.identifier,
            name=sql.Identifier(column.name),
            type=sql.SQL("bigint" if column.type == pa.int64() else "double precision"),
            numbers=sql.Literal(json.dumps(dict(zip(spellings, numbers, strict=True)))),
        )
        if not column.is_forced:
            job.notes.append(
                f"Read the text of {column.name!r} as numbers. --text-columns keeps it."
            )


def _distinct(job: Job, table: TableName, name: str) -> list[str]:
    found = job.execute(
        "SELECT DISTINCT {name} FROM {table} WHERE {name} IS NOT NULL ORDER BY 1",
        name=sql.Identifier(name),
        table=table.identifier,
    )
    return [text for (text,) in found]
