"""The areas in which polygons overlap, with no overlay.

Give each edge a sign by its direction in x. For every two edges, one of each polygon, that lie
above or below each other, take the area between them times both signs. The overlap is minus half
of the total.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .contract import Floats, Integers
from .rings import Rings

_STEP = 1 << 14  # rows at a time, so that arrays stay in the processor's cache


def overlaps(
    left_ids: Sequence[int],
    left_wkb: bytes,
    right_ids: Sequence[int],
    right_wkb: bytes,
    tolerance: float,
) -> Iterator[tuple[int, int, float, bool]]:
    """Yield (left id, right id, area, is thin) for the pairs that do more than touch.

    An overlap is thin if a strip as wide as `tolerance` along a border could hold it.
    """
    rings = Rings.read(left_wkb + right_wkb)
    boxes = rings.boxes()
    left, right = _meeting(boxes[:, : len(left_ids)], boxes[:, len(left_ids) :])
    right += len(left_ids)
    edges = _Edges.of(rings, boxes)

    # Each pair of edges is met once, from the edge that starts further west.
    area, magnitude = _integrate(edges, left, right, ties=True) + _integrate(
        edges, right, left, ties=False
    )
    # What rounding can leave of a shared border, as `_rounding_area` has it, and of the sum.
    low = np.maximum(boxes[:2, left], boxes[:2, right])
    high = np.minimum(boxes[2:, left], boxes[2:, right])
    reach = np.maximum(-low, high).max(axis=0)
    real = area > 8e-15 * reach * (high - low).sum(axis=0) + 4e-15 * magnitude
    left, right, area = left[real], right[real], area[real]

    girth = _perimeters(rings)
    thin = area <= tolerance * np.minimum(girth[left], girth[right])
    ids = np.concatenate([left_ids, right_ids])
    return zip(*(each.tolist() for each in (ids[left], ids[right], area, thin)), strict=True)


def _meeting(ours: Floats, theirs: Floats) -> tuple[Integers, Integers]:
    """Return the pairs of boxes that overlap. Ours lie in runs of neighbours."""
    pairs = []
    for first in range(0, ours.shape[1], 64):
        run = ours[:, first : first + 64]
        frame = np.concatenate([run[:2].min(axis=1), run[2:].max(axis=1)])
        near = np.flatnonzero(_overlap(frame, theirs))
        one, other = np.nonzero(_overlap(run[:, :, None], theirs[:, near]))
        pairs.append((one + first, near[other]))
    left, right = np.concatenate(pairs, axis=1)
    return left, right


def _overlap(a: Floats, b: Floats) -> np.ndarray:
    return np.asarray((a[0] < b[2]) & (a[2] > b[0]) & (a[1] < b[3]) & (a[3] > b[1]))


def _perimeters(rings: Rings) -> Floats:
    """Return a little more than each polygon's perimeter."""
    steps = np.abs(np.diff(rings.x, append=0)) + np.abs(np.diff(rings.y, append=0))
    steps[np.cumsum(rings.sizes) - 1] = 0
    return np.add.reduceat(steps, rings.starts())


@dataclass(frozen=True)
class _Edges:
    """The edges that are not vertical, by polygon and then by their western end.

    A key is polygon * `stride` + the rank of an x, so that one search serves every polygon.
    """

    stride: int
    west: Floats
    east: Floats
    height: Floats
    """At the western end."""
    slope: Floats
    sign: Floats
    """+1 where the polygon lies below the edge."""
    west_key: Integers
    east_key: Integers
    furthest_key: Integers
    """The greatest `east_key` so far."""
    first_rank: Integers
    last_rank: Integers
    """For each polygon, the ranks of its box's sides."""

    @classmethod
    def of(cls, rings: Rings, boxes: Floats) -> _Edges:
        x, y = rings.x, rings.y
        xs, rank = np.unique(x, return_inverse=True)
        tail, ring = rings.edges()
        run = x[tail + 1] - x[tail]
        tail, ring, run = tail[run != 0], ring[run != 0], run[run != 0]
        west, east = tail + (run < 0), tail + (run > 0)
        base = rings.owners[ring] * len(xs)
        order = np.argsort(base + rank[west], kind="stable")
        west, east, base = west[order], east[order], base[order]
        return cls(
            stride=len(xs),
            west=x[west],
            east=x[east],
            height=y[west],
            slope=(y[east] - y[west]) / (x[east] - x[west]),
            sign=(np.sign(run) * rings.turns[ring])[order],
            west_key=base + rank[west],
            east_key=base + rank[east],
            furthest_key=np.maximum.accumulate(base + rank[east]),
            first_rank=np.searchsorted(xs, boxes[0]),
            last_rank=np.searchsorted(xs, boxes[2]),
        )


def _ranges(starts: Integers, stops: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Yield every member of every range, with the number of its range, a step at a time."""
    lengths = np.maximum(stops - starts, 0)
    ends = np.cumsum(lengths)
    shifts = starts + lengths - ends
    first = 0
    while first < len(lengths):
        done = ends[first] - lengths[first]
        last = max(first + 1, int(np.searchsorted(ends, done + _STEP)))
        owners = np.repeat(np.arange(first, last), lengths[first:last])
        yield owners, np.arange(done, ends[last - 1]) + shifts[owners]
        first = last


def _integrate(edges: _Edges, one: Integers, other: Integers, ties: bool) -> Floats:
    """Return each pair's area and sum of magnitudes.

    These are over the edges of `other` that start within an edge of `one`, or with it if `ties`.
    """
    sums = np.zeros((2, len(one)))
    base, shift = one * edges.stride, (other - one) * edges.stride
    within_reach = _ranges(
        np.searchsorted(edges.furthest_key, base + edges.first_rank[other], "right"),
        np.searchsorted(edges.west_key, base + edges.last_rank[other]),
    )
    for pairs, ours in within_reach:
        starting_within = _ranges(
            np.searchsorted(edges.west_key, edges.west_key[ours] + shift[pairs] + (not ties)),
            np.searchsorted(edges.west_key, edges.east_key[ours] + shift[pairs]),
        )
        for rows, theirs in starting_within:
            if len(rows):
                pair, a = pairs[rows], ours[rows]
                area = _between(edges, a, theirs)
                firsts = np.flatnonzero(np.diff(pair, prepend=-1))
                signed = area * edges.sign[a] * edges.sign[theirs]
                sums[0, pair[firsts]] -= np.add.reduceat(signed, firsts) / 4
                sums[1, pair[firsts]] += np.add.reduceat(area, firsts) / 4
    return sums


def _between(edges: _Edges, a: Integers, b: Integers) -> Floats:
    """Return twice the area between edges `a` and the edges `b` that start within them."""
    x, slope = edges.west[b], edges.slope[a]
    width = np.minimum(edges.east[a], edges.east[b]) - x
    gap0 = edges.height[a] - edges.height[b] + slope * (x - edges.west[a])
    gap1 = gap0 + (slope - edges.slope[b]) * width
    gaps = np.abs(gap0 + gap1)
    # Where they cross, the trapezoid becomes two triangles.
    crossing = np.flatnonzero(gap0 * gap1 < 0)
    gap0, gap1 = gap0[crossing], gap1[crossing]
    gaps[crossing] = (gap0 * gap0 + gap1 * gap1) / np.abs(gap0 - gap1)
    return np.asarray(width * gaps)
