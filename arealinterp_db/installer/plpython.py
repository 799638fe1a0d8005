"""The PL/Python routines, which carry the kernels' source so that a dump restores whole."""

from __future__ import annotations

import logging

import psycopg
from psycopg import sql

from . import extensions, sources

_PAIRS = "OUT ones integer[], OUT others integer[], OUT areas float8[], OUT are_thin boolean[]"

# Each routine's declaration, the module that does its work, and the call into that module.
_ROUTINES = {
    "_solve": (
        "(fit integer, kernel text, problem text, start float8, step float8) RETURNS void",
        "hosting",
        "solve_fit(executor(plpy), fit, kernel, problem, start, step)",
    ),
    "_overlap_areas": (
        "(ids integer[], wkb bytea, near_ids integer[], near_wkb bytea, tolerance float8,"
        f" threads integer, {_PAIRS}) IMMUTABLE STRICT",
        "overlap",
        "overlaps(ids, wkb, near_ids, near_wkb, tolerance, threads)",
    ),
    "_tangled_areas": (
        "(ids integer[], wkb bytea, near_ids integer[], near_wkb bytea, tolerance float8,"
        f" share float8, threads integer, {_PAIRS}) IMMUTABLE STRICT",
        "tangles",
        "tangles(ids, wkb, near_ids, near_wkb, tolerance, share, threads)",
    ),
}

_PROBE = "DO LANGUAGE plpython3u 'import numpy, scipy.optimize'"


def install(connection: psycopg.Connection) -> None:
    """Create the routines if this server and role can, and remove any that are outdated."""
    _drop(connection, sparing=[_body(module, call) for _, module, call in _ROUTINES.values()])
    try:
        with connection.transaction():
            extensions.create(connection, "plpython3u")
            connection.execute(_PROBE)
            for name, (declaration, module, call) in _ROUTINES.items():
                connection.execute(
                    sql.SQL(
                        "CREATE OR REPLACE FUNCTION arealinterp.{} {}"
                        " LANGUAGE plpython3u SET search_path FROM CURRENT AS {}"
                    ).format(sql.Identifier(name), sql.SQL(declaration), _body(module, call))
                )
                connection.execute(f"GRANT EXECUTE ON FUNCTION arealinterp.{name} TO PUBLIC")
            if extensions.is_present(connection, "citus"):
                _give_to_schema_owner(connection)
    except (psycopg.errors.QueryCanceled, psycopg.errors.AdminShutdown):
        raise
    except psycopg.DatabaseError as error:
        logging.getLogger("arealinterp").info(
            "Kernels cannot be installed in the server: %s", error.diag.message_primary
        )
        # Routines that came with a dump are of no use to a Python that lacks their libraries.
        if isinstance(error, psycopg.errors.ExternalRoutineException):
            _drop(connection, sparing=[])


def _give_to_schema_owner(connection: psycopg.Connection) -> None:
    """Citus drops a routine on its workers only for a role that owns the routine itself."""
    ((owner,),) = connection.execute(
        "SELECT nspowner::regrole::text FROM pg_namespace WHERE nspname = 'arealinterp'"
    )
    for name in _ROUTINES:
        connection.execute(f"ALTER FUNCTION arealinterp.{name} OWNER TO {owner}")


def _body(module: str, call: str) -> str:
    # The package is named after its contents, since a backend keeps what it has imported.
    kernels = sources.kernels()
    package = f"arealinterp_kernels_{sources.digest(kernels.values())}"
    modules = {
        package if name == "__init__" else f"{package}.{name}": source
        for name, source in kernels.items()
    }
    lines = [
        sources.bootstrap(),
        "SOURCES = {",
        *(f"    {name!r}: {source!a}," for name, source in modules.items()),
        "}",
        f"return import_embedded({f'{package}.{module}'!r}, SOURCES).{call}",
    ]
    return "\n".join(lines)


def _drop(connection: psycopg.Connection, sparing: list[str]) -> None:
    """Drop the routines, except those with these bodies."""
    present = connection.execute(
        "SELECT p.oid::regprocedure::text, prosrc"
        " FROM pg_proc p JOIN pg_language l ON l.oid = prolang"
        " WHERE pronamespace = 'arealinterp'::regnamespace AND lanname = 'plpython3u'"
        " AND starts_with(proname, '_')"
    )
    for signature, body in present.fetchall():
        if body not in sparing:
            connection.execute(f"DROP FUNCTION {signature}")
