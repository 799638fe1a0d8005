"""Turn a sheet of cells into typed rows. Every line is read before any type is chosen."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import pyarrow as pa

from ...errors import FileError
from ..job import Job
from ..names import find, listed
from ..rows import Rows, batch_rows
from .layout import Cell, Line, Sheet, find_layout
from .numbers import is_missing, readings

_LONGEST_INTEGER = 18  # digits that always fit a bigint
_PLAIN_FRACTION = re.compile(r"-?(0|[1-9][0-9]*)\.[0-9]+")


@dataclass
class _Column:
    """What the cells of a column have in common, and a line to show for each finding."""

    name: str
    null_values: Sequence[str]
    is_code: bool
    numbers: int = 0
    words: int = 0
    missing: set[str] = field(default_factory=set)
    fractional: set[str] = field(default_factory=set)
    """The decimal marks under which some number is not an integer."""
    misfit: dict[str, str] = field(default_factory=dict)
    """For each decimal mark that is ruled out, a number that rules it out."""
    word: str | None = None
    ambiguous: str | None = None
    decorated: str | None = None
    has_comma: bool = False
    is_plain: bool = True
    """Whether Python reads every number as it stands, which is the quick and common case."""
    longest_integer: int = 0
    """Among those written in digits alone."""

    def add(self, cell: Cell, line: int) -> None:
        if not isinstance(cell, str):
            self.numbers += 1
            if not isinstance(cell, int) or abs(cell) >= 10**_LONGEST_INTEGER:
                self.fractional.update(".,")
        elif cell == "" or cell in self.null_values:
            pass
        elif cell.isascii() and cell.isdigit():
            self.numbers += 1
            self.is_code |= (cell[0] == "0" and len(cell) > 1) or len(cell) > _LONGEST_INTEGER
            self.longest_integer = max(self.longest_integer, len(cell))
        elif "," in self.misfit and _PLAIN_FRACTION.fullmatch(cell):
            self.numbers += 1
            self.fractional.add(".")  # and the comma, being ruled out, need not be tried
        elif is_missing(cell):
            self.missing.add(cell)
        else:
            self._add_text(cell, line)

    def _add_text(self, cell: str, line: int) -> None:
        by_mark, decorated = readings(cell)
        # The toolkit writes an id of several columns as (25,17), which is not -25.17.
        if not by_mark or (cell[0] == "(" and self.name in ("source_id", "target_id")):
            self.words += 1
            self.word = self.word or _place(cell, line)
            return
        self.numbers += 1
        self.has_comma |= "," in cell
        self.is_plain &= by_mark.get(".") == cell and by_mark.get(",", cell) == cell
        self.is_code |= cell[0] == "0" and cell[1:2].isdigit()
        if decorated:
            self.decorated = self.decorated or _place(cell, line)
        for mark in ".,":
            if mark not in by_mark:
                if mark not in self.misfit:
                    self.misfit[mark] = _place(cell, line)
            elif len(by_mark[mark]) > _LONGEST_INTEGER or not by_mark[mark].lstrip("+-").isdigit():
                self.fractional.add(mark)
        if len(by_mark) == 2 and by_mark["."] != by_mark[","]:
            self.ambiguous = self.ambiguous or _place(cell, line)

    @property
    def marks(self) -> set[str]:
        """The decimal marks under which this is a column of numbers."""
        # A column that holds only "N" or "x" is a flag, not a number that is always missing.
        is_flag = not self.numbers and any(text.isalpha() for text in self.missing)
        return set() if self.words or self.is_code or is_flag else {".", ","} - set(self.misfit)

    def type_under(self, mark: str | None) -> pa.DataType:
        if mark is None:
            return pa.string()
        return pa.float64() if mark in self.fractional or not self.numbers else pa.int64()

    def convert(self, cells: Sequence[Cell], mark: str | None) -> pa.Array:
        kind = self.type_under(mark)
        if mark is None:
            return pa.array([str(cell) or None for cell in cells], kind)
        number = float if kind == pa.float64() else int

        def value(cell: Cell) -> float | None:
            if not isinstance(cell, str):
                return number(cell)
            if is_missing(cell) or cell in self.null_values:
                return None
            return number(cell if self.is_plain else readings(cell).by_mark[mark])

        return pa.array(list(map(value, cells)), kind)


def typed_rows(job: Job, sheet: Sheet) -> Rows:
    layout = find_layout(job, sheet)
    options = job.options
    as_text = {
        find(name, layout.names, "column", "--text-columns") for name in options.text_columns
    }
    columns = [_Column(name, options.null_values, name in as_text) for name in layout.names]
    size = batch_rows(len(columns))
    count = 0
    remarks: list[str] = []
    for count, (number, cells) in enumerate(layout.records(job, remarks), 1):
        for column, cell in zip(columns, cells, strict=True):
            column.add(cell, number)
        if count % size == 0:
            job.progress(f"checking {job.name}, line {number:,}", None)
    job.notes.extend(remarks[:10])
    if len(remarks) > 10:
        job.notes.append(f"There are {len(remarks) - 10} more such lines.")

    evidence = {mark for column in columns if len(column.marks) == 1 for mark in column.marks}
    marks = [_decimal_mark(job, column, evidence, sheet.delimiter) for column in columns]
    _note_readings(job, list(zip(columns, marks, strict=True)))
    schema = pa.schema(
        (column.name, column.type_under(mark)) for column, mark in zip(columns, marks, strict=True)
    )

    def batches(lines: Iterator[Line]) -> Iterator[pa.RecordBatch]:
        while batch := [line.cells for line in islice(lines, size)]:
            by_column = zip(columns, zip(*batch, strict=True), marks, strict=True)
            arrays = [column.convert(cells, mark) for column, cells, mark in by_column]
            yield pa.record_batch(arrays, schema=schema)

    return Rows(schema, batches(layout.records(job, [])), count)


def _place(cell: str, line: int) -> str:
    return f"{cell[:40]!r} on line {line}"


def _decimal_mark(
    job: Job, column: _Column, evidence: set[str], delimiter: str | None
) -> str | None:
    """Return the column's decimal mark, or None if it is text."""
    marks = column.marks
    if job.options.decimal:
        return job.options.decimal if job.options.decimal in marks else None
    if len(marks) < 2:
        return min(marks, default=None)
    # Commas between fields imply a decimal point, unless all of a column is quoted like "1,234":
    # that is also how three decimals are saved. Semicolons and tabs go with either mark.
    if delimiter == "," and (not column.has_comma or 0 < column.longest_integer <= 3):
        evidence = evidence | {"."}
    if len(evidence) == 1:
        return min(evidence)
    if column.ambiguous:
        raise FileError(
            f"{column.ambiguous} of {job.name}, in column {column.name!r}, "
            "may have a decimal mark or a thousands separator",
            "Name the decimal mark: --decimal . or --decimal ,",
        )
    return "."


