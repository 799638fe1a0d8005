"""The public SQL routines, as a server described them to `make reference`.

Flags take their names, types, defaults and help from here, so none of those is stated twice, and
`--help` needs no database.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from ..installer import sources


@dataclass(frozen=True)
class Argument:
    name: str
    type: str
    required: bool = False
    default: str | None = None
    """As a user would type it. None if it is NULL."""
    help: str = ""


@dataclass(frozen=True)
class Routine:
    name: str
    arguments: dict[str, Argument]
    summary: str = ""
    is_method: bool = False


@cache
def routines() -> dict[str, Routine]:
    return {
        name: Routine(
            name,
            {title: Argument(title, **each) for title, each in routine["arguments"].items()},
            routine["summary"],
            routine["is_method"],
        )
        for name, routine in sources.interface()["routines"].items()
        if name != "version"  # The command has --version and status.
    }


def methods() -> dict[str, Routine]:
    return {name: routine for name, routine in sorted(routines().items()) if routine.is_method}
