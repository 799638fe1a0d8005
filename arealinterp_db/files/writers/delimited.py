"""Write CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import re
from pathlib import Path

from ..stored import StoredTable

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+(\.[0-9]+)?")
# A spreadsheet that splits at semicolons or tabs would start a new cell there.
_FORMULA_AFTER_SEPARATOR = re.compile(r"([;\t\r\n])(?=[ \"]*[=+\-@])")


def write(stored: StoredTable, path: Path) -> None:
    schema, batches = stored.read_for_spreadsheet()
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(_cell, schema.names))
        for batch in batches:
            columns = (map(_cell, column.to_pylist()) for column in batch.columns)
            writer.writerows(zip(*columns, strict=True))


def _cell(value: object) -> object:
    if isinstance(value, bytes):
        return "\\x" + value.hex()
    if not isinstance(value, str) or _SIGNED_NUMBER.fullmatch(value):
        return value
    text = _FORMULA_AFTER_SEPARATOR.sub(r"\1'", value)
    return "'" + text if _FORMULA.match(value) else text