def _note_readings(job: Job, columns: Sequence[tuple[_Column, str | None]]) -> None:
    def note(template: str, found: Iterable[_Column]) -> None:
        if names := [column.name for column in found]:
            job.notes.append(template.replace("{}", listed(names, 5), 1))

    numeric = [column for column, mark in columns if mark]
    note(
        "Read commas as decimal marks and points as thousands separators in {}. "
        "If that is wrong, use --decimal.",
        (each for each, mark in columns if mark == "," and (each.ambiguous or each.misfit)),
    )
    note(
        "Read commas as thousands separators in {}. If that is wrong, use --decimal.",
        (each for each, mark in columns if mark == "." and each.has_comma),
    )
    markers = sorted(set().union(*(column.missing for column in numeric)))
    note(f"Read {listed(markers)} as NULL in {{}}.", (each for each in numeric if each.missing))
    decorated = [column for column in numeric if column.decorated]
    if decorated:
        note(
            "Dropped units, and read brackets or a trailing minus as a negative sign, in {}: "
            f"see {decorated[0].decorated}.",
            decorated,
        )
    spoilt = [
        column
        for column, mark in columns
        if mark is None and not column.is_code and column.numbers >= max(column.words, 1)
    ]
    for column in spoilt[:5]:
        cause = column.word or " and ".join(column.misfit.values())
        fix = "list it in --null-values" if column.word else "use one decimal mark, or --decimal"
        job.notes.append(
            f"Column {column.name!r} was loaded as text because of {cause}. For numbers, {fix}."
        )
    note("For the same reason, these are text too: {}.", spoilt[5:])
