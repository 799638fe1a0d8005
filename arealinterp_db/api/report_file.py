"""The file that takes a report."""

from __future__ import annotations

from pathlib import Path

from ..errors import ArgumentError
from ..files.destination import check_destination, drafting


def check(file: Path, if_exists: str) -> None:
    """Refuse a file that cannot take a report."""
    if file.suffix.lower() not in ("", ".html", ".htm"):
        raise ArgumentError(
            f"a report is a web page, and {file.name} is not named as one",
            "End its name in .html. A browser can print the page as a PDF.",
        )
    check_destination(file, if_exists)


def write(file: Path, page: str, if_exists: str) -> None:
    with drafting(file) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
        check_destination(file, if_exists)  # another program may have written it meanwhile
