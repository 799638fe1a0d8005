"""Find the table in a sheet of cells: below any title, and above any total or footnote."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from ...errors import FileError
from ..job import Job
from .body import Body, find_body
from .header import find_header
from .lines import SAMPLE_LINES, Cell, Line, Sheet
from .pattern import Pattern


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    names: list[str]
    first_row: int
    body: Body
    lengths: frozenset[int]
    """The numbers of fields that a line of a text file may have."""

    def records(self, job: Job) -> Iterator[Line]:
        """The lines of data, each with one cell for each name."""
        for line in self.sheet.between(self.first_row, self.body.last_row):
            if line.number not in self.body.skipped:
                yield line if len(line.cells) == len(self.names) else self._fitted(job, line)

    def _fitted(self, job: Job, line: Line) -> Line:
        width, count = len(self.names), len(line.cells)
        slipped = self.sheet.delimiter is not None and count not in self.lengths
        if slipped or any(cell != "" for cell in line.cells[width:]):
            ending = f"Give --last-row {line.number - 1} if the table ends above it. "
            raise FileError(
                f"{line} of {job.name} has {count} fields, but the header has {width}",
                "Check that the line is whole, and that values which hold the delimiter are in "
                f"quotes. {ending * (line.number > self.first_row)}If the "
                "table was misjudged, use --delimiter or --header-row.",
            )
        return Line(line.number, line.cells[:width] + [""] * (width - count))


def find_layout(job: Job, sheet: Sheet) -> Layout:
    options = job.options
    sample = _sample(job, sheet)
    if count := _compound_column(sample, sheet.delimiter):
        job.notes.append(f"Split {sample[0].cells[0]!r} into {count} columns at its commas.")
        whole = sheet.lines
        sheet = replace(sheet, lines=lambda: (_split(line, sample[0]) for line in whole()))
        return find_layout(job, sheet)
    below = [line for line in sample if line.number >= (options.data_row or 0)]
    pattern = Pattern(below or sample, options.null_values)
    header = find_header(job, sample, pattern)
    body = find_body(job, sheet.between(header.first_row, options.last_row), header, pattern)

    rows = [line for line in sample if header.first_row <= line.number <= body.last_row]
    width = 1 + max((at for line in (header.line, *rows) for at in line.filled), default=0)
    if sheet.delimiter is not None:
        width = min(width, len(header.line.cells))
    names = (header.names + [""] * width)[:width]
    return Layout(
        sheet,
        [name or f"column_{at}" for at, name in enumerate(names, 1)],
        header.first_row,
        body,
        frozenset({len(header.line.cells), max(pattern.length, width)}),
    )


def _sample(job: Job, sheet: Sheet) -> list[Line]:
    named = job.options.header_row or 0
    size = SAMPLE_LINES + max((job.options.data_row or 0) - named, 0)
    sample = list(islice(sheet.between(named, job.options.last_row), size))
    if named and (not sample or sample[0].number != named):
        raise FileError(
            f"line {named} of {job.name} is empty",
            "Give --header-row the line that has the column names, counting from 1.",
        )
    if not sample:
        raise FileError(f"{job.name} is empty", "Check that it was saved or downloaded whole.")
    return sample


def _compound_column(sample: Sequence[Line], delimiter: str | None) -> int:
    """Count the codes in a first column that is itself a list, on every line, or else give 0."""
    firsts = [str(line.cells[0]) for line in sample]
    counts = {first.count(",") for first in firsts}
    is_list = len(counts) == 1 and counts != {0} and not any(", " in first for first in firsts)
    has_letters = all(any(map(str.isalpha, first)) for first in firsts)
    is_split = is_list and has_letters and len(sample) > 1 and delimiter not in (None, ",")
    return counts.pop() + 1 if is_split else 0


def _split(line: Line, header: Line) -> Line:
    first = str(line.cells[0])
    # After a backslash, the corner of a cross table says what its columns are.
    first = first.partition("\\")[0] if line.number == header.number else first
    codes: list[Cell] = [*first.split(",")]
    return Line(line.number, codes + line.cells[1:])
