"""Installing, upgrading and removing the toolkit, each in one transaction and under a lock."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, cast

import psycopg
import sqlalchemy
from psycopg import sql

from ..errors import OutputError, PermissionDeniedError, UnsupportedError, translated
from ..tables import postgis_schema
from . import extensions, plpython, removal, sources
from .state import Status, status

if TYPE_CHECKING:
    from alembic.config import Config

_OLDEST = {"PostgreSQL": "14", "PostGIS": "3.1"}

_TYPES = """
SELECT string_agg(reltype::regtype::text, ', ') FROM pg_class
WHERE relnamespace = 'arealinterp'::regnamespace AND relkind = 'c'
"""

_OWN_ROUTINES = """
SELECT string_agg(p.oid::regprocedure::text, ', ')
FROM pg_proc p JOIN pg_language l ON l.oid = prolang
WHERE pronamespace = 'arealinterp'::regnamespace AND lanname <> 'plpython3u'
  AND pg_has_role(proowner, 'USAGE')
"""

# The routines and types go to the workers, and the catalog does not. Citus would warn of each view.
_CITUS_SETTINGS = """
SET LOCAL citus.create_object_propagation = immediate;
SET LOCAL citus.enable_schema_based_sharding = off;
SET LOCAL citus.use_citus_managed_tables = off;
SET LOCAL client_min_messages = error
"""


def install(engine: sqlalchemy.Engine) -> Status:
    """Install the toolkit or bring it up to date. Harmless when repeated."""
    from alembic import command  # Slow to import, and rarely needed.

    # Citus reaches its workers through one connection for each role, and none sees what another has
    # yet to commit. So what they share goes first, and no two roles touch the same object after it.
    # Citus's own role is one of them: it copies an owner that the workers do not know.
    with _locked(engine) as (connection, _):
        if extensions.is_present(connection, "citus"):
            _create_extensions(connection)
            _claim_schema(connection)
    with _locked(engine) as (connection, migrations):
        _create_extensions(connection)
        _claim_schema(connection)
        present = status(connection)
        _check_versions(present)
        _pin_search_path(connection)
        with _as_owner(connection):
            _check_postgis_usable(connection)
            if not present.is_current:
                # So that a private routine can change its signature with no migration.
                removal.drop_old_private_routines(connection)
            command.upgrade(migrations, "head")
            _create_routines(connection)
            removal.drop_old_private_routines(connection)
            _grant(connection)
        plpython.install(connection)
        return status(connection)


def uninstall(engine: sqlalchemy.Engine) -> None:
    """Remove the toolkit and its run catalog. Result tables and extensions stay."""
    from alembic import command

    with _locked(engine) as (connection, migrations):
        present = status(connection)
        if not present.installed:
            return
        _check_versions(present)
        _claim_schema(connection)
        _pin_search_path(connection)
        try:
            removal.drop_routines_and_views(connection)
            with _driver_errors():
                command.downgrade(migrations, "base")
            connection.execute("DROP TABLE arealinterp._version; DROP SCHEMA arealinterp")
        except psycopg.errors.DependentObjectsStillExist as error:
            raise OutputError(
                f"other objects depend on the toolkit: {error.diag.message_detail}",
                "Nothing was removed. Drop or move those objects first.",
                error.sqlstate,
            ) from error


@contextmanager
def _locked(engine: sqlalchemy.Engine) -> Iterator[tuple[psycopg.Connection, Config]]:
    """Yield one transaction, as psycopg's connection and as alembic's configuration."""
    from alembic.config import Config

    with translated(), _driver_errors(), engine.connect() as wrapper:
        # After waiting for the lock, the transaction must see what its holder did.
        wrapper.execution_options(isolation_level="READ COMMITTED")
        with wrapper.begin():
            connection = cast(psycopg.Connection, wrapper.connection.driver_connection)
            connection.execute("SELECT pg_advisory_xact_lock(hashtext('arealinterp'), 0)")
            if extensions.is_present(connection, "citus"):
                connection.execute(_CITUS_SETTINGS)
            migrations = Config(attributes={"connection": wrapper})
            location = str(sources.folder("migrations")).replace("%", "%%")
            migrations.set_main_option("script_location", location)
            yield connection, migrations


@contextmanager
def _driver_errors() -> Iterator[None]:
    """Raise the psycopg error that SQLAlchemy has wrapped."""
    try:
        yield
    except sqlalchemy.exc.DBAPIError as error:
        raise (error.orig or error) from None


def _create_extensions(connection: psycopg.Connection) -> None:
    # With an empty search path, an extension has nowhere to go.
    connection.execute(
        "SELECT set_config('search_path', 'public', true)"
        " WHERE coalesce(current_schema(), 'arealinterp') = 'arealinterp'"
    )
    try:
        extensions.create(connection, "postgis")
    except psycopg.errors.InsufficientPrivilege as error:
        raise PermissionDeniedError(
            "PostGIS is not in this database, and this role may not add it",
            "Have an administrator run: CREATE EXTENSION postgis;",
            error.sqlstate,
        ) from error
    except (psycopg.errors.FeatureNotSupported, psycopg.errors.UndefinedFile) as error:
        raise UnsupportedError(
            "PostGIS is not installed on this server",
            "On Debian or Ubuntu, install postgresql-NN-postgis-3, where NN is the version.",
            error.sqlstate,
        ) from error
    unavailable = (
        psycopg.errors.InsufficientPrivilege,
        psycopg.errors.FeatureNotSupported,
        psycopg.errors.UndefinedFile,
    )
    with suppress(*unavailable), connection.transaction():
        extensions.create(connection, "postgis_raster", postgis_schema(connection))


def _numbers(version: str | None) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version or "")]


def _check_versions(present: Status) -> None:
    for name, found in (("PostgreSQL", present.postgresql), ("PostGIS", present.postgis)):
        if _numbers(found) < _numbers(_OLDEST[name]):
            raise UnsupportedError(
                f"this database has {name} {found}", f"Upgrade it to {_OLDEST[name]} or later."
            )
    if _numbers(present.version) > _numbers(sources.version()):
        raise UnsupportedError(
            f"the database has arealinterp {present.version}, newer than this package",
            f"Upgrade the package from {sources.version()}. Nothing was changed.",
        )


def _claim_schema(connection: psycopg.Connection) -> None:
    ((role, database, may_create, owner, may_own),) = connection.execute("""
        SELECT quote_ident(current_user), quote_ident(current_database()),
               has_database_privilege(current_database(), 'CREATE'),
               nspowner::regrole::text, pg_has_role(nspowner, 'USAGE')
        FROM (SELECT) here LEFT JOIN pg_namespace ON nspname = 'arealinterp'
        """)
    if owner is None and may_create:
        connection.execute("CREATE SCHEMA arealinterp")
    elif owner is None:
        raise PermissionDeniedError(
            f"role {role} may not create the schema arealinterp",
            f"Have the owner of {database} run: CREATE SCHEMA arealinterp AUTHORIZATION {role};",
        )
    elif not may_own:
        raise PermissionDeniedError(
            f"the schema arealinterp belongs to role {owner}", "Connect as that role."
        )


@contextmanager
def _as_owner(connection: psycopg.Connection) -> Iterator[None]:
    """Act as the schema's owner, who can then still upgrade what an administrator has installed."""
    ((role, _),) = connection.execute(
        "SELECT current_setting('role'), set_config('role', pg_get_userbyid(nspowner), true)"
        " FROM pg_namespace WHERE nspname = 'arealinterp'"
    )
    yield
    connection.execute("SELECT set_config('role', %s, true)", [role])


