"""What targets that overlap each other must get of each zone, whatever the method.

Shapely cuts the targets into atoms, which do not overlap. A method's mass is a measure, so once the
share of each atom is known, the manual's rules give every other share by addition.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely import affinity

ORIGIN = (500_000, 4_600_000)  # of tests.village


def in_village(shapes):
    """Take shapes from the village's kilometres to its projection."""
    return shapely.transform(np.asarray(shapes), lambda rows: rows * 1000 + ORIGIN)


ZONES = in_village([shapely.box(x, y, x + 1, y + 1) for y in range(2) for x in range(3)])
COUNTS = 100.0 * np.arange(1, 7)


def drawn(seed):
    """Return targets that cross, nest and repeat. The first has the last zone to itself."""
    rng = np.random.default_rng(seed)
    crossing = [
        affinity.rotate(
            shapely.Point(x, y).buffer(rng.uniform(0.45, 0.7), quad_segs=2), rng.uniform(0, 45)
        )
        for x, y in rng.normal([(0.7, 0.8), (1.2, 1.2), (1.5, 0.6), (2.2, 0.5)], 0.08)
    ]
    nested = affinity.scale(crossing[0], 0.4, 0.4)
    whole_zone = shapely.box(-0.1, -0.1, 1.04, 1.04)  # with a sliver of three more
    others = shapely.difference(
        [*crossing, nested, crossing[2], whole_zone], shapely.box(1.99, 0.99, 4, 3)
    )
    return in_village([shapely.box(2.2, 1.2, 2.8, 1.7), *others])


def abutting(seed, overlap):
    """Return targets in a row, each `overlap` metres into the next. They leave the north bare."""
    cuts = np.r_[0, np.array([0.6, 1.3, 1.7, 2.4]) + np.random.default_rng(seed).random(4) / 9, 3]
    return in_village(shapely.box(cuts[:-1], 0, cuts[1:] + overlap / 1000, 1.8))


def atoms_of(targets):
    """Return the atoms, and whether each (row) lies in each target (column)."""
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(shapely.boundary(targets))]))
    inside = shapely.within(shapely.point_on_surface(faces)[:, None], targets)
    return faces[inside.any(axis=1)], inside[inside.any(axis=1)]


def areas(shapes):
    """Return the area of each shape (column) in each zone (row)."""
    return shapely.area(shapely.intersection(ZONES[:, None], shapes))


@dataclass
class Shares:
    """What each target (column) gets of each zone (row), and what each zone leaves unallocated."""

    taken: np.ndarray
    left: np.ndarray


def expected(targets, atom_shares, denominator="whole", min_overlap=0):
    """`atom_shares` has a row for each zone and a column for each atom."""
    _, inside = atoms_of(targets)
    overlaps = areas(targets)
    smaller = np.minimum(shapely.area(ZONES)[:, None], shapely.area(targets))
    counts = overlaps > min_overlap * smaller
    taken = atom_shares @ inside * counts
    union = (atom_shares * (counts @ inside.T)).sum(axis=1)
    bare = 1 - atom_shares.sum(axis=1)
    if denominator == "whole":
        return Shares(taken / (union + bare)[:, None], bare / (union + bare))
    taken = np.where(taken.any(axis=1, keepdims=True), taken, overlaps * counts)
    return Shares(taken / taken.sum(axis=1, keepdims=True), np.zeros(len(ZONES)))
