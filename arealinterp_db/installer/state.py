"""What is installed in a database."""

from __future__ import annotations

from dataclasses import dataclass, field

import psycopg

from . import sources


@dataclass(frozen=True)
class Status:
    """The toolkit and its needs in one database."""

    database: str
    postgresql: str
    postgis: str | None
    """PostGIS's version, or None if it is not in this database."""
    raster: bool
    """Whether rasters can be loaded, measured and written."""
    plpython: bool
    """Whether the server runs the numeric kernels, so that every method works from SQL."""
    version: str | None
    """The toolkit's version, or None if it is not installed."""
    revision: str | None
    """The version of the format of the run catalog."""
    is_current: bool
    """Whether the routines are those of this package."""
    is_extension: bool = False
    """Whether it came by CREATE EXTENSION."""
    refusals: tuple[str, ...] = field(default=(), compare=False)
    """After `install`, the server's reasons for not adding rasters or PL/Python."""

    @property
    def installed(self) -> bool:
        return self.version is not None


# The constants are read from their definitions, since to call them would run their owner's code.
_FACTS = """
SELECT current_database(), split_part(current_setting('server_version'), ' ', 1),
       (SELECT extversion FROM pg_extension WHERE extname = 'postgis'),
       ARRAY(SELECT proname::text FROM pg_proc WHERE pronamespace = to_regnamespace('arealinterp')),
       ARRAY(SELECT coalesce(substring(pg_get_functiondef(oid) FROM 'RETURN ''(.*)'''), 'unknown')
             FROM pg_proc WHERE pronamespace = to_regnamespace('arealinterp') AND pronargs = 0
                            AND proname IN ('_fingerprint', 'version') ORDER BY proname)
"""


def status(connection: psycopg.Connection) -> Status:
    """Say what is installed, without running any of it."""
    version = revision = fingerprint = None
    with connection.transaction(force_rollback=True):
        connection.execute("SET LOCAL search_path = pg_catalog, pg_temp")
        ((database, postgresql, postgis, routines, constants),) = connection.execute(_FACTS)
        if len(constants) == 2:
            (fingerprint, version), revision = constants, _revision(connection)
    is_current = fingerprint == sources.fingerprint()
    return Status(
        database,
        postgresql,
        postgis,
        has_extension(connection, "postgis_raster"),
        "_solve" in routines,
        version,
        revision,
        is_current,
        has_extension(connection, "arealinterp"),
    )


def _revision(connection: psycopg.Connection) -> str | None:
    """COPY refuses a view, and plans no query, so the table's owner has nowhere to put code."""
    connection.execute("SET LOCAL row_security = off")
    with connection.cursor().copy("COPY arealinterp._version (version_num) TO STDOUT") as copy:
        return max((revision for (revision,) in copy.rows()), default=None)


def has_extension(connection: psycopg.Connection, name: str) -> bool:
    found = connection.execute("SELECT FROM pg_catalog.pg_extension WHERE extname = %s", [name])
    return found.rowcount > 0
