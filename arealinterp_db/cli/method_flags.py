"""From `--method` and `--set` to methods.

A `--set` belongs to the `--method` before it. In `--method idm,em` the methods share the settings
that follow. A method made of others, such as blend, takes all the methods that follow it, and
constrained takes the next one.
"""

from __future__ import annotations

import inspect
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from ..errors import ArgumentError
from . import flags, reference, values
from .reference import Argument, Routine

Method: TypeAlias = dict[str, Any]

_GROUP = "Method"
_SET = Argument(
    "set",
    "text",
    help="A setting of the --method before it, such as layer=landcover. Repeat it for each.",
)


def declared(argument: Argument) -> list[inspect.Parameter]:
    """Return the flags that stand for a routine's `method` or `methods`."""
    words = f"{argument.help} A name from `arealinterp methods`, or JSON."
    aliases = []
    if argument.name == "methods":
        words += " Repeat it, or list those that share settings, as in idm,em."
        aliases = ["--methods"]
    method = replace(argument, name="method", type="text", help=words)
    return [
        flags.option(method, _GROUP, *aliases, metavar="NAME"),
        flags.option(_SET, _GROUP, metavar="KEY=VALUE"),
    ]


def chosen(argument: Argument, given: Mapping[str, Any], order: Sequence[str]) -> Any:
    """Return the value of `method` or `methods`. `order` names the flags as they were typed."""
    names, settings = given["method"] or [], iter(given["set"] or [])
    if given["set"] and not names:
        raise ArgumentError("--set needs a --method", "`arealinterp methods` lists them.")
    if not names:
        return None
    groups: list[list[str]] = [[] for _ in names]
    for place, name in enumerate(order):
        if name == "set":
            groups[max(order[:place].count("method") - 1, 0)].append(next(settings))
    methods = _nested([m for pair in zip(names, groups, strict=True) for m in _group(*pair)])
    if argument.name == "methods":
        return methods
    if len(methods) > 1:
        raise ArgumentError(
            f"{len(methods)} methods were given, and one is needed",
            "Put --method blend before them to average them, or use `arealinterp compare`.",
        )
    return methods[0]


def constructor(name: Any) -> Routine:
    methods = reference.methods()
    found = methods.get(str(name).replace("-", "_"))
    if found is None:
        raise ArgumentError(
            f"there is no method {name!r}", f"The methods are: {', '.join(methods)}."
        )
    return found


def _group(text: str, settings: Sequence[str]) -> list[Method]:
    methods = _named(text)
    constructors = [constructor(method.get("name")) for method in methods]
    for key, texts in _by_key(settings).items():
        if not any(key in each.arguments for each in constructors):
            known = dict.fromkeys(name for each in constructors for name in each.arguments)
            raise ArgumentError(
                f"{' or '.join(each.name for each in constructors)} has no setting {key!r}",
                f"Its settings are: {', '.join(known)}." if known else "It has no settings.",
            )
        for method, each in zip(methods, constructors, strict=True):
            if key in each.arguments:
                method[key] = _setting(each.arguments[key], texts)
    return [m | {"name": each.name} for m, each in zip(methods, constructors, strict=True)]


def _named(text: str) -> list[Method]:
    try:
        found = json.loads(text) if text.lstrip()[:1] in ("{", "[") else text.split(",")
    except ValueError as error:
        raise ArgumentError(
            f"--method is not valid JSON: {error}",
            """Give a name, or an object such as '{"name": "idm", "layer": "landcover"}'.""",
        ) from None
    listed = found if isinstance(found, list) and found else [found]
    return [each if isinstance(each, dict) else {"name": str(each).strip()} for each in listed]


def _by_key(settings: Sequence[str]) -> dict[str, list[str]]:
    texts = defaultdict(list)
    for setting in settings:
        key, sign, text = setting.partition("=")
        if not sign:
            raise ArgumentError(
                f"--set cannot be {setting!r}", "Give KEY=VALUE, as in --set layer=landcover."
            )
        texts[key.strip().replace("-", "_")].append(text)
    return texts


def _setting(argument: Argument, texts: Sequence[str]) -> Any:
    if argument.name == "methods":
        return [method for text in texts for method in _group(text, [])]
    if argument.name == "method":
        return _group(values.parse("--set method", "text", texts), [])[0]
    return values.parse(f"--set {argument.name}", argument.type, texts)


def _nested(methods: list[Method]) -> list[Method]:
    for place, method in enumerate(methods):
        needs = constructor(method["name"]).arguments
        if "methods" in needs and "methods" not in method:
            return [*methods[:place], method | {"methods": _nested(methods[place + 1 :])}]
        if "method" in needs and "method" not in method and methods[place + 1 :]:
            inner, *others = _nested(methods[place + 1 :])
            return [*methods[:place], method | {"method": inner}, *others]
        for each in needs.values():
            if each.required and each.name not in method:
                raise ArgumentError(
                    f"{method['name']} needs its {each.name}",
                    f"Put --set {each.name}=... after --method {method['name']}. {each.help}",
                )
    return methods
