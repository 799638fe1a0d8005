"""Where the polygons of one layer overlap each other. `tangles.sql` gives the reasoning."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .contract import Integers
from .overlap import Columns, measure, meeting
from .rings import Rings


def tangles(
    own_ids: Sequence[int],
    own_wkb: bytes,
    near_ids: Sequence[int],
    near_wkb: bytes,
    tolerance: float,
    share: float,
    threads: int = 1,
) -> Columns:
    """Return overlaps of at least `share` of the smaller, for own polygons with a loose edge.

    Each gets one that is not thin, if it has any, and otherwise all that are.
    """
    rings = Rings.read(own_wkb + near_wkb)
    ids = np.array([*own_ids, *near_ids])
    loose = exposed(rings, tolerance)
    one, other = meeting(rings.boxes, loose[loose < len(own_ids)], np.arange(len(ids)))
    one, other = one[one != other], other[one != other]
    least = share * rings.areas()[[one, other]].min(axis=0) if share else np.zeros(len(one))

    # In a heap of polygons, the likeliest neighbour spares trying the rest.
    boxes = rings.boxes[:, [one, other]]
    common = (boxes[2:].min(axis=1) - boxes[:2].max(axis=1)).prod(axis=0)
    likeliest = np.zeros(len(one), bool)
    likeliest[_best_of_each(one, common)] = True
    area, thin = np.zeros(len(one)), np.ones(len(one), bool)
    settled = np.zeros(len(ids), bool)
    # Most pairs come both ways round.
    keys = np.minimum(one, other) * len(ids) + np.maximum(one, other)
    for turn in (likeliest, ~likeliest):
        tried = turn & ~settled[one] & (common >= least)
        _, first, again = np.unique(keys[tried], return_index=True, return_inverse=True)
        measured = measure(rings, one[tried][first], other[tried][first], tolerance, threads)
        area[tried], thin[tried] = (each[again] for each in measured)
        settled[one[~thin & (area >= least)]] = True

    sure = np.flatnonzero(~thin & (area >= least))
    doubtful = np.flatnonzero(~settled[one] & (area > 0) & (area >= least))
    found = np.concatenate([sure[_best_of_each(one[sure], area[sure])], doubtful])
    return (
        ids[one[found]].tolist(),
        ids[other[found]].tolist(),
        area[found].tolist(),
        thin[found].tolist(),
    )


def exposed(rings: Rings, tolerance: float) -> Integers:
    """Return the polygons that have a loose edge."""
    x, y = ((np.rint(each / (tolerance / 8)) + 0.0).view(np.uint64) for each in (rings.x, rings.y))
    vertex = _mixed(_mixed(x) + y)
    start, stop, turns = vertex[:-1], vertex[1:], rings.turns[:-1]
    tail = np.flatnonzero((turns != 0) & (start != stop))
    # An edge's key is the same from either end, but for a last bit that tells its polygon's side.
    keys = ((start + stop) << np.uint64(1) | ((start < stop) == (turns > 0)))[tail]

    # An edge is shared if it comes just twice, with its polygons on opposite sides.
    order = np.argsort(keys)
    keys = keys[order]
    change = keys[:-1] ^ keys[1:]
    repeats = np.concatenate([[False], change <= 1, [False]])
    twins = (change == 1) & ~repeats[:-2] & ~repeats[2:]
    loose = tail[order[~(np.append(twins, False) | np.append(False, twins))]]
    return np.unique(np.searchsorted(rings.bounds, loose, "right") - 1)


def _best_of_each(groups: Integers, scores: NDArray[np.float64]) -> Integers:
    order = np.lexsort((-scores, groups))
    return np.asarray(order[np.flatnonzero(np.diff(groups[order], prepend=-1))])


def _mixed(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return a hash in which every bit depends on all those given."""
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(multiplier)
    return bits ^ (bits >> np.uint64(31))
