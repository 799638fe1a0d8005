"""Layers given as files or data frames, which become temporary tables for the length of a job."""

from __future__ import annotations

import inspect
import os
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .. import files
from ..errors import ArgumentError, Error, NotFoundError, OutputError, translated
from ..files.options import id_argument, named_in, with_groups
from ..files.paths import PathLike, names_a_file
from ..files.row_order import RowOrder, ids_as_loaded
from ..methods import Layer
from ..records import Record, Row
from ..tables import TableName
from ..wording import FRAME
from .session import Session
from .transfer import File, load

_ROWS_FROM = {
    "interpolate": ("target", "target"),
    "apply": ("target", "target"),
    "building_heights": ("footprints", "footprint"),
    "evaluate": ("result", "result"),
}
"""The argument whose rows a routine's result has, and what its notes call that layer."""


class Result:
    """What a stage needs of a `Run`: its table, which may be the layer of a later job."""

    output: TableName
    _record: Record
    _order: RowOrder | None = None


def paths_in(value: Any) -> Iterator[PathLike]:
    """Yield the files that an argument names, in methods too."""
    if isinstance(value, File):
        yield from paths_in([value.path, value.options])
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from paths_in(item)
    elif files.is_file(value):
        yield value


@contextmanager
def wanting_a_table(name: object) -> Iterator[None]:
    """Explain the failure to find a table whose name is a file's."""
    try:
        yield
    except (NotFoundError, ArgumentError) as error:
        if not files.is_file(name):
            raise
        raise NotFoundError(
            f"{name} is the name of a file, and a table is needed here",
            "Name a table. `load` makes one from a file, and `export` a file from one.",
            error.sqlstate,
        ) from error


class Stage:
    """The temporary tables of one job."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._loaded: dict[object, TableName] = {}
        self._copies: dict[str, TableName] = {}  # by argument
        self._runs_read: list[Result] = []  # A temporary result must last while this stage does.
        self.tables: list[TableName] = []
        self.keeper: weakref.ref[Result] | None = None
        """The run, if any, that may still want to read them."""

    def new_table(self, title: str) -> TableName:
        table = self._session.temporary_name(title)
        self.tables.append(table)
        return table

    def prepared(self, routine: object, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Return the arguments with each layer as a table's name, in methods too."""
        types = self._session.argument_types(routine)
        if isinstance(source := arguments.get("source"), File) and arguments.get("by"):
            options = with_groups(source.options, arguments["by"])
            arguments = {**arguments, "source": File(source.path, **options)}
        return {
            name: self._prepared(name, types.get(name, ""), value)
            for name, value in arguments.items()
            if value is not None
        }

    def pass_on_order(self, given: Mapping[str, Any], run: Result) -> None:
        """Give a run the order of the file or frame, if any, that it has a row for each row of."""
        argument, role = _ROWS_FROM.get(run._record.routine, ("", ""))
        layer = given.get(argument)
        if isinstance(layer, Result):
            run._order = layer._order if self._shares_key(layer, run) else None
            return
        # The command loads its files itself.
        is_copy = isinstance(layer, TableName) and layer.schema == "pg_temp"
        copy = layer if is_copy else self._copies.get(argument)
        if not isinstance(copy, TableName):
            return
        columns = self._key_of(run)
        is_numbered = any(
            note.code == "rows_numbered" and note.message.startswith(f"The {role} ")
            for note in run._record.notes
        )
        with self._session.explaining_pooler():
            ids = ids_as_loaded(self._session.connection, copy, None if is_numbered else columns)
        run._order = RowOrder(columns, ids, _index_of(layer))

    def _key_of(self, run: Result) -> list[str]:
        """The columns of a result's primary key, less those of `by`."""
        key: list[str] = self._session.value(
            "SELECT arealinterp._primary_key($1::text::regclass)::text[]", str(run.output)
        )
        return key[: len(key) - len(run._record.options.get("by") or ())]

    def _shares_key(self, layer: Result, run: Result) -> bool:
        return bool(layer._order and set(layer._order.columns) <= set(self._key_of(run)))

    def _prepared(self, name: str, sql_type: str, value: Any) -> Any:
        if sql_type == "regclass":
            return self._table_of(value, name)
        if name == "method":
            return self._method(value)
        if name.endswith("_id") or name in ("source_column", "target_column"):
            return id_argument(name, value)
        if sql_type.endswith("[]") and isinstance(value, str | int | float | Mapping):
            value = [value]
        return [self._method(each) for each in value] if sql_type == "jsonb[]" else value

    def _method(self, method: Any) -> Any:
        if isinstance(method, str):
            return {"name": method}
        if inspect.isfunction(method):
            raise ArgumentError(
                f"the method {method.__name__} was not called",
                f"Write methods.{method.__name__}(...), with its settings in the brackets.",
            )
        return self.prepared(method.get("name"), method) if isinstance(method, Mapping) else method

    def _table_of(self, layer: Layer, argument: str) -> str:
        if isinstance(layer, Result):
            self._runs_read.append(layer)
            return str(layer.output)
        if isinstance(layer, files.Loaded):
            return str(layer.table)
        if isinstance(layer, TableName | str):
            if not names_a_file(self._session.connection, layer):
                return str(layer)
            layer = layer if files.is_file(layer) else Path(str(layer))
        key = os.fspath(layer) if files.is_file(layer) else id(layer)
        if key not in self._loaded:
            data = layer.path if isinstance(layer, File) else layer
            table = self.new_table(Path(data).name if files.is_file(data) else argument + FRAME)
            try:
                load(self._session, layer, table)
            except Error as error:
                if named_in(error.hint) and not isinstance(layer, File):
                    shown = repr(os.fspath(data)) if files.is_file(data) else "frame"
                    error.hint = f"{error.hint} File({shown}, ...) takes such options."
                raise
            self._loaded[key] = table
        self._copies[argument] = self._loaded[key]
        return str(self._loaded[key])

    def clear(self) -> None:
        """Drop the tables. If the user has put a view on one, they last as long as the session."""
        if self.tables:
            with suppress(OutputError), translated(), self._session.connection.transaction():
                self._session.rows(f"DROP TABLE IF EXISTS {', '.join(map(str, self.tables))}")


def _index_of(layer: Layer) -> Any:
    """Return a data frame's index, unless a join gives it other rows."""
    if isinstance(layer, File):
        return _index_of(layer.path) if layer.options.get("join") is None else None
    return None if isinstance(layer, str | os.PathLike | TableName) else layer.index.copy()


class Stages:
    """The stages of a session. Each is cleared once no run can read it."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._open: list[Stage] = []

    @contextmanager
    def new(self) -> Iterator[Stage]:
        stage = Stage(self._session)
        try:
            yield stage
        finally:
            self._open.append(stage)
            # In the caller's transaction, a rollback could bring a dropped table back.
            if not (self._session.connection.closed or self._session.in_transaction):
                self._sweep()

    def query(self, routine: str, given: Mapping[str, Any]) -> list[Row]:
        """Call a routine on a stage of its own, and return its rows."""
        with self.new() as stage:
            arguments = stage.prepared(routine, given)
            with self._session.transaction():
                return self._session.call(routine, arguments)

    def _sweep(self) -> None:
        # Newest first, since a stage keeps alive the runs that it read.
        for place in reversed(range(len(self._open))):
            stage = self._open[place]
            if not stage.tables or stage.keeper is None or stage.keeper() is None:
                del self._open[place]
                stage.clear()
