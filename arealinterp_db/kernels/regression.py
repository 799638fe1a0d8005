"""Regression of counts on class areas, with no intercept (Zhang & Qiu 2011, eq. 9-11)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from . import gwr, least_squares, memory, spatial_error
from .blocks import Triangle
from .collinearity import Collinearity, Mixture
from .contract import Blocks, Floats, Integers, Note, Solution, Tick
from .fitting import Spread, Zones, after_reading, joined, read_zones, stalled
from .least_squares import Fit
from .multigrid import adjacency

Model: TypeAlias = Literal["nnls", "ols", "sem", "gwr"]

SEM_BYTES_PER_ZONE = 3000
SEM_BYTES_PER_AREA = 60


class _Sums:
    """All that least squares needs of a set of zones, in room that does not follow their number."""

    def __init__(self, classes: int) -> None:
        self.zones = 0
        self.mixture = Mixture(classes)
        self._triangle = Triangle(classes + 1)

    def add(self, areas: Floats, counts: Floats) -> None:
        self.zones += len(counts)
        self.mixture.add(areas)
        self._triangle.add(np.column_stack([areas, counts]))

    def equations(self) -> tuple[Floats, Floats]:
        """Return areas and counts in which any densities have the zones' own squared error."""
        rows = self._triangle.rows()
        return rows[:, :-1], rows[:, -1]

    def squared_error(self, coefficients: Floats) -> float:
        areas, counts = self.equations()
        return float(np.sum((counts - areas @ np.nan_to_num(coefficients)) ** 2))

    def can_be_fitted(self, model: Model) -> bool:
        parameters = np.count_nonzero(self.mixture.totals) + (model == "sem")
        return bool(self.mixture.covered > parameters)


class _Map:
    """Every zone and its neighbours, which the spatial error model needs at once.

    Beside the columns of `read_zones`, a block has pairs of neighbours as `one` and `other`.
    """

    def __init__(self, blocks: Blocks, parts: Iterator[Zones]) -> None:
        self.zones = joined(parts)
        names, none = ("zone", "one", "other"), np.zeros(0)
        columns = [[block.get(name, none) for name in names] for block in blocks]
        numbers, ones, others = map(np.concatenate, zip(*columns, strict=True))
        pairs = np.searchsorted(numbers, np.column_stack([ones, others]))
        self._links = adjacency(pairs[:, 0], pairs[:, 1], len(numbers))
        self._members = dict(_members(self.zones.regions))

    def fit(self, region: int | None, chosen: Integers, tick: Tick) -> Fit:
        areas, counts, _ = self.zones
        if region is None:
            return spatial_error.fit(areas[:, chosen], counts, self._links, tick)
        zones = self._members[region]
        within = self._links[zones][:, zones]
        return spatial_error.fit(areas[zones][:, chosen], counts[zones], within, tick)


def solve(
    *,
    tick: Tick,
    blocks: Blocks,
    classes: Sequence[str],
    model: Model = "nnls",
    bandwidth: int | None = None,
) -> Solution:
    """Return `coefficient` and `standard_error`, with a row per region and a column per class.

    Each region is fitted on its own zones, if it has more of them than the model has parameters,
    and otherwise takes the global fit. `rmse` and `r_squared` are those of the coefficients
    returned; `lambda` and `log_likelihood` are always the global fit's.
    """
    parts = read_zones(blocks, len(classes), "regression", tick, signed=True)
    if model == "gwr":
        return _solve_locally(blocks, parts, classes, bandwidth, tick)
    whole_map = None
    if model == "sem":
        room = SEM_BYTES_PER_ZONE + SEM_BYTES_PER_AREA * len(classes)
        memory.require_room_for_zones(blocks, room, "the spatial error model")
        whole_map = _Map(blocks, parts)
        parts = iter([whole_map.zones])
    everywhere, by_region, spread = _sum_zones(parts, len(classes))
    tick = after_reading(tick)
    regions = max(by_region) + 1
    global_share = 1 if regions == 1 else 0.5

    overall = _fit(
        everywhere, classes, model, whole_map, None, lambda done: tick(done * global_share)
    )
    fits = [overall] * regions
    notes = list(overall.notes)
    if regions > 1:
        too_small = 0
        for region, sums in sorted(by_region.items()):
            if sums.can_be_fitted(model):
                waiting = stalled(tick, (1 + region / regions) / 2)
                fits[region] = _fit(sums, classes, model, whole_map, region, waiting)
            else:
                too_small += 1
        notes += _regional_notes([each for each in fits if each is not overall], too_small)

    error = sum(sums.squared_error(fits[region].coefficients) for region, sums in by_region.items())
    return Solution(
        arrays={
            "coefficient": np.array([each.coefficients for each in fits]),
            "standard_error": np.array([each.standard_errors for each in fits]),
        },
        statistics=spread.goodness_of_fit(error) | overall.statistics,
        notes=notes,
    )


