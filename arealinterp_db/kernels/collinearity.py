"""Classes whose densities the zones cannot tell apart, and one stable choice among them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize

from .blocks import Triangle
from .contract import Floats, Note

RANK_TOLERANCE = 1e-8


class Mixture:
    """How classes occur together in a zones x classes table of areas, summed over its rows.

    Attributes:
        totals: the area of each class.
        covered: the number of zones that have any area.
        shares: stands for those zones' rows, each as shares of its zone.
    """

    def __init__(self, classes: int) -> None:
        self.totals: Floats = np.zeros(classes)
        self.covered = 0
        self.shares = Triangle(classes)

    def add(self, areas: Floats) -> None:
        wholes = areas.sum(axis=1)
        covered = wholes > 0
        self.totals += areas.sum(axis=0)
        self.covered += int(covered.sum())
        self.shares.add(areas[covered] / wholes[covered, None])


class Collinearity:
    """The linear dependence among the columns of a zones x classes table of areas.

    Where there is any, many sets of densities give the same estimate for every zone. Ours is the
    most even one: it has the least sum of area times squared density, so classes that always
    occur in the same proportion get the same density.

    Attributes:
        independent: the positions of as many independent classes as there are.
        ambiguous: for each class, whether it occurs but the zones leave its density open.
    """

    def __init__(self, mixture: Mixture, among: ArrayLike = True) -> None:
        """Look at all the classes, or only at those that the mask `among` selects."""
        totals = np.where(among, mixture.totals, 0)
        present = np.flatnonzero(totals)
        # Scaled both ways, so that neither a small zone nor a rare class passes for rounding.
        shares = mixture.shares.rows()[:, present]
        lengths = np.linalg.norm(shares, axis=0)
        triangle, order = linalg.qr(shares / lengths, mode="r", pivoting=True)
        rank = int((np.abs(triangle.diagonal()) > RANK_TOLERANCE).sum())
        self.independent = np.sort(present[order[:rank]])
        self.ambiguous = np.zeros(len(totals), dtype=bool)
        if rank == len(present):
            return

        # Each column is a change of densities that changes no zone's estimate.
        idle = np.zeros((len(present), len(present) - rank))
        idle[order[:rank]] = -linalg.solve_triangular(
            triangle[:rank, :rank], triangle[:rank, rank:]
        )
        idle[order[rank:]] = np.eye(len(present) - rank)
        involved = np.abs(idle).max(axis=1) > RANK_TOLERANCE
        self.ambiguous[present[involved]] = True
        self._weights = np.sqrt(totals[self.ambiguous])
        weighted = (idle / lengths[:, None])[involved] * self._weights[:, None]
        self._determined = linalg.qr(weighted)[0][:, idle.shape[1] :].T

    @classmethod
    def of(cls, areas: Floats) -> Collinearity:
        """Return that of a table that is all at hand."""
        mixture = Mixture(areas.shape[1])
        mixture.add(areas)
        return cls(mixture)

    def evenest(self, densities: Floats, *, nonnegative: bool) -> Floats:
        """Return the most even densities that give each zone the same estimate as these."""
        if not self.ambiguous.any():
            return densities
        required = self._determined @ (densities[self.ambiguous] * self._weights)
        weighted = self._determined.T @ required
        if nonnegative and weighted.min() < 0:
            weighted = _shortest_nonnegative(self._determined, required)
        evened = densities.copy()
        evened[self.ambiguous] = weighted / self._weights
        return evened

    def notes(self, classes: Sequence[str]) -> list[Note]:
        """Return a note that names the ambiguous classes, if there are any."""
        names = list(compress(classes, self.ambiguous))
        if not names:
            return []
        listed = ", ".join(names[:10]) + (f" and {len(names) - 10} more" if names[10:] else "")
        message = (
            f"the source zones cannot tell the densities of classes {listed} apart: their areas"
            " are collinear, or the zones too few. Other densities would fit equally well"
        )
        return [Note("collinear_classes", message)]


def _shortest_nonnegative(rows: Floats, required: Floats) -> Floats:
    """Return the shortest x >= 0 with `rows @ x == required`, by the method of multipliers.

    One solve with a stiffer penalty would lose the length of x in rounding.
    """
    penalty = 1e4
    size = rows.shape[1]
    system = np.vstack([penalty * rows, np.eye(size)])
    target = np.concatenate([penalty * required, np.zeros(size)])
    for _ in range(50):
        shortest: Floats = optimize.nnls(system, target, maxiter=30 * size)[0]
        shortfall = required - rows @ shortest
        if np.linalg.norm(shortfall) <= 1e-14 * np.linalg.norm(required):
            break
        target[: len(rows)] += penalty * shortfall
    return shortest
