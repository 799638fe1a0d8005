"""Installing, upgrading and removing the toolkit, each under a lock."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from typing import cast

import psycopg
import sqlalchemy

from ..errors import CancelledError, Error, OutputError, UnsupportedError, translated
from ..tables import watch_for_lost_client
from . import migrating, script, sources
from .state import Status, has_extension, status

# Whoever has the schema first on their search path makes their own objects in it.
_ROUTINES_AND_VIEWS = """
SELECT 'DROP VIEW ' || string_agg(oid::regclass::text, ', ') FROM pg_class
WHERE relnamespace = 'arealinterp'::regnamespace AND relkind = 'v'
  AND (starts_with(relname, '_') OR relname = ANY (%(names)s)) HAVING count(*) > 0
UNION ALL
SELECT 'DROP ROUTINE ' || string_agg(oid::regprocedure::text, ', ') FROM pg_proc
WHERE pronamespace = 'arealinterp'::regnamespace
  AND (starts_with(proname, '_') OR proname = ANY (%(names)s)) HAVING count(*) > 0
"""
_PRIVATE_TYPES = """
SELECT 'DROP TYPE ' || string_agg(reltype::regtype::text, ', ') FROM pg_class
WHERE relnamespace = 'arealinterp'::regnamespace AND relkind = 'c' AND starts_with(relname, '_')
HAVING count(*) > 0
"""

# Others' transactions that may be inside a routine: running a statement, or paused for a client.
_BUSY = """
SELECT pid, virtualxid FROM pg_locks JOIN pg_stat_activity USING (pid)
WHERE locktype = 'virtualxid' AND granted AND datname = current_database()
  AND pid <> pg_backend_pid() AND usesysid IS NOT NULL
  AND (backend_xmin IS NOT NULL OR starts_with(application_name, 'arealinterp: '))
