"""The area that two polygons share, as an integral over pairs of their edges.

Give each edge a sign: +1 if its polygon lies below it, and otherwise -1. Wherever an edge of the
first polygon lies above an edge of the second, take the area between them times both signs. The
overlap is minus the total. No step asks whether two edges cross, so none can be misled by rounding.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .contract import Floats, Integers
from .rings import Rings, spans

_STEP = 1 << 15  # rows at a time, so that arrays stay in the processor's cache
_PLACES = 1 << 40


def shared_areas(edges: Edges, one: Integers, other: Integers, windows: Floats) -> Floats:
    """Return each pair's overlap, and the sum of the magnitudes of its terms.

    A window spans the x that the two have in common, from the south of `other` to the north of
    `one`. So it is quicker if `one` is the southern polygon.
    """
    # Each pair of edges is met once, from the edge that starts further west.
    return _integrate(edges, one, other, windows, 1) + _integrate(edges, other, one, windows, -1)


def covered_shares(edges: Edges, polygons: Integers, boxes: Floats) -> Floats:
    """Return the share of each box that its polygon covers, or NaN if an edge may cross it."""
    west, south, east, north = boxes
    covered, crossings = np.zeros((2, len(polygons)))
    for box, edge in edges.between(polygons, west, east):
        width = np.minimum(edges.east[edge], east[box]) - np.maximum(edges.west[edge], west[box])
        ends = edges.west_y[edge], edges.east_y[edge]
        is_above, is_below = np.minimum(*ends) >= north[box], np.maximum(*ends) <= south[box]
        spanning = width > 0
        covered += np.bincount(box, width * edges.sign[edge] * (spanning & is_above), len(covered))
        crossings += np.bincount(box, spanning & ~is_above & ~is_below, len(covered))
    return np.where(crossings == 0, covered / (east - west), np.nan)


@dataclass(frozen=True)
class _Axis:
    """Keys that sort by polygon and then by x, so that one search serves every polygon."""

    origin: float
    scale: float

    def key(self, base: Integers, x: Floats) -> Integers:
        return base + np.clip((x - self.origin) * self.scale, 0, _PLACES - 1).astype(np.int64)


@dataclass(frozen=True)
class Edges:
    """The edges that are not vertical, in the order of the keys of their western ends."""

    axis: _Axis
    west: Floats
    east: Floats
    west_y: Floats
    east_y: Floats
    slope: Floats
    sign: Floats
    west_key: Integers
    east_key: Integers
    furthest_key: Integers
    """The greatest `east_key` so far."""

    @classmethod
    def of(cls, rings: Rings) -> Edges:
        x, y = rings.x, rings.y
        axis = _Axis(x.min(), _PLACES / np.ptp(x))
        keys = axis.key(rings.owners * _PLACES, x)
        tail = np.flatnonzero((x[:-1] != x[1:]) & (rings.turns[:-1] != 0))
        tail = tail[np.argsort(np.minimum(keys[:-1], keys[1:])[tail], kind="stable")]
        eastward = x[tail] < x[tail + 1]
        first, last = tail + ~eastward, tail + eastward
        west, east, west_y, east_y, east_key = x[first], x[last], y[first], y[last], keys[last]
        return cls(
            axis=axis,
            west=west,
            east=east,
            west_y=west_y,
            east_y=east_y,
            slope=(east_y - west_y) / (east - west),
            sign=(2.0 * eastward - 1) * rings.turns[tail],
            west_key=keys[first],
            east_key=east_key,
            furthest_key=np.maximum.accumulate(east_key),
        )

    def between(
        self, polygons: Integers, west: Floats, east: Floats
    ) -> Iterator[tuple[Integers, Integers]]:
        """Yield places in `polygons`, with the edges that may lie between that west and east."""
        base = polygons * _PLACES
        return _ranges(
            np.searchsorted(self.furthest_key, self.axis.key(base, west)),
            np.searchsorted(self.west_key, self.axis.key(base, east), "right"),
        )


def _ranges(starts: Integers, stops: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Yield every member of every range, with the number of its range, a step at a time."""
    lengths = np.maximum(stops - starts, 0)
    ends = np.cumsum(lengths)
    first = 0
    while first < len(lengths):
        last = int(np.searchsorted(ends, ends[first] + _STEP, "right"))
        members, numbers = spans(starts[first:last], lengths[first:last])
        yield numbers + first, members
        first = last


def _integrate(edges: Edges, one: Integers, other: Integers, windows: Floats, up: int) -> Floats:
    """Sum over the edges of `other` that start within an edge of `one`.

    The area counts where that of `one` lies above, if `up` is 1, or below, if it is -1.
    """
    sums = np.zeros((2, len(one)))
    shift = (other - one) * _PLACES
    for pairs, ours in edges.between(one, windows[0], windows[2]):
        if up > 0:
            matter = np.maximum(edges.west_y[ours], edges.east_y[ours]) > windows[1][pairs]
        else:
            matter = np.minimum(edges.west_y[ours], edges.east_y[ours]) < windows[3][pairs]
        pairs, ours = pairs[matter], ours[matter]
        offset = shift[pairs]
        starting_within = _ranges(
            np.searchsorted(edges.west_key, edges.west_key[ours] + offset + (up < 0)),
            np.searchsorted(edges.west_key, edges.east_key[ours] + offset, "right"),
        )
        for rows, theirs in starting_within:
            if len(rows):
                pair, a = pairs[rows], ours[rows]
                area = _above(edges, a, theirs) if up > 0 else _above(edges, theirs, a)
                firsts = np.append(0, np.flatnonzero(pair[1:] != pair[:-1]) + 1)
                sums[1, pair[firsts]] += np.add.reduceat(area, firsts) / 2
                area *= edges.sign[a]
                area *= edges.sign[theirs]
                sums[0, pair[firsts]] -= np.add.reduceat(area, firsts) / 2
    return sums


def _above(edges: Edges, a: Integers, b: Integers) -> Floats:
    """Return twice the area that lies under edges `a` and over edges `b`."""
    west_a, west_b, slope_a, slope_b = edges.west[a], edges.west[b], edges.slope[a], edges.slope[b]
    x = np.maximum(west_a, west_b)
    width = np.maximum(np.minimum(edges.east[a], edges.east[b]) - x, 0)
    gap0 = edges.west_y[a] - edges.west_y[b] + slope_a * (x - west_a) - slope_b * (x - west_b)
    gap1 = gap0 + (slope_a - slope_b) * width
    gaps = np.maximum(gap0, 0) + np.maximum(gap1, 0)
    # Where they cross, the trapezoid becomes a triangle on part of the width.
    return np.asarray(width * gaps * (gaps / (np.abs(gap0) + np.abs(gap1) + 1e-300)))
