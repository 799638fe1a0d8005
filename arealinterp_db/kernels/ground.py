"""What `auto` is told of a place, as the elements that its models give a density to.

An element is the part of a cell, or of a building, that lies in one piece. Lengths are in metres.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from . import smoothing
from .contract import Floats, Integers, Tick
from .crowds import Crowds

Table: TypeAlias = Mapping[str, Floats]

NEARBY, NEIGHBOURHOOD = 40.0, 300.0
"""The deviations of the Gaussians that smooth roads and points, and the legend's density."""


def whole(numbers: Floats) -> Integers:
    return numbers.astype(np.int64)


class Ground:
    """The cells and elements of the zones that a fit has. Buildings are the last elements.

    `tables` are those that sql/4_mass/elements.sql describes. A table with no rows is absent.
    `by_target` says that an element's density may depend on its target.
    """

    def __init__(self, tables: Mapping[str, Table], classes: int, by_target: bool) -> None:
        sources, cells, pieces = tables["sources"], tables["cells"], tables["pieces"]
        _, first, zone = np.unique(sources["zone"], return_index=True, return_inverse=True)
        self.counts = sources["count"][first]
        zone_of = np.full(1 + int(max(cells["source"].max(), pieces["source"].max())), -1)
        zone_of[whole(sources["source"])] = zone

        kept = np.flatnonzero(zone_of[whole(cells["source"])] >= 0)
        self.cell_zone = zone_of[whole(cells["source"][kept])]
        self.centres = np.column_stack([cells["x"][kept], cells["y"][kept]])
        self.sizes, self.cell_areas = cells["size"][kept], cells["area"][kept]
        self.cover = _cover(tables.get("cover"), len(cells["source"]), classes)[kept]
        self.zone_areas = self.by_zone(self.cell_areas)
        moments = [self.by_zone(self.cell_areas * axis) for axis in self.centres.T]
        self.zone_centres = np.column_stack(moments) / self.zone_areas[:, None]

        self.pieces = pieces
        piece_zone = zone_of[whole(pieces["source"])]
        elements = self._within(tables["elements"], piece_zone)
        self.buildings = self._within(tables.get("buildings", {}), piece_zone)
        self.piece, self.areas = elements["piece"], elements["area"]
        self.cell = np.searchsorted(kept, whole(elements["cell"]))
        self.first_building = len(self.cell)
        if self.buildings:
            spots = np.column_stack([self.buildings["x"], self.buildings["y"]])
            self.cell = np.append(self.cell, KDTree(self.centres).query(spots)[1])
            self.piece = np.append(self.piece, self.buildings["piece"])
            self.areas = np.append(self.areas, self.buildings["area"])
        self.zone = piece_zone[self.piece]
        self.crowds = Crowds(self._sites(), self.areas, pieces, self.piece) if by_target else None
        self.counted = self.crowds.counted if self.crowds else pieces["counted"][self.piece]

    def _sites(self) -> Integers:
        """Number the cells, and then the buildings of each zone, that the elements are parts of."""
        sites = self.cell.copy()
        if self.buildings:
            keys = [self.zone[self.first_building :], self.buildings["x"], self.buildings["y"]]
            _, building = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
            sites[self.first_building :] = len(self.centres) + building.ravel()
        return sites

    def _within(self, table: Table, piece_zone: Integers) -> dict[str, np.ndarray]:
        """Return the rows whose piece is in a zone, with `piece` as its place among the pieces."""
        if not table:
            return {}
        place = np.searchsorted(self.pieces["piece"], table["piece"])
        rows = piece_zone[place] >= 0
        if not rows.any():
            return {}
        return {name: column[rows] for name, column in table.items()} | {"piece": place[rows]}

    def by_zone(self, amounts: Floats) -> Floats:
        """Sum what the cells hold."""
        return smoothing.sums(self.cell_zone, amounts, len(self.counts))

    def near_points(self, points: Table, tick: Tick) -> Floats:
        spots = np.column_stack([points["x"], points["y"]])
        return self._around(spots, np.ones((len(spots), 1)), NEARBY, tick)[:, 0]

    def near_roads(self, roads: Table, tick: Tick) -> Floats:
        starts, ends = (np.column_stack([roads[f"x{n}"], roads[f"y{n}"]]) for n in "01")
        spots, lengths = smoothing.along(starts, ends, NEARBY / 2)
        return self._around(spots, lengths[:, None], NEARBY, tick)[:, 0]

    def mean_nearby(self, values: Floats, tick: Tick) -> Floats:
        """Return the mean of the cells' values in the neighbourhood of each."""
        amounts = np.column_stack([self.cell_areas, self.cell_areas * values])
        areas, totals = self._around(self.centres, amounts, NEIGHBOURHOOD, tick).T
        means: Floats = np.divide(totals, areas, out=values.copy(), where=areas > 0)
        return means

    def _around(self, spots: Floats, amounts: Floats, spread: float, tick: Tick) -> Floats:
        return smoothing.around(spots, amounts, self.centres, self.sizes, spread, tick)

    def relative(self, amounts: Floats, floor: float) -> Floats:
        """Return log((x / mean x + floor) / (1 + floor)), which is 0 at the mean."""
        mean = np.average(amounts, weights=self.cell_areas)
        return np.log((amounts / mean + floor) / (1 + floor)) if mean > 0 else 0 * amounts


def _cover(cover: Table | None, cells: int, classes: int) -> sparse.csr_matrix:
    """Return the share of each class in each cell. A last column is for ground that has none."""
    shares = sparse.csr_matrix((cells, classes))
    if cover:
        places = (whole(cover["cell"]), whole(cover["class"]))
        shares = sparse.csr_matrix((cover["share"], places), shape=(cells, classes))
    bare = 1 - shares @ np.ones(classes)
    return sparse.hstack([shares, sparse.csr_matrix((bare * (bare > 1e-9))[:, None])], "csr")
