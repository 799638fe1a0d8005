"""The model behind `auto`: regressions of density on all the layers, blended by their evidence.

Four things may or may not hold in a place: that the legend fits, that people live in the buildings
given, that the points are dwellings, and that small targets are dense. Each mix of those that apply
is a model of its own.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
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

_PIECES_PER_ROW = 4096
_TITLES = {"nlcd": "the legend of NLCD", "corine": "the legend of CORINE"}


class _Term(NamedTuple):
    name: str
    values: Floats | sparse.csr_matrix
    mean: float
    deviation: float


@dataclass(frozen=True)
class _Model:
    holds: tuple[str, ...]
    terms: list[str]
    design: Design
    fit: Fit

    @property
    def name(self) -> str:
        return "with " + " and ".join(self.holds) if self.holds else "plain"


class _Designer:
    """Makes the design of each model, from terms that are worked out once."""

    def __init__(
        self,
        ground: Ground,
        tables: Mapping[str, Table],
        classes: Sequence[str],
        legend: legends.Legend,
        uses: Sequence[str | None],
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
        if "roads" in tables:
            roads = ground.relative(ground.near_roads(tables["roads"], tick), 0.25)
            self.nearby.append(_Term("roads", roads[ground.cell], 0.6, 0.25))
        if "points" in tables:
            amounts = ground.near_points(tables["points"], tick)
            self.nearby.append(
                _Term("points", ground.relative(amounts, 0.25)[ground.cell], 0.3, 0.15)
            )
            self.dwellings = _Term("points", ground.relative(amounts, 0.01)[ground.cell], 1, 0.05)
        self.setting: list[_Term] = []
        if legend.name:
            densities = ground.mean_nearby(ground.cover @ np.exp(self.informed[:, 0]), tick)
            setting = ground.relative(densities, 0.05)[ground.cell]
            self.setting.append(_Term("neighbourhood", setting, 0, 0.2))

    def design(self, holds: Sequence[str]) -> tuple[Design, list[str]]:
        ground = self.ground
        priors = (self.informed if "legend" in holds else self.vague).copy()
        terms = [*self.nearby]
        offset = np.zeros(len(ground.cell))
        if "buildings" in holds:
            terms = [term._replace(mean=0, deviation=0.15) for term in terms]
            terms += self._building_terms()
            offset[: ground.first_building] = np.log(OFF_BUILDINGS)
            offset[ground.first_building :] = np.log(
                np.where(ground.buildings["footprint"] < SHED_AREA, SHED, 1) - OFF_BUILDINGS
            )
            if self.uses:  # They say much of what the classes would.
                priors[:, 0] /= 4
        else:
            offset[ground.first_building :] = -np.inf
        if "dwellings" in holds:
            terms = [term._replace(mean=0) for term in terms if term.name != "points"]
            terms.append(self.dwellings)
        if "legend" in holds:
            terms += self.setting
        if "census targets" in holds:
            sizes, thinness = _target_terms(ground.pieces)
            terms.append(_Term("target_area", sizes[ground.piece], -0.3, 0.2))
            offset += thinness[ground.piece]
        columns = [sparse.csr_matrix(term.values.reshape(-1, 1)) for term in terms]
        design = Design(
            self.cover,
            sparse.hstack([sparse.csr_matrix((len(offset), 0)), *columns], "csr"),
            offset,
            np.vstack([priors, *([term.mean, term.deviation] for term in terms)]),
        )
        return design, [term.name for term in terms]

    def _building_terms(self) -> list[_Term]:
        ground, buildings = self.ground, self.ground.buildings

        def term(name: str, values: Floats, mean: float, deviation: float) -> _Term:
            rows = np.flatnonzero(values)
            places = (ground.first_building + rows, 0 * rows)
            column = sparse.csr_matrix((values[rows], places), (len(ground.cell), 1))
            return _Term(name, column, mean, deviation)

        bulk = np.log(np.maximum(buildings["footprint"] / USUAL_FOOTPRINT, 1))
        terms = [term("footprint", bulk, -0.3, 0.3)]
        known = buildings["height"] > 0
        if known.any():
            heights = np.where(known, buildings["height"], np.median(buildings["height"][known]))
            terms.append(term("height", np.log(heights.clip(2, 300) / USUAL_HEIGHT), 0.8, 0.25))
        for place, use in enumerate(self.uses):  # The commonest comes first.
            mean = 0 if place == 0 or (use and legends.names_homes(use)) else -3
            members = (buildings["use"] == place).astype(np.float64)
            terms.append(term(f"use_{use or 'unknown'}", members, mean, 1.5))
        return terms


def _target_terms(pieces: Table) -> tuple[Floats, Floats]:
    """Return, for each piece, the log of its target's relative area and the offset for its width.

    A target no wider than a street is most often one. Ground outside the targets is a usual one's.
    """
    areas, widths = pieces["target_area"], pieces["target_width"]
    narrow = min(STREET_WIDTH, 0.7 * float(np.nanmedian(widths)))
    sizes = np.log(areas / np.nanmedian(areas))
    return np.nan_to_num(sizes), np.nan_to_num(-np.log1p((narrow / widths) ** 3))


def solve(
    *,
    tick: Tick,
    tables: Mapping[str, Table],
    classes: Sequence[str] = (),
    uses: Sequence[str | None] = (),
    legend: str | None = None,
    census_targets: bool = False,
) -> Solution:
    """Return `pieces` and their `mass`, in rows of some thousands, and a `coefficient` per class.

    The statistics give each model's share, and the coefficients of the one that has most.
    """
    ground = Ground(tables, len(classes), by_target=census_targets)
    counts = read_counts(ground.counts[~np.isnan(ground.counts)], "auto")
    chosen = legends.choose(legend, classes)
    if not counts.any():
        by_area = ground.areas * (np.arange(len(ground.areas)) < ground.first_building)
        return Solution(arrays=_by_piece(ground, by_area))

    waiting = stalled(tick, 0.5)
    applies = {
        "legend": chosen.name is not None,
        "buildings": bool(ground.buildings),
        "dwellings": "points" in tables,
        "census targets": census_targets and not np.isnan(ground.pieces["target_area"]).all(),
    }
    designer = _Designer(ground, tables, classes, chosen, uses, waiting)
    models = _fit_each(designer, [name for name in ODDS if applies[name]], waiting)
    shares = special.softmax(
        [model.fit.log_evidence + sum(ODDS[name] for name in model.holds) for model in models]
    )
    # Lowered to end at 0, so that rounding cannot decide whether a model is used.
    shares = np.maximum(shares - LEAST_SHARE, 0)
    shares /= shares.sum()
    best = models[int(shares.argmax())]
    parameters = best.fit.parameters
    estimates = sums(ground.zone, best.design.density(parameters) * ground.areas * ground.counted)
    return Solution(
        arrays=_by_piece(ground, _blended(ground, models, shares, waiting))
        | {"coefficient": [1e6 * best.design.factors(parameters)[0][: len(classes)]]},
        converged=all(m.fit.converged for m, share in zip(models, shares, strict=True) if share),
        statistics=goodness_of_fit(counts, estimates[~np.isnan(ground.counts)])
        | {f"share {model.name}": share for model, share in zip(models, shares, strict=True)}
        | dict(zip(map(_statistic, best.terms), parameters[2 + len(classes) :], strict=True)),
        notes=_legend_notes(legend, chosen, models, shares),
    )


def _statistic(term: str) -> str:
    return term if term.startswith("use_") else f"exponent_{term}"


def _fit_each(designer: _Designer, choices: Sequence[str], tick: Tick) -> list[_Model]:
    ground = designer.ground
    sample = log_linear.Sample(ground.counts, ground.zone_centres, ground.zone_areas)
    elements = np.flatnonzero(ground.counted)
    areas = sparse.csr_matrix(
        ((ground.areas * ground.counted)[elements], (ground.zone[elements], elements)),
        (len(ground.counts), len(ground.areas)),
    )[sample.zones]
    models = []
    for size in range(len(choices) + 1):
        for holds in itertools.combinations(choices, size):
            if {"buildings", "dwellings"} <= set(holds):  # Either says where the homes are.
                continue
            design, terms = designer.design(holds)
            models.append(_Model(holds, terms, design, log_linear.fit(design, areas, sample, tick)))
    return models


def _blended(ground: Ground, models: Sequence[_Model], shares: Floats, tick: Tick) -> Floats:
    """Return the people in each element. Within a zone, each model places its share of them."""
    portions, totals = np.zeros(len(ground.areas)), np.zeros(len(ground.counts))
    for model, share in zip(models, shares, strict=True):
        tick(0)
        if not share:
            continue
        people = model.design.density(model.fit.parameters) * ground.areas
        # A building may have its cell from the zone next door, and so is left out of the middles.
        own = ground.counted * (ground.cell_zone[ground.cell] == ground.zone)
        in_cells = sums(ground.cell, people * own, len(ground.centres))
        modelled = sums(ground.zone, people * ground.counted, len(totals))
        in_cells *= (modelled / ground.by_zone(in_cells).clip(min=1e-300))[ground.cell_zone]
        people *= smoothing.residuals(
            ground.centres, ground.cell_zone, in_cells, ground.counts, ground.zone_areas
        )[ground.cell]
        in_zones = sums(ground.zone, people * ground.counted, len(totals))
        portions += share * people / in_zones[ground.zone]
        totals += share * in_zones
    blended: Floats = portions * totals[ground.zone]
    return blended


def _by_piece(ground: Ground, people: Floats) -> dict[str, Iterable[Floats]]:
    numbers = ground.pieces["piece"]
    mass = sums(ground.piece, ground.crowds.held(people) if ground.crowds else people, len(numbers))
    rows = len(numbers) // _PIECES_PER_ROW + 1
    return {"pieces": np.array_split(numbers, rows), "mass": np.array_split(mass, rows)}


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
