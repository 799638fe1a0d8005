"""The SQL that installs or upgrades the toolkit. Every client runs it, and it needs no database.

A script is one DO statement, so that it is all or nothing in any client. Its steps are the PL/pgSQL
blocks in `blocks/`, whose {names} are filled in here.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from ..tables import STEADY_SETTINGS
from . import migrating, plpython, sources

# Routines call others that come later, and read tables that exist only during a run.
_SETTINGS = STEADY_SETTINGS | {"check_function_bodies": "off", "client_min_messages": "warning"}
_ROUTINES_PATH = """(
        SELECT format('pg_catalog, arealinterp, pg_temp, %s', extnamespace::regnamespace)
        FROM pg_extension WHERE extname = 'postgis')"""


def install_script() -> str:
    """Return one SQL statement that installs the toolkit or brings it up to date."""
    return _statement(
        *_claiming(),
        _versions(),
        _undisturbed(_as_owner(*_upgrading()), _kernels(in_extension_script=False)),
    )


def extension_script() -> str:
    """Return the same for CREATE EXTENSION and ALTER EXTENSION, which cannot add PostGIS."""
    upgrading = _as_owner(
        _block("extension_policies", is_marked="false"),
        *_upgrading(),
        _block("extension_policies", is_marked="true"),
    )
    return _statement(
        _lock(),
        _block("extension_start"),
        _block("schema"),
        _versions(),
        _undisturbed(upgrading, _kernels(in_extension_script=True)),
        _block("extension_dumps"),
    )


def claim_script() -> str:
    """Return the first steps alone, which make PostGIS and the schema."""
    return _statement(*_claiming())


def lock_script() -> str:
    return _statement(_lock())


def check_script() -> str:
    """Return what checks that this role and this package may change the toolkit."""
    return _statement(_block("schema"), _versions())


def gates_script(*, is_wanted: bool) -> str:
    """Return what puts gates before the routines of another release, or takes them away."""
    gates = _block(
        "gates",
        is_wanted=str(is_wanted).lower(),
        fingerprint=_quoted(sources.fingerprint()),
        names=_array(sources.public_names()),
    )
    return _statement(_block("schema"), _versions(), _lock(), _as_owner(gates))


def kernels_script() -> str:
    """Return what renews the PL/Python routines alone."""
    return _statement(_kernels(in_extension_script=False))


def _statement(*steps: str) -> str:
    """Run steps under our settings, and put the caller's back, since its transaction may go on."""
    kept = _array([*_SETTINGS, "search_path"])
    body = [
        "DECLARE",
        "    before constant pg_catalog.jsonb := (SELECT pg_catalog.jsonb_object_agg(",
        f"        name, pg_catalog.current_setting(name)) FROM pg_catalog.unnest({kept}) name);",
        "BEGIN",
        "PERFORM pg_catalog.set_config(",
        "    'arealinterp.caller_schema', pg_catalog.current_schema(), true);",
        "SET LOCAL search_path = pg_catalog, pg_temp;",
        *(f"SET LOCAL {name} = {value};" for name, value in _SETTINGS.items()),
        *steps,
        "PERFORM set_config(key, value, true) FROM jsonb_each_text(before);",
        "END",
    ]
    title = f"-- arealinterp {sources.version()}. Generated: do not edit."
    return f"{title}\nDO {_quoted(_lines(body), 'arealinterp')};\n"


def _claiming() -> Iterator[str]:
    yield from (_lock(), _block("postgis"), _block("schema"))


def _lock() -> str:
    return _block("lock", names=_array(sources.public_names()))


def _as_owner(*steps: str) -> str:
    """Run steps with the rights of the schema's owner alone, on the routines' search path."""
    body = _lines(["BEGIN", _block("path", path=_ROUTINES_PATH), *steps, "END"])
    return _block("as_owner", steps=_quoted(f"DO {_quoted(body, 'owner')}", "steps"))


def _undisturbed(*steps: str) -> str:
    return _block("undisturbed", steps=_lines(steps))


def _upgrading() -> Iterator[str]:
    fingerprint = _quoted(sources.fingerprint())
    yield _block("drop_old", fingerprint=fingerprint, is_written="false")
    yield from _migrations()
    for name, value in (("version", _quoted(sources.version())), ("_fingerprint", fingerprint)):
        yield _executing(
            f"CREATE OR REPLACE FUNCTION arealinterp.{name}() RETURNS text"
            f" LANGUAGE sql STABLE PARALLEL SAFE RETURN {value}"
        )
    yield "COMMENT ON FUNCTION arealinterp.version IS 'The version of the toolkit.';"
    yield from map(_executing, sources.routines())
    yield _block("drop_old", fingerprint=fingerprint, is_written="true")
    settings = " ".join(f"SET {name} = {value}" for name, value in STEADY_SETTINGS.items())
    yield _block("finish", settings=_quoted(settings))


def _migrations() -> Iterator[str]:
    steps = migrating.upgrades()
    for before, _, statements in steps:
        yield _block(
            "migration",
            before=_quoted(before),
            newest=_quoted(steps[-1].revision),
            statements=_quoted(f"\n{statements}", "migration"),
        )


def _versions() -> str:
    return _block("versions", version=_quoted(sources.version()))


def _kernels(*, in_extension_script: bool) -> str:
    embedded, routines = plpython.routines()
    names, declarations, calls = zip(*routines, strict=True)
    return _block(
        "kernels",
        sources=_quoted(embedded, "python"),
        names=_array(names),
        declarations=_array(declarations),
        calls=_array(calls),
        path=_ROUTINES_PATH,
        probe=_quoted(plpython.PROBE),
        in_extension_script=str(in_extension_script).lower(),
    )


def _block(name: str, **values: str) -> str:
    block = Path(__file__).with_name("blocks").joinpath(f"{name}.sql").read_text(encoding="utf-8")
    return f"DO {_quoted(_lines([block.format(**values).rstrip()]), name)};"


def _executing(statements: str) -> str:
    return f"EXECUTE {_quoted(_lines([statements.rstrip()]), 'routines')};"


def _lines(lines: Iterable[str]) -> str:
    return "\n".join(["", *lines, ""])


def _array(texts: Iterable[str]) -> str:
    return f"ARRAY[{', '.join(map(_quoted, texts))}]"


def _quoted(text: str, tag: str = "") -> str:
    """Quote with dollars, which no setting reads differently."""
    while f"${tag}$" in f"{text}$":
        tag += "_"
    return f"${tag}${text}${tag}$"
