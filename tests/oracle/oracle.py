"""What a job must give, worked out from the manual with Shapely and pyproj.

Every answer is a pair of bounds: those that follow if each border may be out by the slack that
docs/layers.md allows. No tolerance is a share of a zone or of a total.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from tests.oracle import masses
from tests.oracle.bounds import Bounds
from tests.oracle.globe import FLAT, WGS84, parts_of
from tests.oracle.jobs import Raster
from tests.oracle.plane import Plane, shrunk, slack_of

ROUNDING = 1e-11  # of a sum of floating-point numbers
NOTED_SHARE = 0.001  # of the smaller of two sources that overlap, in docs/notes.md


@dataclass
class Column:
    """Bounds for each row. Rows for which neither flag is set must hold a number."""

    bounds: Bounds
    may_be_null: np.ndarray
    must_be_null: np.ndarray

    def faults(self, values):
        """Yield each row that is wrong, with what it should hold."""
        for row, value in enumerate(values):
            low, high = self.bounds.low[row], self.bounds.high[row]
            if self.must_be_null[row]:
                if value is not None:
                    yield row, "NULL"
            elif not (self.may_be_null[row] if value is None else is_within(value, low, high)):
                yield row, f"{low:.12g} to {high:.12g}"


@dataclass
class Expected:
    """`notes` says of a code whether the run must or must not make it, or None for either."""

    columns: dict
    unallocated: Bounds
    notes: dict
    may_be_refused: bool  # since the targets or the guide layer miss the sources


def is_within(value, low, high):
    return low * (1 - ROUNDING) <= value <= high * (1 + ROUNDING)


def expected(job, notes=()):
    """`notes` are the codes that the run gave. Some outcomes are right only if it says so."""
    plane = Plane(job)
    sources, targets = plane.read(job.source), plane.read(job.target)
    slack = slack_of(job.source.crs, job.target.crs)
    pieces = plane.overlaps(sources, targets, slack)
    source, target = pieces.left, pieces.right

    if "sources_touch" in notes and job.source.crs != FLAT:
        pieces.area.low *= ~_may_only_touch(sources, targets, pieces, slack)[source]

    rests = _uncovered(sources, targets, pieces)
    zone_area, rest_area = plane.areas(sources, slack), plane.areas(rests, slack)
    zone_mass, mass, rest_mass = zone_area, pieces.area, rest_area
    if job.guide:
        regions = np.concatenate([sources, pieces.shapes, rests])
        found = measured(job, plane, sources, targets, regions)
        zone_mass, mass = found[: len(sources)], found[len(sources) : -len(sources)]
        rest_mass = found[-len(sources) :]
        mass.low = mass.low * (pieces.area.low > 0)

    covered_area = pieces.area.summed(source, len(sources))
    nothing, everything = (Bounds(*np.full((2, len(sources)), each)) for each in (0.0, 1.0))
    if job.options.get("denominator") == "covered":
        zone_area, zone_mass = covered_area, mass.summed(source, len(sources))
        left_over = nothing
    else:
        left_over = zone_mass.choose(rest_mass.share_of(zone_mass), rest_area.share_of(zone_area))
    left_over = covered_area.choose(left_over, everything)
    weight = zone_mass[source].choose(
        mass.share_of(zone_mass[source]), pieces.area.share_of(zone_area[source])
    )

    pop, rate = (np.asarray(job.source.columns[name], float) for name in ("pop", "rate"))
    reached = pieces.area.summed(target, len(targets))
    counts = (weight * pop[source]).summed(target, len(targets))
    spread_by_area = zone_mass[source].choose(nothing[source], pieces.area)
    return Expected(
        columns={
            "pop": Column(counts, reached.low == 0, reached.high == 0),
            "rate": _rates(rate[source], mass, spread_by_area, target, len(targets)),
        },
        unallocated=(left_over * pop).summed(np.zeros(len(pop), int), 1)[0],
        notes={
            "targets_overlap": _overlap_note(targets, sources, slack, slack),
            "sources_overlap": _overlap_note(
                sources, targets, slack_of(job.source.crs), slack, NOTED_SHARE
            ),
        },
        may_be_refused=not (reached.low.any() and (not job.guide or found.low.any())),
    )


def measured(job, plane, sources, targets, regions):
    guide = job.guide.as_polygons() if isinstance(job.guide, Raster) else job.guide
    slack = slack_of(job.source.crs, job.target.crs, guide.crs)
    ground = masses.Ground(plane, sources, targets, regions, slack)
    return masses.METHODS[job.method](
        ground, plane.read_guide(guide), guide.columns, **job.settings
    )


def _may_only_touch(sources, targets, pieces, slack):
    """Whether each source is covered only by slivers that bent edges could have made."""
    areas = np.bincount(pieces.left, shapely.area(pieces.shapes), len(sources))
    verdicts = areas < 0.0101 * shapely.area(sources)
    for source, target, shape in zip(pieces.left, pieces.right, pieces.shapes, strict=True):
        if verdicts[source]:
            starts, ends, _ = masses.edges(
                shapely.boundary(shapely.simplify([sources[source], targets[target]], 5))
            )
            lengths = np.hypot(*(ends - starts).T)
            bends = np.minimum(lengths**2 / (2 * WGS84.b), 50) * (lengths > 99)
            edges = shapely.linestrings(np.stack([starts, ends], axis=1))
            swept = shapely.union_all(shapely.buffer(edges, bends + slack))
            verdicts[source] = shrunk(shape - swept, 4 * slack).is_empty
    return verdicts


def _uncovered(sources, targets, pieces):
    rests = sources.copy()
    for source, target in zip(pieces.left, pieces.right, strict=True):
        rests[source] = rests[source] - targets[target]
        if rests[source].geom_type == "GeometryCollection":
            rests[source] = parts_of(rests[source], 2)
    return rests


def _rates(values, mass, spread_by_area, target, count):
    """The mean by mass. A target with no mass takes it by area, from the zones that went so."""
    held, spread = mass.summed(target, count), spread_by_area.summed(target, count)
    by_mass, by_area = (_means(values, each, target, count) for each in (mass, spread_by_area))
    by_area = spread.choose(by_area, by_mass)
    either = held + spread
    return Column(held.choose(by_mass, by_area), either.low == 0, either.high == 0)


def _means(values, weights, groups, count):
    least, most = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(least, groups[weights.high > 0], values[weights.high > 0])
    np.maximum.at(most, groups[weights.high > 0], values[weights.high > 0])
    total = weights.summed(groups, count).low
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.bincount(groups, weights.low * values, count) / total
        # Weight beyond the lower bounds pulls the mean towards its own value.
        pull = (weights.high - weights.low) * (values - mean[groups]) / total[groups]
    return Bounds(
        np.fmax(mean + np.bincount(groups, np.minimum(pull, 0), count), least),
        np.fmin(mean + np.bincount(groups, np.maximum(pull, 0), count), most),
    )


def _overlap_note(zones, others, own_slack, slack, least_share=0):
    """An overlap must be noted where it bears on the result: where the other layer lies on it.

    One that is under `least_share` of the smaller zone need not be.
    """
    if not len(_meeting(shrunk(zones, own_slack / 2))[0]):
        return False
    cores = shrunk(zones, 2 * own_slack)
    others = shapely.STRtree(shrunk(others, 2 * slack))
    for one, other in cores[_meeting(cores).T]:
        doubled = one & other
        is_large = doubled.area >= 1.01 * least_share * min(one.area, other.area)
        if is_large and len(others.query(doubled, "intersects")):
            return True
    return None


def _meeting(shapes):
    pairs = shapely.STRtree(shapes).query(shapes, "intersects")
    return pairs[:, pairs[0] < pairs[1]]
