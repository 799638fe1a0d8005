"""What the commands that write a report share."""

from __future__ import annotations

from pathlib import Path

from ..api import report_file
from ..extras import needs_extra
from . import terminal


def check(path: str, if_exists: str) -> None:
    """Raise what writing the report would raise, before the long work that it is about."""
    with needs_extra("report", "Writing a report"):
        from .. import report  # noqa: F401  Importing it finds a missing library.
    report_file.check(Path(path).expanduser().resolve(), if_exists)


def announce(path: Path, json: bool) -> None:
    if json:
        terminal.note("notice", f"Wrote the report to {path}.")
    else:
        terminal.say(f"\nWrote the report to {path}.")
