"""The spatial error model, by maximum likelihood (Anselin 1988).

    counts = areas @ coefficients + u,    u = lambda * W @ u + independent normal errors

W is row-standardised contiguity; an island's row is zero. Given lambda, the coefficients are those
of least squares on data filtered by I - lambda * W, so the search is over lambda alone.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import splu

from .contract import Floats, Note, Tick
from .least_squares import ROUNDING, Fit, ordinary

LAMBDA_LIMIT = 0.999
USUAL_EVALUATIONS = 16


def fit(areas: Floats, counts: Floats, links: sparse.csr_matrix, tick: Tick) -> Fit:
    """Fit independent classes. The statistics are `lambda` and `log_likelihood`."""
    zones, classes = areas.shape
    plain = ordinary(areas, counts)
    if zones <= classes + 1:
        return _without_lambda(plain, "there are too few source zones")
    if np.linalg.norm(counts - areas @ plain.coefficients) <= ROUNDING * np.linalg.norm(counts):
        return _without_lambda(plain, "the classes explain the counts exactly")
    if links.nnz == 0:
        return _without_lambda(plain, "no two source zones touch")

    degrees = np.maximum(links @ np.ones(zones), 1)
    lagged_areas, lagged_counts = links @ areas / degrees[:, None], links @ counts / degrees
    # Similar to W, so it has the same determinants, and symmetric, so it needs no pivoting.
    balance = sparse.diags(degrees**-0.5)
    symmetric = (balance @ links @ balance).tocsc()
    evaluations = 0

    def filtered(strength: float) -> tuple[Floats, Floats]:
        return areas - strength * lagged_areas, counts - strength * lagged_counts

    def log_likelihood(strength: float) -> float:
        nonlocal evaluations
        evaluations += 1
        tick(min(evaluations / USUAL_EVALUATIONS, 1))
        design, response = filtered(strength)
        residuals = response - design @ ordinary(design, response).coefficients
        normal = -zones / 2 * (np.log(2 * np.pi * np.mean(residuals**2)) + 1)
        return float(normal) + _log_determinant(symmetric, strength)

    strength = _maximise(log_likelihood)
    best = ordinary(*filtered(strength))
    notes = []
    if abs(strength) == LAMBDA_LIMIT:
        message = f"lambda stopped at its limit of {strength}: the spatial error model fits badly"
        notes.append(Note("lambda_at_limit", message))
    return Fit(
        best.coefficients,
        # Maximum likelihood divides the squared residuals by the number of zones.
        best.standard_errors * np.sqrt((zones - classes) / zones),
        {"lambda": strength, "log_likelihood": log_likelihood(strength)},
        notes,
    )


def _without_lambda(plain: Fit, reason: str) -> Fit:
    note = Note("no_spatial_error", f"lambda cannot be estimated and is taken as 0: {reason}")
    return replace(plain, statistics={"lambda": 0.0}, notes=[note])


def _log_determinant(weights: sparse.csc_matrix, strength: float) -> float:
    """Return log det(I - strength * weights) for symmetric weights."""
    factors = splu(
        sparse.identity(weights.shape[0], format="csc") - strength * weights,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    return float(np.log(factors.U.diagonal()).sum())


def _maximise(function: Callable[[float], float]) -> float:
    """Return the lambda at which the function peaks."""
    rough = optimize.minimize_scalar(
        lambda strength: -function(strength),
        bounds=(-LAMBDA_LIMIT, LAMBDA_LIMIT),
        method="bounded",
        options={"xatol": 1e-6},
    )
    peak = float(rough.x)
    if abs(peak) > LAMBDA_LIMIT - 1e-5:
        return float(np.copysign(LAMBDA_LIMIT, peak))
    # Near a flat peak, rounding decides which value is highest. A wider parabola is immune.
    step = 2e-4 * (1 - abs(peak))
    left, centre, right = function(peak - step), -float(rough.fun), function(peak + step)
    curvature = 2 * centre - left - right
    if abs(right - left) >= curvature:
        return peak
    return peak + step * (right - left) / (2 * curvature)
