"""Measuring error and comparing methods. The SQL reference describes each argument."""

from __future__ import annotations

from collections.abc import Sequence

from ..files.options import IfExists
from ..methods import Layer, Method
from ..records import Comparison, Evaluation
from .interpolation import Denominator
from .routines import Columns, Output, Routines


class Accuracy(Routines):
    def evaluate(
        self,
        result: Layer,
        variable: str,
        truth: Layer,
        truth_column: str,
        *,
        source: Layer = None,
        output: Output = None,
        result_id: Columns = None,
        truth_id: Columns = None,
        result_geom: str | None = None,
        source_geom: str | None = None,
        if_exists: IfExists | None = None,
        low_column: str | None = None,
        high_column: str | None = None,
    ) -> Evaluation:
        """Score a result against the truth. `output` is a table or file for each zone's error."""
        if output is None:
            (row,) = self._query("evaluate", locals())
        else:
            _, (row,) = self._write_and_fetch("evaluate", locals())
        return Evaluation(**row)

    def compare(
        self,
        source: Layer,
        target: Layer = None,
        variable: str | None = None,
        truth_column: str | None = None,
        methods: Sequence[Method] | None = None,
        *,
        basis: str | None = None,
        denominator: Denominator | None = None,
        trials: int | None = None,
        seed: int | None = None,
        source_id: Columns = None,
        target_id: Columns = None,
        source_geom: str | None = None,
        target_geom: str | None = None,
        by: Columns = None,
    ) -> list[Comparison]:
        """Score methods, best first in each group. With no `truth_column`, on the source alone."""
        rows = self._query("compare", locals())
        return [Comparison(**row) for row in rows]
