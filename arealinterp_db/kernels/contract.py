"""What a kernel and its host expect of each other.

A kernel is a module with a function `solve(*, tick, **inputs) -> Solution`. Its inputs are JSON
values, so arrays arrive as lists. There are two exceptions: `blocks` is what the kernel is told of
each zone, for some thousands of zones at a time, and `tables` are such blocks, joined, by name.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

Tick: TypeAlias = Callable[[float], None]
"""Called several times a second with the share of the work done. It raises to cancel."""

Block: TypeAlias = Mapping[str, Floats]
"""Columns of numbers by name. `zone` is in rising order. A column with no rows may be absent."""


class Blocks(Protocol):
    """Blocks in the order of their zones. Each pass over them fetches them again."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[Block]: ...


class KernelError(Exception):
    """The input has no answer ("data"), or is too large ("limit")."""

    def __init__(self, message: str, hint: str, kind: Literal["data", "limit"] = "data") -> None:
        super().__init__(message)
        self.hint = hint
        self.kind = kind


@dataclass(frozen=True)
class Note:
    """Something that the user should know about a fit."""

    code: str
    message: str


def source_zones(count: int | np.integer) -> str:
    """Return a number of source zones in words, for a message."""
    return f"{count:,} source {'zone' if count == 1 else 'zones'}"


@dataclass(frozen=True)
class Iteration:
    """One step of an iterative fit, or one point on a solution path."""

    number: int
    objective: float | None = None
    change: float | None = None
    parameters: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Solution:
    """A kernel's answer. Each entry of `arrays` is a sequence of rows; a matrix will do."""

    arrays: dict[str, Iterable[Floats]]
    converged: bool = True
    statistics: dict[str, float] = field(default_factory=dict)
    iterations: list[Iteration] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
