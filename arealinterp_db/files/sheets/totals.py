"""Find the rows that sum up others, by their values and their lack of an id."""

from __future__ import annotations

import math
import operator
import re
from collections import deque

from .lines import Cell, Line
from .numbers import readings
from .pattern import Pattern

_MOST_COLUMNS = 8
# The chances of a coincidence under which a row is a total: with a name, and with a regular code.
_CHANCE, _CHANCE_WITH_CODE = 0.005, 1e-6
# Offices round, blur and withhold, so a total may miss its sum by one of these shares.
_CLOSE, _LOOSE = 0.001, 0.05
# These only add to the evidence, where rates or withheld values leave no sum to check.
_TOTAL = re.compile(
    r"(grand |column )?(totals?|totaal|totale|insgesamt|итого|всего)( .*)?|sum|summe|gesamt"
    r"|ensemble|razem|ogółem|celkem|yhteensä|i alt|合计|合計|総数|総計|합계",
    re.I,
)


class Totals:
    """Is shown each row once, in order, and keeps only sums and suspects."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._columns = [at for at in pattern.values if at != pattern.key][:_MOST_COLUMNS]
        self._sums = [0.0] * len(self._columns)
        self._steps = [0] * len(self._columns)
        self._count = 0
        self._largest: tuple[float, Line] | None = None
        self._least = [math.inf] * len(self._columns)
        self._runs = [_Run() for _ in self._columns]
        self.first: Line | None = None
        self._last: deque[Line] = deque(maxlen=20)
        self._suspects: dict[int, Line] = {}

    def add(self, line: Line) -> None:
        self.first = self.first or line
        previous = self._last[-1] if self._last else None
        self._last.append(line)
        if self._is_odd(line):
            self._suspects[line.number] = line
            self._runs = [_Run() for _ in self._columns]
            return
        values = self._values(line)
        self._count += 1
        for place, value in enumerate(values):
            self._sums[place] += value
            self._least[place] = min(self._least[place], value)
            if subtotal := self._runs[place].add(line, value):
                self._suspects[subtotal.number] = subtotal
                self._runs[place] = _Run()
            if self._steps[place] != 1:
                self._steps[place] = math.gcd(self._steps[place], int(value))
        if previous and self._is_counted_in(line, previous):
            self._suspects[previous.number] = previous
        if values and (self._largest is None or values[0] > self._largest[0]):
            self._largest = values[0], line

    def at_top(self) -> list[Line]:
        return [self.first] if self.first and self._is_total(self.first) else []

    def at_bottom(self) -> list[Line]:
        """The last total, and any rows with no id that follow it, such as an average."""
        found, lines = 0, list(self._last)
        for count, line in enumerate(reversed(lines), 1):
            label = self._label(line)
            is_unique = sum(self._label(each) == label for each in lines) == 1
            if self._is_total(line) or (self._count and is_unique and self._is_called_total(line)):
                found = count
            if not self._is_odd(line):
                break
        return lines[len(lines) - found :]

    def doubted(self) -> list[Line]:
        at_ends = _LOOSE if self._count > 4 else _CLOSE
        candidates = [(self.first, at_ends), (self._largest and self._largest[1], _CLOSE)]
        candidates += [(line, at_ends) for line in list(self._last)[-1:]]
        summing = {
            line.number: line
            for line, slack in candidates
            if line and self._chance(line, slack) < 1
        }
        return [line for _, line in sorted((self._suspects | summing).items())]

    def _is_odd(self, line: Line) -> bool:
        return self._pattern.lacks_id(line) or self._is_called_total(line)

    def _label(self, line: Line) -> Cell:
        key = self._pattern.key
        return (key is not None and line.at(key)) or line.cells[line.filled[0]]

    def _is_called_total(self, line: Line) -> bool:
        label = self._label(line)
        return isinstance(label, str) and bool(_TOTAL.fullmatch(label.rstrip(": ")))

    def _is_counted_in(self, line: Line, above: Line) -> bool:
        """Whether its code extends that of the row above, as 01001 does 01."""
        if self._pattern.key is None or not self._pattern.is_coded:
            return False
        code, parent = (str(each.at(self._pattern.key)) for each in (line, above))
        is_nested = len(code) > len(parent) > 1 and code.startswith(parent)
        return is_nested and any(map(operator.gt, self._values(above), self._values(line)))

    def _is_total(self, line: Line) -> bool:
        if self._is_odd(line):
            # Neither a sum nor a mean is below all of its terms.
            pairs = zip(self._values(line), self._least, strict=True)
            return self._chance(line, _LOOSE) < 1 and not any(
                0 < own < least for own, least in pairs
            )
        return self._chance(line, _CLOSE) < (
            _CHANCE_WITH_CODE if self._pattern.has_code(line) else _CHANCE
        )

    def _chance(self, line: Line, slack: float) -> float:
        """How likely a row is to come this near the sum of the others by coincidence."""
        is_odd = self._is_odd(line)
        if self._count < (1 if is_odd else 3):
            return 1.0
        least = 0 if is_odd and (self._is_called_total(line) or "" in line.cells) else 3
        chances = []
        for value, total, step in zip(self._values(line), self._sums, self._steps, strict=True):
            miss = abs(total - (1 if is_odd else 2) * value)
            if value > least and miss <= slack * value:
                chances.append(min(max(2 * miss, step) / value, 0.5))
        ways = 1 if is_odd else math.comb(len(self._columns), len(chances))
        return ways * math.prod(chances)

    def _values(self, line: Line) -> list[float]:
        return [_value(line.at(at)) for at in self._columns]


class _Run:
    """The rows since the last subtotal. One that comes before or after its terms equals them."""

    def __init__(self) -> None:
        self._heads: list[tuple[Line, float]] = []  # A country, and then its first region.
        self._sum, self._count = 0.0, 0

    def add(self, line: Line, value: float) -> Line | None:
        before = self._sum
        self._sum += value
        self._count += value != 0
        if len(self._heads) < 2:
            self._heads.append((line, self._sum + value if value >= 100 else math.nan))
        if self._count < 3 or not value:
            return None
        if value == before >= 100:
            return line
        heads = self._heads[: self._count - 2]
        return next((head for head, closing_sum in heads if closing_sum == self._sum), None)


def _value(cell: Cell) -> float:
    """The decimal mark is not known yet. As thousands, 1.200 adds up with 870 and with 1.250."""
    if not isinstance(cell, str) or (cell.isascii() and cell.isdigit()):
        value = float(cell)
    else:
        value = max(map(float, readings(cell).by_mark.values()), key=abs, default=0.0)
    return value if math.isfinite(value) else 0.0
