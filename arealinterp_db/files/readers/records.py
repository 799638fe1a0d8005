"""Read JSON that is a plain table: a header row followed by rows, or a list of objects."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import FileError
from ..job import Job
from ..names import listed
from ..rows import Rows
from ..sheets.lines import Cell, Line, Sheet, tidy
from ..sheets.numbers import is_missing, is_number
from ..sheets.typed import typed_rows
from . import encodings

# Such a service quotes counts and codes alike, so only the name tells state 36 from 36 people.
_PLACE = re.compile(
    r"(^|[\W_])(geo)?(id|code|fips|zip|zcta|us|state|county|tract|block|place|district|region"
    r"|(sub)?division|(statistical|microdata) area)($|[\W_\d])",
    re.I,
)


@contextmanager
def read(job: Job, path: Path) -> Iterator[Rows]:
    try:
        rows = json.loads(path.read_text(encoding=encodings.detect(job, path)))
    except UnicodeError as error:
        raise encodings.undecodable(job, error) from error
    except (ValueError, RecursionError) as error:
        raise FileError(
            f"{job.name} is not whole JSON: {error}", "Copy or download it again."
        ) from error
    rows = _table_in(job, rows)
    if all(isinstance(row, dict) for row in rows):
        names = list(dict.fromkeys(name for row in rows for name in row))
        rows = [names, *([row.get(name) for name in names] for row in rows)]
    elif not all(isinstance(row, list) for row in rows):
        raise FileError(f"{job.name} is not a table", "Give a list of rows, or of objects.")
    lines = [Line(number, list(map(_cell, row))) for number, row in enumerate(rows, 1)]
    lines = [line for line in lines if line.filled]
    codes = [name for name, *values in zip(*rows, strict=False) if _is_code(name, values)]
    if codes:
        job.notes.append(f"Kept {listed(codes)} as text. --number-columns makes numbers of them.")
    # A program wrote it, so it has no titles or footnotes to look for.
    given = job.options
    bounds: dict[str, Any] = {
        "header_row": 1,
        "data_row": 2 + _has_labels(job, lines),
        "last_row": max(len(rows), 3),
        "decimal": ".",
    }
    options = replace(given, **{key: v for key, v in bounds.items() if getattr(given, key) is None})
    yield typed_rows(replace(job, options=options), Sheet(lambda: iter(lines)), codes)


def _table_in(job: Job, document: Any) -> list[Any]:
    """Return the rows, which a service may wrap with its own remarks."""
    if isinstance(document, list) and len(set(map(type, document))) < 2:
        return document
    members = document.values() if isinstance(document, dict) else document
    tables = [
        each
        for each in members
        if isinstance(each, list) and each and isinstance(each[0], dict | list)
    ]
    if len(tables) != 1:
        raise FileError(
            f"{job.name} is JSON that holds neither features nor one table",
            "Give GeoJSON, or a list of rows or of objects.",
        )
    job.notes.append(f"Read the one list of rows in {job.name}, and nothing else of it.")
    return tables[0]


def _has_labels(job: Job, lines: list[Line]) -> bool:
    """Whether the first row has words wherever the next has digits."""
    if len(lines) < 3 or job.options.data_row:
        return False
    numeric = [at for at, cell in enumerate(lines[2].cells) if str(cell).isdigit()]
    labels = [str(lines[1].at(at)) for at in numeric]
    if found := len(labels) > 1 and not any(is_number(each) or is_missing(each) for each in labels):
        job.notes.append(f"Skipped {lines[1]}, a second header. With --data-row 2 it is kept.")
    return found


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False)
    return "" if value is None else value


def _is_code(name: Any, values: list[Any]) -> bool:
    given = [value for value in values if value is not None]
    are_digits = all(isinstance(value, str) and value.isdigit() for value in given)
    return are_digits and len(set(map(len, given))) == 1 and bool(_PLACE.search(str(name)))
