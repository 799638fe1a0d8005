"""Write an Excel workbook in which text stays text, and is never a formula."""

from __future__ import annotations

import datetime
import math
import re
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.writer.excel import ExcelWriter

from ...errors import LimitError
from ..stored import StoredTable
from .changes import Changes

_MOST_ROWS = 1_048_575
_LONGEST_TEXT = 32_767
_LONGEST_TITLE = 31


def write(stored: StoredTable, path: Path, name: str) -> list[str]:
    """Return a note for each name, and each column of values, that had to change."""
    if stored.count > _MOST_ROWS:
        raise LimitError(
            f"{stored.table} has {stored.count:,} rows, and a sheet holds {_MOST_ROWS:,}",
            "Export it to .csv or .parquet.",
        )
    schema, batches = stored.read_for_spreadsheet()
    changes = Changes("Excel")
    title = re.sub(r"[\\/*?:\[\]\x00-\x1f]|^'|'$", "_", name[:_LONGEST_TITLE])
    changes.rename(name, title, "sheet")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"

    def cell(column: str, value: Any) -> Any:
        storable = _storable(value)
        if storable is not value and storable != value:
            changes.alter(column, value, storable)
        if not isinstance(storable, str):
            return storable
        text = WriteOnlyCell(sheet, storable)
        text.data_type, text.number_format = "s", "@"
        return text

    try:
        sheet.append([cell(column, column) for column in schema.names])
        for batch in batches:
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                sheet.append(list(map(cell, schema.names, row)))
    finally:
        # Only saving removes openpyxl's scratch file. `book.save` leaves a zip open if it fails.
        with ZipFile(path, "w", ZIP_DEFLATED) as archive:
            ExcelWriter(book, archive).save()
    return changes.notes()


def _storable(value: Any) -> Any:
    if isinstance(value, bytes):
        value = "\\x" + value.hex()
    if isinstance(value, str):
        return ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)[:_LONGEST_TEXT]
    if isinstance(value, datetime.date) and value.year < 1900:
        return value.isoformat()
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None)
    is_too_long = isinstance(value, int) and abs(value) >= 10**15
    return (
        str(value)
        if is_too_long or (isinstance(value, float) and not math.isfinite(value))
        else value
    )
