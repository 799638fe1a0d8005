"""Decide whether a column of text holds numbers, and how they are written."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from ...errors import FileError
from ..job import Job
from ..names import as_typed, listed
from .lines import Cell
from .numbers import METRES, Readings, is_missing, readings

_LONGEST_INTEGER = 18  # digits that always fit a bigint
_MOST_WORDS = 10
_PLAIN_FRACTION = re.compile(r"-?(0|[1-9][0-9]*)\.[0-9]+")
_GROUPED_BY_SPACES = re.compile(r"\d[^\w.,]\d{3}(?!\d)")
_ODD_FLAG = re.compile(r" (?![bcdefnprsuz]+$)[a-z]+$")  # not one of SDMX's usual ones
_ID_NAME = re.compile(r"(^|[\W_])(geo)?(id|code|zip|postcode|ward|ref|class|group)$|^age$", re.I)


@dataclass
class Column:
    """What the cells of a column have in common, and a place to show for each finding."""

    name: str
    null_values: Sequence[str]
    is_code: bool = False
    is_forced: bool = False
    """Whether the user has said that it holds numbers."""
    may_be_id: bool = False
    numbers: int = 0
    words: int = 0
    odd_flags: int = 0
    some_words: dict[str, str] = field(default_factory=dict)
    missing: set[str] = field(default_factory=set)
    fractional: set[str] = field(default_factory=set)
    """The decimal marks under which some number is not an integer."""
    misfit: dict[str, str] = field(default_factory=dict)
    """For each decimal mark that is ruled out, a number that rules it out."""
    seen: dict[str, str] = field(default_factory=dict)
    """The first number with each kind of mark, or with some other trait."""
    units: set[str] = field(default_factory=set)
    padded: set[str] = field(default_factory=set)
    """The separators that come before a last digit of 0, as in 2,500."""
    minus_signed: set[str] = field(default_factory=set)
    least: float = float("inf")
    longest_integer: int = 0
    """Among those written in digits alone."""
    is_plain: bool = True
    """Whether Python reads every number as it stands, which is the quick and common case."""
    decimal: str | None = None
    """Once settled: the decimal mark, or None for text."""
    negates: bool = False

    def add(self, cell: Cell, line: int | None) -> None:
        if not isinstance(cell, str):
            if not isinstance(cell, int) or abs(cell) >= 10**_LONGEST_INTEGER:
                self.fractional.update(".,")
        elif cell == "" or cell in self.null_values:
            return
        elif cell.isascii() and cell.isdigit():
            self.is_code |= (cell[0] == "0" and len(cell) > 1) or len(cell) > _LONGEST_INTEGER
            self.longest_integer = max(self.longest_integer, len(cell))
        elif "," in self.misfit and _PLAIN_FRACTION.fullmatch(cell):
            self.fractional.add(".")  # and the comma, being ruled out, need not be tried
        elif is_missing(cell):
            self.missing.add(cell)
            return
        else:
            self._add_text(cell, f"{cell[:40]!r}" + (f" on line {line}" if line else ""))
            return
        self.numbers += 1
        self.least = min(self.least, float(cell))

    def _add_text(self, cell: str, place: str) -> None:
        by_mark, marks, unit = readings(cell)
        # The toolkit writes an id of several columns as (25,17), which is not a number.
        is_compound = cell[0] == "(" and self.name in ("source_id", "target_id")
        if not by_mark or is_compound:
            self.words += 1
            if len(self.some_words) < _MOST_WORDS:
                self.some_words.setdefault(cell, place)
            return
        self.numbers += 1
        self.is_plain &= by_mark.get(".") == cell and by_mark.get(",", cell) == cell
        self.is_code |= cell[0] == "0" and cell[1:2].isdigit()
        traits = {*marks, *["comma"] * ("," in cell), *["unit"] * bool(unit)}
        if _GROUPED_BY_SPACES.search(cell):
            traits.add("spaces")
        if len(set(by_mark.values())) == 2:
            traits.add("ambiguous")
            self.padded.update(re.findall(r"([.,])\d\d0(?!\d)", cell))
        for trait in traits:
            self.seen.setdefault(trait, place)
        self.odd_flags += "flag" in marks and bool(_ODD_FLAG.search(cell))
        if unit and "money" not in marks:
            self.units.add(unit)
        if "minus" in marks and len(self.minus_signed) < 2:
            self.minus_signed.add(cell)
        self.least = min(self.least, _size(readings(cell)))
        for mark in ".,":
            if mark not in by_mark:
                self.misfit.setdefault(mark, place)
            elif len(by_mark[mark]) > _LONGEST_INTEGER or not by_mark[mark].lstrip("+-").isdigit():
                self.fractional.add(mark)

    @property
    def obstacle(self) -> str | None:
        """A marked number that keeps the column as text, unless the user says otherwise."""
        kinds = ["other"]
        if self.may_be_id or _ID_NAME.search(self.name):  # 3 a and 3 b are two wards
            kinds += ["flag", "bound", "minus", "brackets", *["unit"] * bool(self.units - {"%"})]
        if len(self.units) > 1 and not self.units <= METRES.keys():
            kinds.append("unit")
        if self.odd_flags == self.numbers:  # 5 av and 42 st are streets.
            kinds.append("flag")
        if self.units == {"m"} and self.longest_integer > 4:  # Beside 850000, 1.2m is millions.
            kinds.append("unit")
        kinds = ["multiplier"] if self.is_forced else ["multiplier", *kinds]
        return next((self.seen[kind] for kind in kinds if kind in self.seen), None)

    @property
    def marks(self) -> set[str]:
        """The decimal marks under which this is a column of numbers."""
        # A column that holds only "N" or "x" is a flag, not a number that is always missing.
        is_flag = not self.numbers and any(text.isalpha() for text in self.missing)
        if self.words or self.obstacle or ((self.is_code or is_flag) and not self.is_forced):
            return set()
        return {".", ","} - set(self.misfit)

    @property
    def likely_marks(self) -> set[str]:
        """Fixed decimals would show on whole numbers too, and free ones would not end in 0."""
        is_grouped = self.longest_integer or self.seen.keys() & {"bound", "minus"}
        return self.marks - self.padded if is_grouped else self.marks

    @property
    def is_in_metres(self) -> bool:
        """Lengths in feet, or in several units, are brought to metres."""
        return self.units <= METRES.keys() and (len(self.units) > 1 or "ft" in self.units)

    @property
    def type(self) -> pa.DataType:
        if self.decimal is None:
            return pa.string()
        is_whole = self.numbers and self.decimal not in self.fractional and not self.is_in_metres
        return pa.int64() if is_whole else pa.float64()

    def convert(self, cells: Sequence[Cell]) -> pa.Array:
        decimal, scales = self.decimal, METRES if self.is_in_metres else {}
        if decimal is None:
            return pa.array([str(cell) or None for cell in cells], self.type)
        number = float if self.type == pa.float64() else int

        def value(cell: Cell) -> float | None:
            if not isinstance(cell, str) or (self.is_plain and cell[-1:].isdigit()):
                return None if cell in self.null_values else number(cell)
            if is_missing(cell) or cell in self.null_values:
                return None
            by_mark, marks, unit = readings(cell)
            sign = -1 if self.negates and marks & {"minus", "brackets"} else 1
            return sign * number(by_mark[decimal]) * scales.get(unit or "", 1)

        return pa.array(list(map(value, cells)), self.type)


def settle(job: Job, columns: Sequence[Column], delimiter: str | None) -> None:
    """Choose how to read each column, in the light of the others, and note what was assumed."""
    evidence = {mark for column in columns if len(column.marks) == 1 for mark in column.marks}
    likely = {min(each.likely_marks) for each in columns if len(each.likely_marks) == 1}
    evidence = evidence or likely - {"," if delimiter == "," else ""}
    has_spaces = any("spaces" in column.seen for column in columns if column.marks)
    for column in columns:
        column.decimal = _decimal_mark(job, column, evidence, delimiter, has_spaces=has_spaces)
        if column.is_forced and column.decimal is None:
            cause, remedy = _why_text(column)
            raise FileError(f"column {column.name!r} of {job.name} {cause}", remedy)
        column.negates = bool(column.decimal) and _negates(job, column)
    _note_readings(job, columns)


def _size(number: Readings) -> float:
    return max(map(float, number.by_mark.values()), key=abs)


def _decimal_mark(
    job: Job, column: Column, evidence: set[str], delimiter: str | None, *, has_spaces: bool
) -> str | None:
    marks = column.marks
    if job.options.decimal:
        is_possible = marks and job.options.decimal not in column.misfit
        return job.options.decimal if is_possible else None
    if len(marks) < 2:
        return min(marks, default=None)
    has_comma = "comma" in column.seen
    # Commas between fields imply a decimal point, unless all of a column is quoted like "1,234":
    # that is also how three decimals are saved. Semicolons and tabs go with either mark.
    if delimiter == "," and (not has_comma or 0 < column.longest_integer <= 3):
        evidence = evidence | {"."}
    if len(evidence) == 1:
        return min(evidence)
    if has_spaces and not evidence:  # Thousands have a separator already.
        return "," if has_comma else "."
    if "ambiguous" in column.seen:
        raise FileError(
            f"{column.seen['ambiguous']} of {job.name}, in column {column.name!r}, "
            "may have a decimal mark or a thousands separator",
            "Name the decimal mark: --decimal . or --decimal ,",
        )
    return "."


def _negates(job: Job, column: Column) -> bool:
    """Accountants write -7 as (7) or 7-. In statistics those mean "unsure" and "7 or less"."""
    place = column.seen.get("brackets") or column.seen.get("minus")
    if job.options.signs or not place or column.least < 0:
        return job.options.signs == "accounting"
    ends = {_size(readings(cell)) for cell in column.minus_signed}
    if "brackets" not in column.seen and (ends == {column.least} or "bound" in column.seen):
        return False
    if "money" in column.seen:
        return True
    raise FileError(
        f"{place} of {job.name}, in column {column.name!r}, may be negative or only marked",
        "Give --signs accounting if it is negative, and --signs plain if it is not.",
    )


def _why_text(column: Column) -> tuple[str, str]:
    """Return the cause, and the flags that would make it a column of numbers."""
    cause = next(iter(column.some_words.values()), None) or column.obstacle
    if cause is None:
        return f"has {' and '.join(column.misfit.values())}", "Use one decimal mark, or --decimal."
    if "multiplier" in column.seen:
        return f"has {column.seen['multiplier']}", "Write such numbers in full."
    flags = [f"--null-values={as_typed(*column.some_words)}"] * bool(column.words)
    flags += [f"--number-columns={as_typed(column.name)}"] * bool(column.obstacle)
    effects = ["such words are NULL"] * bool(column.words)
    effects += ["marks are dropped"] * bool(column.obstacle)
    return f"has {cause}", f"With {' '.join(flags)} it holds numbers, and {' and '.join(effects)}."


def _note_readings(job: Job, columns: Sequence[Column]) -> None:
    def note(template: str, found: Iterable[Column], *traits: str) -> None:
        found = [each for each in found if not traits or each.seen.keys() & traits]
        if found:
            shown = next((found[0].seen[each] for each in traits if each in found[0].seen), "")
            names = listed((column.name for column in found), 5)
            job.notes.append(template.format(names=names, shown=shown))

    numeric = [column for column in columns if column.decimal]
    note(
        "Read commas as decimal marks and points as thousands separators in {names}. "
        "If that is wrong, use --decimal.",
        (
            each
            for each in numeric
            if each.decimal == "," and ("ambiguous" in each.seen or each.misfit)
        ),
    )
    note(
        "Read commas as thousands separators in {names}. If that is wrong, use --decimal.",
        (each for each in numeric if each.decimal == "."),
        "comma",
    )
    markers = listed(sorted(set().union(*(column.missing for column in numeric))))
    note(f"Read {markers} as NULL in {{names}}.", (each for each in numeric if each.missing))
    plain = [column for column in numeric if not column.negates]
    note(
        "Some values of {names} are only bounds, such as {shown}, and were read as the number "
        "itself. The true value may lie beyond it.",
        plain,
        "bound",
        "minus",
    )
    note("Dropped flags in {names}, as in {shown}.", numeric, "flag", "other")
    note("Dropped brackets in {names}, as in {shown}.", plain, "brackets")
    note(
        "Read brackets or a trailing minus as a negative sign in {names}, as in {shown}. "
        "With --signs plain they are dropped.",
        (each for each in numeric if each.negates),
        "brackets",
        "minus",
    )
    note(
        "Converted {names} to metres, as in {shown}. A number with no unit was taken as metres.",
        (each for each in numeric if each.is_in_metres),
        "unit",
    )
    note(
        "Dropped the unit in {names}, as in {shown}.",
        (each for each in numeric if not each.is_in_metres),
        "unit",
    )
    spoilt = [
        column
        for column in columns
        if not (column.decimal or column.is_code or (column.may_be_id and column.obstacle))
        and column.numbers >= max(column.words, 1)
    ]
    for column in spoilt[:5]:
        cause, remedy = _why_text(column)
        job.notes.append(f"Column {column.name!r} was loaded as text, since it {cause}. {remedy}")
    note("For the same reason, these are text too: {names}.", spoilt[5:])
