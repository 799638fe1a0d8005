"""Find columns and layers by name, and make names that PostgreSQL keeps as they are."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ..errors import ArgumentError, FileError, NotFoundError
from ..wording import sample

LONGEST_NAME = 63  # bytes; the server cuts longer names without an error


def listed(values: Iterable[object], most: int = 12) -> str:
    shown = [repr(value) for value in values]
    return sample(shown[:most], len(shown))


def find(name: str, names: Sequence[str], what: str, flag: str) -> str:
    """Return the name as spelled, or in another letter case if only one matches."""
    if name in names:
        return name
    alike = [other for other in names if other.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    raise NotFoundError(
        f"there is no {what} {name!r}", f"Give {flag} one of: {listed(alike or names, 40)}."
    )


def id_argument(argument: str, given: Any) -> Any:
    """Return a list of the columns of an id as the text that names them, and all else as it is."""
    if not isinstance(given, list | tuple):
        return given
    if not given or not all(isinstance(name, str) for name in given):
        raise ArgumentError(
            f"{argument} cannot be {given!r}", "Give a column's name, or a list of names."
        )
    if len(given) == 1:
        return given[0]
    return ",".join('"' + name.replace('"', '""') + '"' for name in given)


def choose_layer(layer: str | None, layers: Sequence[str], file: str, what: str = "layer") -> str:
    if not layers:
        raise FileError(f"{file} holds no {what} that can be loaded")
    if layer is not None:
        return find(layer, layers, what, "--layer")
    if len(layers) > 1:
        raise FileError(
            f"{file} holds {len(layers)} {what}s: {listed(layers, 40)}",
            f"Choose one with --layer, or write {file}:{layers[0]}.",
        )
    return layers[0]


def unused(name: str, taken: Iterable[str]) -> str:
    """Return the name, shortened and numbered as far as it takes to be legal and new."""
    taken = set(taken)
    number, ending = 1, ""
    while True:
        stem = name.encode()[: LONGEST_NAME - len(ending)].decode(errors="ignore")
        if stem + ending not in taken:
            return stem + ending
        number += 1
        ending = f"_{number}"


def column_names(wanted: Sequence[str], reserved: Iterable[str], notes: list[str]) -> list[str]:
    """Return a legal, distinct name for each column, and note those that had to change."""
    taken = {"tableoid", "xmin", "xmax", "cmin", "cmax", "ctid", *reserved}
    names, changes = [], []
    for position, name in enumerate(wanted, 1):
        legal = unused(name.replace("\0", "") or f"column_{position}", taken)
        if legal != name:
            changes.append(f"{name!r} to {legal!r}")
        taken.add(legal)
        names.append(legal)
    if changes:
        notes.append(
            "Renamed columns whose names were empty, too long or taken: "
            f"{sample(changes[:5], len(changes))}."
        )
    return names
