"""Everything that a page shows."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from ..records import Evaluation, Measures, Record
from .fits import Fit
from .plates import Plate


@dataclass(frozen=True)
class Context:
    """What is known of a run beyond its record."""

    finished_at: datetime
    version: str
    method_summary: str | None
    source_comment: str | None
    source_has_changed: bool


@dataclass(frozen=True)
class Entry:
    """A row of a ranking."""

    label: str
    measures: Measures
    is_this_run: bool


@dataclass(frozen=True)
class Score:
    """`estimates` and `truths` are of the zones that have both."""

    variable: str
    truth_column: str
    measures: Evaluation
    plate: Plate | None
    estimates: list[float]
    truths: list[float]
    ranking: list[Entry]
    warnings: list[str]


@dataclass(frozen=True)
class Contents:
    """`variables` are those that are mapped, and `remarks` say what the maps leave out."""

    record: Record
    context: Context
    variables: list[str]
    plates: list[Plate]
    interval_plates: list[Plate]
    remarks: list[str]
    score: Score | None
    ranking: list[Entry]
    fits: list[Fit]
    group: str | None = None
    """The group that the maps show, if the run has groups."""

    @property
    def panel_count(self) -> int:
        error_plate = self.score.plate if self.score else None
        quantile_plates = [fit.quantile_plate for fit in self.fits]
        plates = [*self.plates, *self.interval_plates, error_plate, *quantile_plates]
        return sum(len(plate.panels) for plate in plates if plate)
