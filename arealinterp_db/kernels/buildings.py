"""People per building from its size, by iterated regression (Sridharan & Qiu 2013, eq. 1-9).

Each step of the model keeps people a linear function of size within a zone. So a line per zone
stands for all its buildings, and the regression over buildings needs only each zone's number of
buildings and the sum and the sum of squares of their sizes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .blocks import Spool
from .contract import Blocks, Floats, Iteration, KernelError, Note, Solution, Tick
from .fitting import Spread, after_reading, read_amounts, read_blocks, read_counts, recorded_steps

TOLERANCE = 1e-6
MAX_ITERATIONS = 10_000

RUNAWAY = 1e3
"""An RMSE of this many times the greatest count shows that the iteration diverges."""


class _Lines(NamedTuple):
    """In each zone, a building of size v has `intercepts + slopes * v` people."""

    intercepts: Floats
    slopes: Floats


@dataclass(frozen=True)
class _Zones:
    """Those zones of a block that have buildings."""

    ids: Floats
    counts: Floats
    numbers: Floats
    sums: Floats
    squares: Floats

    def share(self, people: Floats, rule: str) -> _Lines:
        """Share people in proportion to size, or equally, as they must where no size is above 0."""
        by_size = (self.sums > 0) & (rule != "equal")
        rates = people / np.where(by_size, self.sums, self.numbers)
        return _Lines(np.where(by_size, 0.0, rates), np.where(by_size, rates, 0.0))

    def start(self, rule: str) -> _Lines:
        """Share each zone's count."""
        return self.share(self.counts, rule)

    def products(self, lines: _Lines) -> float:
        """Return the sum of people times size over the buildings."""
        return float(lines.intercepts @ self.sums + lines.slopes @ self.squares)

    def estimate(self, intercept: float, slope: float) -> Floats:
        """Return each zone's people according to one line (eq. 4)."""
        return intercept * self.numbers + slope * self.sums

    def adjust(self, intercept: float, slope: float, rule: str) -> _Lines:
        """Bend one line so that every zone has its count (eq. 5-7)."""
        estimates = self.estimate(intercept, slope)
        # A ratio to an estimate that is not positive means nothing: such a zone goes by size.
        by_ratio = (estimates > 0) & (rule == "ratio")
        ratios = np.divide(self.counts, estimates, out=np.ones_like(estimates), where=by_ratio)
        offsets = self.share(np.where(by_ratio, 0.0, self.counts - estimates), rule)
        return _Lines(ratios * intercept + offsets.intercepts, ratios * slope + offsets.slopes)


_Sharing: TypeAlias = Callable[[_Zones], _Lines]
"""A state of the model: it gives the lines of any zones, so that they need not be kept."""


class _Town:
    """All the zones that have buildings."""

    def __init__(self, blocks: Blocks, tick: Tick) -> None:
        self.parts: Spool[_Zones] = Spool()
        self.spread = Spread()
        self._totals = np.zeros(4)
        for block in read_blocks(blocks, tick):
            moments = [
                read_amounts(block[name], "building sizes") for name in ("number", "sum", "squares")
            ]
            counts = read_counts(block["count"], "the building model")
            columns = np.array([block["zone"], counts, *moments]).compress(moments[0] > 0, axis=1)
            self.parts.append(_Zones(*columns))
            self.spread.add(columns[1])
            self._totals += columns[1:].sum(axis=1)
        if not self.spread.number:
            raise KernelError(
                "no source zone with a count holds a building",
                "Check the classes in include and exclude, and that the layer covers the sources.",
            )

    def regress(self, sharing: _Sharing) -> tuple[float, float]:
        """Return the intercept and slope of people on size over all buildings (eq. 3)."""
        people, number, size, squares = self._totals
        variation = squares - size**2 / number
        if variation <= 1e-10 * squares:  # All buildings are one size.
            return float(people / number), 0.0
        products = sum(zones.products(sharing(zones)) for zones in self.parts)
        slope = (products - people * size / number) / variation
        return float((people - slope * size) / number), float(slope)

    def goodness_of_fit(self, intercept: float, slope: float) -> dict[str, float]:
        errors = (zones.counts - zones.estimate(intercept, slope) for zones in self.parts)
        return self.spread.goodness_of_fit(sum(float(each @ each) for each in errors))

    def rows(self, sharing: _Sharing) -> Iterator[Floats]:
        for zones in self.parts:
            yield np.concatenate([zones.ids, *sharing(zones)])


def solve(
    *,
    tick: Tick,
    blocks: Blocks,
    initialization: Literal["size", "equal"] = "size",
    adjustment: Literal["size", "ratio", "equal"] = "size",
    stopping: Literal["rmse", "parameters"] = "rmse",
    tolerance: float | None = None,
    max_iterations: int | None = None,
) -> Solution:
    """Return `lines`, a row per block: its zones with buildings, their intercepts, their slopes.

    A block has each `zone`'s `count`, its `number` of buildings, and the `sum` of their sizes and
    of the `squares` of those.

    The statistics describe the global line, and how well it gives the counts of the zones with
    buildings. An iteration's objective is that RMSE (eq. 8), and its change is what `stopping`
    compares with `tolerance`.
    """
    tolerance = TOLERANCE if tolerance is None else tolerance
    max_iterations = MAX_ITERATIONS if max_iterations is None else max_iterations
    town = _Town(blocks, tick)
    tick = after_reading(tick)

    sharing = partial(_Zones.start, rule=initialization)
    steps: list[Iteration] = []
    previous: Floats | None = None
    converged = diverged = False
    while not (converged or diverged) and len(steps) < max_iterations:
        tick(len(steps) / min(max_iterations, len(steps) + 20))
        intercept, slope = town.regress(sharing)
        sharing = partial(_Zones.adjust, intercept=intercept, slope=slope, rule=adjustment)
        rmse = town.goodness_of_fit(intercept, slope)["rmse"]
        watched = np.array([rmse] if stopping == "rmse" else [intercept, slope])
        change = None if previous is None else float(np.abs(watched - previous).max())
        previous = watched
        parameters = {"intercept": intercept, "slope": slope}
        steps.append(Iteration(len(steps) + 1, rmse, change, parameters))
        converged = change is not None and change <= tolerance
        diverged = rmse > RUNAWAY * town.spread.greatest

    notes = []
    if diverged:
        sharing = partial(_Zones.start, rule="size")
        intercept, slope = town.regress(sharing)
        message = (
            f"the building model diverges with the {adjustment} adjustment, so people were shared"
            " in proportion to size; the equal adjustment never diverges"
        )
        notes.append(Note("diverged", message))
    statistics = town.goodness_of_fit(intercept, slope)
    return Solution(
        arrays={"lines": town.rows(sharing)},
        converged=converged,
        statistics={"intercept": intercept, "slope": slope} | statistics,
        iterations=[steps[each] for each in recorded_steps(len(steps))],
        notes=notes,
    )
