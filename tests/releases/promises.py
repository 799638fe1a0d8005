"""The public interface as a list of facts. A later version may add to it, but never take away."""

import ast
import dataclasses
import dis
import hashlib
import inspect
from collections.abc import Iterable, Iterator

import psycopg
import typer

import arealinterp_db as ai
from arealinterp_db.cli.app import application
from arealinterp_db.installer import sources
from tests.interface.catalog import read_columns, read_routines


def promises(connection: psycopg.Connection) -> list[str]:
    return [*_in_sql(connection), *_in_python(), *_on_the_command_line(), *_migrations()]


def broken(made: Iterable[str], present: Iterable[str]) -> list[str]:
    """Return the promises that no longer hold. A required argument may become optional."""
    kept = set(present)
    required = dict(filter(None, map(_requirement, kept)))
    # Its line in SQL or Python then gains a default.
    kept |= {promise.partition(" = ")[0] for promise in kept}

    def holds(promise: str) -> bool:
        if requirement := _requirement(promise):
            title, names = requirement
            return title in required and required[title] <= names
        return promise in kept

    return [promise for promise in made if not holds(promise)]


def _requirement(promise: str) -> tuple[str, set[str]] | None:
    title, _, names = promise.partition(" requires ")
    return (title, set(ast.literal_eval(names))) if names else None


def _in_sql(connection: psycopg.Connection) -> Iterator[str]:
    for routine in read_routines(connection):
        if not routine.is_public:
            continue
        title = f"sql {'procedure' if routine.is_procedure else 'function'} {routine.name}"
        arguments = list(zip(routine.arguments, routine.types, routine.defaults, strict=True))
        yield f"{title} requires {[name for name, _, default in arguments if not default]}"
        for place, (name, sql_type, default) in enumerate(arguments, 1):
            yield f"{title} argument {place} {name} {sql_type}{f' = {default}' if default else ''}"
        if routine.returns:
            yield f"{title} returns {routine.returns}"
        for place, column in enumerate(routine.columns, 1):
            yield f"{title} column {place} {column}"
    for column in read_columns(connection):
        kind = "view" if column.is_view else "type"
        yield f"sql {kind} {column.relation} column {column.place} {column.name} {column.type}"


def _in_python() -> Iterator[str]:
    for module in (ai, ai.methods):
        for name in module.__all__:
            title, thing = f"python {module.__name__}.{name}", getattr(module, name)
            yield title
            if inspect.isfunction(thing):
                yield from _signature(title, thing)
            elif inspect.isclass(thing):
                yield from _members(title, thing)


def _members(title: str, kind: type) -> Iterator[str]:
    if issubclass(kind, BaseException):
        yield from (f"{title} is a {base.__name__}" for base in kind.__mro__[1:-2])
        yield from (f"{title} for SQLSTATE {code}" for code in getattr(kind, "sqlstates", ()))
    names = set(dir(kind)) - set(dir(Exception))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    elif inspect.isfunction(kind.__init__):
        steps = dis.get_instructions(kind.__init__)
        names |= {step.argval for step in steps if step.opname == "STORE_ATTR"}
    for name in sorted(name for name in names if not name.startswith("_")):
        yield f"{title}.{name}"
        if inspect.isfunction(member := getattr(kind, name, None)):
            yield from _signature(f"{title}.{name}", member)


def _signature(title: str, function) -> Iterator[str]:
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = [p.name for p in listed if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    yield f"{title} requires {required}"
    for place, each in enumerate(listed, 1):
        position = f"argument {place}" if each.kind == each.POSITIONAL_OR_KEYWORD else "keyword"
        default = getattr(each.default, "__name__", repr(each.default))
        ending = "" if each.default is each.empty else f" = {default}"
        yield f"{title} {position} {each.name}{ending}"


def _on_the_command_line() -> Iterator[str]:
    program = typer.main.get_command(application())
    for name, command in {"arealinterp": program, **program.commands}.items():
        required = [each.opts[0] for each in command.params if each.required]
        yield f"command {name} requires {required}"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for place, each in enumerate(arguments, 1):
            yield f"command {name} argument {place} {each.name}"
        for each in command.params:
            if each not in arguments:
                for flag in (*each.opts, *each.secondary_opts):
                    value = "" if each.is_flag else " VALUE"
                    yield f"command {name} {flag}{value} = {each.default!r}"


def _migrations() -> Iterator[str]:
    for file in sorted(sources.folder("migrations").glob("versions/*.py")):
        digest = hashlib.sha256(file.read_text(encoding="utf-8").encode()).hexdigest()
        yield f"migration {file.name} {digest}"
