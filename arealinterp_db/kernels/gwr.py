"""Geographically weighted regression, with no intercept and no negative density.

Each zone has its own fit, in which its nearest zones count by an adaptive bisquare kernel (Lo 2008;
Lin, Cromley & Zhang 2011).
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import optimize, sparse
from scipy.spatial import KDTree

from .contract import Floats, Integers, Note, Solution, Tick
from .fitting import Zones, goodness_of_fit, spread_sample, stalled

WIDEST = 1000
"""The greatest bandwidth that is tried, and the most zones that it is tried on."""

_NUMBERS_PER_BATCH = 2_000_000
# A pull towards the global fit, which decides only what a neighbourhood leaves open.
_RIDGE = 1e-12


class _LocalFits:
    def __init__(self, zones: Zones, centres: Floats, overall: Floats) -> None:
        lengths = np.sqrt((zones.areas**2).mean(axis=0))
        self._lengths = np.where(lengths > 0, lengths, 1)
        self._areas, self._counts = zones.areas / self._lengths, zones.counts
        self._overall = overall * self._lengths
        self._centres, self._tree = centres, KDTree(centres)

    def nearest(self, chosen: Integers, count: int) -> tuple[Floats, Integers]:
        distances, places = self._tree.query(self._centres[chosen], np.arange(1, count + 1))
        return distances, places

    def around(self, distances: Floats, places: Integers, without: Integers | None) -> Floats:
        """Return a row of densities for each row of neighbours. The last sets the scale."""
        reach = distances[:, -1:] * (1 + 1e-7) + 1e-9
        weights = (1 - (distances / reach) ** 2) ** 2
        if without is not None:
            weights[places == without[:, None]] = 0
        zones, width = places.shape
        starts = np.arange(zones + 1) * width
        used, columns = np.unique(places, return_inverse=True)
        kernel = sparse.csr_matrix((weights.ravel(), columns.ravel(), starts))
        areas = self._areas[used]
        squares = np.stack([kernel @ (areas * each[:, None]) for each in areas.T], axis=1)
        ridge = _RIDGE * (1 + np.trace(squares, axis1=1, axis2=2))
        squares += ridge[:, None, None] * np.eye(areas.shape[1])
        # Solving for the departure from the global fit keeps rounding out of what is left open.
        misfit = self._counts[used] - areas @ self._overall
        gradients = kernel @ (areas * misfit[:, None])
        fits = self._overall + np.linalg.solve(squares, gradients[..., None])[..., 0]
        for zone in np.flatnonzero((fits < 0).any(axis=1)):
            root = np.linalg.cholesky(squares[zone]).T
            fits[zone], _ = optimize.nnls(root, root @ fits[zone], maxiter=30 * len(root))
        densities: Floats = fits / self._lengths
        return densities


def solve(
    zones: Zones, centres: Floats, overall: Floats, bandwidth: int | None, tick: Tick
) -> Solution:
    """Return `local`, a row of densities for each zone, and the global fit as `coefficient`."""
    count, classes = zones.areas.shape
    fits = _LocalFits(zones, centres, np.nan_to_num(overall))
    narrowest, notes = int(zones.areas.any(axis=0).sum()) + 3, []
    if bandwidth is None and count >= narrowest:
        bandwidth = _cross_validated(fits, zones, narrowest, stalled(tick, 0.1))
    if bandwidth is None:
        if count > 1:
            notes.append(Note("global_fit", "the source zones are too few to be fitted apart"))
        local = np.tile(np.nan_to_num(overall), (count, 1))
    else:
        bandwidth, batches = min(bandwidth, count), []
        size = _NUMBERS_PER_BATCH // max(bandwidth, classes**2) + 1
        for first in range(0, count, size):
            tick(0.3 + 0.7 * first / count)
            chosen = np.arange(first, min(first + size, count))
            batches.append(fits.around(*fits.nearest(chosen, bandwidth), None))
        local = np.concatenate(batches)
    statistics = goodness_of_fit(zones.counts, (zones.areas * local).sum(axis=1))
    return Solution(
        arrays={"local": local, "coefficient": [overall], "standard_error": [overall * np.nan]},
        statistics=statistics | ({"bandwidth": bandwidth} if bandwidth else {}),
        notes=notes,
    )


def _cross_validated(fits: _LocalFits, zones: Zones, narrowest: int, tick: Tick) -> int:
    """Return the bandwidth that best predicts each zone from the others."""
    count, classes = zones.areas.shape
    widest = min(count, max(WIDEST, narrowest))
    chosen = spread_sample(count, min(WIDEST, 5 * _NUMBERS_PER_BATCH // classes**2))
    distances, places = fits.nearest(chosen, widest)

    @cache
    def error(bandwidth: int) -> float:
        tick(0)
        local = fits.around(distances[:, :bandwidth], places[:, :bandwidth], chosen)
        misses = zones.counts[chosen] - (zones.areas[chosen] * local).sum(axis=1)
        return float(misses @ misses)

    # The error has many small dips, so each round looks across the whole of what is left.
    tried = np.unique(np.geomspace(narrowest, widest, 12).round().astype(int))
    while True:
        best = int(np.argmin([error(each) for each in tried]))
        low, high = tried[max(best - 1, 0)], tried[min(best + 1, len(tried) - 1)]
        if high - low <= max(2, 0.05 * low):
            return int(tried[best])
        tried = np.unique([*np.linspace(low, high, 6).round().astype(int), tried[best]])
