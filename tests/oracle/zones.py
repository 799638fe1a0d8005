"""Generates drawings of source and target zones, in and about the unit square."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely import affinity

from tests.oracle.globe import parts_of
from tests.oracle.places import SQUARE


class Widths(NamedTuple):
    """Of an overlap that is thin but real, and of one that is only a shared border."""

    thin: float
    hairline: float


def grid(rng, count):
    side = int(np.ceil(np.sqrt(count)))
    x, y = np.mgrid[:side, :side].reshape(2, -1)
    return shapely.box(x / side, y / side, (x + 1) / side, (y + 1) / side)


def voronoi(rng, count):
    sites = shapely.multipoints(rng.random((count, 2)))
    return shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=SQUARE)) & SQUARE


def bricks(rng, count):
    """Courses with slanting joints, so that every inner corner is a T-junction."""
    side = int(np.ceil(np.sqrt(count)))

    def marks():
        return np.concatenate([[0], np.arange(1, side) + rng.uniform(-0.3, 0.3, side - 1), [side]])

    left, right, zones = marks() / side, marks() / side, []
    for row in range(side):
        low, high = marks() / side, marks() / side
        below = np.column_stack([low, left[row] + low * (right[row] - left[row])])
        above = np.column_stack([high, left[row + 1] + high * (right[row + 1] - left[row + 1])])
        zones.append(shapely.polygons(np.stack([below[:-1], below[1:], above[1:], above[:-1]], 1)))
    return np.concatenate(zones)


TILINGS = {tiling.__name__: tiling for tiling in (grid, voronoi, bricks)}


def any_tiling(rng, count):
    return rng.choice(list(TILINGS.values()))(rng, count)


def some(rng, shapes, share):
    """Return about that share of the shapes, and at least one."""
    return shapes[np.sort(rng.permutation(len(shapes))[: max(1, round(share * len(shapes)))])]


def blobs(rng, count, radii=(0.05, 0.3)):
    centres = shapely.points(rng.uniform(0.1, 0.9, (count, 2)))
    discs = shapely.buffer(centres, rng.uniform(*radii, count), quad_segs=int(rng.integers(1, 5)))
    return np.array([affinity.rotate(disc, rng.uniform(0, 90)) for disc in discs])


def winding(rng, count):
    """A tiling whose zones have thousands of vertices each."""
    zones = shapely.segmentize(voronoi(rng, count), 0.0006)
    return shapely.transform(zones, lambda rows: rows + 0.004 * np.sin(90 * rows[:, ::-1]))


def with_holes_and_parts(rng, zones):
    """Punch holes, some filled by an enclave, and join some zones into multipolygons."""
    zones, enclaves = list(zones), []
    for place in rng.permutation(len(zones))[: 1 + len(zones) // 8]:
        hole = _inner_disc(zones[place])
        zones[place] -= hole
        enclaves += [hole] * int(rng.integers(2))
    zones += enclaves
    for _ in range(len(zones) // 6):
        one, other = rng.choice(len(zones), 2, replace=False)
        if zones[one].distance(zones[other]) > 1e-3:
            zones[one] |= zones[other]
            del zones[other]
    return np.array(zones)


def with_other_vertices(rng, zones):
    """The same ground, but neighbours no longer have the same vertices on their border."""
    return shapely.segmentize(zones, shapely.length(zones) / rng.uniform(3, 14, len(zones)))


def _inner_disc(zone):
    radius = shapely.maximum_inscribed_circle(zone)
    return shapely.get_point(radius, 0).buffer(radius.length / 2, quad_segs=2)


def _nudged(rng, zones, width):
    """Move a few zones, which then overlap their neighbours on one side and leave a gap."""
    zones = zones.copy()
    for place in rng.permutation(len(zones))[:2]:
        zones[place] = affinity.translate(zones[place], *width * rng.choice([-1, 1], 2) * (1, 0.4))
    return zones


# What may be wrong with source zones: a function of (rng, zones, widths).
FLAWS = {
    "sound": lambda rng, zones, widths: zones,
    "gaps": lambda rng, zones, widths: some(rng, zones, 0.8),
    "hairlines": lambda rng, zones, widths: _nudged(rng, zones, widths.hairline),
    "thin overlaps": lambda rng, zones, widths: _nudged(rng, zones, widths.thin),
    "a repeated row": lambda rng, zones, widths: np.append(zones, rng.choice(zones)),
    "a filled hole": lambda rng, zones, widths: np.append(zones, _inner_disc(rng.choice(zones))),
}


def tiling(rng, count):
    zones = any_tiling(rng, count)
    turn, zoom = rng.choice([0, rng.uniform(0, 90)]), rng.choice([0.8, 1, 1.25])
    moved = affinity.scale(
        affinity.rotate(shapely.GeometryCollection(list(zones)), turn), zoom, zoom
    )
    return with_holes_and_parts(rng, shapely.get_parts(moved))


def buffers(rng, count):
    """Discs that cross, one of them repeated and one with a far smaller disc inside."""
    discs = blobs(rng, count, np.array([0.3, 0.8]) / np.sqrt(count + 3))
    zoom = 10 ** rng.uniform(-2, -0.3)
    return np.append(discs, [rng.choice(discs), affinity.scale(discs[0], zoom, zoom)])


def subdivided(rng, sources, widths):
    """Halves of most of the sources. The other sources only touch them."""
    halves = []
    for zone in some(rng, sources, 0.7):
        x, y = zone.centroid.coords[0]
        side = affinity.rotate(shapely.box(x, y - 3, x + 3, y + 3), rng.uniform(0, 360), (x, y))
        halves += [parts_of(zone & side, 2), parts_of(zone - side, 2)]
    return np.array([half for half in halves if not half.is_empty])


def merged(rng, sources, widths):
    """Unions of neighbouring sources, one union being left out."""
    count = max(2, len(sources) // rng.choice([2, 25]))
    seeds = shapely.STRtree(shapely.centroid(some(rng, sources, count / len(sources))))
    group = seeds.nearest(shapely.centroid(sources))
    groups = np.unique(group)
    return np.array([shapely.union_all(sources[group == each]) for each in groups[-count + 1 :]])


def balanced(rng, sources, widths):
    """In each source a gap, and an overlap with the same area and the same centroid."""
    targets = []
    for zone in sources:
        radius = shapely.maximum_inscribed_circle(zone)
        (x, y), unit = radius.coords[0], radius.length / 4
        gap = shapely.box(x - unit, y - unit, x + unit, y + unit)
        flanks = [
            shapely.box(x + k * unit, y - unit, x + (k + 1) * unit, y + unit) for k in (-3, 2)
        ]
        targets += [zone - gap, shapely.MultiPolygon(flanks)]
    return np.array(targets)


# Targets that know nothing of the sources: a function of (rng, count).
FREE_TARGETS = {"a tiling": tiling, "buffers": buffers}
# Targets that share borders with the sources: a function of (rng, sources, widths).
BOUND_TARGETS = {
    "the sources again": lambda rng, sources, widths: some(rng, sources, 0.95),
    "subdivided sources": subdivided,
    "merged sources": merged,
    "gaps that balance overlaps": balanced,
    "thin overlaps": lambda rng, zones, widths: _nudged(rng, some(rng, zones, 0.95), widths.thin),
    "hairlines": lambda rng, zones, widths: _nudged(rng, some(rng, zones, 0.95), widths.hairline),
}
