"""A run against the truth, by `evaluate` and `compare`."""

from __future__ import annotations

import copy
from collections.abc import Sequence

from ... import methods, wording
from ...errors import ArgumentError, translated
from ...methods import Layer
from ...records import Comparison, Evaluation, Measures, Record
from ...report.contents import Entry, Score
from ...tables import TableName
from ..layers import Stages
from ..session import Session
from .atlas import Atlas
from .layers import UNREADABLE, Table, named_by

_ERRORS = TableName("pg_temp", "scored result")
_SHARED_OPTIONS = ("denominator", "source_id", "source_geom")


class Scorer:
    """Scores a run, and keeps the warnings that this gives for the page."""

    def __init__(self, session: Session, run: Record, group: dict[str, str] | None) -> None:
        self._run = run
        self._group = group
        self._atlas = Atlas(session, run, group)
        self._warnings: list[str] = []
        self._session = copy.copy(session)
        self._session.on_note = self._hear
        self._stages = Stages(self._session)

    def score(self, variable: str, truth: Layer, truth_column: str, *, ranked: bool) -> Score:
        """`truth` is None for the run's target. `ranked` sets the run beside area weighting."""
        session, run = self._session, self._run
        arguments = {
            "result": run.output,
            "variable": variable,
            "truth": self._target() if truth is None else truth,
            "truth_column": truth_column,
            "truth_id": run.options.get("target_id") if truth is None else None,
            "output": str(_ERRORS),
        }
        # Rolled back, so that neither the table of errors nor a run in the catalog is left.
        with translated(), session.connection.transaction(force_rollback=True):
            (row,) = self._stages.query("evaluate", arguments)
            measures = Evaluation(**row)
            zones = session.rows(f"SELECT estimate, truth FROM {_ERRORS} WHERE error IS NOT NULL")
            # Rounding error alone would fill a map of exact estimates with colour.
            session.rows(f"UPDATE {_ERRORS} SET error = 0 WHERE abs(error) < 1e-9 * abs(truth)")
            is_count = run.kinds[variable] == "extensive"
            return Score(
                variable,
                truth_column,
                measures,
                self._atlas.errors(Table(str(_ERRORS), group=self._group), variable),
                [zone["estimate"] for zone in zones],
                [zone["truth"] for zone in zones],
                self._ranking(variable, measures) if ranked and is_count else [],
                self._warnings,
            )

    def _ranking(self, variable: str, measures: Measures) -> list[Entry]:
        """The run is ranked by the result that it wrote, so its method is not fitted again."""
        run = self._run
        entries = [Entry(run.method["name"] if run.method else "crosswalk", measures, True)]
        # compare takes no densities, and would score each group apart where `measures` pools them.
        if self._group or run.options.get("per_km2") or self._atlas.source_kind == "cells":
            return []
        if entries[0].label == "area_weighting":
            return entries
        heard = len(self._warnings)
        try:
            with translated(), self._session.connection.transaction():
                self._session.rows(f"UPDATE {_ERRORS} SET truth = NULL WHERE estimate IS NULL")
                arguments = {
                    "source": named_by(self._session, run, str(run.source)),
                    "target": _ERRORS,
                    "variable": variable,
                    "truth_column": "truth",
                    "methods": [methods.area_weighting()],
                    **{name: run.options.get(name) for name in _SHARED_OPTIONS},
                }
                (row,) = self._stages.query("compare", arguments)
        except UNREADABLE as error:
            self._warnings.append(f"Area weighting could not be run beside it: {error.message}.")
            return []
        del self._warnings[heard:]  # The run and evaluate have given them already.
        baseline = Comparison(**row)
        entries.append(Entry(baseline.method, baseline, False))
        return sorted(entries, key=lambda entry: entry.measures.mae)

    def _target(self) -> TableName:
        if self._group:
            raise ArgumentError(
                "this run has groups, and its target has only one row for each zone",
                "Name a table in truth that has a row for each zone and group.",
            )
        if self._run.target is None:
            raise ArgumentError(
                "this run has no target to read the truth from", "Name a table in truth."
            )
        return named_by(self._session, self._run, self._run.target)

    def _hear(self, level: str, words: str) -> None:
        if level != "notice":
            self._warnings.append(words)


def from_comparison(
    run: Record, comparison: Sequence[Comparison], group: dict[str, str] | None
) -> list[Entry]:
    """A comparison that has groups gives the ranking of the one that is shown."""
    if not isinstance(comparison, Sequence) or not all(
        isinstance(c, Comparison) for c in comparison
    ):
        raise ArgumentError(
            "comparison is not a list of the rows of compare",
            "Give what compare returned.",
        )
    return [
        Entry(row.method, row, row.settings == run.method)
        for row in comparison
        if not row.group_values
        or {name: wording.setting(value) for name, value in row.group_values.items()} == group
    ]