"""
_PATIENCE = "SELECT date_part('epoch', current_setting('lock_timeout')::interval)"
_SECONDS_BETWEEN_LOOKS = 0.1
_SYSTEM_PATH = "SET LOCAL search_path = pg_catalog, pg_temp"


def install(engine: sqlalchemy.Engine) -> Status:
    """Install the toolkit or bring it up to date. Harmless when repeated."""
    refusals: list[str] = []
    # Citus reaches its workers through one connection for each role, and none sees what another has
    # yet to commit. So what they share goes first, and no two roles touch the same object after it.
    # Citus's own role is one of them: it copies an owner that the workers do not know.
    with _transaction(engine) as (connection, _):
        before = status(connection)
        if has_extension(connection, "citus") and not before.is_extension:
            connection.execute(script.claim_script().encode())
    is_upgrade = before.installed and not before.is_current
    with (
        _behind_gates(engine) if is_upgrade else nullcontext(),
        _transaction(engine, refusals.append) as (connection, _),
    ):
        if before.is_extension:
            _update_extension(connection)
        else:
            connection.execute(script.install_script().encode())
        return replace(status(connection), refusals=tuple(refusals))


@contextmanager
def _behind_gates(engine: sqlalchemy.Engine) -> Iterator[None]:
    """Send new calls through gates, and wait for the rest. An upgrade replaces the gates."""
    with _transaction(engine) as (connection, _):
        connection.execute(script.gates_script(is_wanted=True).encode())
    try:
        _wait_for_earlier_calls(engine)
        yield
    except CancelledError:
        raise  # To take the gates away would mean waiting again, and they pass every call on.
    except Error:
        with suppress(Error), _transaction(engine) as (connection, _):
            connection.execute(script.gates_script(is_wanted=False).encode())
        raise


def _wait_for_earlier_calls(engine: sqlalchemy.Engine) -> None:
    """Wait for every statement that is running, since some calls leave no sign of what they are."""
    with _transaction(engine) as (connection, _):
        connection.execute(_SYSTEM_PATH)
        ((patience,),) = connection.execute(_PATIENCE)
        deadline = time.monotonic() + (patience or math.inf)
        earlier = set(connection.execute(_BUSY))
        while earlier:
            if time.monotonic() > deadline:
                raise CancelledError(
                    "the upgrade waited longer than lock_timeout for the statements of process "
                    + ", ".join(str(pid) for pid, _ in sorted(earlier)),
                    "Try again when they have ended.",
                    "55P03",
                )
            time.sleep(_SECONDS_BETWEEN_LOOKS)
            connection.execute("SELECT pg_stat_clear_snapshot()")
            earlier &= set(connection.execute(_BUSY))


def uninstall(engine: sqlalchemy.Engine) -> None:
    """Remove the toolkit and its run catalog. Result tables and other extensions stay."""
    with _transaction(engine) as (connection, wrapper):
        connection.execute(script.lock_script().encode())
        present = status(connection)
        if not present.installed:
            return
        connection.execute(script.check_script().encode())
        connection.execute(_SYSTEM_PATH)
        try:
            if present.is_extension:
                connection.execute("DROP EXTENSION arealinterp")
            else:
                _drop_objects(connection, wrapper, present.revision or "base")
            connection.execute("DROP SCHEMA arealinterp")
        except psycopg.errors.DependentObjectsStillExist as error:
            raise OutputError(
                f"other objects depend on the toolkit: {error.diag.message_detail}",
                "Nothing was removed. Drop or move those objects first.",
                error.sqlstate,
            ) from error


def _update_extension(connection: psycopg.Connection) -> None:
    connection.execute(script.lock_script().encode())
    connection.execute(script.check_script().encode())
    connection.execute("ALTER EXTENSION arealinterp UPDATE")
    if not status(connection).is_current:
        raise UnsupportedError(
            "the toolkit is an extension here, and the server's files are not this package's",
            'On the server, run: arealinterp extension "$(pg_config --sharedir)/extension"',
        )
    connection.execute(script.kernels_script().encode())


def _drop_objects(
    connection: psycopg.Connection, wrapper: sqlalchemy.Connection, revision: str
) -> None:
    """Never with CASCADE, which would take users' objects too."""
    names = sources.public_names()
    for (statement,) in connection.execute(_ROUTINES_AND_VIEWS, {"names": names}).fetchall():
        connection.execute(statement)
    # Alembic writes to this table, so it gets a new one, on which no other role has a trigger.
    connection.execute("DROP TABLE arealinterp._version")
    with _driver_errors():
        migrating.undo_all(wrapper, revision)
    for (statement,) in connection.execute(_PRIVATE_TYPES).fetchall():
        connection.execute(statement)
    connection.execute("DROP TABLE arealinterp._version")


@contextmanager
def _transaction(
    engine: sqlalchemy.Engine, on_info: Callable[[str], None] = lambda _: None
) -> Iterator[tuple[psycopg.Connection, sqlalchemy.Connection]]:
    """Yield one transaction, as psycopg's connection and as SQLAlchemy's."""

    def hear(notice: psycopg.errors.Diagnostic) -> None:
        if notice.severity_nonlocalized == "INFO":
            logging.getLogger("arealinterp").info("%s", notice.message_primary)
            on_info(str(notice.message_primary))

    with translated(), _driver_errors(), engine.connect() as wrapper:
        # After waiting for the lock, the transaction must see what its holder did.
        wrapper.execution_options(isolation_level="READ COMMITTED")
        with wrapper.begin():
            connection = cast(psycopg.Connection, wrapper.connection.driver_connection)
            watch_for_lost_client(connection)
            connection.add_notice_handler(hear)
            try:
                yield connection, wrapper
            finally:
                connection.remove_notice_handler(hear)


@contextmanager
def _driver_errors() -> Iterator[None]:
    """Raise the psycopg error that SQLAlchemy has wrapped."""
    try:
        yield
    except sqlalchemy.exc.DBAPIError as error:
        raise (error.orig or error) from None
