"""The model behind `auto`: regressions of density on all the layers, blended by their evidence.

Four things may or may not hold in a place: that the legend fits, that people live in the buildings
given, that the points are dwellings, and that small targets are dense. Each mix of those that apply
is a model of its own.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from . import legends, log_linear, smoothing
from .contract import Floats, Note, Solution, Tick
from .fitting import goodness_of_fit, read_counts, stalled
from .ground import Ground, Table
from .log_linear import Design, Fit
from .smoothing import sums

ODDS = {"legend": 3.0, "buildings": 6.0, "dwellings": -3.0, "census targets": 0.0}
"""The log odds that each holds, before the counts are seen."""

LEAST_SHARE = 1e-4

KNOWN_CLASS, OTHER_CLASS, NO_CLASS = 0.5, (np.log(0.1), 1.5), (np.log(0.01), 1.5)
EMPTIEST = 1e-4
"""What a relative density of 0 is taken for."""

OFF_BUILDINGS, SHED, SHED_AREA = 0.01, 0.2, 40.0
USUAL_HEIGHT, USUAL_FOOTPRINT = 8.0, 300.0
STREET_WIDTH = 35.0

LEAST_SAMPLE = 100
"""With fewer peopled zones in the sample, the lumped ones are learned from as well."""

_PROBES = np.array([[-0.5, 0], [0.5, 0], [0, -0.5], [0, 0.5]])
_TITLES = {"nlcd": "the legend of NLCD", "corine": "the legend of CORINE"}


class _Term(NamedTuple):
    """`constants` are what the database needs to work out the `values` of any element."""

    name: str
    values: Floats | sparse.csr_matrix
    mean: float
    deviation: float
    constants: tuple[float, ...] = ()


@dataclass(frozen=True)
class _Model:
    holds: tuple[str, ...]
    terms: list[_Term]
    design: Design
    fit: Fit

    @property
    def name(self) -> str:
        return "with " + " and ".join(self.holds) if self.holds else "plain"

    @property
    def coefficients(self) -> dict[str, float]:
        values = self.fit.parameters[1 + self.design.cover.shape[1] :]
        return {term.name: value for term, value in zip(self.terms, values, strict=True)}


class _Designer:
    """Makes the design of each model, from terms that are worked out once."""

    def __init__(
        self,
        ground: Ground,
        classes: Sequence[str],
        legend: legends.Legend,
        uses: Sequence[str | None],
        has_roads: bool,
        has_points: bool,
        tick: Tick,
    ) -> None:
        self.ground, self.uses = ground, uses
        self.cover = ground.cover[ground.cell]
        self.vague = np.array([OTHER_CLASS] * len(classes) + [NO_CLASS])
        self.informed = self.vague.copy()
        for place, name in enumerate(classes):
            if name in legend.densities:
                relative = legend.densities[name] / (max(legend.densities.values()) or 1)
                self.informed[place] = np.log(max(relative, EMPTIEST)), KNOWN_CLASS

        self.nearby: list[_Term] = []
        if has_roads:
            self.nearby.append(self._relative("roads", ground.cells["roads"], 0.25, 0.6, 0.25))
        if has_points:
            self.nearby.append(self._relative("points", ground.cells["points"], 0.25, 0.3, 0.15))
            self.dwellings = self._relative("points", ground.cells["points"], 0.01, 1, 0.05)
        self.setting: list[_Term] = []
        if legend.name and not ground.is_lumped.any():  # It needs the cells of every zone.
            densities = ground.mean_nearby(ground.cover @ np.exp(self.informed[:, 0]), tick)
            self.setting.append(self._relative("neighbourhood", densities, 0.05, 0, 0.2))

    def _relative(
        self, name: str, amounts: Floats, floor: float, mean: float, deviation: float
    ) -> _Term:
        """Return the term log((x / mean x + floor) / (1 + floor)), which is 0 at the mean."""
        usual = np.average(amounts, weights=self.ground.cell_areas)
        slope, least = (1 / usual / (1 + floor), floor / (1 + floor)) if usual > 0 else (0, 1)
        values = np.log(slope * amounts + least)[self.ground.cell]
        return _Term(name, values, mean, deviation, (slope, least))

    def design(self, holds: Sequence[str]) -> tuple[Design, list[_Term]]:
        ground = self.ground
        priors = (self.informed if "legend" in holds else self.vague).copy()
        terms = [*self.nearby]
        offset = np.where(ground.is_built, -np.inf, 0)
        if "buildings" in holds:
            terms = [term._replace(mean=0, deviation=0.15) for term in terms]
            terms += self._building_terms()
            lived_in = np.where(ground.elements["footprint"] < SHED_AREA, SHED, 1)
            offset = np.log(np.where(ground.is_built, lived_in - OFF_BUILDINGS, OFF_BUILDINGS))
            if self.uses:  # They say much of what the classes would.
                priors[:, 0] /= 4
        if "dwellings" in holds:
            terms = [term._replace(mean=0) for term in terms if term.name != "points"]
            terms.append(self.dwellings)
        if "legend" in holds:
            terms += self.setting
        if "census targets" in holds:
            sizes, thinness = _target_terms(ground)
            terms.append(sizes)
            offset += thinness
        columns = [sparse.csr_matrix(term.values.reshape(-1, 1)) for term in terms]
        design = Design(
            self.cover,
            sparse.hstack([sparse.csr_matrix((len(offset), 0)), *columns], "csr"),
            offset,
            np.vstack([priors, *([term.mean, term.deviation] for term in terms)]),
        )
        return design, terms

    def _building_terms(self) -> list[_Term]:
        ground, elements = self.ground, self.ground.elements

        def built(values: Floats) -> sparse.csr_matrix:
            return sparse.csr_matrix(np.where(ground.is_built, values, 0)[:, None])

        bulk = built(np.log(np.maximum(elements["footprint"] / USUAL_FOOTPRINT, 1)))
        constants = (USUAL_FOOTPRINT, SHED_AREA, SHED, OFF_BUILDINGS)
        terms = [_Term("footprint", bulk, -0.3, 0.3, constants)]
        known = ~np.isnan(elements["height"])
        if known.any():
            median = ground.median("height", known)
            heights = built(np.log(np.where(known, elements["height"], median) / USUAL_HEIGHT))
            terms.append(_Term("height", heights, 0.8, 0.25, (USUAL_HEIGHT, median)))
        for place, use in enumerate(self.uses):  # The commonest comes first.
            mean = 0 if place == 0 or (use and legends.names_homes(use)) else -3
            members = built(1.0 * (elements["use"] == place))
            terms.append(_Term(f"use_{use or 'unknown'}", members, mean, 1.5))
        return terms


def _target_terms(ground: Ground) -> tuple[_Term, Floats]:
    """Return the term for the relative area of an element's target, and the offset for its width.

    A target no wider than a street is most often one. Ground outside the targets is a usual one's.
    """
    areas, widths = ground.elements["target_area"], ground.elements["target_width"]
    in_targets = np.flatnonzero(~np.isnan(areas))
    once = np.zeros(len(areas), bool)
    once[in_targets[np.unique(ground.elements["piece"][in_targets], return_index=True)[1]]] = True
    usual = ground.median("target_area", once)
    narrow = min(STREET_WIDTH, 0.7 * ground.median("target_width", once))
    sizes = _Term("target_area", np.nan_to_num(np.log(areas / usual)), -0.3, 0.2, (usual, narrow))
    return sizes, np.nan_to_num(-np.log1p((narrow / widths) ** 3))


def solve(
    *,
    tick: Tick,
    tables: Mapping[str, Table],
    classes: Sequence[str] = (),
    uses: Sequence[str | None] = (),
    has_roads: bool = False,
    has_points: bool = False,
    legend: str | None = None,
) -> Solution:
    """Return the models' `_factors` and `_leans`, and a `coefficient` per class.

    The statistics give each model's share, and the coefficients of the one that has most.
    """
    ground = Ground(tables, len(classes))
    counts = read_counts(ground.counts[~np.isnan(ground.counts)], "auto")
    chosen = legends.choose(legend, classes)
    if not counts.any():
        level = _lean_rows(ground, 0, 0 * ground.cell_areas, np.zeros((ground.is_lumped.sum(), 4)))
        return Solution(arrays={"by_class": [np.ones(1 + len(classes))], "leans": level})

    waiting = stalled(tick, 0.5)
    applies = {
        "legend": chosen.name is not None,
        "buildings": ground.is_built.any(),
        "dwellings": has_points,
        "census targets": not np.isnan(ground.elements["target_area"]).all(),
    }
    designer = _Designer(ground, classes, chosen, uses, has_roads, has_points, waiting)
    models = _fit_each(designer, [name for name in ODDS if applies[name]], waiting)
    shares = special.softmax(
        [model.fit.log_evidence + sum(ODDS[name] for name in model.holds) for model in models]
    )
    # Lowered to end at 0, so that rounding cannot decide whether a model is used.
    shares = np.maximum(shares - LEAST_SHARE, 0)
    shares /= shares.sum()
    best = models[int(shares.argmax())]
    used = [model for model, share in zip(models, shares, strict=True) if share]
    estimates = sums(ground.zone, best.design.density(best.fit.parameters) * ground.areas)
    densities = best.design.factors(best.fit.parameters)[0]
    return Solution(
        arrays=_factors(used)
        | {"leans": _leans(ground, used, shares[shares > 0], waiting)}
        | {"coefficient": [1e6 * densities[:-1]]},
        converged=all(model.fit.converged for model in used),
        statistics=goodness_of_fit(counts, estimates[~np.isnan(ground.counts)])
        | {f"share {model.name}": share for model, share in zip(models, shares, strict=True)}
        | {_statistic(name): value for name, value in best.coefficients.items()},
        notes=_legend_notes(legend, chosen, models, shares),
    )


def _statistic(term: str) -> str:
    return term if term.startswith("use_") else f"exponent_{term}"


def _fit_each(designer: _Designer, choices: Sequence[str], tick: Tick) -> list[_Model]:
    ground = designer.ground
    sample = log_linear.Sample(
        ground.counts_to_learn_from(LEAST_SAMPLE), ground.zone_centres, ground.zone_areas
    )
    places = (ground.zone, np.arange(len(ground.zone)))
    areas = sparse.csr_matrix((ground.areas, places))[sample.zones]
    models = []
    for size in range(len(choices) + 1):
        for holds in itertools.combinations(choices, size):
            if {"buildings", "dwellings"} <= set(holds):  # Either says where the homes are.
                continue
            design, terms = designer.design(holds)
            models.append(_Model(holds, terms, design, log_linear.fit(design, areas, sample, tick)))
    return models


def _factors(models: Sequence[_Model]) -> dict[str, Iterable[Floats]]:
    """Return arrays with a row for each model, from which `_auto_mass` finds any density.

    `by_class` has the density of ground with no class and then of each class, and `by_use` the
    factor of each use. The others have a term's coefficient and its constants, if the model has it.
    """

    def row(model: _Model, name: str) -> Floats:
        found = [(model.coefficients[name], *t.constants) for t in model.terms if t.name == name]
        return np.ravel(found)

    def by_use(model: _Model) -> Floats:
        values = model.fit.parameters[1 + model.design.cover.shape[1] :]
        return np.exp(values[[term.name.startswith("use_") for term in model.terms]])

    names = ("roads", "points", "footprint", "height", "target_area")
    return {
        "by_class": [np.roll(m.design.factors(m.fit.parameters)[0], 1) for m in models],
        "by_use": [by_use(model) for model in models],
        **{f"by_{name}": [row(model, name) for model in models] for name in names},
    }


def _leans(
    ground: Ground, models: Sequence[_Model], shares: Floats, tick: Tick
) -> Iterator[Floats]:
    """Return what multiplies each model's density in each cell, and needs other zones to be known.

    That is the residuals nearby, the neighbourhood, and the model's share of the zone's people.
    """
    lumps = ground.is_lumped
    probes = ground.centres[lumps, None] + ground.cells["size"][lumps, None, None] * _PROBES
    places = np.vstack([ground.centres, probes.reshape(-1, 2)])
    found, totals = [], np.zeros(len(ground.counts))
    for model, share in zip(models, shares, strict=True):
        tick(0)
        density = model.design.density(model.fit.parameters)
        people = sums(ground.cell, density * ground.areas, len(lumps))
        estimates = ground.by_zone(people)
        moments = np.column_stack([ground.by_zone(people * axis) for axis in ground.centres.T])
        ratios = smoothing.residuals(
            places, moments / estimates[:, None], ground.counts, estimates, ground.zone_areas
        )
        ratios, at_probes = np.split(ratios, [len(lumps)])
        in_zones = ground.by_zone(people * ratios)
        totals += share * in_zones
        levels = np.log(share * ratios / in_zones[ground.cell_zone])
        for term in model.terms:
            if term.name == "neighbourhood":
                levels[ground.cell] += model.coefficients[term.name] * term.values
        found.append((levels, np.log(at_probes.reshape(-1, 4) / ratios[lumps, None])))
    return itertools.chain.from_iterable(
        _lean_rows(ground, number, levels + np.log(totals)[ground.cell_zone], slopes)
        for number, (levels, slopes) in enumerate(found)
    )


def _lean_rows(ground: Ground, model: int, levels: Floats, slopes: Floats) -> Iterator[Floats]:
    """Yield for each source the model, the source, its first cell, and each cell's log factor.

    A lumped one then has how that log changes to its west, east, south and north sides.
    """
    sources, firsts = np.unique(ground.cells["source"], return_index=True)
    sides = iter(slopes)
    for source, first, end in zip(sources, firsts, [*firsts[1:], len(levels)], strict=True):
        row = [model, source, ground.cells["cell"][first]]
        yield np.concatenate(
            [row, levels[first:end], next(sides) if ground.is_lumped[first] else []]
        )


def _legend_notes(
    given: str | None, chosen: legends.Legend, models: Sequence[_Model], shares: Floats
) -> list[Note]:
    if chosen.name is None:
        words = "none of the layer's classes is in the legend, so it was not used"
        return [] if given in (None, "none") else [Note("legend_doubted", words)]
    notes = []
    if given is None:
        words = f"the classes were read by {_TITLES.get(chosen.name, chosen.name)}"
        notes.append(Note("legend_recognised", f"{words}; set legend if that is wrong"))
    if shares @ np.array(["legend" in model.holds for model in models]) < 0.5:
        words = "the counts do not bear out the legend, so it was given little say"
        notes.append(Note("legend_doubted", words))
    return notes
