"""Find the table in a sheet of cells: below any title, and above any total or footnote."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import NamedTuple, TypeAlias

from ...errors import FileError
from ..job import Job
from .numbers import is_missing, readings

Cell: TypeAlias = str | int | float
"""Trimmed text, which is empty for an empty cell, or a number that a workbook stores as one."""

SAMPLE_LINES = 200
_MOST_SECOND_HEADERS = 4
_TOTAL = re.compile(
    r"((grand )?totals?|sum|summe|(ins)?gesamt|totaal|totale|итого|всего|合计|合計):?", re.I
)
_CENSUS_LABELS = {"Geography", "Geographic Area Name", "Id2"}
_DASHES = frozenset("-" * length for length in range(80))
_YEAR = re.compile(r"1[789]\d\d|2[01]\d\d")


class Line(NamedTuple):
    number: int
    cells: list[Cell]

    @property
    def filled(self) -> list[int]:
        return [position for position, cell in enumerate(self.cells) if cell != ""]

    def __str__(self) -> str:
        text = ", ".join(str(self.cells[position]) for position in self.filled)
        return f"line {self.number} ({text[:50] + '...' if len(text) > 50 else text!r})"


@dataclass(frozen=True)
class Sheet:
    lines: Callable[[], Iterator[Line]]
    """Starts again from the top at each call, and leaves out blank lines."""
    delimiter: str | None = None
    """None for a workbook, in which a cell cannot slip into the wrong column."""


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    names: list[str]
    first_line: int
    lengths: frozenset[int]
    """The numbers of fields that a line of a text file may have."""

    def records(self, job: Job, notes: list[str]) -> Iterator[Line]:
        """The lines of data, each with one cell for each name."""
        width = len(self.names)
        held: list[Line] = []  # lines that are a footer if no data follows them
        for line in self.sheet.lines():
            if line.number < self.first_line:
                continue
            if width > 1 and _DASHES.issuperset(line.cells):
                notes.append(f"Skipped {line}, which holds only dashes.")
                continue
            if _is_total(line) or (width > 1 and _is_remark(line)):
                held.append(line)
                continue
            for earlier in held:
                if _is_total(earlier):
                    notes.append(f"Kept {earlier}, though it may be a total of other rows.")
                yield self._fitted(job, earlier)
            held.clear()
            yield self._fitted(job, line)
        for line in held:
            notes.append(f"Skipped {line}, a total or a footnote below the data.")

    def _fitted(self, job: Job, line: Line) -> Line:
        width, count = len(self.names), len(line.cells)
        if count == width:
            return line
        slipped = self.sheet.delimiter is not None and count not in self.lengths
        if slipped or any(cell != "" for cell in line.cells[width:]):
            raise FileError(
                f"{line} of {job.name} has {count} fields, but the header has {width}",
                "Check that the line is whole, and that values which hold the delimiter are in "
                "quotes. If the table was misjudged, use --delimiter or --header-row.",
            )
        return Line(line.number, line.cells[:width] + [""] * (width - count))


def find_layout(job: Job, sheet: Sheet) -> Layout:
    options = job.options
    below = (line for line in sheet.lines() if line.number >= (options.header_row or 0))
    sample = list(islice(below, SAMPLE_LINES))
    if options.header_row and (not sample or sample[0].number != options.header_row):
        raise FileError(
            f"line {options.header_row} of {job.name} is empty",
            "Give --header-row the line that has the column names, counting from 1.",
        )
    if not sample:
        raise FileError(f"{job.name} is empty", "Check that it was saved or downloaded whole.")
    if options.header_row == 0:
        header = Line(0, [""] * len(sample[0].cells))
    else:
        header = sample[0] if options.header_row else _header(job, sample)
    body = [line for line in sample if line.number >= (options.data_row or header.number + 1)]
    if options.data_row is None and options.header_row != 0:
        body = body[_second_headers(job, body) :]

    width = 1 + max((at for line in (header, *body) for at in line.filled), default=0)
    if sheet.delimiter is not None:
        width = min(width, len(header.cells))
    names = [" ".join(str(cell).split()) for cell in header.cells[:width]]
    usual = Counter(len(line.cells) for line in body).most_common(1)
    return Layout(
        sheet,
        names=[name or f"column_{at}" for at, name in enumerate(names + [""] * width, 1)][:width],
        first_line=options.data_row or (body[0].number if body else sample[-1].number + 1),
        lengths=frozenset({len(header.cells), *(count for count, _ in usual if count > width)}),
    )


def _header(job: Job, sample: Sequence[Line]) -> Line:
    """The first line that names every column in common use, except perhaps an index at the left."""
    wide = [line for line in sample if len(line.filled) > 1] or sample
    uses = Counter(position for line in wide for position in line.filled)
    common = {position for position, count in uses.items() if 2 * count > len(wide)}
    if len(common) > 1:
        common.discard(0)
    header = next((line for line in sample if common <= set(line.filled)), wide[0])
    numbers = [str(cell) for cell in header.cells if _is_number(cell)]
    if not all(map(_YEAR.fullmatch, numbers)):
        raise FileError(
            f"{header} of {job.name} holds numbers, so it may not be the header",
            "Give --header-row the line that has the column names, or 0 if there is none.",
        )
    if numbers or header is not sample[0]:
        job.notes.append(f"Took {header} as the header. If it is not, use --header-row.")
    return header


def _second_headers(job: Job, body: Sequence[Line]) -> int:
    """Count the lines of labels or units between the header and the data."""
    if body and _CENSUS_LABELS.intersection(body[0].cells):
        job.notes.append(f"Skipped {body[0]}, the labels of a US Census download.")
        return 1
    if body and any(str(cell).endswith(" allocation factor") for cell in body[0].cells):
        job.notes.append(f"Skipped {body[0]}, the labels of a Geocorr crosswalk.")
        return 1
    leading = list(takewhile(lambda line: not any(map(_is_number, line.cells)), body))
    numeric = _numeric_columns(job, body[len(leading) :])
    for count, line in enumerate(leading):
        words = [at for at in line.filled if at in numeric and _is_word(job, line.cells[at])]
        if not words or count >= _MOST_SECOND_HEADERS:
            return count
        if line.cells[0] != "":
            raise FileError(
                f"{line} of {job.name} has words where the lines below it have numbers",
                f"If it is a second header, give --data-row {body[len(leading)].number}, and "
                f"--header-row if it has the names. If it is data, give --data-row {line.number}.",
            )
        job.notes.append(f"Skipped {line}, a second header. To keep it, use --data-row.")
    return len(leading) if numeric else 0


def _numeric_columns(job: Job, lines: Iterable[Line]) -> set[int]:
    numbers, words = set(), set()
    for line in lines:
        if not _is_total(line) and not _is_remark(line):
            numbers |= {at for at, cell in enumerate(line.cells) if _is_number(cell)}
            words |= {at for at, cell in enumerate(line.cells) if _is_word(job, cell)}
    return numbers - words


def _is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(readings(cell).by_mark)


def _is_word(job: Job, cell: Cell) -> bool:
    return not (_is_number(cell) or is_missing(str(cell)) or cell in job.options.null_values)


def _is_total(line: Line) -> bool:
    label = line.cells[0] or line.cells[line.filled[0]]
    return isinstance(label, str) and _TOTAL.fullmatch(label) is not None


def _is_remark(line: Line) -> bool:
    """A sentence alone on its line. A lone id is a row with no values, or one that was cut off."""
    first, *others = line.cells
    if others.count("") < len(others) or not isinstance(first, str):
        return False
    return first.startswith(("```", "#", "*", "©")) or ":" in first or len(first.split()) > 4
