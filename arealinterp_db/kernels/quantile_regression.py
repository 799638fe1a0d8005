"""Densities for each zone from a regression quantile that fits it exactly (Cromley et al. 2012)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from . import memory, quantile_path
from .collinearity import Collinearity
from .contract import Blocks, Floats, Integers, Iteration, Solution, Tick
from .fitting import MAX_RECORDED, after_reading, by_class, joined, read_zones
from .quantile_path import Path

EXACT = 1e-10
"""A line fits a zone exactly if it misses the count by no more than this share."""

LINES_PER_BLOCK = 64
PATH_SHARE = 0.9

BYTES_PER_AREA = 100
"""Memory for each class of each zone. Most is for the path, which has several lines a zone."""


def solve(*, tick: Tick, blocks: Blocks, classes: Sequence[str]) -> Solution:
    """Return `density` and `quantile`, each with a row per zone.

    A zone is fitted exactly over a range of quantiles, and takes the line at that range's midpoint.
    A zone with no area has densities of 0 and a quantile of NaN. The iterations are points on the
    path of the coefficients, with the quantile as their change.
    """
    method = "quantile regression"
    memory.require_room_for_zones(blocks, BYTES_PER_AREA * (len(classes) + 2), method)
    table, observed, _ = joined(read_zones(blocks, len(classes), method, tick))
    tick = after_reading(tick)
    density, quantile = np.zeros(table.shape), np.full((len(table), 1), np.nan)
    covered, present = np.flatnonzero(table.any(axis=1)), np.flatnonzero(table.any(axis=0))
    names = [classes[each] for each in present.tolist()]
    table, observed = table[covered][:, present], observed[covered]
    collinearity = Collinearity.of(table)

    path = quantile_path.follow(table, observed, lambda done: tick(done * PATH_SHARE))
    chosen, middles = _middle_fits(path, table, observed, tick)

    def line(vertex: int) -> Floats:
        tick(1)
        return collinearity.evenest(path.densities[vertex], nonnegative=True)

    density[np.ix_(covered, present)] = [line(vertex) for vertex in chosen]
    quantile[covered, 0] = middles

    iterations = []
    for number, (vertex, level) in enumerate(zip(*_landmarks(path), strict=True), start=1):
        residuals = observed - table @ path.densities[vertex]
        objective = float(np.maximum(level * residuals, (level - 1) * residuals).sum())
        iterations.append(Iteration(number, objective, float(level), by_class(names, line(vertex))))
    return Solution(
        arrays={"density": density, "quantile": quantile},
        iterations=iterations,
        notes=collinearity.notes(names),
    )


def _middle_fits(path: Path, areas: Floats, counts: Floats, tick: Tick) -> tuple[Integers, Floats]:
    """Return each zone's line and quantile.

    A zone can leave the line and come back, so its middle is the quantile that has half the
    length of its exact fits on either side. At a break, the earlier line is taken.
    """
    widths = np.diff(path.breaks)
    ahead = np.zeros(len(counts))
    for zones, lines, exact in _exact_fits(path, areas, counts):
        tick(PATH_SHARE)
        ahead[zones] += exact @ widths[lines] / 2
    slack = 1e-9 * ahead

    # A sliver of a zone can be fitted over a range of quantiles too short for a float to hold.
    chosen = path.last_fit.copy()
    middles = path.breaks[chosen]
    pending = ahead > 0
    for zones, lines, exact in _exact_fits(path, areas, counts):
        tick((1 + PATH_SHARE) / 2)
        beyond = np.cumsum(exact * widths[lines], axis=1) - ahead[zones, None]
        passed = beyond >= -slack[zones, None]
        found = pending[zones] & passed[:, -1]
        first, settled = passed[found].argmax(axis=1), zones[found]
        chosen[settled] = lines.start + first
        middles[settled] = path.breaks[chosen[settled] + 1] - np.maximum(beyond[found, first], 0)
        pending[settled] = False
        ahead[zones] = -beyond[:, -1]
    return chosen, middles


def _exact_fits(
    path: Path, areas: Floats, counts: Floats
) -> Iterator[tuple[Integers, slice, Floats]]:
    """Yield, in order, runs of lines, the zones that they may fit, and 1 where one does.

    Residuals decide, not the simplex's basis, so that zones that are alike are treated alike.
    """
    typical_counts = areas.sum(axis=1) * counts.sum() / areas.sum()
    margins = EXACT * np.where(counts > 0, counts, typical_counts)
    pending = [(np.arange(len(counts)), slice(0, len(path.densities)))]
    while pending:
        zones, lines = pending.pop()
        densities, held = path.densities[lines], areas[zones]
        zones = zones[
            (held @ densities.min(axis=0) <= counts[zones] + margins[zones])
            & (held @ densities.max(axis=0) >= counts[zones] - margins[zones])
        ]
        if len(densities) > LINES_PER_BLOCK:
            half = (lines.start + lines.stop) // 2
            pending += [(zones, slice(half, lines.stop)), (zones, slice(lines.start, half))]
        else:
            exact = np.abs(areas[zones] @ densities.T - counts[zones, None]) <= margins[zones, None]
            fitted = exact.any(axis=1)
            yield zones[fitted], lines, exact[fitted].astype(np.float64)


def _landmarks(path: Path) -> tuple[Integers, Floats]:
    """Return lines that outline the path, and for each the middle of its range of quantiles."""
    # Pivots among tied zones leave the line where it is.
    size = np.abs(path.densities[1:]).max(axis=1, initial=0)
    moved = np.abs(np.diff(path.densities, axis=0)).max(axis=1, initial=0) > 1e-8 * size
    starts = np.flatnonzero(np.concatenate([[True], moved]))
    breaks = np.append(path.breaks[starts], 1)
    kept = np.flatnonzero(np.diff(breaks) > 10 * quantile_path.AREA_NUDGE)
    if len(kept) > MAX_RECORDED:
        levels = (np.arange(MAX_RECORDED) + 0.5) / MAX_RECORDED
        kept = np.unique(np.searchsorted(breaks, levels) - 1)
    return starts[kept], (breaks[kept] + breaks[kept + 1]) / 2
