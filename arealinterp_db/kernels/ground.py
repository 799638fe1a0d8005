"""What `auto` is told of a place, as the elements that its models give a density to.

An element is a cell or a building, or its part in one target. A zone outside the sample is *lumped*
into one cell, in which like elements are summed. Lengths are in metres.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from . import smoothing
from .contract import Floats, Integers, Tick

Table: TypeAlias = Mapping[str, Floats]

NEIGHBOURHOOD = 300.0
"""The deviation of the Gaussian that smooths the legend's density."""


def whole(numbers: Floats) -> Integers:
    return numbers.astype(np.int64)


class Ground:
    """The cells and elements of the zones that a fit has.

    `tables` are those that sql/4_mass/elements.sql describes. A table with no rows is absent.
    """

    def __init__(self, tables: Mapping[str, Table], classes: int) -> None:
        sources, cells = tables["sources"], tables["cells"]
        _, first, zone = np.unique(sources["zone"], return_index=True, return_inverse=True)
        self.counts = sources["count"][first]
        self.cells, places = _among(cells, "source", sources["source"])
        self.cell_zone, self.cell_areas = zone[places], self.cells["area"]
        self.is_lumped = self.cells["cell"] < 0
        corner = [(cells[axis] - cells["size"] / 2).min() for axis in "xy"]
        self.centres = np.column_stack([self.cells["x"], self.cells["y"]]) - corner
        self.zone_areas = self.by_zone(self.cell_areas)
        moments = [self.by_zone(self.cell_areas * axis) for axis in self.centres.T]
        self.zone_centres = np.column_stack(moments) / self.zone_areas[:, None]
        self.cover = self._cover(tables.get("cover"), classes)

        self.elements, self.cell = _among(tables["elements"], "cell", self.cells["cell"])
        self.areas, self.zone = self.elements["area"], self.cell_zone[self.cell]
        self.is_built = ~np.isnan(self.elements["footprint"])

    def _cover(self, cover: Table | None, classes: int) -> sparse.csr_matrix:
        """Return the share of each class in each cell. A last column is for ground with none."""
        shares = sparse.csr_matrix((len(self.centres), classes))
        if cover:
            cover, cell = _among(cover, "cell", self.cells["cell"])
            places = (cell, whole(cover["class"]))
            shares = sparse.csr_matrix(
                (cover["area"] / self.cell_areas[cell], places), shares.shape
            )
        bare = 1 - shares @ np.ones(classes)
        return sparse.hstack([shares, sparse.csr_matrix((bare * (bare > 1e-9))[:, None])], "csr")

    def by_zone(self, amounts: Floats) -> Floats:
        """Sum what the cells hold."""
        return smoothing.sums(self.cell_zone, amounts, len(self.counts))

    def counts_to_learn_from(self, least: int) -> Floats:
        """Return the counts of the sample, and NaN for the others, unless too few of them tell."""
        lumps = self.by_zone(self.is_lumped.astype(np.float64))
        sampled = np.where(lumps == 0, self.counts, np.nan)
        return sampled if (sampled > 0).sum() >= least else self.counts

    def median(self, column: str, rows: NDArray[np.bool_]) -> float:
        """Return the median of some elements, of the lumped only for lack of others."""
        sampled = rows & ~self.is_lumped[self.cell]
        return float(np.median(self.elements[column][sampled if sampled.any() else rows]))

    def mean_nearby(self, values: Floats, tick: Tick) -> Floats:
        """Return the mean of the cells' values in the neighbourhood of each."""
        amounts = np.column_stack([self.cell_areas, self.cell_areas * values])
        areas, totals = smoothing.around(
            self.centres, amounts, self.centres, self.cells["size"], NEIGHBOURHOOD, tick
        ).T
        means: Floats = np.divide(totals, areas, out=values.copy(), where=areas > 0)
        return means


def _among(table: Table, key: str, wanted: Floats) -> tuple[Table, Integers]:
    """Return the rows whose key is wanted, and the place of each one's among those."""
    order = np.argsort(wanted)
    places = order[np.searchsorted(wanted, table[key], sorter=order).clip(max=len(order) - 1)]
    rows = wanted[places] == table[key]
    if rows.all():
        return table, places
    return {name: column[rows] for name, column in table.items()}, places[rows]
