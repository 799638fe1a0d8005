"""Turn a sheet of cells into typed rows. Every line is read before any type is chosen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

import pyarrow as pa

from ..job import Job
from ..names import find
from ..rows import Rows, batch_rows
from .columns import Column, settle
from .layout import find_layout
from .lines import Line, Sheet


def typed_rows(job: Job, sheet: Sheet, codes: Sequence[str] = ()) -> Rows:
    """`codes` are columns that the reader knows to be text."""
    job.progress(f"finding the table in {job.name}", None)
    layout = find_layout(job, sheet)
    names, options = layout.names, job.options
    as_text = {find(name, names, "column", "--text-columns") for name in options.text_columns}
    forced = {find(name, names, "column", "--number-columns") for name in options.number_columns}
    as_text |= set(codes) - forced
    columns = [Column(name, options.null_values, name in as_text, name in forced) for name in names]
    columns[0].may_be_id |= len(columns) > 1
    size = batch_rows(len(columns))
    count = 0
    for count, (number, cells) in enumerate(layout.records(job), 1):
        for column, cell in zip(columns, cells, strict=True):
            column.add(cell, number)
        if count % size == 0:
            job.progress(f"checking {job.name}, line {number:,}", None)
    settle(job, columns, sheet.delimiter)
    schema = pa.schema((column.name, column.type) for column in columns)

    def batches(lines: Iterator[Line]) -> Iterator[pa.RecordBatch]:
        while batch := [line.cells for line in islice(lines, size)]:
            by_column = zip(columns, zip(*batch, strict=True), strict=True)
            yield pa.record_batch([each.convert(cells) for each, cells in by_column], schema=schema)

    return Rows(schema, batches(layout.records(job)), count)
