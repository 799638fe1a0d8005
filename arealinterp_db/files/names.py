"""Find columns and layers by name, and make names that PostgreSQL keeps as they are."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Sequence

from ..errors import FileError, NotFoundError
from ..wording import sample
from .job import Job

_NEEDS_QUOTES = re.compile(r'[,"{\[\n]')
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


def choose_layer(job: Job, layers: Sequence[str], what: str = "layer") -> str:
    if not layers:
        raise FileError(f"{job.name} holds no {what} that can be loaded")
    if job.options.layer is not None:
        return find(job.options.layer, layers, what, "--layer")
    if len(layers) > 1:
        raise FileError(
            f"{job.name} holds {len(layers)} {what}s: {listed(layers, 40)}",
            f"Choose one, as in --layer={shlex.quote(job.inside + layers[0])}",
        )
    return layers[0]


def as_typed(*items: str) -> str:
    """Spell a flag's list so that it survives the shell and the splitting at commas."""
    quoted = (
        '"' + each.replace('"', '""') + '"' if _NEEDS_QUOTES.search(each) else each
        for each in items
    )
    return shlex.quote(",".join(quoted))


def unused(name: str, taken: Iterable[str], longest: int = LONGEST_NAME) -> str:
    """Return the name, shortened and numbered as far as it takes to be legal and new."""
    taken = set(taken)
    number, ending = 1, ""
    while True:
        stem = name.encode()[: longest - len(ending)].decode(errors="ignore")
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
