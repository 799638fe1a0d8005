"""The commands put together, and how each can end."""

from __future__ import annotations

import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from .. import __version__
from ..errors import Error, translated
from . import terminal
from .commands import accuracy, catalog, demo, interpolation, maps, queries, toolkit, transfer
from .flags import Command, Dsn

# typer names this class only through a subclass, and takes it from click or from a copy of click.
_UsageError: Any = typer.BadParameter.__base__
_INTERRUPTED = 128 + signal.SIGINT

_COMMANDS: list[Callable[..., None]] = [
    demo.demo,
    interpolation.interpolate,
    queries.estimate,
    queries.shares,
    interpolation.weights,
    interpolation.apply,
    interpolation.refresh,
    maps.grid,
    maps.surface,
    maps.contours,
    maps.dots,
    maps.building_heights,
    accuracy.evaluate,
    accuracy.compare,
    accuracy.report,
    catalog.methods,
    catalog.runs,
    catalog.prune_runs,
    catalog.unfinished_runs,
    catalog.discard_unfinished,
    transfer.load,
    transfer.export,
    toolkit.install,
    toolkit.extension,
    toolkit.status,
    toolkit.uninstall,
    toolkit.serve,
]


def run(arguments: Sequence[str] | None) -> int:
    """Run a command, say what went wrong if anything did, and return the exit status."""
    with terminal.in_use(), _signals_interrupting() as received:
        try:
            with translated():
                status = application()(arguments, prog_name="arealinterp", standalone_mode=False)
        except _UsageError as error:
            command = error.ctx.command_path if error.ctx else "arealinterp COMMAND"
            terminal.error(error.format_message(), f"{_usage_hint(error)}See `{command} --help`.")
            return 2
        except Error as error:
            terminal.error(error.message, error.hint)
            return 1
        except (OSError, UnicodeError, MemoryError) as error:
            terminal.error(str(error) or "out of memory")
            return 1
        except KeyboardInterrupt:
            status = _INTERRUPTED
        if status == _INTERRUPTED:
            terminal.error("cancelled; nothing was left half written")
            return 128 + received[0] if received else _INTERRUPTED
        return int(status or 0)


def application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,  # They can show local variables, and so a password.
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    app.callback(invoke_without_command=True)(_start)
    for command in _COMMANDS:
        app.command(cls=Command)(command)
    return app


def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
    dsn: Dsn = None,
) -> None:
    """Areal interpolation inside PostGIS: move counts and rates between sets of zones.

    \b
      arealinterp demo
      arealinterp interpolate tracts.zip wards.geojson out.gpkg --extensive pop

    A command uses the database in its --dsn, in DATABASE_URL or in the PG* settings. With none of
    those it uses a private server of its own.
    """
    if version or context.invoked_subcommand is None:
        typer.echo(f"arealinterp {__version__}" if version else context.get_help())
        raise typer.Exit
    context.default_map = {context.invoked_subcommand: {"dsn": dsn}}


def _usage_hint(error: Any) -> str:
    if hasattr(error, "option_name") and error.ctx and error.ctx.parent is None:
        return "Flags come after the command. "
    if "extra argument" in error.format_message():
        return "Write a list with commas and no spaces, as in pop,households. "
    return ""


@contextmanager
def _signals_interrupting() -> Iterator[list[int]]:
    """Treat a request to stop as Ctrl-C, on which psycopg cancels its query. Yield the signals."""
    received: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    stops = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")]
    heeded = [each for each in stops if signal.getsignal(each) != signal.SIG_IGN]  # as by nohup
    before = {each: signal.signal(each, interrupt) for each in heeded}
    try:
        yield received
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
