"""The edges that polygons do not share with a neighbour, as `_loose_edges` finds them in SQL."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .rings import Rings

_EDGES_TO_A_LINE = 32
_SEGMENT = np.dtype([("header", "S9"), ("ends", "<c16", 2)])


def loose_edges(ids: Sequence[int], wkb: bytes, tolerance: float) -> Iterator[tuple[int, bytes]]:
    """Yield a polygon's id with the WKB of a few of its loose edges, moved a little inside it."""
    rings = Rings.read(wkb)
    tail, ring = rings.edges()
    x, y = ((np.rint(each / (tolerance / 8)) + 0.0).view(np.uint64) for each in (rings.x, rings.y))
    vertex = _mixed(_mixed(x) + y)
    start, stop = vertex[tail], vertex[tail + 1]
    rising = (start < stop) == (rings.turns[ring] > 0)

    # An edge is shared if it comes just twice, with its polygons on opposite sides.
    order = np.argsort(start + stop)
    keys, rising = (start + stop)[order], rising[order]
    repeats = np.concatenate([[False], keys[:-1] == keys[1:], [False]])
    twins = np.flatnonzero(
        repeats[1:-1] & ~repeats[:-2] & ~repeats[2:] & (rising[:-1] != rising[1:])
    )
    loose = start != stop
    loose[order[twins]] = loose[order[twins + 1]] = False

    tail, ring = tail[loose], ring[loose]
    first, last = (rings.x[end] + 1j * rings.y[end] for end in (tail, tail + 1))
    hair = tolerance / np.abs(last - first)
    cut = (last - first) * np.minimum(4 * hair, 0.25)
    inward = (last - first) * hair * -0.5j * rings.turns[ring]
    segments = np.empty(len(tail), _SEGMENT)
    segments["header"] = struct.pack("<BII", 1, 2, 2)
    segments["ends"] = np.column_stack([first + cut + inward, last - cut + inward])
    owner = rings.owners[ring]
    places = np.arange(len(tail)) - np.searchsorted(owner, owner)
    breaks = [*np.flatnonzero(places % _EDGES_TO_A_LINE == 0).tolist(), len(tail)]
    for low, high in pairwise(breaks):
        yield ids[owner[low]], struct.pack("<BII", 1, 5, high - low) + segments[low:high].tobytes()


def _mixed(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return a hash in which every bit depends on all those given."""
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(multiplier)
    return bits ^ (bits >> np.uint64(31))
