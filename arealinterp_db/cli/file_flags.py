"""The flags that say how to read a file, and reading the files among a command's layers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeAlias

from .. import Database, TableName
from ..errors import ArgumentError, Error
from ..extras import needs_extra
from ..files.formats import evident_format
from ..files.inputs import SHEETS
from ..files.job import Caution
from ..files.options import LoadOptions, flag, named_in, with_groups
from ..files.paths import may_be_file, names_a_file, split_layer
from . import flags, method_flags, terminal
from .reference import Argument, Routine

_Place: TypeAlias = tuple[dict[str, Any], str]
"""The arguments of a routine or a method, and the name of one of them."""

GROUP = "Reading files (to name the file that one is for: --srid wards.shp=2249)"

_FOR_TABLES = {"delimiter", "decimal", "header_row", "data_row", "x_column", "wkt_column", "join"}
_FOR_TABLES |= {"last_row", "number_columns", "signs"}
_FOR_JOINS = {"join", "join_on", "join_column", "join_encoding", "join_by"}
_SQL_TYPES = {"int | None": "integer", "Sequence[str]": "text[]"}
LOAD_OPTIONS = {
    each.name: Argument(
        each.name,
        "text" if each.name == "srid" else _SQL_TYPES.get(str(each.type), "text"),
        default=each.default if isinstance(each.default, str) else None,
        help=each.metadata["help"],
    )
    for each in fields(LoadOptions)
}


def level_of(note: str) -> str:
    return "warning" if isinstance(note, Caution) else "notice"


def for_routine(routine: Routine) -> list[Argument]:
    """Return the options of `load` whose names the routine leaves free."""
    if not _layers(routine):
        return []
    taken = {"if_exists", *routine.arguments}
    return [each for name, each in LOAD_OPTIONS.items() if name not in taken]


@dataclass
class _File:
    """A file, the flags that were given for it alone, and the places where it was named."""

    path: str
    places: list[_Place]
    options: dict[str, list[str]]
    has_geometry: bool = True
    layer: Any = None
    """What takes its place once it has been read."""

    @property
    def role(self) -> str:
        return self.places[0][1]

    @property
    def name(self) -> str:
        return Path(self.path).name

    def read(self, db: Database, table: TableName, options: dict[str, Any]) -> Sequence[str]:
        """Load it into `table`, and return the notes. Areas to ask about stay in memory."""
        if self.role == "area":
            with needs_extra("files", f"Reading {self.name}"):
                from ..files.held import hold_file
            self.layer, notes = hold_file(db.connection, self.path, LoadOptions(**options))
            return notes
        loaded = db.load(self.path, table, **options)
        self.layer, self.has_geometry = table, loaded.kind != "table"
        return loaded.notes


class Files:
    """The files among a routine's arguments, each with the flags that are meant for it.

    `--srid wards.shp=2249` or `--srid target=2249` is for that file alone. A plain `--srid 2249`
    goes to each file that cannot be read without it, and if there is none, to the main file.
    """

    def __init__(
        self, routine: Routine, arguments: dict[str, Any], given: Mapping[str, Any]
    ) -> None:
        named = [_File(at[key], [(at, key)], {}) for at, key in _file_places(routine, arguments)]
        self._by = arguments.get("by")
        self._plain: dict[str, list[str]] = {}
        for option in for_routine(routine):
            for text in given[option.name] or []:
                self._assign(option.name, text, named)
        self._files = sorted(_without_repeats(named), key=self._is_not_main)

    def load(self, db: Database) -> None:
        """Read each file, and put what was read in its place in the arguments."""
        self._files = [file for file in self._files if names_a_file(db.connection, file.path)]
        unclaimed = set(self._plain)
        for number, file in reversed(list(enumerate(self._files, 1))):
            table = self._table_for(number)
            unclaimed -= self._load(db, file, table, unclaimed if number == 1 else set())
            for at, key in file.places:
                at[key] = file.layer

    def advice_on(self, error: Error) -> str | None:
        """Return a hint for a routine's error that a flag for reading files would answer."""
        for file in self._files:
            if not file.has_geometry and f'{file.name}" has no geometry' in error.message:
                return (
                    "Give it zones with --join, points with --x-column and --y-column, or "
                    "shapes with --wkt-column."
                )
        return None

    def _is_not_main(self, file: _File) -> tuple[bool, bool]:
        """The main file is the source, or else the first; but a table's flags are for a table."""
        is_table = evident_format(split_layer(file.path, None)[0]) in SHEETS or ".csv." in file.name
        return not is_table and bool(self._plain.keys() & _FOR_TABLES), file.role != "source"

    def _assign(self, option: str, text: str, named: Sequence[_File]) -> None:
        if not named:
            raise ArgumentError(
                f"{flag(option)} is for reading a file, and none was given",
                "Leave it out. A method's layer is given as --set layer=NAME.",
            )
        prefix, sign, value = text.partition("=")
        meant = [f for f in named if sign and prefix in (f.path, f.name, f.role)]
        for file in meant:
            file.options.setdefault(option, []).append(value)
        if not meant:
            self._plain.setdefault(option, []).append(text)

    def _table_for(self, number: int) -> TableName:
        """Name the table after its file, so that messages about it make sense."""
        titles = [each.name.encode()[-56:].decode(errors="ignore") for each in self._files]
        title = titles[number - 1]
        return TableName("pg_temp", title if titles.count(title) == 1 else f"{title} #{number}")

    def _load(self, db: Database, file: _File, table: TableName, plain: set[str]) -> set[str]:
        """Load a file with these plain flags and any that its errors ask for. Return them all."""
        while True:
            typed = {name: self._plain[name] for name in plain} | file.options
            try:
                options = flags.parsed(LOAD_OPTIONS.values(), typed)
                if file.role == "source":
                    options = with_groups(options, self._by)
                notes = file.read(db, table, options)
            except Error as error:
                if asked := (self._plain.keys() & named_in(error.hint)) - typed.keys():
                    plain = plain | asked
                    continue
                error.hint = error.hint and self._for_one_file(error.hint, file)
                raise
            used = sorted(plain - file.options.keys() - _FOR_JOINS)
            if len(self._files) > 1 and used:
                terminal.note("notice", f"{file.name}: Read with {', '.join(map(flag, used))}.")
            for note in notes:
                about = "" if file.name in note else f"{file.name}: "
                terminal.note(level_of(note), about + self._for_one_file(note, file))
            return plain

    def _for_one_file(self, advice: str, file: _File) -> str:
        named = named_in(advice)
        if not named or file is self._files[0]:
            return advice
        return f"{advice} For this file alone, write {flag(named[0])} {file.name}=VALUE."


def _layers(routine: Routine) -> list[str]:
    tables = [name for name, each in routine.arguments.items() if each.type == "regclass"]
    return [name for name in tables if name != "output"]


def _file_places(routine: Routine, given: dict[str, Any]) -> Iterator[_Place]:
    """Yield each place in the arguments, and in their methods, that holds a file's path."""
    yield from ((given, name) for name in _layers(routine) if may_be_file(given.get(name)))
    methods = given.get("methods") or [given.get("method")]
    for method in methods if isinstance(methods, list) else []:
        if isinstance(method, dict):
            yield from _file_places(method_flags.constructor(method.get("name")), method)


def _without_repeats(named: Sequence[_File]) -> list[_File]:
    """A file that several methods use is read once."""
    distinct: dict[str, _File] = {}
    for file in named:
        first = distinct.setdefault(repr((file.path, file.options, file.role == "area")), file)
        if first is not file:
            first.places += file.places
    return list(distinct.values())
