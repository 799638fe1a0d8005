"""What a fit learned, as figures, tables and charts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import wording
from ..records import Row
from . import charts
from .pictures import Picture, embedded
from .plates import Plate

MOST_CLASSES = 150
MOST_PATHS = 12

_CLASS_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "standard_error": ("Standard error", wording.number),
    "estimated_by": ("Estimated by", wording.words),
    "sample_count": ("Samples", wording.number),
    "sample_mean": ("Sample mean", wording.number),
    "sample_sd": ("Sample SD", wording.number),
    "target_mean": ("Mapped mean", wording.number),
    "target_sd": ("Mapped SD", wording.number),
}
_STATISTICS = {"rmse": "RMSE", "r_squared": "R²", "cell_size": "Cell size, m"}


@dataclass(frozen=True)
class Fit:
    """The rows that one method left for one variable."""

    variable: str | None
    method: str
    classes: list[Row]
    statistics: list[Row]
    iterations: list[Row]
    candidates: list[Row]
    quantile_plate: Plate | None

    def figures(self) -> list[tuple[str, str]]:
        return [
            (
                _STATISTICS.get(row["statistic"], wording.words(row["statistic"]).capitalize()),
                wording.number(row["value"]),
            )
            for row in self.statistics
        ]

    def class_columns(self) -> list[tuple[str, str, Callable[[Any], str]]]:
        """The further columns of `run_classes` that this method fills: key, heading and format."""
        return [
            (key, heading, form)
            for key, (heading, form) in _CLASS_COLUMNS.items()
            if any(row[key] not in (None, self.method) for row in self.classes)
        ]

    def ranked_classes(self) -> list[Row]:
        return sorted(self.classes, key=lambda row: (row["region"] or "", -(row["density"] or 0)))

    def paths(self) -> list[tuple[str, Picture]]:
        """Each class's coefficient over the quantiles (Cromley et al. 2012, Figure 5)."""
        points = [row for row in self.iterations if row["quantile"] is not None]
        quantiles = [row["quantile"] for row in points]
        drawn = []
        for name in [row["class"] for row in self.ranked_classes()][:MOST_PATHS] if points else []:
            path = [row["parameters"].get(name) or 0 for row in points]
            about = (
                f"The density of {name} over the quantiles, from {wording.number(path[0])}"
                f" to {wording.number(path[-1])} per km²"
            )
            if any(path):
                drawn.append((name, embedded(charts.coefficient_path(quantiles, path), about)))
        return drawn

    def convergence(self) -> list[Picture]:
        steps = [row for row in self.iterations if row["quantile"] is None]
        drawn = []
        for key, label, log in (("change", "Change", True), ("objective", "Objective", False)):
            known = [row for row in steps if row[key] is not None and (row[key] > 0 or not log)]
            if len(known) > 1:
                numbers, values = [row["iteration"] for row in known], [row[key] for row in known]
                about = (
                    f"{label} by iteration, from {wording.number(values[0])}"
                    f" to {wording.number(values[-1])} at iteration {numbers[-1]:,}"
                )
                drawn.append(embedded(charts.progress(numbers, values, label, log=log), about))
        return drawn
