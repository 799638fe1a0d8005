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
        "data_row": 2,
        "last_row": max(len(rows), 2),
        "decimal": ".",
    }
    options = replace(given, **{key: v for key, v in bounds.items() if getattr(given, key) is None})
    yield typed_rows(replace(job, options=options), Sheet(lambda: iter(lines)), codes)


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
