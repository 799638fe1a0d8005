"""A regression of log density, with priors, fitted on the counts of zones.

Ground is cut into *elements*. The density of one is

    exp(level + terms @ coefficients + offset) * (cover @ exp(classes))

The residual of a zone is r = log(count + c) - log(estimate + c). Residuals are heavy-tailed, and
alike in zones that are near for their size. Priors are normal, so a layer acts as far as the counts
bear it out, and any number of terms can be fitted on any number of zones.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from .contract import Floats, Integers, Tick

LEVEL_SPREAD = 3.0
CUSHION = 0.05
"""c, as a share of the mean count."""

LEAST_VARIANCE = 0.04
FIRST_VARIANCE, FIRST_WEIGHT = 0.09, 2
"""A guess at s², the variance that neighbours partly share, and the zones that it is worth."""

ALL_TOGETHER, PATCH_ZONES, PATCHES = 300, 64, 32
"""Up to so many zones are all correlated. More are cut into patches, of which some are sampled."""

MAX_ITERATIONS, TOLERANCE = 200, 1e-10


@dataclass(frozen=True)
class Design:
    """A row for each element. `priors` has a mean and a deviation for each class and term."""

    cover: sparse.csr_matrix
    terms: sparse.csr_matrix
    offset: Floats
    priors: Floats

    def of(self, elements: Integers) -> Design:
        rows = (self.cover[elements], self.terms[elements], self.offset[elements])
        return replace(self, cover=rows[0], terms=rows[1], offset=rows[2])

    def factors(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return the density of each class, and what multiplies it in each element."""
        level, classes, coefficients = np.split(parameters, [1, 1 + self.cover.shape[1]])
        return np.exp(level + classes), np.exp(self.terms @ coefficients + self.offset)

    def density(self, parameters: Floats) -> Floats:
        densities, factors = self.factors(parameters)
        density: Floats = factors * (self.cover @ densities)
        return density


@dataclass(frozen=True)
class Fit:
    """`parameters` are the level, and then as a design's priors."""

    parameters: Floats
    log_evidence: float
    converged: bool


class Sample:
    """The zones to learn from, in patches, with the correlations K within each."""

    def __init__(self, counts: Floats, centres: Floats, areas: Floats) -> None:
        patches = [np.flatnonzero(~np.isnan(counts))]
        if len(patches[0]) > ALL_TOGETHER:
            patches = _patches(patches[0], centres)
            taken = np.linspace(0, len(patches) - 1, min(PATCHES, len(patches)))
            patches = [patches[place] for place in taken.round().astype(np.int64)]
        self.zones: Integers = np.concatenate(patches)
        self.counts = counts[self.zones]
        self.cushion = CUSHION * float(np.nanmean(counts))
        self.rows = np.split(np.arange(len(self.zones)), np.cumsum([*map(len, patches)])[:-1])
        self.likeness = [_likeness(centres[zones], areas[zones]) for zones in patches]
        self.inverses = [linalg.inv(np.eye(len(each)) + each) for each in self.likeness]

    def whitened(self, columns: Floats, own: Floats, shared: float) -> tuple[Floats, float]:
        """Return L⁻¹ columns and log det L, where L L' = diag(own) + shared K."""
        whitened, log_determinant = np.empty_like(columns), 0.0
        for rows, likeness in zip(self.rows, self.likeness, strict=True):
            root = linalg.cholesky(np.diag(own[rows]) + shared * likeness, lower=True)
            whitened[rows] = linalg.solve_triangular(root, columns[rows], lower=True)
            log_determinant += float(np.log(root.diagonal()).sum())
        return whitened, log_determinant

    def square(self, residuals: Floats) -> float:
        """Return q' (I + K)⁻¹ q."""
        pairs = zip(self.rows, self.inverses, strict=True)
        return float(sum(residuals[rows] @ inverse @ residuals[rows] for rows, inverse in pairs))


def _patches(zones: Integers, centres: Floats) -> list[Integers]:
    """Halve the zones along their longer side until few are left."""
    if len(zones) <= PATCH_ZONES:
        return [zones]
    places = centres[zones].round(3)
    order = np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")
    return [patch for half in np.array_split(zones[order], 2) for patch in _patches(half, centres)]


