"""Calling the SQL routines, and doing what they pause for: kernels, and drawing H3 cells."""

from __future__ import annotations

import itertools
import os
import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property, partial
from typing import Any, Literal, TypeAlias

import psycopg
import sqlalchemy
from psycopg.pq import TransactionStatus
from psycopg.rows import dict_row
from psycopg.types.json import Jsonb

from ..errors import ArgumentError, CancelledError, Error, UnsupportedError, translated
from ..extras import needs_extra
from ..installer import sources
from ..progress import OnProgress, reporting, silent
from ..records import Row
from ..tables import TableName
from . import acting
from .documents import as_json
from .listening import Listener
from .notes import OnNote
from .poolers import shares_backends

Kernels: TypeAlias = Literal["auto", "server", "client"]

_NUMBERS = itertools.count(1)

_SWAP_SETTINGS = """
SELECT jsonb_object_agg(key, before), count(set_config(key, value, true))
FROM jsonb_each_text($1), coalesce(current_setting(key, true), '') before
"""

_SIGNATURES = """
SELECT proname, prokind = 'p' AS is_procedure,
       (SELECT coalesce(json_object_agg(name, format_type(type, NULL)), '{}')
        FROM unnest(proargnames[:pronargs], proargtypes::oid[]) argument (name, type)) AS types
FROM pg_proc WHERE pronamespace = to_regnamespace('arealinterp')
  AND (NOT starts_with(proname, '_')
       OR proname IN ('_fingerprint', '_need', '_solve', '_act_as'))
"""


