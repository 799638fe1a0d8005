"""What a format could not hold as it was."""

from __future__ import annotations

from collections import Counter

from ...wording import counted


class Changes:
    def __init__(self, form: str) -> None:
        self._form = form
        self._names: list[str] = []
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def rename(self, old: str, new: str, what: str = "column") -> None:
        if old != new:
            self._names.append(f"{self._form} cannot name a {what} {old!r}, so it is {new!r}.")

    def alter(self, column: str, old: object, new: object) -> None:
        self._counts[column] += 1
        self._examples.setdefault(column, f"{_shown(old)} became {_shown(new)}")

    def notes(self) -> list[str]:
        return self._names + [
            f"{self._form} cannot hold {counted(count, 'value')} of {column!r} unchanged: "
            f"{self._examples[column]}."
            for column, count in self._counts.items()
        ]


def _shown(value: object) -> str:
    if isinstance(value, str):
        return f"{value[:20]!r}... of {len(value):,} characters" if len(value) > 40 else repr(value)
    return "NULL" if value is None else str(value)[:40]
