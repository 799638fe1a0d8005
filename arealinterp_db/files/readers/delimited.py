"""Read CSV and its relatives."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path

from ...errors import FileError
from ..job import Job
from ..rows import Rows
from ..sheets.lines import SAMPLE_LINES, Cell, Line, Sheet, tidy
from ..sheets.typed import typed_rows
from . import encodings

_DELIMITERS = "\t;|,"  # in a tie the comma loses, since it is also found in numbers and names
_LONGEST_FIELD = 2**28  # the WKT of a coastline
_EXCEL_DIRECTIVE = re.compile(r'"?sep=(.)"?\r?\n?', re.I)


@contextmanager
def read(job: Job, path: Path) -> Iterator[Rows]:
    encoding = encodings.detect(job, path)
    usual_limit = csv.field_size_limit(_LONGEST_FIELD)
    try:
        delimiter = job.options.delimiter or _delimiter(path, encoding)
        yield typed_rows(job, Sheet(partial(_lines, job, path, encoding, delimiter), delimiter))
    except UnicodeError as error:
        raise encodings.undecodable(job, error) from error
    finally:
        csv.field_size_limit(usual_limit)


def _text_lines(path: Path, encoding: str) -> Generator[str]:
    with path.open(encoding=encoding, newline="") as stream:
        for line in stream:
            yield line.replace("\0", "").replace("\x1a", "")  # padding, and DOS's end of file


def _delimiter(path: Path, encoding: str) -> str:
    with closing(_text_lines(path, encoding)) as lines:
        sample = list(islice(lines, SAMPLE_LINES))
    if sample and (directive := _EXCEL_DIRECTIVE.fullmatch(sample[0])):
        return directive[1]

    def lines_that_agree(delimiter: str) -> int:
        counts: Counter[int] = Counter()
        with suppress(csv.Error):
            rows = csv.reader(sample, delimiter=delimiter, skipinitialspace=True)
            counts.update(len(row) for row in rows if len(row) > 1)
        return max(counts.values(), default=0)

    best = max(_DELIMITERS, key=lines_that_agree)
    return best if lines_that_agree(best) else ","


def _lines(job: Job, path: Path, encoding: str, delimiter: str) -> Iterator[Line]:
    with closing(_text_lines(path, encoding)) as lines:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        number, last = 1, 0
        try:
            for fields in reader:
                cells: list[Cell] = list(map(tidy, fields))
                is_directive = number == 1 and _EXCEL_DIRECTIVE.fullmatch(delimiter.join(fields))
                if any(cells) and not is_directive:
                    yield Line(last := number, cells)
                number = reader.line_num + 1
        except csv.Error as error:
            raise FileError(
                f"line {number} of {job.name} has a quote that is not closed where its field ends",
                'Close the quote, write a quote inside a value as "", or check --delimiter. '
                f"Give --last-row {last} if the table ends above it.",
            ) from error