def _likeness(centres: Floats, areas: Floats) -> Floats:
    reaches = 2 * np.sqrt(areas)
    joint = reaches[:, None] ** 2 + reaches**2
    distances = np.linalg.norm(centres[:, None] - centres, axis=2)
    likeness: Floats = (
        1.4 * np.outer(reaches, reaches) / joint * np.exp(-distances * np.sqrt(2 / joint))
    )
    np.fill_diagonal(likeness, 0)
    return likeness


def fit(design: Design, areas: sparse.csr_matrix, sample: Sample, tick: Tick) -> Fit:
    """Find the likeliest parameters by Gauss-Newton. `areas` is of the sample's zones by elements.

    The evidence is Laplace's approximation, less what all designs have in common.
    """
    used = np.flatnonzero((areas.getnnz(axis=0) > 0) & np.isfinite(design.offset))
    design, areas = design.of(used), areas[:, used]
    covers, terms = _by_zone(areas, design.cover), _by_zone(areas, design.terms)
    means, deviations = np.vstack([[0, LEVEL_SPREAD], design.priors]).T
    shifted = sample.counts + sample.cushion
    means[0] = np.log(shifted.sum() / (areas @ design.density(means)).sum())

    parameters, shared, damping = means.copy(), FIRST_VARIANCE, 1.0
    step = np.zeros(len(means))
    for _ in range(MAX_ITERATIONS):
        tick(0)
        slopes = _slopes(design, covers, terms, parameters)
        estimates = slopes[:, 0] + sample.cushion
        residuals = np.log(shifted / estimates)
        variances = shared + LEAST_VARIANCE + 1 / shifted
        weights = 5 / (4 + residuals**2 / variances)
        # In units of their priors' deviations, the parameters have a unit penalty.
        columns = np.column_stack([residuals, slopes * deviations / estimates[:, None]])
        columns, log_determinant = sample.whitened(columns, variances / weights, shared)
        misfit, jacobian = columns[:, 0], columns[:, 1:]
        departures = (parameters - means) / deviations
        root = linalg.cho_factor(jacobian.T @ jacobian + np.eye(len(means)))
        previous = step
        step = deviations * linalg.cho_solve(root, jacobian.T @ misfit - departures)

        spent = len(means) - np.trace(linalg.cho_solve(root, np.eye(len(means))))
        square = sample.square(residuals * np.sqrt(weights)) + FIRST_WEIGHT * FIRST_VARIANCE
        was, shared = shared, square / (len(residuals) - spent + FIRST_WEIGHT)
        change = max(float(np.abs(step).max()), abs(shared - was))
        if change < TOLERANCE:
            break
        damping = max(damping / 2, 0.1) if step @ previous < 0 else min(damping * 1.2, 1)
        parameters = parameters + damping * step / max(1, float(np.abs(step).max()))

    log_evidence = -0.5 * (misfit @ misfit + departures @ departures) - log_determinant
    return Fit(parameters, float(log_evidence - np.log(root[0].diagonal()).sum()), change < 1e-3)


def _by_zone(areas: sparse.csr_matrix, columns: sparse.csr_matrix) -> sparse.csr_matrix:
    """Return the matrix that takes a weight for each element to each zone's sums of the columns."""
    places = areas.tocoo()
    found = columns[places.col].tocoo()
    rows = places.row[found.row].astype(np.int64) * columns.shape[1] + found.col
    return sparse.csr_matrix(
        (places.data[found.row] * found.data, (rows, places.col[found.row])),
        (areas.shape[0] * columns.shape[1], areas.shape[1]),
    )


def _slopes(
    design: Design, covers: sparse.csr_matrix, terms: sparse.csr_matrix, parameters: Floats
) -> Floats:
    """Return how each zone's estimate grows with each parameter. The first is the estimate."""
    densities, factors = design.factors(parameters)
    by_class = (covers @ factors).reshape(-1, len(densities)) * densities
    by_term = terms @ (factors * (design.cover @ densities))
    by_term = by_term.reshape(len(by_class), design.terms.shape[1])
    return np.hstack([by_class.sum(axis=1, keepdims=True), by_class, by_term])
