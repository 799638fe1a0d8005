"""What a row of data looks like in one sheet, learnt from its first lines in any language."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from .lines import Cell, Line
from .numbers import is_missing, is_number, is_plain_number

_CODE = re.compile(r"(?=\D*\d)[\w./-]+")
_FRACTION = re.compile(r"-?\d+\.\d+")
_REMARK = re.compile(r"^[^\w(\[']|^_|[:\uff1a\u3002]|\w{4}\.$|[\u3000-\u9fff]{16}")
_LONGEST_NAME = 4  # words


class Pattern:
    """`common` are the columns in use, `values` those of numbers, and `key` the one of ids."""

    def __init__(self, sample: Sequence[Line], null_values: Collection[str]) -> None:
        self._null_values = null_values
        steps = [below.number - above.number for above, below in pairwise(sample)]
        self._step = min(steps, default=1)

        # Lines with numbers weigh more, so that a long legend does not outvote a short table.
        wide = [line for line in sample if len(line.filled) > 1] or sample
        weights = [3 if any(map(is_number, line.cells)) else 1 for line in wide]
        uses: Counter[int] = Counter()
        for line, weight in zip(wide, weights, strict=True):
            uses.update(dict.fromkeys(line.filled, weight))
        self.common = {at for at, count in uses.items() if 3 * count > sum(weights)}

        rows = [line for line in wide if 2 * len(line.filled) > len(self.common)] or wide
        counted = [line for line in rows if any(map(is_number, line.cells))]
        rows = counted if 4 * len(counted) >= len(rows) else rows
        columns = {at: [line.at(at) for line in rows] for at in sorted(uses)}
        numeric = [
            at
            for at, cells in columns.items()
            if sum(map(is_number, cells)) >= max(sum(map(self.is_word, cells)), 1)
        ]
        ids = {at: cells for at, cells in columns.items() if at in self.common}
        coded = [at for at, cells in ids.items() if _are_codes(cells, at, numeric)]
        named = [at for at in ids if at not in numeric]
        self.key = max(coded or named, key=lambda at: len(set(ids[at]) - {""}), default=None)
        self.is_coded = bool(coded)
        self.values = [at for at in numeric if at not in coded] or numeric
        self.words = Counter(cell for at in self.values for cell in columns[at])
        self.length = Counter(len(line.cells) for line in rows).most_common(1)[0][0]
        # A column may be called n or 65+, which could also be values.
        named_by = (line.cells for line in sample if self.covers(line) and not is_caption(line))
        self._names = next(named_by, None)

    def is_word(self, cell: Cell) -> bool:
        return not (is_number(cell) or is_missing(str(cell)) or cell in self._null_values)

    def is_record(self, line: Line) -> bool:
        """Whether it has a number, or a mark for a missing one, where numbers belong."""
        if not self.values:
            return len(line.filled) >= min(len(self.common), 2)
        cells = [line.at(at) for at in self.values]
        if any(map(is_plain_number, cells)):
            return True
        words, marked = sum(map(self.is_word, cells)), sum(map(is_number, cells))
        return any(cells) and words <= marked and line.cells != self._names

    def has_code(self, line: Line) -> bool:
        return self.is_coded and self.key is not None and _is_code(line.at(self.key))

    def lacks_id(self, line: Line) -> bool:
        if self.key is None:
            return False
        return not self.has_code(line) if self.is_coded else line.at(self.key) == ""

    def covers(self, line: Line) -> bool:
        """Whether it could name the columns. An index at the left often has no name."""
        return (self.common - {0} or self.common) <= set(line.filled)

    def is_apart(self, above: Line, below: Line) -> bool:
        return below.number - above.number > self._step


def is_remark(line: Line) -> bool:
    """Whether it starts with a caption or a rule, or is a sentence alone."""
    first = line.cells[line.filled[0]]
    is_sentence = len(line.filled) == 1 and len(str(first).split()) > _LONGEST_NAME
    return not is_number(first) and (is_sentence or bool(_REMARK.search(str(first))))


def is_caption(line: Line) -> bool:
    return str(line.cells[0]).endswith(":")


def _is_code(cell: Cell) -> bool:
    return bool(_CODE.fullmatch(str(cell)))


def _are_codes(cells: Sequence[Cell], position: int, numeric: Sequence[int]) -> bool:
    """Whether a column holds codes, but for a few lines that may be titles or totals."""
    codes = [str(cell) for cell in cells if _is_code(cell)]
    if len(cells) - len(codes) > min(max(3, len(cells) // 20), len(codes)):
        return False
    if position not in numeric or any(re.match(r"0\d", code) for code in codes):
        return True
    if len(numeric) == 1 or position != numeric[0] or any(map(_FRACTION.fullmatch, codes)):
        return False
    # Counts seldom come first, or all have the same five or more digits.
    return position == 0 or (len(set(map(len, codes))) == 1 and len(codes[0]) >= 5 < len(codes))
