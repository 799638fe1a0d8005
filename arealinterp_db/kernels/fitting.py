"""What the fitted kernels share: reading their inputs and reporting on a fit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .contract import Block, Blocks, Floats, Integers, KernelError, Tick

MAX_RECORDED = 500

READING_SHARE = 0.1
"""The share of a kernel's work that reading its blocks is taken to be."""


class Zones(NamedTuple):
    """Some zones, with a row of `areas` for each and a column for each class."""

    areas: Floats
    counts: Floats
    regions: Integers


class Spread:
    """The number, range and variation of counts that come a block at a time."""

    def __init__(self) -> None:
        self.number, self.mean, self.variation = 0, 0.0, 0.0
        self.least, self.greatest = math.inf, -math.inf

    def add(self, counts: Floats) -> None:
        if not len(counts):
            return
        # Squares are taken about each block's own mean, where they do not cancel.
        shift, before = float(counts.mean()) - self.mean, self.number
        self.number += len(counts)
        self.mean += shift * len(counts) / self.number
        self.variation += len(counts) * (float(counts.var()) + shift**2 * before / self.number)
        self.least = min(self.least, float(counts.min()))
        self.greatest = max(self.greatest, float(counts.max()))

    def goodness_of_fit(self, squared_error: float) -> dict[str, float]:
        """Return `rmse` and, unless all counts are equal, `r_squared` about the mean count."""
        statistics = {"rmse": (squared_error / self.number) ** 0.5}
        if self.least < self.greatest:
            statistics["r_squared"] = 1 - squared_error / self.variation
        return statistics


def read_blocks(blocks: Blocks, tick: Tick) -> Iterator[Block]:
    """Yield each block, and report progress up to `READING_SHARE`."""
    for number, block in enumerate(blocks):
        tick(READING_SHARE * number / len(blocks))
        yield block


def after_reading(tick: Tick) -> Tick:
    """Return a tick for the rest of the work."""
    return lambda done: tick(READING_SHARE + (1 - READING_SHARE) * done)


def stalled(tick: Tick, done: float) -> Tick:
    """Return a tick that lets the host cancel without moving its progress."""
    return lambda _: tick(done)


def spread_sample(count: int, most: int) -> Integers:
    """Return the positions of at most so many zones, always the same and with no rhythm."""
    return np.sort(np.random.RandomState(0).permutation(count)[:most])


def read_amounts(values: ArrayLike, what: str) -> Floats:
    """Return values as an array, refusing any that is negative or not finite."""
    amounts = np.asarray(values, dtype=np.float64)
    if not (np.isfinite(amounts) & (amounts >= 0)).all():
        raise KernelError(
            f"some {what} are negative or not finite", "Check the sizes in the ancillary layer."
        )
    return amounts


def read_zones(
    blocks: Blocks, classes: int, method: str, tick: Tick, *, signed: bool = False
) -> Iterator[Zones]:
    """Yield the zones of each block, and then refuse them if there was nothing to fit.

    A block has the `zone`, `count` and perhaps `region` of the zones to fit. Each `area` is that
    of a `class` in a `holder`, which may be a zone that is not among them.
    """
    has_area = False
    for block in read_blocks(blocks, tick):
        zones = block["zone"]
        areas = np.zeros((len(zones), classes))
        if "area" in block:
            rows = np.minimum(np.searchsorted(zones, block["holder"]), len(zones) - 1)
            kept = zones[rows] == block["holder"]
            columns = block["class"][kept].astype(np.int64)
            areas[rows[kept], columns] = read_amounts(block["area"][kept], "class areas")
        has_area = has_area or bool(areas.any())
        regions = block.get("region", np.zeros(len(zones))).astype(np.int64)
        yield Zones(areas, read_counts(block["count"], method, signed=signed), regions)
    if not has_area:
        raise KernelError(
            "no source zone with a count holds any of the classes",
            "Check the classes in include and exclude, and that the layer covers the sources.",
        )


def joined(parts: Iterator[Zones]) -> Zones:
    """Return all the zones at once, for a model that cannot be fitted from sums."""
    return Zones(*map(np.concatenate, zip(*parts, strict=True)))


def read_counts(values: ArrayLike, method: str, *, signed: bool = False) -> Floats:
    """Return the zones' counts as an array. Only a `signed` method takes negative ones."""
    counts = np.asarray(values, dtype=np.float64)
    if not np.isfinite(counts).all():
        raise KernelError(
            f"{method} cannot fit counts that are not finite", "Set missing counts to NULL."
        )
    if not signed and (counts < 0).any():
        raise KernelError(
            f"{method} cannot fit negative counts (found {(counts < 0).sum()},"
            f" the lowest being {counts.min():.15g})",
            "If the value stands for missing data, set it to NULL. Otherwise fit the model on"
            " a count that is never negative, by naming it as the basis.",
        )
    return counts


def goodness_of_fit(counts: Floats, estimates: Floats) -> dict[str, float]:
    """Return `Spread.goodness_of_fit` for counts that are all at hand."""
    spread = Spread()
    spread.add(counts)
    return spread.goodness_of_fit(float(np.sum((counts - estimates) ** 2)))


def by_class(classes: Sequence[str], densities: Floats) -> dict[str, float]:
    """Return the densities that are known, by class name."""
    return {
        name: float(density)
        for name, density in zip(classes, densities, strict=True)
        if not np.isnan(density)
    }


def recorded_steps(steps: int) -> Integers:
    """Return which of so many steps to record: the early ones, a spread of the rest, the last."""
    if steps <= MAX_RECORDED:
        return np.arange(steps)
    early = MAX_RECORDED // 2
    spread = np.linspace(early, steps - 1, MAX_RECORDED - early).round().astype(np.int64)
    return np.concatenate([np.arange(early), spread])
