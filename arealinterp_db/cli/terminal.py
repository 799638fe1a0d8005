"""Everything that is printed: results on standard output, and the rest on standard error."""

from __future__ import annotations

import io
import json
import logging
import math
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from rich.console import Console
from rich.text import Text

from ..progress import reporting

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
# A connection string in the wrong place is quoted back as a table's name, a path or an argument.
_PASSWORDS = re.compile(
    r"(postgres[\w+]*:/+[^\s:@/]*:)\S*(?=@)|(password\s*=\s*)(?:'(?:\\.|[^'])*'|[^\s&]+)", re.I
)


def say(words: str = "", style: str = "") -> None:
    _print(Text(_safe(words), style))


def note(level: str, words: str) -> None:
    label = ("warning: ", "yellow") if level == "warning" else ("note: ", "cyan")
    _remark(*label, words)


def error(message: str, hint: str | None = None) -> None:
    _remark("error: ", "bold red", message)
    if hint:
        _remark("hint: ", "cyan", hint)


def table(rows: Sequence[Mapping[str, Any]]) -> None:
    """Print rows that have the same keys, with numbers to the right. Nothing is cut short."""
    columns = []
    for name in rows[0]:
        cells = [Text(_safe(_cell(row[name])).replace("\n", " ")) for row in rows]
        heading = Text(_safe(name).replace("\n", " "), "bold")
        width = max(heading.cell_len, *(cell.cell_len for cell in cells))
        is_numeric = any(isinstance(row[name], Figure | int | float) for row in rows)
        columns.append([heading, Text("-" * width, "dim"), *cells])
        for cell in columns[-1]:
            cell.align("right" if is_numeric else "left", width)
    for line in map(Text("  ").join, zip(*columns, strict=True)):
        line.rstrip()
        _print(line)


def as_json(document: Any) -> None:
    print(json.dumps(_plain(document), indent=2), flush=True)


class Figure(str):
    """A number that has been rounded for show."""

    @classmethod
    def of(cls, value: float, beside: float | None = None) -> Figure:
        """Round to two decimals, or to four digits of `beside` (or of itself) if that is finer."""
        size = abs(beside or value)
        decimals = max(2, 3 - math.floor(math.log10(size))) if 0 < size < math.inf else 2
        return cls(f"{round(value, decimals) + 0.0:,.{decimals}f}")


@contextmanager
def in_use() -> Iterator[None]:
    """Show what is logged as notes, and let no character stop the output."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    handler, logger = _Notes(), logging.getLogger("arealinterp")
    level = logger.level
    logger.setLevel(logging.INFO)
    logging.root.addHandler(handler)
    try:
        yield
    finally:
        logging.root.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def busy(stage: str) -> Iterator[None]:
    """Show a terminal what is going on, for a step that reports no progress of its own."""
    with reporting(True) as show:
        show(stage, None)
        yield


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.levelname.lower(), record.getMessage())


def _remark(label: str, style: str, words: str) -> None:
    _print(Text.assemble((label, style), _safe(words)), stderr=True)


def _print(content: Text, *, stderr: bool = False) -> None:
    Console(stderr=stderr).print(content, soft_wrap=True)


def _safe(words: str) -> str:
    words = _PASSWORDS.sub(lambda found: f"{found[1] or found[2]}***", words)
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], words)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return Figure.of(value)
    if isinstance(value, datetime):
        return f"{value.astimezone():%Y-%m-%d %H:%M}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def _plain(value: Any) -> Any:
    """Return what strict JSON can hold, which is not NaN or infinity."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, datetime):
        return value.isoformat()
    return value if value is None or isinstance(value, int) else str(value)
