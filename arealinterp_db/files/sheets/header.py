"""Find where the data starts, and name its columns from the lines above it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import FileError
from ..job import Job
from .lines import Line
from .numbers import is_number
from .pattern import Pattern, is_caption, is_remark

_YEAR = re.compile(r"1[789]\d\d|2[01]\d\d")


class Header(NamedTuple):
    line: Line
    names: list[str]
    first_row: int


def find_header(job: Job, sample: Sequence[Line], pattern: Pattern) -> Header:
    """`sample` starts at --header-row, if that is given."""
    named, first_row = job.options.header_row, job.options.data_row
    if named == 0:
        return Header(Line(0, [""] * pattern.length), [], first_row or 1)
    if first_row is None:
        start = _first_record(sample, pattern, is_named=bool(named))
    else:
        start = sum(line.number < first_row for line in sample)
    headings = list(sample[:start]) if named else _headings(sample[:start], pattern)
    if not headings:
        raise FileError(
            f"{sample[min(start, len(sample) - 1)]} of {job.name} holds numbers, so it may not be "
            "the header",
            "Give --header-row the line that has the column names, or 0 if there is none.",
        )
    header = headings[0] if named else max(headings, key=lambda line: _fitness(line, pattern))
    has_numbers = any(map(is_number, header.cells))
    if not named and (header is not sample[0] or has_numbers):
        job.notes.append(f"Took {header} as the header. If it is not, use --header-row.")
    last = header
    if first_row is None:
        for line in sample[sample.index(header) + 1 : start]:
            if not _is_second_header(job, line, last, pattern, sample[start:]):
                break
            last = line
    others = [] if named else [line for line in (*headings, last) if line.number <= last.number]
    return Header(header, _names(header, others, pattern), first_row or last.number + 1)


def is_heading(line: Line, pattern: Pattern) -> bool:
    """Whether it has words where numbers belong, and cannot be a row whose values are withheld."""
    labels = {line.at(at) for at in pattern.values} - {""}
    if not labels or not all(map(pattern.is_word, labels)) or pattern.has_code(line):
        return False
    return pattern.lacks_id(line) or (len(labels) > 1 and max(map(len, map(str, labels))) > 2)


def _first_record(sample: Sequence[Line], pattern: Pattern, *, is_named: bool) -> int:
    """Return its position. A title may hold numbers too, but fewer than the table below it."""
    if not pattern.values:
        ends = {min(pattern.common, default=0), max(pattern.common, default=0)}
        named = (
            at
            for at, line in enumerate(sample)
            if is_named or pattern.covers(line) or ends <= set(line.filled)
        )
        return next(named, 0) + 1
    blocks: list[list[int]] = [[]]
    for at, line in enumerate(sample):
        if pattern.is_record(line) and not (is_named and at == 0):
            blocks[-1].append(at)
        elif (
            not is_named
            and pattern.covers(line)
            and (is_heading(line, pattern) or pattern.is_apart(sample[at - 1], line))
        ):
            blocks.append([])
    most = max(map(len, blocks))
    block = next((each for each in blocks if 2 * len(each) > most), [])
    for place, at in enumerate(block):
        if not _has_numbers_for_labels(sample, at, block[place + 1 :], pattern):
            return at
    return len(sample)


def _has_numbers_for_labels(
    sample: Sequence[Line], at: int, later: Sequence[int], pattern: Pattern
) -> bool:
    """Whether a line holds the years of the columns, or numbers them 1, 2, 3."""
    line = sample[at]
    numbers = [str(cell) for cell in line.cells if is_number(cell)]
    if len(numbers) > 2 and numbers == [str(each + 1) for each in range(len(numbers))]:
        is_top = at and not pattern.is_record(sample[at - 1])
        return bool(is_top and later) and not re.fullmatch(
            r"[1-9]\d{,3}", str(sample[later[0]].cells[0])
        )
    if not numbers or not all(map(_YEAR.fullmatch, numbers)):
        return False
    above = [each for each in sample[:at] if pattern.covers(each) and not is_caption(each)]
    if not above or pattern.lacks_id(line) or line.cells[0] == above[-1].cells[0]:
        return True
    # Under names that tell the columns apart, 1850 and 1920 are counts.
    spans = len({above[-1].at(each) for each in pattern.values}) < len(pattern.values)
    return spans and above[-1].cells[0] == "" and len(set(numbers)) > 1


def _headings(above: Sequence[Line], pattern: Pattern) -> list[Line]:
    """The last unbroken run of lines that reach the columns of values."""
    run: list[Line] = []
    reach = set(pattern.values or pattern.common)
    reach = reach - {0} or reach
    for line in reversed(above):
        is_whole = any(pattern.covers(each) and each.cells[0] != "" for each in run)
        if reach.isdisjoint(line.filled):
            if run:
                break
        elif run and pattern.is_apart(line, run[0]) and (is_whole or is_remark(line)):
            break
        else:
            run.insert(0, line)
    return run


def _fitness(line: Line, pattern: Pattern) -> tuple[bool, bool, int, int, bool]:
    """How well a line names the columns. A title that holds the delimiter has too many fields."""
    fits = line.filled[-1] < pattern.length or len(line.cells) == pattern.length
    names = [line.at(at) for at in pattern.common - {0} if line.at(at) != ""]
    is_plain = not (pattern.has_code(line) or is_caption(line))
    return is_plain, fits, len(names), len(set(names)), line.cells[0] != ""


def _is_second_header(
    job: Job, line: Line, above: Line, pattern: Pattern, data: Sequence[Line]
) -> bool:
    labels = {line.at(at) for at in pattern.values} - {""}
    recurs = any(pattern.is_word(each) and pattern.words[each] > 1 for each in labels)
    if labels:
        fills_corner = above.cells[0] == "" != line.cells[0] and len(labels) < len(pattern.values)
        is_clear = is_heading(line, pattern) or pattern.is_record(line) or fills_corner
    else:  # It may name only the columns of ids.
        is_clear = pattern.is_coded and pattern.lacks_id(line) and len(line.filled) > 1
    if not is_clear and (not labels or pattern.has_code(line) or recurs or not data):
        return False
    if not is_clear:
        raise FileError(
            f"{line} of {job.name} has words where the lines below it have numbers",
            f"Give --data-row {data[0].number} if it is a second header, with --header-row if it "
            f"has the names. Give --data-row {line.number} if it is data.",
        )
    job.notes.append(f"Skipped {line}, a second header. With --data-row {line.number} it is kept.")
    return True


def _names(header: Line, headings: Sequence[Line], pattern: Pattern) -> list[str]:
    """A name that is blank or repeated takes the labels above it, which may span columns."""
    own = [" ".join(str(cell).split()) for cell in header.cells]
    above = [line for line in headings if line.number < header.number]
    below = headings[-1] if headings and headings[-1].number > header.number else header
    span = ""
    names = []
    for at, name in enumerate(own):
        span = str(above[-1].at(at)) or span if above else ""
        is_vague = at in pattern.common and (not name or own.count(name) > 1)
        if is_vague and at not in pattern.values and below is not header and below.at(at) != "":
            name = str(below.at(at))
        elif is_vague and (name or at not in pattern.values):
            name = " ".join(f"{span} {name}".split())
        names.append(name)
    return names
