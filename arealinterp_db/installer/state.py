"""What is installed in a database."""

from __future__ import annotations

from dataclasses import dataclass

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

    @property
    def installed(self) -> bool:
        return self.version is not None


_FACTS = """
SELECT current_database(), split_part(current_setting('server_version'), ' ', 1),
       (SELECT extversion FROM pg_extension WHERE extname = 'postgis'),
       ARRAY(SELECT proname::text FROM pg_proc WHERE pronamespace = to_regnamespace('arealinterp'))
"""

_VERSIONS = """
SELECT arealinterp.version(), (SELECT version_num FROM arealinterp._version),
       arealinterp._fingerprint()
"""


def status(connection: psycopg.Connection) -> Status:
    ((database, postgresql, postgis, routines),) = connection.execute(_FACTS)
    version = revision = fingerprint = None
    if "_fingerprint" in routines:
        ((version, revision, fingerprint),) = connection.execute(_VERSIONS)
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


def has_extension(connection: psycopg.Connection, name: str) -> bool:
    found = connection.execute("SELECT FROM pg_catalog.pg_extension WHERE extname = %s", [name])
    return found.rowcount > 0