def _solve_locally(
    blocks: Blocks,
    parts: Iterator[Zones],
    classes: Sequence[str],
    bandwidth: int | None,
    tick: Tick,
) -> Solution:
    """Beside the columns of `read_zones`, a block has each zone's centre as `x` and `y`."""
    memory.require_room_for_zones(blocks, 200 + 40 * len(classes), "the model gwr")
    zones, sums = joined(parts), _Sums(len(classes))
    sums.add(zones.areas, zones.counts)
    overall = _fit(sums, classes, "nnls", None, None, stalled(tick, 0.1))
    centres = np.concatenate([np.column_stack([each["x"], each["y"]]) for each in blocks])
    local = gwr.solve(zones, centres, overall.coefficients, bandwidth, after_reading(tick))
    return replace(local, notes=overall.notes + local.notes)


def _sum_zones(parts: Iterator[Zones], classes: int) -> tuple[_Sums, dict[int, _Sums], Spread]:
    """Return the sums of all zones, those of each region that has any, and the counts' spread."""
    everywhere, spread = _Sums(classes), Spread()
    by_region: dict[int, _Sums] = defaultdict(lambda: _Sums(classes))
    for areas, counts, regions in parts:
        everywhere.add(areas, counts)
        spread.add(counts)
        for region, zones in _members(regions):
            by_region[region].add(areas[zones], counts[zones])
    return everywhere, by_region, spread


def _members(regions: Integers) -> Iterator[tuple[int, Integers]]:
    """Return each region that occurs, with the positions of its zones."""
    order = np.argsort(regions, kind="stable")
    found, starts = np.unique(regions[order], return_index=True)
    return zip(found.tolist(), np.split(order, starts[1:]), strict=True)


def _regional_notes(fits: list[Fit], too_small: int) -> list[Note]:
    """Return one note for each kind of trouble, however many regions have it."""
    kinds: dict[str, list[Note]] = {}
    for fit in fits:
        for note in fit.notes:
            kinds.setdefault(note.code, []).append(note)
    notes = [
        Note(f"regional_{code}", f"in {len(found)} of the regions, for example: {found[0].message}")
        for code, found in kinds.items()
    ]
    if too_small:
        message = f"{too_small} of the regions took the global fit, having too few source zones"
        notes.append(Note("small_regions", message))
    return notes


def _fit(
    sums: _Sums,
    classes: Sequence[str],
    model: Model,
    whole_map: _Map | None,
    region: int | None,
    tick: Tick,
) -> Fit:
    """Fit the zones of a region, or else all, in which classes may be absent or collinear."""
    tick(0)
    areas, counts = sums.equations()
    collinearity = Collinearity(sums.mixture)
    present = sums.mixture.totals > 0
    coefficients, errors = np.zeros(len(classes)), np.full(len(classes), np.nan)
    fit = Fit(coefficients, errors)
    if model == "nnls":
        coefficients[present] = least_squares.nonnegative_coefficients(areas[:, present], counts)
    else:
        chosen = collinearity.independent
        if whole_map is not None:
            fit = whole_map.fit(region, chosen, tick)
        else:
            fit = least_squares.ordinary(areas[:, chosen], counts, sums.zones)
        coefficients[chosen], errors[chosen] = fit.coefficients, fit.standard_errors

    coefficients = collinearity.evenest(coefficients, nonnegative=model == "nnls")
    coefficients = least_squares.without_rounding(coefficients, areas, counts)
    if model == "nnls":
        errors = _errors_off_the_bound(sums, coefficients)
    return replace(
        fit,
        coefficients=np.where(present, coefficients, np.nan),
        standard_errors=np.where(collinearity.ambiguous, np.nan, errors),
        notes=collinearity.notes(classes) + fit.notes,
    )


def _errors_off_the_bound(sums: _Sums, coefficients: Floats) -> Floats:
    """Return the standard errors of least squares on the classes with a positive coefficient."""
    errors = np.full(len(coefficients), np.nan)
    if coefficients.any():
        areas, counts = sums.equations()
        chosen = Collinearity(sums.mixture, among=coefficients > 0).independent
        fit = least_squares.ordinary(areas[:, chosen], counts, sums.zones)
        errors[chosen] = fit.standard_errors
    return errors
