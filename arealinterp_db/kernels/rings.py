"""Polygons as arrays of vertices."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .contract import Floats, Integers

_MULTIPOLYGON = 6


def spans(starts: Integers, lengths: Integers) -> tuple[Integers, Integers]:
    """Return the members of several ranges, end to end, each with the number of its range."""
    numbers = np.repeat(np.arange(len(starts)), lengths)
    members = (starts + lengths - np.cumsum(lengths))[numbers]
    members += np.arange(len(members))
    return members, numbers


@dataclass(frozen=True)
class Rings:
    """Closed rings, end to end and in the order of their polygons."""

    x: Floats
    y: Floats
    turns: NDArray[np.int8]
    """+1 where the edge from a vertex has its polygon on its right, -1 on its left, and 0 at the
    end of a ring."""
    bounds: Integers
    """The first vertex of each polygon, and then the number of vertices."""

    @classmethod
    def read(cls, wkb: bytes) -> Rings:
        """`wkb` holds valid polygons or multipolygons: little-endian, 2-D, and not empty."""
        header, number = struct.Struct("<xIII").unpack_from, struct.Struct("<I").unpack_from
        coordinates: list[bytes] = []
        polygons, holes = [], []
        position = parts = 0
        while position < len(wkb):
            kind, count, size = header(wkb, position)
            if not parts:
                polygons.append(len(coordinates))
                parts = 1
            if kind == _MULTIPOLYGON:
                position, parts = position + 9, count
                continue
            parts -= 1
            start = position + 13
            position = start + 16 * size if count else position + 9
            if count:
                coordinates.append(wkb[start:position])
            while count > 1:
                start, count = position + 4, count - 1
                position = start + 16 * number(wkb, position)[0]
                holes.append(len(coordinates))
                coordinates.append(wkb[start:position])
        x, y = np.frombuffer(b"".join(coordinates), "<f8").reshape(-1, 2).T.copy()
        sizes = np.fromiter(map(len, coordinates), np.int64, len(coordinates)) // 16

        ends = np.cumsum(sizes)
        firsts = ends - sizes
        rise = y - np.repeat(y[firsts], sizes)  # 0 at both ends of a step from ring to ring
        under = np.diff(x) * (rise[:-1] + rise[1:])
        turn = np.where(np.add.reduceat(under, firsts) > 0, 1, -1).astype(np.int8)
        turn[holes] *= -1
        turns = np.repeat(turn, sizes)
        turns[ends - 1] = 0
        return cls(x, y, turns, np.append(firsts[polygons], len(x)))

    @classmethod
    def joined(cls, several: list[Rings]) -> Rings:
        x, y, turns, sizes = (
            np.concatenate([getattr(each, name) for each in several])
            for name in ("x", "y", "turns", "sizes")
        )
        return cls(x, y, turns, np.append(0, np.cumsum(sizes)))

    @cached_property
    def sizes(self) -> Integers:
        """How many vertices each polygon has."""
        return np.diff(self.bounds)

    @cached_property
    def owners(self) -> Integers:
        """The polygon of each vertex."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def boxes(self) -> Floats:
        """The west, south, east and north of each polygon."""
        starts = self.bounds[:-1]
        return np.array(
            [f.reduceat(v, starts) for f in (np.minimum, np.maximum) for v in (self.x, self.y)]
        )

    def take(self, polygons: Integers) -> Rings:
        sizes = self.sizes[polygons]
        at, _ = spans(self.bounds[polygons], sizes)
        return Rings(self.x[at], self.y[at], self.turns[at], np.append(0, np.cumsum(sizes)))

    def perimeters(self) -> Floats:
        """Return a little more than each polygon's perimeter."""
        steps = (np.abs(np.diff(self.x)) + np.abs(np.diff(self.y))) * (self.turns[:-1] != 0)
        return np.add.reduceat(steps, self.bounds[:-1])

    def areas(self) -> Floats:
        rise = self.y - np.repeat(self.y[self.bounds[:-1]], self.sizes)
        under = np.diff(self.x) * (rise[:-1] + rise[1:]) * self.turns[:-1]
        return np.add.reduceat(under, self.bounds[:-1]) / 2

    def seen_through(self, windows: Floats) -> Rings:
        """Return rings that wind as these do inside each polygon's window, with fewer vertices.

        A run of vertices beyond one side of the window gives way to its chord.
        """
        west, south, east, north = (side[self.owners] for side in windows)
        across = (self.x > east).view(np.int8) - (self.x < west).view(np.int8)
        up = (self.y > north).view(np.int8) - (self.y < south).view(np.int8)
        side = across + 2 * up * (across == 0).view(np.int8)
        level = (side[:-1] == side[1:]) & (side[1:] != 0) & (self.turns[:-1] != 0)
        needed = np.ones(len(side), bool)
        needed[1:-1] = ~(level[:-1] & level[1:])
        kept = np.flatnonzero(needed)
        # A ring that lies wholly beyond a side has only its two ends left.
        is_end = self.turns[kept] == 0
        is_void = is_end & np.roll(is_end, 2)
        kept = kept[~(is_void | np.roll(is_void, -1))]
        return Rings(
            self.x[kept], self.y[kept], self.turns[kept], np.searchsorted(kept, self.bounds)
        )
