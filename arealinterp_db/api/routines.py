"""What the Python mirrors of the SQL routines share.

A mirror passes its `locals()` on, so it names each argument once. An argument left as None takes
the default of the SQL routine, so each default is stated once too.
"""

from __future__ import annotations

import os
import weakref
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any, TypeAlias

import sqlalchemy

from .. import files
from ..errors import ArgumentError, Error
from ..files.options import IfExists
from ..files.paths import is_tiff
from ..records import Row
from ..tables import TableName
from . import parts
from .layers import Stages, paths_in, wanting_a_table
from .run import Run
from .session import Session

Output: TypeAlias = str | os.PathLike[str] | TableName | None
"""A table's name, a file's path, or None for a temporary table that lasts as long as the `Run`."""

Table: TypeAlias = str | TableName | Run | files.Loaded
"""A table's name, or what wrote the table."""

Columns: TypeAlias = str | Sequence[str] | None

_RETRIES, _SERIALIZATION_FAILURE = 4, "40001"


class Routines:
    """The base of the groups of routines that make up `Database`."""

    def __init__(self, engine: sqlalchemy.Engine, session: Session) -> None:
        self._engine = engine
        self._session = session
        self._stages = Stages(session)

    def _table(self, table: Table) -> TableName:
        if isinstance(table, Run):
            return table.output
        if isinstance(table, files.Loaded):
            return table.table
        with wanting_a_table(table):
            return self._session.find_table(table)

    def _query(self, routine: str, given: Mapping[str, Any]) -> list[Row]:
        """Call a routine, and return its rows."""
        return self._stages.query(routine, _without_self(given))

    def _write(self, routine: str, given: Mapping[str, Any]) -> Run:
        """Call a routine that writes `output`, and return its run."""
        run, _ = self._write_and_fetch(routine, given, fetch=False)
        return run

    def _write_and_fetch(
        self, routine: str, given: Mapping[str, Any], *, fetch: bool = True
    ) -> tuple[Run, list[Row]]:
        """Call a routine that writes `output`, and return its run and the rows that it returns."""
        arguments = _without_self(given)
        output = arguments.pop("output")
        division = parts.division_of(arguments.pop("parts", None), arguments.pop("jobs", None))
        if_exists: IfExists = arguments["if_exists"] or "fail"
        to_file = files.is_file(output)
        check_output(routine, given)
        with self._stages.new() as stage:
            temporary = output is None or to_file
            table = stage.new_table("result") if temporary else self._session.place_table(output)
            arguments = stage.prepared(routine, arguments) | {"output": str(table)}
            run, rows = self._complete(routine, arguments, table, division, fetch=fetch)
            stage.keeper = weakref.ref(run)
            stage.pass_on_order(given, run)
        if to_file:
            run.export(output, if_exists=if_exists)
        return run, rows

    def _complete(
        self,
        routine: str,
        arguments: Mapping[str, Any],
        table: TableName,
        division: parts.Division | None,
        *,
        fetch: bool = True,
    ) -> tuple[Run, list[Row]]:
        """Call a routine until it has written a table, and again if it lost a race with another."""
        for _ in range(0 if self._session.in_transaction else _RETRIES):
            try:
                return self._attempt(routine, arguments, table, division, fetch)
            except Error as error:
                if error.sqlstate != _SERIALIZATION_FAILURE:
                    raise
        return self._attempt(routine, arguments, table, division, fetch)

    def _attempt(
        self,
        routine: str,
        arguments: Mapping[str, Any],
        table: TableName,
        division: parts.Division | None,
        fetch: bool,
    ) -> tuple[Run, list[Row]]:
        with (
            parts.Driver(self._session, self._engine, division)
            if division
            else nullcontext() as driver
        ):
            while True:
                # The run is read back before another that waits for the table can follow it.
                with self._session.transaction():
                    rows = self._session.call(routine, arguments, fetch=fetch)
                    if not (driver and driver.has_paused()):
                        return Run(self._session, self._engine, table), rows
                driver.run_pending()


def check_output(routine: str, arguments: Mapping[str, Any]) -> None:
    """Refuse an output file that cannot take what a call would write."""
    output = arguments.get("output")
    if output and files.is_file(output):
        inputs = paths_in([value for name, value in arguments.items() if name != "output"])
        is_raster = routine == "surface" and surface_format(arguments) == "raster"
        if_exists: IfExists = arguments.get("if_exists") or "fail"
        files.check_result_path(output, if_exists, inputs, is_raster=is_raster)
        if is_raster and arguments.get("by"):
            raise ArgumentError(
                "a GeoTIFF holds one surface, and by makes one for each group",
                "Write to a table, and export a view of each group.",
            )


def surface_format(arguments: Mapping[str, Any]) -> Any:
    """A surface that is bound for a GeoTIFF is a raster."""
    output = arguments["output"]
    is_raster = files.is_file(output) and is_tiff(output)
    return arguments.get("format") or ("raster" if is_raster else None)


def _without_self(given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if name != "self"}
