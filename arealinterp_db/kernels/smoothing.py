"""Gaussian smoothing of scattered amounts, and of zones' residuals, in linear time."""

from __future__ import annotations

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from .contract import Floats, Integers, Tick

_REACH, _BINS_IN_REACH = 2.5, 28
"""In standard deviations, and the most bins of that side that lie within it."""

_PLACES_AT_ONCE = 50_000

BANDWIDTH, NEIGHBOURS = 0.5, 8
"""A zone's residual fades over this share of its width, and a cell feels this many zones."""


def sums(labels: Integers, amounts: Floats, size: int = 0) -> Floats:
    """Return the sum of the amounts that have each label."""
    return np.asarray(np.bincount(labels, amounts, size), dtype=np.float64)


def around(
    spots: Floats, amounts: Floats, centres: Floats, sizes: Floats, spread: float, tick: Tick
) -> Floats:
    """Return the smoothed density of `amounts` in each cell, with a column for each of theirs.

    A cell gets the mean over its square, which widens the Gaussian. Cells of like size go together.
    """
    steps = np.rint(np.log2(1 + sizes**2 / (12 * spread**2)))
    densities = np.zeros((len(centres), amounts.shape[1]))
    for step in np.unique(steps):
        width = spread * 2 ** (step / 2)
        middles, totals = _binned(spots, amounts, width)
        tree, padded = KDTree(middles), np.vstack([totals, np.zeros(totals.shape[1])])
        cells = np.flatnonzero(steps == step)
        for some in np.array_split(cells, len(cells) // _PLACES_AT_ONCE + 1):
            tick(0)
            distances, near = tree.query(
                centres[some], _BINS_IN_REACH, distance_upper_bound=_REACH * width
            )
            # Lowered to end at 0, so that rounding cannot decide what is in reach.
            weights = np.maximum(
                np.exp(-0.5 * (distances / width) ** 2) - np.exp(-0.5 * _REACH**2), 0
            )
            densities[some] = np.einsum("ij,ijk->ik", weights, padded[near]) / width**2
    return densities


def _binned(spots: Floats, amounts: Floats, side: float) -> tuple[Floats, Floats]:
    """Return the centre of mass, by the first column, and the sums of each square that has any."""
    # The offset keeps round coordinates off the sides of the squares.
    squares = np.floor(spots / side + 0.381966).astype(np.int64)
    squares -= squares.min(axis=0)
    _, square = np.unique(squares[:, 0] * (squares[:, 1].max() + 1) + squares[:, 1], False, True)
    totals = np.column_stack([sums(square, column) for column in amounts.T])
    moments = [sums(square, amounts[:, 0] * axis) for axis in spots.T]
    return np.column_stack(moments) / totals[:, :1], totals


def residuals(
    places: Floats, middles: Floats, counts: Floats, estimates: Floats, sizes: Floats
) -> Floats:
    """Return, for each place, the ratio of observed to modelled people in the zones around it.

    The other arguments are by zone, and a count may be NaN.
    """
    known = np.flatnonzero(~np.isnan(counts) & (estimates > 0))
    counts, estimates, sizes = counts[known], estimates[known], sizes[known]
    tree = KDTree(middles[known])
    # One more than is used: weights fade to 0 at its distance, so that a tie changes nothing.
    ranks = list(range(1, min(NEIGHBOURS + 1, len(known)) + 1))
    ratios = []
    for some in np.array_split(places, len(places) // _PLACES_AT_ONCE + 1):
        distances, near = tree.query(some, ranks)
        # Each zone's people are spread as a Gaussian as wide as the zone.
        exponents = -0.5 * distances**2 / (BANDWIDTH**2 * sizes[near]) - 2 * np.log(sizes[near])
        weights = special.softmax(exponents, axis=1)
        if len(ranks) > NEIGHBOURS:
            weights = (
                weights * (1 + 1e-12 - (distances / distances[:, -1:].clip(min=1e-300)) ** 8)
                + 1e-300
            )
        ratios.append((weights * counts[near]).sum(1) / (weights * estimates[near]).sum(1))
    return np.concatenate(ratios).clip(min=1e-9)