def _check_postgis_usable(connection: psycopg.Connection) -> None:
    ((usable, schema, role),) = connection.execute(
        "SELECT has_schema_privilege(extnamespace, 'USAGE'), extnamespace::regnamespace::text,"
        " quote_ident(current_user) FROM pg_extension WHERE extname = 'postgis'"
    )
    if not usable:
        raise PermissionDeniedError(
            f"role {role} may not use the schema {schema}, which holds PostGIS",
            f"Have its owner run: GRANT USAGE ON SCHEMA {schema} TO {role};",
        )


def _pin_search_path(connection: psycopg.Connection) -> None:
    """Set the path that the routines keep, through `SET search_path FROM CURRENT`."""
    connection.execute(
        sql.SQL("SET LOCAL search_path = pg_catalog, arealinterp, pg_temp, {}").format(
            sql.Identifier(postgis_schema(connection))
        )
    )
    # Routines call others that come later, and read tables that exist only during a run.
    connection.execute("SET LOCAL check_function_bodies = off")


def _create_routines(connection: psycopg.Connection) -> None:
    _create_constant(connection, "version", sources.version())
    connection.execute("COMMENT ON FUNCTION arealinterp.version IS 'The version of the toolkit.'")
    _create_constant(connection, "_fingerprint", sources.fingerprint())
    for routines in sources.routines():
        connection.execute(routines.encode(connection.info.encoding))


def _grant(connection: psycopg.Connection) -> None:
    """Give every role what it has anyway, unless default privileges have been revoked."""
    # Citus spells the types for its workers as they read on this path.
    connection.execute("SET LOCAL search_path = pg_catalog")
    ((routines,),) = connection.execute(_OWN_ROUTINES)
    connection.execute(f"GRANT EXECUTE ON ROUTINE {routines} TO PUBLIC")
    ((types,),) = connection.execute(_TYPES)
    connection.execute(f"GRANT USAGE ON TYPE {types} TO PUBLIC")
    _pin_search_path(connection)


def _create_constant(connection: psycopg.Connection, name: str, value: str) -> None:
    connection.execute(
        sql.SQL(
            "CREATE OR REPLACE FUNCTION arealinterp.{}() RETURNS text"
            " LANGUAGE sql STABLE PARALLEL SAFE RETURN {}"
        ).format(sql.Identifier(name), value)
    )
