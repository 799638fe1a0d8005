"""Polygons as arrays of vertices."""

from __future__ import annotations

import struct
from dataclasses import dataclass

import numpy as np

from .contract import Floats, Integers

_MULTIPOLYGON = 6


@dataclass(frozen=True)
class Rings:
    """Closed rings, end to end and in the order of their polygons."""

    x: Floats
    y: Floats
    sizes: Integers
    owners: Integers
    """The polygon of each ring."""
    turns: Floats
    """+1 for a ring that has its polygon on its right, and otherwise -1."""

    @classmethod
    def read(cls, wkb: bytes) -> Rings:
        """`wkb` holds valid polygons or multipolygons: little-endian, 2-D, and not empty."""
        rings, coordinates = [], []
        position = geometry = 0
        while position < len(wkb):
            kind, parts = struct.unpack_from("<II", wkb, position + 1)
            if kind == _MULTIPOLYGON:
                position += 9
            else:
                parts = 1
            for _ in range(parts):
                (count,) = struct.unpack_from("<I", wkb, position + 5)
                position += 9
                for ring in range(count):
                    (size,) = struct.unpack_from("<I", wkb, position)
                    start, position = position + 4, position + 4 + 16 * size
                    coordinates.append(wkb[start:position])
                    rings += (size, geometry, ring == 0)
            geometry += 1
        x, y = np.frombuffer(b"".join(coordinates), "<f8").reshape(-1, 2).T.copy()
        sizes, owners, is_shell = np.array(rings, np.int64).reshape(-1, 3).T

        firsts = np.cumsum(sizes) - sizes
        rise = y - np.repeat(y[firsts], sizes)  # 0 at both ends of a step from ring to ring
        under = np.diff(x) * (rise[:-1] + rise[1:])
        clockwise = np.add.reduceat(under, firsts) > 0
        return cls(x, y, sizes, owners, np.where(clockwise == is_shell, 1.0, -1.0))

    def edges(self) -> tuple[Integers, Integers]:
        """Return the first vertex and the ring of each edge."""
        ring = np.repeat(np.arange(len(self.sizes)), self.sizes - 1)
        return np.arange(len(ring)) + ring, ring

    def starts(self) -> Integers:
        """Return the first vertex of each polygon."""
        firsts = np.cumsum(self.sizes) - self.sizes
        return firsts[np.flatnonzero(np.diff(self.owners, prepend=-1))]

    def boxes(self) -> Floats:
        """Return the west, south, east and north of each polygon."""
        starts = self.starts()
        return np.array(
            [f.reduceat(v, starts) for f in (np.minimum, np.maximum) for v in (self.x, self.y)]
        )
