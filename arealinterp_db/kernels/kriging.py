"""Area-to-point kriging of density (Kyriakidis 2004; Liu, Kyriakidis & Goodchild 2008).

The points are the centres of the lattice's cells, and distances are in cells. The covariance of two
zones is the mean of that of their points.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from . import least_squares, memory
from .contract import Blocks, Floats, Integers, Solution, Tick
from .fitting import joined, read_counts, read_zones, spread_sample, stalled
from .lattice import Columns, Lattice
from .rings import spans as ranges

Covariance: TypeAlias = Callable[[Floats], Floats]

BYTES_PER_CELL = 200
# A zone of more cells stands as at most this many points: to be kriged, and to fit the range.
SUPPORT, ROUGH_SUPPORT = 64, 25
SAMPLED_ZONES = 100
RANGES = 2.0 ** np.arange(-0.5, 6)
"""The ranges that are tried, in widths of a middling zone."""

_POINTS_PER_BATCH = 2000
_MODELS: dict[str, Covariance] = {
    "exponential": lambda reach: np.exp(-3 * reach),
    "spherical": lambda reach: (1 - np.minimum(reach, 1)) ** 2 * (1 + reach / 2),
}


class _Supports:
    """Each zone as a few weighted points: its cells, or the centres of squares of cells."""

    def __init__(self, zone: Integers, cells: Floats, fraction: Floats, most: int) -> None:
        areas = np.bincount(zone, fraction)
        # A cell that a zone only partly covers places it less surely than its centre says.
        self.blur = np.bincount(zone, fraction * (1 - fraction).clip(0)) / areas**2
        corners = np.full((len(areas), 2), np.inf)
        np.minimum.at(corners, zone, cells)
        offsets = (cells - corners[zone]).astype(np.int64)
        sides = np.ceil(np.sqrt(np.bincount(zone) / most)).astype(np.int64)
        width = int(offsets.max()) + 1
        while True:
            rows, columns = (offsets // sides[zone, None]).T
            _, first, square = np.unique(
                (zone * width + rows) * width + columns, return_index=True, return_inverse=True
            )
            self.sizes = np.bincount(zone[first])
            if self.sizes.max() <= most:
                break
            sides += (self.sizes > most) * (sides // 4 + 1)
        weights = np.bincount(square, fraction)
        sums = [np.bincount(square, fraction * each) for each in cells.T]
        centres = np.column_stack(sums) / weights[:, None]
        # A point stands as far off the plane as its cells are from it, or it would make a pimple.
        scatter = np.bincount(square, fraction * ((cells - centres[square]) ** 2).sum(axis=1))
        self.points = np.column_stack([centres, np.sqrt(scatter / weights), 0 * weights])
        self.weights = weights / areas[zone[first]]
        self.starts = np.cumsum(self.sizes) - self.sizes

    def of(self, zones: Integers) -> tuple[Floats, Floats, Integers]:
        """Return the points and weights of these zones, and which of them each belongs to."""
        places, owners = ranges(self.starts[zones], self.sizes[zones])
        return self.points[places], self.weights[places], owners

    def systems(
        self, groups: Integers, covariance: Covariance, tick: Tick
    ) -> Iterator[tuple[Integers, Floats]]:
        """Yield each group of zones with its matrix for ordinary kriging."""
        count, width = groups.shape
        starts, shape = np.arange(count + 1) * width, (count, len(self.sizes))
        members = sparse.csr_matrix((np.ones(groups.size), groups.ravel(), starts), shape)
        pairs = sparse.triu(members.T @ members, format="csr")
        pairs.sort_indices()
        for zone in np.flatnonzero(np.diff(pairs.indptr)):
            tick(0.5 * zone / len(self.sizes))
            row = slice(*pairs.indptr[zone : zone + 2])
            own, own_weights, _ = self.of(np.array([zone]))
            points, weights, owners = self.of(pairs.indices[row])
            pairs.data[row] = np.bincount(
                owners, own_weights @ covariance(cdist(own[:, [0, 1, 3, 2]], points)) * weights
            )
        keys = np.repeat(np.arange(shape[1]), np.diff(pairs.indptr)) * shape[1] + pairs.indices
        nugget = self.blur * (1 - covariance(np.array(0.5))) + 1e-10
        for place, zones in enumerate(groups):
            tick(0.5 + 0.5 * place / count)
            wanted = np.minimum.outer(zones, zones) * shape[1] + np.maximum.outer(zones, zones)
            matrix = np.ones((width + 1, width + 1))
            matrix[:-1, :-1] = pairs.data[np.searchsorted(keys, wanted)] + np.diag(nugget[zones])
            matrix[-1, -1] = 0
            yield zones, matrix


def solve(
    *,
    tick: Tick,
    cell_size: float,
    counts: Sequence[float],
    spans: Columns,
    edges: Columns,
    covariance: Literal["exponential", "spherical"] = "exponential",
    range: float | None = None,
    neighbours: int = 16,
    classes: Sequence[str] = (),
    blocks: Blocks | None = None,
) -> Solution:
    """Return `density`, per cell and with a row per span.

    With classes it is the residual, which may be negative, of their densities in `coefficient`.
    """
    totals = read_counts(counts, "kriging")
    memory.require_room(spans, edges, cell_size, BYTES_PER_CELL)
    lattice = Lattice(spans, edges, len(totals))
    arrays = {}
    if blocks is not None:
        areas = joined(read_zones(blocks, len(classes), "kriging", tick)).areas
        densities, present = np.zeros(len(classes)), areas.any(axis=0)
        densities[present] = least_squares.nonnegative_coefficients(areas[:, present], totals)
        arrays["coefficient"] = [least_squares.without_rounding(densities, areas, totals)]
        totals = totals - areas @ arrays["coefficient"][0]

    inhabited, zone = np.unique(lattice.zone, return_inverse=True)
    cells = np.column_stack(lattice.positions())[lattice.cell].astype(np.float64)
    means, sizes = lattice.mean_densities(totals)[inhabited], lattice.totals(1.0)[inhabited]
    centres = np.column_stack([np.bincount(zone, lattice.fraction * each) for each in cells.T])
    groups = _neighbourhoods(centres / sizes[:, None], neighbours)

    model = _MODELS[covariance]
    if range is None:
        rough = _Supports(zone, cells, lattice.fraction, ROUGH_SUPPORT)
        tried = RANGES * max(float(np.median(sizes)), 1) ** 0.5
        range = cell_size * _likeliest_range(rough, groups, means, model, tried, stalled(tick, 0.1))
    reach = range / cell_size

    def correlation(distances: Floats) -> Floats:
        return model(distances / reach)

    supports = _Supports(zone, cells, lattice.fraction, SUPPORT)
    own_parts = np.split(np.argsort(zone, kind="stable"), np.cumsum(np.bincount(zone))[:-1])
    systems = supports.systems(groups, correlation, lambda done: tick(0.1 + 0.9 * done))
    density = np.empty(len(zone))
    for parts, (zones, matrix) in zip(own_parts, systems, strict=True):
        # In the dual form, one solution serves every point of the zone.
        dual = np.linalg.solve(matrix, np.append(means[zones], 0))
        points, weights, owners = supports.of(zones)
        for batch in np.array_split(parts, len(parts) // _POINTS_PER_BATCH + 1):
            nearness = correlation(cdist(np.pad(cells[batch], ((0, 0), (0, 2))), points))
            density[batch] = nearness @ (weights * dual[owners]) + dual[-1]

    density = lattice.shifted(density, totals)
    if blocks is None:
        density = lattice.scaled(density.clip(min=0), totals)
    return Solution(arrays | {"density": lattice.rows(density)}, statistics={"range": range})


def _neighbourhoods(centres: Floats, neighbours: int) -> Integers:
    """Return a row for each zone: itself, and then the nearest others."""
    count = len(centres)
    # Neither rounding nor the tree's order should choose among the equal distances of a grid.
    spaced = centres.round(6) + 1e-4 * np.random.RandomState(0).rand(count, 2)
    _, nearest = KDTree(spaced).query(spaced, np.arange(1, min(neighbours + 1, count) + 1))
    return np.asarray(nearest, dtype=np.int64)


def _likeliest_range(
    supports: _Supports,
    groups: Integers,
    means: Floats,
    model: Covariance,
    tried: Floats,
    tick: Tick,
) -> float:
    """Return the range under which each zone's mean is likeliest, given its neighbours' means."""
    sample = groups[spread_sample(len(groups), SAMPLED_ZONES)]
    if groups.shape[1] < 3 or np.ptp(means) <= 1e-9 * np.abs(means).max():
        return float(np.median(tried))

    def deviance(reach: float) -> float:
        systems = supports.systems(sample, lambda distances: model(distances / reach), tick)
        matrices = np.array([matrix for _, matrix in systems])
        # The first row of the inverse gives the error and variance of leaving that zone out.
        first_rows = np.linalg.inv(matrices)[:, 0, :-1]
        precisions = first_rows[:, 0]
        errors = (first_rows * means[sample]).sum(axis=1) / precisions
        sill = np.mean(errors**2 * precisions)
        return float(np.log(sill + 1e-300) - np.log(precisions).mean())

    return float(min(tried, key=deviance))
