"""A sheet as its readers hand it over."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

Cell: TypeAlias = str | int | float
"""Trimmed text, which is empty for an empty cell, or a number that the file stores as one."""

SAMPLE_LINES = 200


class Line(NamedTuple):
    number: int
    cells: list[Cell]

    @property
    def filled(self) -> list[int]:
        return [position for position, cell in enumerate(self.cells) if cell != ""]

    def at(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""

    def __str__(self) -> str:
        text = ", ".join(str(self.cells[position]) for position in self.filled)
        return f"line {self.number} ({text[:50] + '...' if len(text) > 50 else text!r})"


@dataclass(frozen=True)
class Sheet:
    lines: Callable[[], Iterator[Line]]
    """Starts again from the top at each call, and leaves out blank lines."""
    delimiter: str | None = None
    """None where a cell cannot slip into the wrong column."""

    def between(self, first: int, last: int | None) -> Iterator[Line]:
        """Nothing after `last` is read, so it need not be well formed."""
        for line in self.lines():
            if line.number >= first and (last is None or line.number <= last):
                yield line
            if last is not None and line.number >= last:
                return


def tidy(text: str) -> str:
    """Trim text, and spell accents one way, so that ids that look equal are equal."""
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text).strip()
