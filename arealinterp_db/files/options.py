"""What a user can say about a file that the file does not say itself."""

from __future__ import annotations

import codecs
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias

from ..errors import ArgumentError

IfExists: TypeAlias = Literal["fail", "replace"]
METRES_PER_UNIT = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937}
_SRID = re.compile(r"(?:EPSG:)?([0-9]{1,9})", re.I)


def _option(description: str, default: Any = None) -> Any:
    return field(default=default, metadata={"help": description})


@dataclass(frozen=True)
class LoadOptions:
    """How to read a file. Each field is also a flag of `arealinterp load`."""

    layer: str | None = _option("The layer, sheet or zipped file to read, where there are several.")
    srid: int | None = _option("The SRID of the coordinates, such as 4326. Nothing is reprojected.")
    if_exists: IfExists = field(
        default="fail", metadata={"help": "What to do if the table exists: fail or replace."}
    )
    encoding: str | None = _option("The text encoding of a CSV file or shapefile, such as cp1251.")
    delimiter: str | None = _option("The character between the fields of a CSV file, or 'tab'.")
    decimal: str | None = _option("The decimal mark: '.' or ','.")
    header_row: int | None = _option("The line with the column names, from 1; 0 if there is none.")
    data_row: int | None = _option("The line on which the data starts, from 1.")
    null_values: Sequence[str] = _option("Values to read as NULL, such as -666666666.", ())
    text_columns: Sequence[str] = _option("Columns to keep as text though they hold digits.", ())
    x_column: str | None = _option("The column of longitudes or eastings, to make points.")
    y_column: str | None = _option("The column of latitudes or northings, to make points.")
    wkt_column: str | None = _option("The column that holds geometries as WKT.")
    join: Any = field(
        default=None,
        metadata={"help": "The zones, as a file or a table, that give these counts a geometry."},
    )
    join_on: str | None = _option(
        "The column that holds the zones' ids, or several, as in state,county."
    )
    join_column: str | None = _option(
        "The id column or columns of the zones, if their names differ."
    )
    join_encoding: str | None = _option("The text encoding of the zones' file, such as cp1251.")
    z_unit: str | None = _option("The unit of a point cloud's heights: m, ft or us-ft.")
    join_by: Sequence[str] = _option(
        "Columns, such as the year, that tell apart the rows of one zone.", ()
    )
    last_row: int | None = _option("The line on which the data ends, from 1.")
    number_columns: Sequence[str] = _option("Columns to read as numbers, without their marks.", ())
    signs: str | None = _option("How to read (7) and 7-: 'accounting' as -7, or 'plain' as 7.")

    def __post_init__(self) -> None:
        for name in ("null_values", "text_columns", "join_by", "number_columns"):
            given = getattr(self, name)
            values = [given] if isinstance(given, str | int | float) else given
            object.__setattr__(self, name, () if values is None else tuple(map(str, values)))
        for name in ("join_on", "join_column"):
            object.__setattr__(self, name, id_argument(name, getattr(self, name)))
        if self.delimiter in ("tab", r"\t"):
            object.__setattr__(self, "delimiter", "\t")
        if code := _SRID.fullmatch(str(self.srid)):
            object.__setattr__(self, "srid", int(code[1]))
        check_if_exists(self.if_exists)
        for name in ("srid", "header_row", "data_row", "last_row"):
            value = getattr(self, name)
            if value is not None and (not isinstance(value, int) or value < 0):
                raise ArgumentError(f"{flag(name)} must be a whole number from 0, not {value!r}")
        if self.decimal not in (None, ".", ","):
            raise ArgumentError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        if self.signs not in (None, "accounting", "plain"):
            raise ArgumentError(f"--signs must be accounting or plain, not {self.signs!r}")
        first_row = self.data_row or (self.header_row or 0) + 1
        if self.last_row is not None and self.last_row < first_row:
            raise ArgumentError(f"--last-row must be {first_row} or more, where the data starts")
        if both := set(self.number_columns) & set(self.text_columns):
            raise ArgumentError(f"--number-columns and --text-columns both name {min(both)!r}")
        if self.z_unit not in (None, *METRES_PER_UNIT):
            raise ArgumentError(f"--z-unit must be m, ft or us-ft, not {self.z_unit!r}")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise ArgumentError(f"--delimiter must be one character or tab, not {self.delimiter!r}")
        if self.header_row and self.data_row is not None and self.data_row <= self.header_row:
            raise ArgumentError("--data-row must come after --header-row")
        if (self.x_column is None) != (self.y_column is None):
            raise ArgumentError("--x-column and --y-column go together")
        if sum(way is not None for way in (self.x_column, self.wkt_column, self.join)) > 1:
            raise ArgumentError("give only one of --x-column, --wkt-column and --join")
        for name in ("join_on", "join_column", "join_encoding", "join_by"):
            if self.join is None and getattr(self, name):
                raise ArgumentError(f"{flag(name)} needs the zones, in --join")
        for name in ("encoding", "join_encoding"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _codec(name, getattr(self, name)))


def id_argument(argument: str, given: Any) -> Any:
    """Return a list of the columns of an id as the text that names them, and all else as it is."""
    if not isinstance(given, list | tuple):
        return given
    if not given or not all(isinstance(name, str) for name in given):
        raise ArgumentError(
            f"{argument} cannot be {given!r}", "Give a column's name, or a list of names."
        )
    if len(given) == 1:
        return given[0]
    return ",".join('"' + name.replace('"', '""') + '"' for name in given)


def with_groups(options: Mapping[str, Any], by: object) -> dict[str, Any]:
    """A source that is joined to its zones has a row for each group of `by`."""
    is_long = by and options.get("join") is not None
    columns = list(by) if isinstance(by, Mapping) else by
    return {"join_by": columns, **options} if is_long else dict(options)


def _codec(option: str, encoding: str) -> str:
    try:
        "".encode(encoding)
    except LookupError:
        raise ArgumentError(
            f"there is no encoding called {encoding!r}",
            f"Give {flag(option)} a name such as utf-8, cp1252, cp1251 or gbk.",
        ) from None
    return codecs.lookup(encoding).name


def refuse_unused(options: LoadOptions, usable: Sequence[str], what: str) -> None:
    """An option that would be ignored is a misunderstanding, so say so."""
    for option in fields(options):
        value = getattr(options, option.name)
        is_set = value is not None and not (isinstance(value, tuple) and not value)
        if is_set and option.name not in ("srid", "if_exists", *usable):
            raise ArgumentError(f"{flag(option.name)} does not apply to {what}", "Leave it out.")


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def named_in(advice: str | None) -> list[str]:
    """Return the options whose flags a hint or a note names."""
    names = (name.replace("-", "_") for name in re.findall(r"--([a-z-]+)", advice or ""))
    return [name for name in names if name in LoadOptions.__dataclass_fields__]


def check_if_exists(if_exists: str) -> None:
    if if_exists not in ("fail", "replace"):
        raise ArgumentError(f"--if-exists must be 'fail' or 'replace', not {if_exists!r}")
