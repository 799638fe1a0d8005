"""Coordinates as arrays, in metres from the town's centre, and their passage to PostGIS."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
import psycopg
from numpy.typing import ArrayLike, NDArray
from psycopg import sql
from scipy.cluster.vq import kmeans, vq
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from ...tables import postgis_schema

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

Points: TypeAlias = NDArray[np.complex128]
"""x + iy, so that turning is a product and a distance is `abs`."""

Shape: TypeAlias = str
"""A geometry as hexadecimal WKB, which is how PostGIS reads and prints one.

Lists are bound as `text[]` and then cast, since `geometry[]` has a delimiter of its own.
"""


@contextmanager
def postgis_on_path(connection: psycopg.Connection) -> Iterator[None]:
    """Let queries name PostGIS plainly, inside a transaction that an error would roll back."""
    [(before,)] = connection.execute("SHOW search_path").fetchall()
    set_path = "SELECT pg_catalog.set_config('search_path', %s, true)"
    connection.execute(set_path, [sql.Identifier(postgis_schema(connection)).as_string()])
    yield
    connection.execute(set_path, [before])


def point(place: complex) -> Shape:
    return struct.pack("<BIdd", 1, 1, place.real, place.imag).hex()


def line(points: Points) -> Shape:
    return (struct.pack("<BII", 1, 2, len(points)) + points.astype("<c16").tobytes()).hex()


def polygon(corners: Points) -> Shape:
    ring = closed(corners)
    return (struct.pack("<BIII", 1, 3, 1, len(ring)) + ring.astype("<c16").tobytes()).hex()


def closed(corners: Points) -> Points:
    return np.append(corners, corners[0])


def from_pairs(pairs: ArrayLike) -> Points:
    return np.ascontiguousarray(pairs, dtype=np.float64).view(np.complex128).ravel()


def to_pairs(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])


def curve(through: Points, count: int) -> Points:
    """Return `count` points along a smooth line through the given ones."""
    spline = CubicSpline(np.linspace(0, 1, len(through)), through, bc_type="natural")
    return np.asarray(spline(np.linspace(0, 1, count)), dtype=np.complex128)


def narrowest_rectangle(hull: Points) -> Points:
    """Return its corners anticlockwise, a short side first. GEOS's differs between versions."""
    if np.sum((hull[:-1].conj() * hull[1:]).imag) < 0:
        hull = hull[::-1]
    directions = np.diff(hull) / np.abs(np.diff(hull))
    turned = hull / directions[:, None]
    best = np.ptp(turned.imag, axis=1).argmin()
    x, y = turned[best].real, turned[best].imag
    corners = np.repeat([x.max(), x.min()], 2) + 1j * np.array([y.min(), y.max(), y.max(), y.min()])
    return np.asarray(corners * directions[best], dtype=np.complex128)


def distance(points: Points, others: Points) -> Floats:
    """Return each point's distance to the nearest of the others."""
    return np.asarray(KDTree(to_pairs(others)).query(to_pairs(points))[0], dtype=np.float64)


def spread_out(points: Points, count: int, rng: np.random.Generator) -> Integers:
    """Return the positions of about `count` of the points, each in the middle of a cluster."""
    pairs = to_pairs(points)
    guess = rng.choice(np.unique(pairs, axis=0), count, replace=False)
    centres, _ = kmeans(pairs, guess, thresh=0.5)
    return np.unique(vq(centres, pairs)[0]).astype(np.int64)


class Ripple:
    """A smooth random field, with mean 0 and a standard deviation near 1."""

    _WAVES = 12

    def __init__(self, wavelength: float, rng: np.random.Generator) -> None:
        wavenumbers = 2 * np.pi / wavelength * rng.uniform(0.6, 1.5, self._WAVES)
        self._waves = wavenumbers * np.exp(2j * np.pi * rng.random(self._WAVES))
        self._phases = rng.uniform(0, 2 * np.pi, self._WAVES)

    def __call__(self, points: Points) -> Floats:
        heights = np.cos((points[..., None] * self._waves).real + self._phases)
        return np.asarray(heights.sum(axis=-1) * np.sqrt(2 / self._WAVES), dtype=np.float64)