class Session:
    """One connection, and how its jobs report."""

    def __init__(
        self,
        engine: sqlalchemy.Engine,
        connection: psycopg.Connection,
        kernels: Kernels,
        progress: bool | OnProgress,
        on_note: OnNote,
    ) -> None:
        self._engine = engine
        self.connection = connection
        self._shares_backends: bool | None = None
        self._has_temporary_names = False
        self.kernels = kernels
        self.progress = progress
        self.on_note = on_note
        self.parts = ""
        """What the routines are told of a run in parts, as JSON. Empty for any other."""
        self.progress_made = 0.0
        """The share of the job that earlier transactions have done."""
        self._listener = Listener(connection, silent)
        self._is_nested = False
        self._role: str | None = None

    def rows(self, statement: str, *values: Any) -> list[Row]:
        """Run a statement whose parameters are written $1, $2 and so on."""
        with (
            self.explaining_pooler(),
            psycopg.RawCursor(self.connection, row_factory=dict_row) as cursor,
        ):
            cursor.execute(statement.encode(self.connection.info.encoding), values, prepare=False)
            return cursor.fetchall() if cursor.description else []

    def value(self, statement: str, *values: Any) -> Any:
        (row,) = self.rows(statement, *values)
        return next(iter(row.values()))

    @cached_property
    def _routines(self) -> dict[str, Row]:
        routines = {row["proname"]: row for row in self.rows(_SIGNATURES)}
        if "_fingerprint" not in routines:
            raise UnsupportedError(
                "the toolkit is not installed in this database",
                "Run `arealinterp install`, or call install() from Python.",
            )
        return routines

    @cached_property
    def _is_proxied(self) -> bool:
        return bool(self.value("SELECT pg_backend_pid()") != self.connection.info.backend_pid)

    @property
    def is_pooled(self) -> bool:
        """Whether a pooler stands between, which may give each transaction another backend."""
        if not self._is_proxied:
            return False
        if self._shares_backends is None and not self.in_transaction:  # Which keeps any backend.
            with translated():
                self._shares_backends = shares_backends(self.connection, self._engine)
        return self._shares_backends is not False

    def temporary_name(self, title: str) -> TableName:
        """Return a free name that reads well in a message, and hides no table of the user's.

        `refresh` knows these names by their form, and refuses a run that read one.
        """
        self._has_temporary_names = True
        # Behind a pooler, other programs have their temporary tables on the same backends.
        number = secrets.randbelow(10**13) if self._is_proxied else next(_NUMBERS)
        return TableName("pg_temp", f"{title.encode()[-48:].decode(errors='ignore')} #{number}")

    @contextmanager
    def explaining_pooler(self) -> Iterator[None]:
        try:
            with translated():
                yield
        except Error as error:
            is_lost = error.sqlstate in ("42P01", "3F000") and "pg_temp" in str(error.__cause__)
            # The transaction has failed, but making a name has found out about the pooler.
            if is_lost and self._has_temporary_names and self.is_pooled:
                error.hint = (
                    "A pooler may have left it on another connection. Name a table for the result,"
                    " or put the calls in one `with db.connection.transaction():`."
                )
            raise

    def forget_routines(self) -> None:
        self.__dict__.pop("_routines", None)

    def require_toolkit(self) -> None:
        _ = self._routines

    def require_routine(self, name: str) -> None:
        if name not in self._routines:
            raise UnsupportedError(
                "the toolkit in this database is older than this package",
                "Run `arealinterp install`, or call install() from Python.",
            )

    def argument_types(self, routine: object) -> Mapping[str, str]:
        """Return the SQL type of each argument of a routine. Empty if there is no such routine."""
        types: Mapping[str, str] = self._routines.get(str(routine), {}).get("types", {})
        return types

    @property
    def in_transaction(self) -> bool:
        status = self.connection.info.transaction_status
        return status in (TransactionStatus.INTRANS, TransactionStatus.INERROR)

    def find_table(self, name: str | TableName) -> TableName:
        """Return the table that a name stands for, read as the SQL routines read it."""
        return self._table_name(
            "SELECT parse_ident(arealinterp._qualified("
            "arealinterp._find_table($1, current_schemas(false))))",
            name,
        )

    def place_table(self, name: str | TableName) -> TableName:
        """Return where a new table of this name goes."""
        return self._table_name("SELECT arealinterp._place_table($1, current_schemas(false))", name)

    def _table_name(self, query: str, name: str | TableName) -> TableName:
        if not isinstance(name, str | TableName | os.PathLike):
            raise ArgumentError(
                f"a {type(name).__name__} was given where a table's name is needed",
                "Check the order of the arguments. `load` makes a table from a data frame.",
            )
        self.require_toolkit()
        with translated(), self._savepoint():
            return TableName(*self.value(query, str(name)))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Run a job that shows its progress as it comes, and its notes once it has committed."""
        self._is_nested = self.in_transaction
        with translated(), reporting(self.progress) as show, self.connection.transaction():
            listener = self._listener = Listener(self.connection, show, self.progress_made)
            yield
        for note in listener.notes:
            self.on_note(*note)

    def read(self, statement: str, *values: Any) -> list[Row]:
        """Run a query with no setting or transaction of its own, and pass on each note once."""
        listener = Listener(self.connection, silent)
        with translated(), self._savepoint(), listener.listening():
            rows = self.rows(statement, *values)
        for note in dict.fromkeys(listener.notes):
            self.on_note(*note)
        return rows

    def _savepoint(self) -> AbstractContextManager[object]:
        """Keep an error from spoiling the caller's own transaction."""
        return self.connection.transaction() if self.in_transaction else nullcontext()

    def call(self, routine: str, arguments: Mapping[str, Any], *, fetch: bool = True) -> list[Row]:
        """Call a public routine, inside `transaction()`."""
        document = as_json(arguments)
        if not fetch:
            form = "SELECT count(*) FROM {}"
        elif self._routines.get(routine, {}).get("is_procedure"):
            form = "CALL {}"
        else:
            form = "SELECT * FROM {}"
        call = self.value(
            "SELECT arealinterp._call_sql($1, $2::jsonb, current_schemas(false))", routine, document
        )
        values = [Jsonb(document, dumps=str)] if "$1" in call else []
        in_client = self.kernels == "client" or (
            self.kernels == "auto" and "_solve" not in self._routines
        )
        settings = {
            "arealinterp.host": "client" if in_client else "server",
            "arealinterp.client_draws_h3": "on",
            "arealinterp.parts": self.parts,
            "arealinterp.report_progress": "on",
            "client_min_messages": "notice",
            "application_name": "arealinterp: starting",
        }
        helpers = {"kernel": self._run_pending_kernel, "h3": self._draw_pending_h3_cells}
        started = time.monotonic()
        with self._setting(settings), self._leaving_nothing():
            rows = self._heard(form.format(call), *values)
            while (need := self.need()) in helpers:
                helpers[need](started)
                rows = self._heard(form.format(call), *values)
        return rows

    def need(self) -> str:
        """Return what the call has paused for, or "" if it is complete."""
        if "_need" in self._routines:
            return self._job_rows("SELECT arealinterp._need()")[0]["_need"] or ""
        if self.value("SELECT to_regclass('pg_temp._pause')"):
            self.require_routine("_need")
        return ""

    def _heard(self, statement: str, *values: Any) -> list[Row]:
        with self._listener.listening():
            return self._job_rows(statement, *values)

    @property
    def knows_roles(self) -> bool:
        """False if the database has an older version, which keeps no roles apart."""
        return "_act_as" in self._routines

    @contextmanager
    def acting_as(self, role: str | None) -> Iterator[None]:
        """Give calls the rights of another role, if one is named."""
        if role is not None:
            self.require_routine("_act_as")
        self._role = role
        try:
            yield
        finally:
            self._role = None

    def _job_rows(self, statement: str, *values: Any) -> list[Row]:
        # Each turn as the role holds a lock until the commit, and progress touches no table.
        if self._role is None or statement.startswith("SELECT arealinterp._progress("):
            return self.rows(statement, *values)
        query = acting.bound(statement, values, self.connection)
        return acting.decoded(
            self.value("SELECT arealinterp._act_as($1, $2, may_pause => true)", self._role, query)
        )

    @contextmanager
    def _leaving_nothing(self) -> Iterator[None]:
        """Refuse another role's job if any of its scratch tables outlasts it."""
        before = self._role and self.value("SELECT arealinterp._temporary_objects()")
        yield
        if self._role:
            self.rows("SELECT arealinterp._refuse_temporary_objects($1, $2)", self._role, before)

    @contextmanager
    def _setting(self, settings: Mapping[str, str]) -> Iterator[None]:
        """Hold settings for a call alone, since the caller's own transaction may go on after it."""
        before = self.value(_SWAP_SETTINGS, Jsonb(settings))
        yield
        if self._is_nested:
            self.value(_SWAP_SETTINGS, Jsonb(before))

    def _deadline(self, started: float) -> float | None:
        """Return when `statement_timeout` runs out, if ever."""
        timeout = self.value(
            "SELECT date_part('epoch', current_setting('statement_timeout')::interval)"
        )
        return started + timeout if timeout else None

    def _run_pending_kernel(self, started: float) -> None:
        pending = self._job_rows("SELECT * FROM arealinterp._pending_kernel()")
        self._require_same_version()
        execute = partial(self._execute_by, self._deadline(started))
        from ..kernels import hosting  # It imports numpy, which most commands do not need.

        hosting.solve_fit(execute, *pending[0].values())

    def _draw_pending_h3_cells(self, started: float) -> None:
        pending = self._job_rows("SELECT * FROM arealinterp._pending_h3_boxes()")
        with needs_extra("h3", "A grid of H3 cells"):
            from .h3_cells import batches

        deadline = self._deadline(started)
        boxes = ((row["west"], row["south"], row["east"], row["north"]) for row in pending)
        for batch in batches(boxes, pending[0]["resolution"]):
            self._execute_by(deadline, "SELECT arealinterp._offer_h3_cells($1, $2, $3)", batch)

    def _execute_by(
        self, deadline: float | None, statement: str, values: Sequence[Any]
    ) -> list[Row]:
        # The server times each statement alone, and the whole call should be timed.
        if deadline is not None and time.monotonic() > deadline:
            raise CancelledError(
                "canceling statement due to statement timeout",
                "Raise statement_timeout for this role or session.",
                "57014",
            )
        return self._heard(statement, *values)

    def _require_same_version(self) -> None:
        installed = self.value("SELECT arealinterp.version()")
        if installed != sources.version():
            raise UnsupportedError(
                f"the database has arealinterp {installed}, and this package's kernels are for "
                f"{sources.version()}",
                "Run `arealinterp install`, or use the package of the database's version.",
            )
