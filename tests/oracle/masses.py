"""The mass that each method finds in some regions, after its page in docs/methods."""

from typing import NamedTuple

import numpy as np
import shapely

from tests.oracle.bounds import Bounds
from tests.oracle.globe import cross, parts_of
from tests.oracle.plane import Plane


class Ground(NamedTuple):
    """The `regions` to measure, which are cut from `sources` by `targets`."""

    plane: Plane
    sources: np.ndarray
    targets: np.ndarray
    regions: np.ndarray
    slack: float


def binary_dasymetric(ground, shapes, columns, include=None, outside=False):
    if include is not None:
        shapes = shapes[np.isin(columns["class"], include)]
    mask = shapely.union_all(shapes)
    if outside:
        mask = shapely.box(*shapely.total_bounds(ground.sources)).buffer(100) - mask
    found = ground.plane.overlaps(
        shapely.get_parts(parts_of(mask, 2)), ground.regions, ground.slack
    )
    return found.area.summed(found.right, len(ground.regions))


def network(ground, shapes, columns):
    spots, _, lengths = _stretches(ground, shapes)
    return _of_spots(ground, spots, lengths)


def weighted(ground, shapes, columns, weight_column="weight"):
    weights = np.asarray(columns[weight_column], float)
    dimension = shapely.get_dimensions(shapes).max()
    if dimension == 2:
        found = ground.plane.overlaps(shapes, ground.regions, ground.slack)
        shares = found.area.share_of(ground.plane.areas(shapes, ground.slack)[found.left])
        return (shares * weights[found.left]).summed(found.right, len(ground.regions))
    if dimension == 1:
        spots, feature, sizes = _stretches(ground, shapes)
    else:
        spots, feature = shapely.get_coordinates(shapes, return_index=True)
        sizes = np.ones(len(spots))
    return _of_spots(ground, spots, weights[feature] * sizes / np.bincount(feature, sizes)[feature])


METHODS = {method.__name__: method for method in (binary_dasymetric, network, weighted)}


def edges(lines):
    """Return the starts and ends of the edges of some lines, and the line that each is from."""
    parts, owner = shapely.get_parts(lines, return_index=True)
    corners, part = shapely.get_coordinates(parts, return_index=True)
    real = (np.diff(part) == 0) & np.diff(corners, axis=0).any(axis=1)
    return corners[:-1][real], corners[1:][real], owner[part[:-1][real]]


def _borders_near(ground, shapes, reach):
    """Return pairs of a shape and a zone's edge near it: its index, the start and the end."""
    zones = np.concatenate([ground.sources, ground.targets])
    starts, ends, _ = edges(shapely.boundary(zones[~shapely.is_empty(zones)]))
    tree = shapely.STRtree(shapely.linestrings(np.stack([starts, ends], axis=1)))
    shape, edge = tree.query(shapes, "dwithin", reach)
    return shape, starts[edge], ends[edge]


def _unit(vectors):
    return vectors / np.hypot(*vectors.T)[:, None]


def _stretches(ground, lines):
    """Cut lines wherever their standing with a border changes, so that midpoints can stand in.

    Returns each stretch's midpoint, line and length.
    """
    starts, ends, line = edges(lines)
    steps = ends - starts
    segments = shapely.linestrings(np.stack([starts, ends], axis=1))
    near, first, last = _borders_near(ground, segments, 2 * ground.slack)
    heading = _unit(last - first)
    aside, drift = cross(heading, starts[near] - first), cross(heading, steps[near])
    with np.errstate(divide="ignore", invalid="ignore"):
        cuts = [(ground.slack * gap - aside) / drift for gap in (-2, -0.5, 0.5, 2)]
    length = np.hypot(*steps[near].T)
    for corner in (first, last):
        passed = ((corner - starts[near]) * steps[near]).sum(axis=1) / length
        cuts += [(passed + ground.slack * gap) / length for gap in (-2, 2)]

    every = np.arange(len(starts))
    segment = np.concatenate([every, every, np.tile(near, len(cuts))])
    along = np.clip(np.nan_to_num(np.concatenate([0 * every, 0 * every + 1, *cuts])), 0, 1)
    order = np.lexsort([along, segment])
    segment, along = segment[order], along[order]
    real = (np.diff(segment) == 0) & (np.diff(along) > 0)
    segment, begin, end = segment[1:][real], along[:-1][real, None], along[1:][real, None]
    begin, end = starts[segment] + steps[segment] * begin, starts[segment] + steps[segment] * end
    return (begin + end) / 2, line[segment], ground.plane.lengths(begin, end)


def _of_spots(ground, spots, weights):
    """A spot on a border is two halves, one on each side, unless only one side has a source.

    The manual leaves open how it is shared at a corner, or on the border of sources that overlap.
    There, as at an unsure distance from a border, any region beside it may get all or none.
    """
    count, slack = len(spots), ground.slack
    spot, first, last = _borders_near(ground, shapely.points(spots), 2 * slack)
    heading = _unit(last - first)
    course = np.zeros_like(spots)
    course[spot] = heading
    astray = np.abs(cross(heading, spots[spot] - first)) > slack / 2
    unsure = np.bincount(spot, astray | (np.abs(cross(heading, course[spot])) > 0.05), count) > 0

    step = 1.25 * slack * course[:, ::-1] * (1, -1)
    halves = shapely.STRtree(shapely.points(np.concatenate([spots + step, spots - step])))
    holders = np.bincount(halves.query(ground.sources, "intersects")[1], minlength=2 * count)
    holders = holders.reshape(2, count)
    unsure |= course.any(axis=1) & (holders > 1).any(axis=0)
    portions = np.tile(weights * ~unsure / np.maximum((holders > 0).sum(axis=0), 1), 2)
    region, half = halves.query(ground.regions, "intersects")
    low = np.bincount(region, portions[half], len(ground.regions))

    doubts = shapely.STRtree(shapely.points(spots[unsure]))
    region, doubt = doubts.query(ground.regions, "dwithin", 2 * slack)
    return Bounds(low, low + np.bincount(region, weights[unsure][doubt], len(ground.regions)))
