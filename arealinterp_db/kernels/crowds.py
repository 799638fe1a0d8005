"""Ground that lies in several targets, for a model in which density depends on the target.

People live on the ground once. So shared ground has the density of the smallest target that it is
in, and the others hold those same people. A *site* is a cell or a building. Only areas are known
within one, so its targets are taken to overlap as little as those allow.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .contract import Floats, Integers
from .smoothing import sums


class Crowds:
    """The elements of the zones in which targets overlap. sql/3_pieces/pieces.sql has their kinds.

    `counted` is the share of each element that is its own, so that those shares tile the zones.
    """

    def __init__(
        self, sites: Integers, areas: Floats, pieces: Mapping[str, Floats], piece: Integers
    ) -> None:
        self.counted = pieces["counted"][piece].copy()
        # Slivers are weighed apart, with the ground that only they have.
        sites = 2 * sites + pieces["ignored"][piece].astype(np.int64)
        sizes = pieces["target_area"][piece]
        claims = np.flatnonzero(~np.isnan(sizes) & (self.counted == 0))
        # Rounded, so that equal targets keep their order on any plane.
        self._claims = claims[np.lexsort((np.log(sizes[claims]).round(6), sites[claims]))]
        claimed, self._first, self._site = np.unique(sites[self._claims], True, True)
        is_cover = np.isnan(sizes) & (pieces["covered"][piece] == 1) & (self.counted == 1)
        self._covers = np.flatnonzero(is_cover & np.isin(sites, claimed))
        self._cover_site = np.searchsorted(claimed, sites[self._covers])

        ground = sums(self._cover_site, areas[self._covers], len(claimed))
        self._cover_share = areas[self._covers] / ground[self._cover_site]
        self._areas = areas[self._claims]
        self._own = np.clip(ground[self._site] - self._before(self._areas), 0, self._areas)
        self.counted[self._claims] = self._own / self._areas
        self.counted[self._covers] = 0

    def _before(self, amounts: Floats) -> Floats:
        """Return, for each claim, the sum over the smaller targets of its site."""
        before = np.zeros(len(amounts))
        ranks = np.arange(len(amounts)) - self._first[self._site]
        # Rank by rank, since a running sum over all sites would drown the thinly peopled ones.
        by_rank = np.argsort(ranks, kind="stable")
        for later in np.split(by_rank, np.cumsum(np.bincount(ranks)))[1:]:
            before[later] = before[later - 1] + amounts[later - 1]
        return before

    def held(self, people: Floats) -> Floats:
        """Return the people that each element holds, from those that its own density would give."""
        own = people[self._claims] * self.counted[self._claims]
        earlier = self._before(self._own)
        density = np.divide(self._before(own), earlier, out=0 * own, where=earlier > 0)
        held = people.copy()
        held[self._claims] = own + (self._areas - self._own) * density
        held[self._covers] = sums(self._site, own)[self._cover_site] * self._cover_share
        return held
