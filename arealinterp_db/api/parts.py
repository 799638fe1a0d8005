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

from ..errors import ArgumentError, DataError, Error, translated
from ..progress import reporting
from .connecting import open_connection
from .session import Session

Parts: TypeAlias = int | Literal["auto"] | None

_MOST_PARTS = 10_000
_MOST_JOBS = 1_000
_SECONDS_BETWEEN_CANCELS = 0.2
_STRETCH = (0.1, 0.85)
"""The stretch of the progress bar that the parts stand for."""


@dataclass(frozen=True)
class Split:
    """How a job is to be cut up, and over how many connections its parts are run."""

    parts: int | Literal["auto"]
    jobs: int


def split_of(parts: Parts, jobs: int | None) -> Split | None:
    """Check what was asked. Either of the two implies a default for the other."""
    if parts is None and jobs is None:
        return None
    jobs = min(os.cpu_count() or 1, 4) if jobs is None else _counted("jobs", jobs, _MOST_JOBS)
    if parts is None or parts == "auto":
        return Split("auto", jobs)
    return Split(_counted("parts", parts, _MOST_PARTS), jobs)


def _counted(name: str, given: object, most: int) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or not 1 <= int(given) <= most:
        also = ", or auto" if name == "parts" else ""
        raise ArgumentError(
            f"{name} cannot be {given!r}", f"Give a whole number from 1 to {most:,}{also}."
        )
    return int(given)


@contextmanager
def in_parts(session: Session, split: Split | None) -> Iterator[None]:
    """Have the routines that are called pause for their parts, and clear up however they end."""
    if split is None:
        yield
        return
    if session.in_transaction:
        raise ArgumentError(
            "a run in parts cannot be inside a transaction, since each part commits",
            "Commit or roll back first, or leave out parts.",
        )
    session.require_routine("_leave_parts")
    name = session.value("SELECT current_setting('application_name')")
    session.parts = json.dumps(asdict(split))
    is_hopeless = False
    try:
        yield
    except (ArgumentError, DataError):
        is_hopeless = True  # The same inputs would fail again, and others would start afresh.
        raise
    finally:
        session.parts, session.progress_made = "", 0
        with suppress(Error):  # The server may be gone, and its error is the one to raise.
            session.rows("SELECT set_config('application_name', $1, false)", name)
            session.rows("SELECT arealinterp._leave_parts($1, current_schemas(false))", is_hopeless)


def is_waiting(session: Session) -> bool:
    """Whether the routine that was just called has paused for its parts."""
    return bool(session.parts and session.value("SELECT arealinterp._exists('_work')"))


def run_pending(session: Session, engine: sqlalchemy.Engine, split: Split | None) -> None:
    """Run the parts that have not committed yet."""
    pending = session.rows("SELECT * FROM arealinterp._pending_parts()")
    if not (split and pending):
        return
    total = pending[0]["parts"]
    done = itertools.count(total - len(pending))
    with translated(), reporting(session.progress) as show:

        def advance() -> None:
            count = next(done)
            share = _STRETCH[0] + (_STRETCH[1] - _STRETCH[0]) * count / total
            stage = f"{count} of {total} parts"
            session.rows(
                "SELECT set_config('application_name', arealinterp._progress_name($1, $2), false)",
                *(stage, share),
            )
            session.progress_made = share
            show(stage, share)

        advance()
        with _connections(engine, session.connection, min(split.jobs, len(pending))) as pool:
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
                "SELECT set_config('role', %s, false), set_config('search_path', %s, false)",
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
