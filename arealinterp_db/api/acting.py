"""Running a job's statements with another role's rights.

That role's code can change the scratch tables, so whatever touches them must not have the caller's.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import psycopg
from psycopg import sql

from ..records import Row

_PARAMETER = re.compile(r"'[^']*'|\$(\d+)")
_BINARY_COLUMN = "numbers"  # Of a kernel's blocks. JSON has it in hexadecimal.


def bound(statement: str, values: Sequence[Any], connection: psycopg.Connection) -> str:
    """Return a statement with a quoted value in place of each of $1, $2 and so on."""

    def quoted(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        return f"({sql.Literal(values[int(match[1]) - 1]).as_string(connection)})"

    return _PARAMETER.sub(quoted, statement)


def decoded(rows: list[Row] | None) -> list[Row]:
    """Return the rows that `_act_as` gave as JSON."""
    for row in rows or []:
        if _BINARY_COLUMN in row:
            row[_BINARY_COLUMN] = bytes.fromhex(row[_BINARY_COLUMN][2:])
    return rows or []
