"""Class densities of greatest Poisson likelihood, by EM (Flowerdew & Green 1991).

The E step shares each zone's count among its classes in proportion to area times density. The
M step divides the count of each class by its area. That crawls where classes occur together or a
density tends to 0, and a short step does not mean that the peak is near. So once EM has settled, or
has had `EM_STEPS`, Newton's method finishes the climb of the same concave likelihood.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import linalg, special

from .blocks import Spool
from .collinearity import Collinearity, Mixture
from .contract import Blocks, Floats, Iteration, Solution, Tick
from .fitting import Spread, Zones, after_reading, by_class, read_zones, recorded_steps
from .least_squares import nonnegative_coefficients

TOLERANCE = 1e-8
MAX_ITERATIONS = 10_000
EM_STEPS = 200

DAMPING = 1e-6
"""Keeps Newton's steps from wandering among densities that are equally likely."""


def solve(
    *,
    tick: Tick,
    blocks: Blocks,
    classes: Sequence[str],
    tolerance: float | None = None,
    max_iterations: int | None = None,
) -> Solution:
    """Return `coefficient`: one row, with a density per class, or NaN if the class is absent.

    An iteration's objective is the log-likelihood. Its change, which `tolerance` bounds, is the
    greatest change in a density, relative to that density or the mean density if that is more.
    """
    tolerance = TOLERANCE if tolerance is None else tolerance
    max_iterations = MAX_ITERATIONS if max_iterations is None else max_iterations
    likelihood = _Likelihood(read_zones(blocks, len(classes), "EM", tick), len(classes))
    tick = after_reading(tick)
    names = [classes[each] for each in likelihood.present.tolist()]

    densities = np.full(len(names), likelihood.mean_density)
    objective, ratios = likelihood.at(densities)
    steps: list[Iteration] = []
    converged, finishing = likelihood.mean_density == 0, False
    while not converged and len(steps) < max_iterations:
        tick(len(steps) / min(max_iterations, len(steps) + EM_STEPS // 4))
        improve = likelihood.newton_step if finishing else likelihood.em_step
        previous, densities = densities, improve(densities, ratios)
        objective, ratios = likelihood.at(densities)
        scale = np.maximum(densities, likelihood.mean_density)
        change = float(np.max(np.abs(densities - previous) / scale))
        steps.append(Iteration(len(steps) + 1, objective, change, by_class(names, densities)))
        converged = finishing and change <= tolerance
        finishing = finishing or change <= tolerance or len(steps) == EM_STEPS

    coefficients = np.full((1, len(classes)), np.nan)
    coefficients[0, likelihood.present] = densities
    return Solution(
        arrays={"coefficient": coefficients},
        converged=converged,
        statistics=likelihood.goodness_of_fit(densities) | {"log_likelihood": objective},
        iterations=[steps[each] for each in recorded_steps(len(steps))],
        notes=Collinearity(likelihood.mixture).notes(classes),
    )


class _Likelihood:
    """The log-likelihood of class densities, each count being Poisson about `areas @ densities`.

    Densities are those of the classes that are `present`. Zones with no area are left out.
    """

    def __init__(self, parts: Iterable[Zones], classes: int) -> None:
        self.mixture = Mixture(classes)
        self._spread = Spread()
        self._peopled: Spool[tuple[Floats, Floats]] = Spool()
        # Empty zones matter only through the classes' total areas, and to the squared error.
        self._empty_products = np.zeros((classes, classes))
        self._constant = people = 0.0
        for areas, counts, _ in parts:
            covered = areas.any(axis=1)
            peopled, empty = covered & (counts > 0), areas[counts == 0]
            self.mixture.add(areas)
            self._spread.add(counts[covered])
            self._peopled.append((areas[peopled], counts[peopled]))
            self._empty_products += empty.T @ empty
            self._constant += special.gammaln(counts[peopled] + 1).sum()
            people += counts[peopled].sum()
        self.present = np.flatnonzero(self.mixture.totals)
        self.totals: Floats = self.mixture.totals[self.present]
        self.mean_density = float(people / self.totals.sum())

    def _blocks(self) -> Iterator[tuple[Floats, Floats]]:
        for areas, counts in self._peopled:
            yield areas if len(self.present) == areas.shape[1] else areas[:, self.present], counts

    def at(self, densities: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood, and each class's sum of area times count over estimate."""
        logs, ratios = 0.0, np.zeros(len(densities))
        for areas, counts in self._blocks():
            estimates = areas @ densities
            logs += float(counts @ np.log(estimates))
            ratios += (counts / estimates) @ areas
        return float(logs - self.totals @ densities - self._constant), ratios

    def em_step(self, densities: Floats, ratios: Floats) -> Floats:
        return densities * ratios / self.totals

    def newton_step(self, densities: Floats, ratios: Floats) -> Floats:
        """Go to the non-negative peak of the quadratic model, or as far that way as is uphill."""
        curvature = np.diag(DAMPING * self.totals / np.maximum(densities, self.mean_density))
        for areas, counts in self._blocks():
            relative = areas / (areas @ densities)[:, None]
            curvature += relative.T @ (relative * counts[:, None])
        root = linalg.cholesky(curvature)
        target = root @ densities + linalg.solve_triangular(root, ratios - self.totals, trans="T")
        step = nonnegative_coefficients(root, target) - densities
        for _ in range(50):
            if self._is_uphill(densities, step):
                return densities + step
            step /= 2
        return densities

    def _is_uphill(self, densities: Floats, step: Floats) -> bool:
        # The gain is summed directly: a difference of two likelihoods would be all rounding.
        gain = 0.0
        for areas, counts in self._blocks():
            growth = (areas @ step) / (areas @ densities)
            if not (growth > -0.9).all():
                return False
            gain += float(counts @ np.log1p(growth))
        return bool(gain >= self.totals @ step)

    def goodness_of_fit(self, densities: Floats) -> dict[str, float]:
        error = densities @ self._empty_products[np.ix_(self.present, self.present)] @ densities
        for areas, counts in self._blocks():
            error += np.sum((counts - areas @ densities) ** 2)
        return self._spread.goodness_of_fit(float(error))
