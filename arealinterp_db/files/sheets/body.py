"""Find where the data ends, and which lines within it are not data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..job import Caution, Job
from .header import Header, is_heading
from .lines import Line
from .pattern import Pattern, is_remark
from .totals import Totals


class Body(NamedTuple):
    last_row: int
    skipped: frozenset[int]


def find_body(job: Job, lines: Iterable[Line], header: Header, pattern: Pattern) -> Body:
    """Read the lines from the first row on, and note each that is left out or doubted."""
    is_bounded = job.options.last_row is not None
    is_exact = is_bounded and job.options.data_row is not None
    totals = Totals(pattern)
    asides: list[Line] = []
    held: list[Line] = []  # a footer, unless more data follows
    strays: list[Line] = []  # a last record that stands apart
    lead = 0  # by how much the remarks among those outnumber the records
    above = last = header.line
    for line in lines:
        is_stray = (
            bool(totals.first) and pattern.is_apart(above, line) and not pattern.has_code(line)
        )
        is_record = pattern.is_record(line) and (is_bounded or not (is_stray and is_remark(line)))
        if not is_exact and _is_furniture(line, header, pattern):
            asides.append(line)
        elif totals.first and not is_bounded and _starts_a_table(above, line, pattern):
            _note_next_table(job, line)
            break
        elif is_record and (lead <= 0 or is_bounded or pattern.has_code(line)):
            for each in (*held, line):
                if pattern.is_record(each):
                    totals.add(each)
                elif not is_exact and _is_aside(each, pattern):
                    asides.append(each)
            held, lead, last = [], 0, line
            strays = [line] if is_stray else []
        else:
            held.append(line)
            lead += -1 if is_record else is_remark(line)
        above = line

    kept = held if is_bounded else _rows_without_values(last, held, pattern)
    footer = held[len(kept) :]
    last_row = max(line.number for line in (last, *kept))
    top = [] if job.options.data_row else totals.at_top()
    bottom = [] if is_bounded else totals.at_bottom()
    _note(job, [line for line in asides if line.number < last_row], "which holds no data.")
    _note(job, top, "a total of the rows below it. With --data-row {first} it is kept.")
    _note(job, bottom, "a total of the rows above it. With --last-row {last} it is kept.")
    fits = all(len(line.cells) >= pattern.length for line in footer)
    _note(job, footer, "a footer." + " With --last-row {last} it is kept." * fits)
    if any(map(pattern.is_record, footer)):  # It has numbers where the table does.
        job.notes[-1] = Caution(job.notes[-1])
    skipped = frozenset(line.number for line in (*asides, *top, *bottom))
    settled = {job.options.data_row, job.options.last_row}
    suspects = {each.number: each for each in (*totals.doubted(), *strays)}
    _note_doubts(job, [suspects[number] for number in sorted(suspects.keys() - skipped - settled)])
    if not is_bounded and (doubted := [line for line in kept if not pattern.has_code(line)]):
        job.notes.append(
            f"Kept {doubted[0]}, which has no numbers. If it starts a footer, end the table with "
            f"--last-row {doubted[0].number - 1} instead."
        )
    return Body(last_row, skipped)


def _is_furniture(line: Line, header: Header, pattern: Pattern) -> bool:
    """A rule of dashes, or the header again on a new page."""
    if line.cells == header.line.cells:
        return True
    return len(pattern.common) > 1 and not any(str(cell).strip("-=_") for cell in line.cells)


def _starts_a_table(above: Line, line: Line, pattern: Pattern) -> bool:
    is_apart = pattern.is_apart(above, line) or not pattern.is_record(above)
    return is_apart and pattern.covers(line) and is_heading(line, pattern)


def _is_aside(line: Line, pattern: Pattern) -> bool:
    """A caption or a comment among the rows. A lone id is a row with no values, or a cut one."""
    if len(line.filled) > 1 or len(pattern.common) < 2 or pattern.has_code(line):
        return False
    return is_remark(line) or pattern.is_coded


def _rows_without_values(last: Line, held: Sequence[Line], pattern: Pattern) -> Sequence[Line]:
    """Those of the lines below the last record that still belong to the table."""
    has_remark = any(map(is_remark, held))
    for count, line in enumerate(held):
        is_alone = len(line.filled) == 1 < len(pattern.common)
        if pattern.is_apart(last, line) and len(pattern.common) > 1:
            is_row = False
        elif pattern.has_code(line) or not is_alone:
            is_row = not is_remark(line)
        else:
            is_row = not (pattern.is_coded or has_remark or len(line.cells) < pattern.length)
        if not is_row:
            return held[:count]
        last = line
    return held


def _note(job: Job, lines: Sequence[Line], reason: str) -> None:
    if lines:
        ending = reason.format(first=lines[0].number, last=lines[-1].number)
        job.notes.append(f"Skipped {lines[0]}{_and_more(lines)}, {ending}")


def _note_doubts(job: Job, lines: Sequence[Line]) -> None:
    if lines and job.options.join is None:  # A join names the rows that match no zone.
        job.notes.append(
            Caution(
                f"Kept {lines[0]}{_and_more(lines)}, though it may be a footer or a total of "
                "other rows, which would count them twice. If so, delete it, or leave it out "
                "with --data-row or --last-row."
            )
        )


def _note_next_table(job: Job, header: Line) -> None:
    job.notes.append(
        Caution(
            f"Stopped at {header}, which seems to head another table. With --header-row "
            f"{header.number} that one is read, and with --last-row both are read as one."
        )
    )


def _and_more(lines: Sequence[Line]) -> str:
    if len(lines) < 2:
        return ""
    return f" and {len(lines) - 1:,} more, up to line {lines[-1].number}"
