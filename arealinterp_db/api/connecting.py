"""From what the user gives to a SQLAlchemy engine."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, TypeAlias, cast

import psycopg
import sqlalchemy
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from ..errors import ArgumentError, ServerError
from ..server import embedded
from ..tables import STEADY_SETTINGS, watch_for_lost_client

Dsn: TypeAlias = str | sqlalchemy.URL | sqlalchemy.Engine | None

_LIBPQ_SETTINGS = ("PGHOST", "PGHOSTADDR", "PGPORT", "PGDATABASE", "PGUSER", "PGSERVICE")

_STEADY = """
SELECT pg_catalog.set_config(name, value, false)
FROM ROWS FROM (pg_catalog.unnest(%s::text[]), pg_catalog.unnest(%s::text[])) wanted (name, value)
WHERE NOT pg_catalog.starts_with(pg_catalog.lower(pg_catalog.current_setting(name)), value)
"""


def configured_dsn() -> str | None:
    """Return the connection string that the environment implies, or None if it implies none."""
    if os.environ.get("DATABASE_URL"):
        return os.environ["DATABASE_URL"]
    return "" if any(os.environ.get(name) for name in _LIBPQ_SETTINGS) else None


def open_engine(dsn: Dsn, resources: ExitStack) -> sqlalchemy.Engine:
    """Return an engine that uses psycopg 3. With no `dsn`, it is that of the embedded server."""
    if isinstance(dsn, sqlalchemy.Engine):
        return _with_psycopg(dsn)
    if isinstance(dsn, sqlalchemy.URL):
        dsn = dsn.render_as_string(hide_password=False)
    if not isinstance(dsn, str | None):
        raise ArgumentError(
            f"cannot connect with a {type(dsn).__name__}",
            "Give a URL, a libpq string or a SQLAlchemy Engine.",
        )
    conninfo = resources.enter_context(embedded()) if dsn is None else checked_dsn(dsn)
    return _engine(lambda: conninfo)


def _engine(conninfo: Callable[[], str]) -> sqlalchemy.Engine:
    return sqlalchemy.create_engine(
        "postgresql+psycopg://",
        creator=lambda: psycopg.connect(
            conninfo(),
            fallback_application_name="arealinterp",
            client_encoding="utf8",
            prepare_threshold=None,  # A pooler may give the next statement to another backend.
        ),
        poolclass=sqlalchemy.NullPool,
    )


def _with_psycopg(engine: sqlalchemy.Engine) -> sqlalchemy.Engine:
    if engine.dialect.name != "postgresql":
        raise ArgumentError(f"the engine is for {engine.dialect.name}", "Use PostgreSQL.")
    if engine.dialect.driver == "psycopg":
        return engine
    if engine.dialect.driver == "psycopg2":
        return _engine(lambda: _psycopg2_conninfo(engine))
    return sqlalchemy.create_engine(
        engine.url.set(drivername="postgresql+psycopg"), poolclass=sqlalchemy.NullPool
    )


def _psycopg2_conninfo(engine: sqlalchemy.Engine) -> str:
    """Ask a live connection, since the URL lacks what `connect_args` or `creator` gave."""
    with engine.connect() as connection:
        info = cast(Any, connection.connection.driver_connection).info
        given = info.dsn_parameters | {"password": info.password}
    # The two drivers may carry different versions of libpq.
    known = {option.keyword.decode() for option in psycopg.pq.Conninfo.get_defaults()}
    return make_conninfo(**{key: value for key, value in given.items() if value and key in known})


def raw_connection(engine: sqlalchemy.Engine) -> psycopg.Connection:
    """Return a connection of our own, so that no pool gets it back with our temporary tables."""
    try:
        pooled = engine.raw_connection()
    except (psycopg.Error, sqlalchemy.exc.DBAPIError) as error:
        reason = " ".join(str(getattr(error, "orig", error)).split())
        raise ServerError(
            f"cannot connect: {reason}",
            "Check --dsn, DATABASE_URL and the PG* settings, or use none for the embedded server.",
        ) from None
    connection = cast(psycopg.Connection, pooled.driver_connection)
    pooled.detach()
    connection.rollback()
    return connection


def open_connection(engine: sqlalchemy.Engine) -> psycopg.Connection:
    """Return a connection of our own, with the settings that the package relies on."""
    connection = raw_connection(engine)
    connection.autocommit = True
    # For an engine of the user's too: a prepared SELECT * fails once a result has other columns.
    connection.prepare_threshold = None
    connection.execute(_STEADY, [list(STEADY_SETTINGS), list(STEADY_SETTINGS.values())])
    watch_for_lost_client(connection)
    return connection


def checked_dsn(dsn: str) -> str:
    """Return a string that libpq takes. Its own complaints would quote the password."""
    dsn = re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", dsn)
    try:
        parts = conninfo_to_dict(dsn)
    except psycopg.Error:
        parts = None
    # An unescaped @ or / puts the rest of a URL's password in the host, the port or the database.
    if (
        parts is None
        or "@" in str(parts.get("host", ""))[1:]
        or ("://" in dsn and "@" in str(parts.get("dbname", "")))
        or not re.fullmatch(r"[\d,]*", str(parts.get("port", "")))
    ):
        raise ArgumentError(
            "the connection string cannot be read",
            "Give postgresql://user:password@host:port/database, with @ / % in a password written "
            "as %40 %2F %25, or host=... dbname=... as libpq takes it.",
        )
    return dsn
