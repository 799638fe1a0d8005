"""Installing, upgrading and removing the toolkit, each in one transaction and under a lock."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

import psycopg
import sqlalchemy

from ..errors import OutputError, UnsupportedError, translated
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


def install(engine: sqlalchemy.Engine) -> Status:
    """Install the toolkit or bring it up to date. Harmless when repeated."""
    # Citus reaches its workers through one connection for each role, and none sees what another has
    # yet to commit. So what they share goes first, and no two roles touch the same object after it.
    # Citus's own role is one of them: it copies an owner that the workers do not know.
    with _transaction(engine) as (connection, _):
        is_extension = has_extension(connection, "arealinterp")
        if has_extension(connection, "citus") and not is_extension:
            connection.execute(script.claim_script().encode())
    with _transaction(engine) as (connection, _):
        if is_extension:
            _update_extension(connection)
        else:
            connection.execute(script.install_script().encode())
        return status(connection)


def uninstall(engine: sqlalchemy.Engine) -> None:
    """Remove the toolkit and its run catalog. Result tables and other extensions stay."""
    with _transaction(engine) as (connection, wrapper):
        connection.execute(script.lock_script().encode())
        present = status(connection)
        if not present.installed:
            return
        connection.execute(script.check_script().encode())
        connection.execute("SET LOCAL search_path = pg_catalog")
        try:
            if present.is_extension:
                connection.execute("DROP EXTENSION arealinterp")
            else:
                _drop_objects(connection, wrapper)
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


def _drop_objects(connection: psycopg.Connection, wrapper: sqlalchemy.Connection) -> None:
    """Never with CASCADE, which would take users' objects too."""
    names = ["version", *sources.names()]
    for (statement,) in connection.execute(_ROUTINES_AND_VIEWS, {"names": names}).fetchall():
        connection.execute(statement)
    with _driver_errors():
        migrating.undo_all(wrapper)
    connection.execute("DROP TABLE arealinterp._version")


@contextmanager
def _transaction(
    engine: sqlalchemy.Engine,
) -> Iterator[tuple[psycopg.Connection, sqlalchemy.Connection]]:
    """Yield one transaction, as psycopg's connection and as SQLAlchemy's."""
    with translated(), _driver_errors(), engine.connect() as wrapper:
        # After waiting for the lock, the transaction must see what its holder did.
        wrapper.execution_options(isolation_level="READ COMMITTED")
        with wrapper.begin():
            connection = cast(psycopg.Connection, wrapper.connection.driver_connection)
            connection.add_notice_handler(_log)
            try:
                yield connection, wrapper
            finally:
                connection.remove_notice_handler(_log)


def _log(notice: psycopg.errors.Diagnostic) -> None:
    if notice.severity_nonlocalized == "INFO":
        logging.getLogger("arealinterp").info("%s", notice.message_primary)


@contextmanager
def _driver_errors() -> Iterator[None]:
    """Raise the psycopg error that SQLAlchemy has wrapped."""
    try:
        yield
    except sqlalchemy.exc.DBAPIError as error:
        raise (error.orig or error) from None
