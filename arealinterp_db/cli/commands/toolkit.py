"""Putting the toolkit in a database, and keeping the embedded server up."""

from __future__ import annotations

import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from psycopg.conninfo import make_conninfo

from ... import Database, Status, connect, installer
from ...api.connecting import configured_dsn
from ...errors import ArgumentError
from ...server import connection_help, embedded
from .. import connecting, flags, terminal

_WITHOUT_RASTER = "no: raster layers need the extension postgis_raster"
_WITHOUT_PLPYTHON = "no: fitted methods and surfaces run from here or from Python, not from SQL"


def install(
    dsn: flags.Dsn = None,
    json: flags.Json = False,
    sql: Annotated[
        bool, typer.Option("--sql", help="Print a script that does it, and connect to nothing.")
    ] = False,
) -> None:
    """Install or upgrade the toolkit in a database.

    It is harmless when repeated, and adds raster and PL/Python support once the server has them.
    """
    if sql and (json or dsn is not None):
        raise ArgumentError(
            "--sql only prints a script", "Leave out --dsn and --json, and give the script to psql."
        )
    if sql:
        sys.stdout.buffer.write(installer.install_script().encode())
        return
    with connecting.connected(dsn) as place:
        _show(connecting.install(place.db), json)


def extension(
    folder: Annotated[Path, typer.Argument(help="Where to write, as in the server's extension/.")],
) -> None:
    """Write the files for CREATE EXTENSION arealinterp.

    Older versions that are in the folder get a script for ALTER EXTENSION arealinterp UPDATE.
    """
    for file in installer.write_extension(folder):
        terminal.say(f"Wrote {file}")


def status(dsn: flags.Dsn = None, json: flags.Json = False) -> None:
    """Say what is installed in a database."""
    with connecting.connected(dsn) as place:
        _show(place.db.status(), json, is_automatic=place.is_embedded)


def uninstall(dsn: flags.Dsn = None, json: flags.Json = False) -> None:
    """Remove the toolkit and its run catalog. Result tables stay."""
    with connecting.connected(dsn) as place:
        before = place.db.status()
        place.db.uninstall()
        if json or not before.installed:
            _show(place.db.status(), json, is_automatic=place.is_embedded)
        else:
            terminal.say(f"Removed the toolkit from {before.database}. Result tables were kept.")


def serve(dsn: flags.Dsn = None) -> None:
    """Keep the embedded server up, for psql and QGIS.

    It runs until Ctrl-C, and its tables are kept for next time. With --dsn there is nothing to keep
    up, so it only says how to reach that database.
    """
    if dsn is not None:
        with connecting.toolkit(dsn) as db:
            terminal.say(directions(db))
        return
    if configured_dsn() is not None:
        terminal.note(
            "warning", "DATABASE_URL or a PG* setting sends other commands to another server."
        )
    with suppress(KeyboardInterrupt), embedded() as conninfo, connect(conninfo) as db:
        if not db.status().is_current:
            connecting.install(db)
        terminal.say("The embedded server is up, with the toolkit installed.\n")
        terminal.say(directions(db))
        terminal.say("\nPress Ctrl-C to stop it. Its tables are kept.")
        # Nothing is listened for, so this waits until a signal comes or the server goes away.
        next(db.connection.notifies())


def directions(db: Database) -> str:
    info = db.connection.info
    return connection_help(
        make_conninfo(host=info.host, port=info.port, dbname=info.dbname, user=info.user)
    )


def _show(status: Status, json: bool, *, is_automatic: bool = False) -> None:
    if json:
        terminal.as_json({"installed": status.installed} | asdict(status))
        return
    facts = {"PostgreSQL": status.postgresql, "PostGIS": status.postgis or "not in this database"}
    if status.installed:
        how = " as an extension" if status.is_extension else ""
        terminal.say(
            f"arealinterp {status.version} is installed{how} in database {status.database}."
        )
        facts["rasters"] = "yes" if status.raster else _WITHOUT_RASTER
        facts["PL/Python"] = "yes" if status.plpython else _WITHOUT_PLPYTHON
    else:
        terminal.say(f"arealinterp is not installed in database {status.database}.")
    for name, fact in facts.items():
        terminal.say(f"  {name:<11} {fact}")
    for refusal in status.refusals:
        terminal.note("notice", refusal)
    if not status.is_current:
        aim = "bring it up to date" if status.installed else "install it"
        terminal.say(
            f"This is the embedded server, so the first command that needs it will {aim}."
            if is_automatic
            else f"Run `arealinterp install` to {aim}."
        )
