"""Moving variables between zones. The SQL reference describes each argument."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import timedelta
from typing import Any, Literal, TypeAlias

from ..files.options import IfExists
from ..methods import Layer, Method
from .routines import Columns, Output, Routines, Table
from .run import Run

Denominator: TypeAlias = Literal["whole", "covered"]
Missing: TypeAlias = Literal["skip", "propagate", "error"]
MoeRule: TypeAlias = Literal["all", "census"]
Medians: TypeAlias = Mapping[str, Mapping[str, Any]]


class Interpolation(Routines):
    def interpolate(
        self,
        source: Layer,
        target: Layer,
        output: Output = None,
        extensive: Columns = None,
        intensive: Columns = None,
        categorical: Columns = None,
        method: Method | None = None,
        *,
        basis: str | None = None,
        denominator: Denominator | None = None,
        missing: Missing | None = None,
        moe: Mapping[str, str] | None = None,
        whole_numbers: bool | None = None,
        keep: Columns = None,
        source_id: Columns = None,
        target_id: Columns = None,
        source_geom: str | None = None,
        target_geom: str | None = None,
        if_exists: IfExists | None = None,
        per_km2: bool | None = None,
        by: Columns = None,
        medians: Medians | None = None,
        coverage: bool | None = None,
        min_overlap: float | None = None,
        moe_rule: MoeRule | None = None,
    ) -> Run:
        """Move counts, rates and classes from source zones to target zones."""
        return self._write("interpolate", locals())

    def weights(
        self,
        source: Layer,
        target: Layer,
        method: Method | None = None,
        basis: str | None = None,
        *,
        denominator: Denominator | None = None,
        source_id: Columns = None,
        target_id: Columns = None,
        source_geom: str | None = None,
        target_geom: str | None = None,
        output: Output = None,
        if_exists: IfExists | None = None,
        min_overlap: float | None = None,
    ) -> Run:
        """Make the crosswalk from source to target zones, which `apply` takes."""
        return self._write("weights", locals())

    def apply(
        self,
        weights: Layer,
        source: Layer,
        output: Output = None,
        extensive: Columns = None,
        intensive: Columns = None,
        categorical: Columns = None,
        target: Layer = None,
        *,
        basis: str | None = None,
        denominator: Denominator | None = None,
        missing: Missing | None = None,
        moe: Mapping[str, str] | None = None,
        whole_numbers: bool | None = None,
        keep: Columns = None,
        source_id: Columns = None,
        target_id: Columns = None,
        target_geom: str | None = None,
        source_column: Columns = None,
        target_column: Columns = None,
        weight_column: str | None = None,
        mass_column: str | None = None,
        if_exists: IfExists | None = None,
        by: Columns = None,
        medians: Medians | None = None,
        moe_rule: MoeRule | None = None,
    ) -> Run:
        """Apply a crosswalk to any table that has its source ids."""
        return self._write("apply", locals())

    def refresh(self, output: Table) -> Run:
        """Run again what wrote a result table, in place."""
        table = self._table(output)
        with self._session.transaction():
            self._session.call("refresh", {"output": str(table)})
            return Run(self._session, self._engine, table)

    def run(self, output: Table) -> Run:
        """Return the run that last wrote a result table."""
        return Run(self._session, self._engine, self._table(output))

    def prune_runs(self, older_than: timedelta | str | None = None) -> int:
        """Delete this role's old runs from the catalog, and return how many there were."""
        if isinstance(older_than, timedelta):
            older_than = f"{older_than.total_seconds():f} seconds"
        (row,) = self._query("prune_runs", locals())
        return int(row["prune_runs"])
