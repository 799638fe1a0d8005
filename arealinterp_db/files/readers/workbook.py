"""Read one sheet of a workbook: Excel, old or new, or OpenDocument."""

from __future__ import annotations

import datetime
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import starmap
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile, is_zipfile
from zlib import error as ZlibError

import openpyxl
import python_calamine as calamine

from ...errors import FileError
from ..job import Job
from ..names import choose_layer
from ..rows import Rows
from ..sheets.lines import Cell, Line, Sheet, tidy
from ..sheets.typed import typed_rows

_ZERO_PADDED = re.compile("00+")


@contextmanager
def read(job: Job, path: Path) -> Iterator[Rows]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, never about values
            # Only openpyxl sees formats and formulas, and only calamine reads the other kinds.
            rows = (_excel_rows if _is_xlsx(path) else _other_rows)(job, path)
            lines = [line for line in starmap(Line, enumerate(rows, 1)) if line.filled]
    except (
        BadZipFile,
        ZlibError,
        KeyError,
        SyntaxError,
        ValueError,
        calamine.CalamineError,
    ) as error:
        raise FileError(
            f"{job.name} cannot be read as a workbook: {error}",
            "Save it again as .xlsx, with no password, or as CSV.",
        ) from error
    if margin := min((line.filled[0] for line in lines), default=0):
        lines = [Line(number, cells[margin:]) for number, cells in lines]
    yield typed_rows(job, Sheet(lambda: iter(lines)))


def _is_xlsx(path: Path) -> bool:
    if not is_zipfile(path):
        return False
    with ZipFile(path) as zipped:
        return "xl/workbook.xml" in zipped.namelist()


def _other_rows(job: Job, path: Path) -> Iterator[list[Cell]]:
    with path.open("rb") as stream, calamine.CalamineWorkbook.from_filelike(stream) as book:
        used = [
            sheet.name
            for sheet in book.sheets_metadata
            if (job.options.layer or sheet.visible == calamine.SheetVisibleEnum.Visible)
            and book.get_sheet_by_name(sheet.name).height
        ]
        for row in book.get_sheet_by_name(choose_layer(job, used, "sheet")).to_python(False):
            yield [_cell(value) for value in row]


def _excel_rows(job: Job, path: Path) -> Iterator[list[Cell]]:
    with (
        path.open("rb") as stream,  # Given a path, openpyxl goes by its suffix.
        closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as values,
        closing(openpyxl.load_workbook(stream, read_only=True)) as formulas,
    ):
        for sheet in (*values.worksheets, *formulas.worksheets):
            sheet.reset_dimensions()  # some programs declare too few rows
        used = [
            sheet.title
            for sheet in formulas.worksheets
            if (job.options.layer or sheet.sheet_state == "visible")
            and any(value is not None for row in sheet.values for value in row)
        ]
        title = choose_layer(job, used, "sheet")
        rows = zip(values[title].rows, formulas[title].rows, strict=True)
        for number, (row, sources) in enumerate(rows, 1):
            for cell, source in zip(row, sources, strict=True):
                if cell.value is None and source.data_type == "f" and cell.data_type == "n":
                    raise FileError(
                        f"cell {source.coordinate} of {job.name} is a formula with no saved result",
                        "Open the workbook in a spreadsheet and save it again.",
                    )
            yield [_cell(cell.value, cell.number_format) for cell in row]
            if number % 1000 == 0:
                job.progress(f"reading {job.name}, row {number:,}", None)


def _cell(value: Any, number_format: str | None = None) -> Cell:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return tidy(str(value))
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 2**53):
        return value
    # A ZIP code is stored as 2139, and its format shows it as 02139.
    if _ZERO_PADDED.fullmatch(number_format or ""):
        return str(int(value)).zfill(len(number_format or ""))
    return int(value)
