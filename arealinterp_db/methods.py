"""The methods. Each function mirrors the SQL constructor of its name, and returns its settings.

A layer is a table's name, a file's path or a data frame. An argument left as None takes the SQL
default. The SQL reference describes each argument, and the database checks them when they are used.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias

__all__ = [
    "Method",
    "area_weighting",
    "auto",
    "binary_dasymetric",
    "blend",
    "buildings",
    "class_percent",
    "constrained",
    "control_points",
    "em",
    "idm",
    "kriging",
    "limiting_variable",
    "network",
    "pycnophylactic",
    "quantile_regression",
    "regression",
    "weighted",
]

Layer: TypeAlias = Any
"""A table's name, a path (`file.gpkg:layer` for one of several), a `File`, a `Run`, or a frame."""

Method: TypeAlias = Mapping[str, Any] | str
"""A method's settings, with its name under "name". The name alone will do if it needs no others."""

_Classes: TypeAlias = Sequence[str | int] | str | int | None
_ByClass: TypeAlias = Mapping[str, float] | Mapping[int, float] | None


def _method(name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    return {"name": name} | {key: value for key, value in settings.items() if value is not None}


def area_weighting() -> dict[str, Any]:
    """People are spread evenly over each source zone."""
    return _method("area_weighting", {})


def binary_dasymetric(
    layer: Layer,
    class_column: str | None = None,
    include: _Classes = None,
    exclude: _Classes = None,
    outside: bool | None = None,
    geom_column: str | None = None,
) -> dict[str, Any]:
    """People are spread evenly over habitable land."""
    return _method("binary_dasymetric", locals())


def network(
    layer: Layer,
    class_column: str | None = None,
    class_weights: _ByClass = None,
    buffer: float | None = None,
    geom_column: str | None = None,
) -> dict[str, Any]:
    """People live along roads."""
    return _method("network", locals())


def weighted(
    layer: Layer,
    weight_column: str | None = None,
    geom_column: str | None = None,
    band: int | None = None,
    per_km2: bool | None = None,
) -> dict[str, Any]:
    """People follow addresses, blocks, dwellings or a population grid."""
    return _method("weighted", locals())


def idm(
    layer: Layer,
    class_column: str | None = None,
    sampling: Literal["centroid", "containment", "percent_cover"] | None = None,
    threshold: float | None = None,
    presets: _ByClass = None,
    regions: Layer = None,
    min_samples: int | None = None,
    region_column: str | None = None,
    geom_column: str | None = None,
) -> dict[str, Any]:
    """Each class takes its density from the zones typical of it (Mennis & Hultgren 2006)."""
    return _method("idm", locals())


def regression(
    layer: Layer,
    class_column: str | None = None,
    include: _Classes = None,
    exclude: _Classes = None,
    model: Literal["nnls", "ols", "sem", "gwr"] | None = None,
    regions: Layer = None,
    scale: bool | None = None,
    region_column: str | None = None,
    geom_column: str | None = None,
    bandwidth: int | None = None,
) -> dict[str, Any]:
    """Class densities are the coefficients of a regression of counts on class areas."""
    return _method("regression", locals())


def em(
    layer: Layer,
    class_column: str | None = None,
    include: _Classes = None,
    exclude: _Classes = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    geom_column: str | None = None,
) -> dict[str, Any]:
    """Class densities are those most likely under a Poisson model."""
    return _method("em", locals())


def quantile_regression(
    layer: Layer,
    class_column: str | None = None,
    include: _Classes = None,
    exclude: _Classes = None,
    geom_column: str | None = None,
) -> dict[str, Any]:
    """Each zone takes the regression quantile that fits it (Cromley, Hanink & Bentley 2012)."""
    return _method("quantile_regression", locals())


def buildings(
    layer: Layer,
    height_column: str | None = None,
    floors_column: str | None = None,
    volume_column: str | None = None,
    class_column: str | None = None,
    include: _Classes = None,
    exclude: _Classes = None,
    initialization: Literal["size", "equal"] | None = None,
    adjustment: Literal["size", "ratio", "equal"] | None = None,
    stopping: Literal["rmse", "parameters"] | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    geom_column: str | None = None,
) -> dict[str, Any]:
    """People live in buildings, by a fitted function of their size (Sridharan & Qiu 2013)."""
    return _method("buildings", locals())


def pycnophylactic(
    cell_size: float | None = None,
    smoothness: Literal["laplacian", "biharmonic", "window"] | None = None,
    boundary: Literal["neumann", "dirichlet"] | None = None,
    nonnegative: bool | None = None,
    mask: Layer = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    window_size: int | None = None,
    class_column: str | None = None,
    include: _Classes = None,
    exclude: _Classes = None,
    geom_column: str | None = None,
) -> dict[str, Any]:
    """Density is the smoothest surface that keeps every zone's count (Tobler 1979)."""
    return _method("pycnophylactic", locals())


def control_points(
    layer: Layer,
    curve: Literal["linear", "exponential"] | None = None,
    power: float | None = None,
    effect: Literal["attract", "repel"] | None = None,
    smoothing: int | None = None,
    cell_size: float | None = None,
    geom_column: str | None = None,
) -> dict[str, Any]:
    """Density follows distance from the nearest control point (Zhang & Qiu 2011)."""
    return _method("control_points", locals())


def kriging(
    layer: Layer = None,
    class_column: str | None = None,
    include: _Classes = None,
    exclude: _Classes = None,
    covariance: Literal["exponential", "spherical"] | None = None,
    range: float | None = None,
    neighbours: int | None = None,
    cell_size: float | None = None,
    geom_column: str | None = None,
) -> dict[str, Any]:
    """Density is predicted at each point from the means of nearby zones (Kyriakidis 2004)."""
    return _method("kriging", locals())


def class_percent(
    layer: Layer, shares: _ByClass, class_column: str | None = None, geom_column: str | None = None
) -> dict[str, Any]:
    """Each class takes a fixed share of a zone's count (Eicher & Brewer 2001)."""
    return _method("class_percent", locals())


def limiting_variable(
    layer: Layer,
    limits: _ByClass,
    class_column: str | None = None,
    include: _Classes = None,
    exclude: _Classes = None,
    geom_column: str | None = None,
) -> dict[str, Any]:
    """People are spread evenly, but no class is denser than its limit (Wright 1936)."""
    return _method("limiting_variable", locals())


def constrained(method: Method, totals: str) -> dict[str, Any]:
    """Another method's weights, scaled to the targets' totals (Mrozinski & Cromley 1999)."""
    return _method("constrained", locals())


def blend(methods: Sequence[Method], shares: Sequence[float] | None = None) -> dict[str, Any]:
    """The average of several methods' weights."""
    return _method("blend", locals())


def auto(
    layer: Layer = None,
    class_column: str | None = None,
    roads: Layer = None,
    points: Layer = None,
    buildings: Layer = None,
    geom_column: str | None = None,
    legend: Literal["nlcd", "corine", "none"] | str | _ByClass = None,
    use_column: str | None = None,
    height_column: str | None = None,
    floors_column: str | None = None,
    census_targets: bool | None = None,
) -> dict[str, Any]:
    """One model of whatever layers there are, fitted on the source zones alone."""
    return _method("auto", locals())
