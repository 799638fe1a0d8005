"""The extensions in a database."""

from __future__ import annotations

import psycopg
from psycopg import sql


def is_present(connection: psycopg.Connection, name: str) -> bool:
    found = connection.execute("SELECT FROM pg_catalog.pg_extension WHERE extname = %s", [name])
    return found.rowcount > 0


def create(connection: psycopg.Connection, name: str, schema: str | None = None) -> None:
    """Add an extension unless it is there. Citus refuses an ordinary role even IF NOT EXISTS."""
    if is_present(connection, name):
        return
    statement = sql.SQL("CREATE EXTENSION IF NOT EXISTS {}").format(sql.Identifier(name))
    if schema is not None:
        statement += sql.SQL(" SCHEMA {}").format(sql.Identifier(schema))
    connection.execute(statement)
