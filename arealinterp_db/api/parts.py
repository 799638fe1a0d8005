"""Running the parts of a job over several connections. What a part does is all in SQL."""

from __future__ import annotations

import itertools
import json
import os
import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from numbers import Integral
from typing import Literal, TypeAlias

import psycopg
import sqlalchemy

from ..errors import ArgumentError, DataError, Error, NotFoundError, UnsupportedError, translated
from ..progress import reporting
from .connecting import open_connection
from .session import Session

Parts: TypeAlias = int | Literal["auto"] | None

_MOST_PARTS = 10_000
_MOST_JOBS = 1_000
_SECONDS_BETWEEN_CANCELS = 0.2
_MARKS = {(1, 1): (0.1, 0.85), (1, 2): (0.1, 0.5), (2, 2): (0.85, 0.9)}
"""Where on the progress bar a round of the parts starts and ends, if there are so many."""
_VERBS = ("", " weighed")

_SHOW_OTHERS = "SELECT set_config('application_name', arealinterp._progress_name($1, $2), false)"


@dataclass(frozen=True)
class Division:
    """How a job is to be cut up, and over how many connections its parts are run."""

    parts: int | Literal["auto"]
    jobs: int


def division_of(parts: Parts, jobs: int | None) -> Division | None:
    """Check what was asked. Either of the two implies a default for the other."""
    if parts is None and jobs is None:
        return None
    jobs = min(os.cpu_count() or 1, 4) if jobs is None else _counted("jobs", jobs, _MOST_JOBS)
    if parts is None or parts == "auto":
        return Division("auto", jobs)
    return Division(_counted("parts", parts, _MOST_PARTS), jobs)


def _counted(name: str, given: object, most: int) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or not 1 <= int(given) <= most:
        also = ", or auto" if name == "parts" else ""
        raise ArgumentError(
            f"{name} cannot be {given!r}", f"Give a whole number from 1 to {most:,}{also}."
        )
    return int(given)


def _through_pooler() -> UnsupportedError:
    return UnsupportedError(
        "a run in parts cannot go through a pooler that shares out transactions, since it keeps "
        "its session throughout",
        "Connect to the server itself or in session mode, or leave out parts.",
    )


class Driver:
    """Has a routine pause for its parts, runs them, and clears up however that ends."""

    def __init__(self, session: Session, engine: sqlalchemy.Engine, division: Division) -> None:
        if session.is_pooled:
            raise _through_pooler()
        if session.in_transaction:
            raise ArgumentError(
                "a run in parts cannot be inside a transaction, since each part commits",
                "Commit or roll back first, or leave out parts.",
            )
        session.require_routine("_need")
        self._session = session
        self._engine = engine
        self._division = division
        self._work_id: int | None = None
        self._backend = session.value("SELECT pg_backend_pid()")
        self._name = session.value("SELECT current_setting('application_name')")

    def __enter__(self) -> Driver:
        self._session.parts = json.dumps(asdict(self._division))
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        # After such an error the same inputs would fail again, and others would start afresh.
        is_over = error is None or isinstance(error, ArgumentError | DataError | NotFoundError)
        session = self._session
        session.parts, session.progress_made = "", 0
        with suppress(Error):  # The server may be gone. What is left can be discarded later.
            session.rows("SELECT set_config('application_name', $1, false)", self._name)
            session.rows(
                "SELECT arealinterp._leave_parts($1, current_schemas(false))",
                self._work_id if is_over else None,
            )

    def has_paused(self) -> bool:
        """Whether the routine that was just called must be called again."""
        if self._session.value("SELECT pg_backend_pid()") != self._backend:
            raise _through_pooler()
        if not self._session.need():
            return False
        self._work_id = self._session.value("SELECT work_id FROM pg_temp._work")
        return True

    def run_pending(self) -> None:
        """Run the parts that are ready and have not committed."""
        session = self._session
        if session.need() != "parts":
            return
        pending = session.rows("SELECT * FROM arealinterp._pending_parts()")
        if not pending:  # A part that outlived an earlier client has committed meanwhile.
            return
        round_, rounds, total, _ = pending[0].values()
        start, end = _MARKS[round_, rounds]
        done = itertools.count(total - len(pending))
        jobs = min(self._division.jobs, len(pending))
        with translated(), reporting(session.progress) as show:

            def advance() -> None:
                count = next(done)
                stage = f"{count} of {total} parts{_VERBS[round_ - 1]}"
                session.progress_made = start + (end - start) * count / total
                session.rows(_SHOW_OTHERS, stage, session.progress_made)
                show(stage, session.progress_made)

            advance()
            with _connections(self._engine, session.connection, jobs) as pool:
                _run_each([row["statement"] for row in pending], pool, advance)


@contextmanager
def _connections(
    engine: sqlalchemy.Engine, like: psycopg.Connection, count: int
) -> Iterator[list[psycopg.Connection]]:
    """Yield connections that have the role and the search path of another."""
    settings = like.execute("SELECT current_user, current_setting('search_path')").fetchone()
    with ExitStack() as opened:
        found = []
        for _ in range(count):
            connection = open_connection(engine)
            opened.callback(connection.close)
            connection.execute(
                # A part reads only the run's own copies, and must see what another has committed.
                "SELECT set_config('role', %s, false), set_config('search_path', %s, false),"
                " set_config('default_transaction_isolation', 'read committed', false)",
                settings,
            )
            found.append(connection)
        yield found


def _run_each(
    statements: Sequence[str], pool: Sequence[psycopg.Connection], on_done: Callable[[], None]
) -> None:
    """Run each statement on a free connection. The first error, or Ctrl-C, cancels the rest."""
    free: queue.SimpleQueue[psycopg.Connection] = queue.SimpleQueue()
    for connection in pool:
        free.put(connection)

    def run(statement: str) -> None:
        connection = free.get()
        try:
            # Alone and in autocommit, or Citus would run it on the coordinator.
            connection.execute(statement.encode(connection.info.encoding))
        finally:
            free.put(connection)

    executor = ThreadPoolExecutor(len(pool))
    futures = [executor.submit(run, statement) for statement in statements]
    try:
        for future in as_completed(futures):
            future.result()
            on_done()
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        # A cancel is lost if it comes just before its statement.
        while running := [future for future in futures if not future.done()]:
            for connection in pool:
                with suppress(psycopg.Error):
                    connection.cancel_safe()
            wait(running, _SECONDS_BETWEEN_CANCELS)
