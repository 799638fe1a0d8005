"""Flags that commands share, and flags that are made from a routine's arguments."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, TypeAlias, TypeVar, get_type_hints

import typer
from typer.core import TyperArgument, TyperCommand, TyperOption

from ..files.options import flag
from . import values
from .reference import Argument

_Function = TypeVar("_Function", bound=Callable[..., None])
_METAVARS = {
    "integer": "N",
    "bigint": "N",
    "float8": "NUMBER",
    "jsonb": "KEY=VALUE,...",
    "regclass": "TABLE|FILE",
    "path": "FILE",
    "lonlat": "LON,LAT",
}

Dsn: TypeAlias = Annotated[
    str | None,
    typer.Option(
        "--dsn",
        metavar="DSN",
        help="The database, as a URL or a libpq string. By default DATABASE_URL, the PG* settings, "
        "or else the embedded server.",
        rich_help_panel="General",
    ),
]
Json: TypeAlias = Annotated[
    bool, typer.Option("--json", help="Print the outcome as JSON.", rich_help_panel="General")
]


class Command(TyperCommand):
    """A command that remembers the order of its flags, and groups them in its help."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, seen = self.make_parser(ctx).parse_args(list(args))
        ctx.meta["order"] = [parameter.name for parameter in seen]
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(name for name, _ in self._positionals()), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups = {"Arguments": self._positionals()}
        for each in self.params:
            if isinstance(each, TyperOption) and (record := each.get_help_record(ctx)):
                groups.setdefault(each.rich_help_panel or "Options", []).append(record)
        for title in sorted(groups, key=lambda title: title == "General"):
            if groups[title]:
                with formatter.section(title):
                    formatter.write_dl(groups[title])

    def _positionals(self) -> list[tuple[str, str]]:
        found = (each for each in self.params if isinstance(each, TyperArgument))
        return [(str(each.metavar), each.help or "") for each in found]


def positional(argument: Argument) -> inspect.Parameter:
    declared = typer.Argument(
        ... if argument.required else None,
        metavar=argument.name.upper() if argument.required else f"[{argument.name.upper()}]",
        help=argument.help,
        show_default=False,
    )
    return _parameter(argument.name, str | None, declared)


def option(
    argument: Argument, group: str | None = None, *aliases: str, metavar: str | None = None
) -> inspect.Parameter:
    """Return the flag of an argument. It is None unless it is given, so the default is SQL's."""
    name = flag(argument.name)
    is_switch = argument.type == "boolean"
    if is_switch and argument.default != "false":
        name += f"/--no-{name[2:]}"
    is_shown = argument.default is not None and not (is_switch and argument.default == "false")
    usual = "A,B,..." if argument.type.endswith("[]") else _METAVARS.get(argument.type, "TEXT")
    if argument.name == "medians":  # Pairs cannot hold its lists.
        usual = "JSON"
    declared = typer.Option(
        ... if argument.required else None,
        name,
        *aliases,
        metavar=None if is_switch else metavar or usual,
        help=f"{argument.help} [default: {argument.default}]" if is_shown else argument.help,
        show_default=False,
        rich_help_panel=group,
    )
    return _parameter(argument.name, bool | None if is_switch else list[str] | None, declared)


def parsed(arguments: Iterable[Argument], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the value of each of the arguments that was given."""
    return {
        each.name: values.parse(flag(each.name), each.type, typed)
        if isinstance(typed, list)
        else typed
        for each in arguments
        if (typed := given.get(each.name)) not in (None, [])
    }


def with_flags(extra: Iterable[inspect.Parameter]) -> Callable[[_Function], _Function]:
    """Declare to typer what a command takes in its `**given`."""

    def declare(function: _Function) -> _Function:
        hints = get_type_hints(function, include_extras=True)
        own = [
            each.replace(kind=each.KEYWORD_ONLY, annotation=hints[each.name])
            for each in inspect.signature(function).parameters.values()
            if each.kind != each.VAR_KEYWORD
        ]
        parameters = [*own, *extra]
        function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        function.__annotations__ = {each.name: each.annotation for each in parameters}
        return function

    return declare


def _parameter(name: str, annotation: Any, declared: Any) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=declared, annotation=annotation)
