"""Least squares through the origin, with or without a bound at zero."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg, optimize

from .contract import Floats, Note

ROUNDING = 1e-10
"""The share of the counts' length below which a contribution or a residual is taken as 0."""


@dataclass(frozen=True)
class Fit:
    """A coefficient and a standard error per class; NaN where there is none."""

    coefficients: Floats
    standard_errors: Floats
    statistics: dict[str, float] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


def ordinary(areas: Floats, counts: Floats, zones: int | None = None) -> Fit:
    """Fit independent classes by ordinary least squares (Zhang & Qiu 2011, eq. 11).

    Where the rows are a `Triangle`'s, `zones` is how many they stand for.
    """
    zones, classes = zones or len(areas), areas.shape[1]
    orthogonal, triangle = linalg.qr(areas, mode="economic")
    inverse = linalg.solve_triangular(triangle, np.eye(classes))
    coefficients = without_rounding(inverse @ (orthogonal.T @ counts), areas, counts)
    residuals = counts - areas @ coefficients
    variance = residuals @ residuals / (zones - classes) if zones > classes else np.nan
    return Fit(coefficients, np.sqrt(variance * (inverse**2).sum(axis=1)))


def nonnegative_coefficients(areas: Floats, counts: Floats) -> Floats:
    """Return coefficients >= 0 of least squared error. Every class must occur."""
    lengths = np.linalg.norm(areas, axis=0)
    scaled, _ = optimize.nnls(areas / lengths, counts, maxiter=30 * len(lengths))
    coefficients: Floats = scaled / lengths
    return coefficients


def without_rounding(coefficients: Floats, areas: Floats, counts: Floats) -> Floats:
    """Zero the coefficients that are only rounding, whose sign would decide who gets people."""
    contributions = np.abs(coefficients) * np.linalg.norm(areas, axis=0)
    return np.where(contributions > ROUNDING * np.linalg.norm(counts), coefficients, 0.0)
