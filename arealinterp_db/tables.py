"""Names of tables, where PostGIS lives, and the settings that keep a session steady."""

from __future__ import annotations

from dataclasses import dataclass

import psycopg
from psycopg import sql

from .errors import UnsupportedError

STEADY_SETTINGS = {
    "standard_conforming_strings": "on",
    "quote_all_identifiers": "off",
    "array_nulls": "on",
    "extra_float_digits": "1",
    "datestyle": "iso",
}
"""How names and values must pass to and from text, whatever a role or a database has set."""

_WATCH_CLIENT = """
DO $$ BEGIN
    PERFORM pg_catalog.set_config(name, '2s', {}) FROM pg_catalog.pg_settings
    WHERE name = 'client_connection_check_interval' AND setting = '0';
EXCEPTION WHEN invalid_parameter_value THEN  -- The server's system cannot do it.
END $$
"""


def watch_for_lost_client(connection: psycopg.Connection) -> None:
    """Have the server stop work if this process dies. In a transaction, that lasts to its end."""
    connection.execute(sql.SQL(_WATCH_CLIENT).format(not connection.autocommit))


@dataclass(frozen=True)
class TableName:
    """A table's schema and name, exactly as the server's catalog spells them."""

    schema: str
    name: str

    @property
    def identifier(self) -> sql.Identifier:
        return sql.Identifier(self.schema, self.name)

    def __str__(self) -> str:
        """The quoted, qualified name, as a `regclass` argument takes it."""
        return self.identifier.as_string()


def postgis_schema(connection: psycopg.Connection) -> str:
    """Return the schema that holds PostGIS, which need not be on the search path."""
    row = connection.execute(
        "SELECT nspname FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace"
        " WHERE extname = 'postgis'"
    ).fetchone()
    if row is None:
        raise UnsupportedError("PostGIS is not in this database", "Run `arealinterp install`.")
    return str(row[0])
