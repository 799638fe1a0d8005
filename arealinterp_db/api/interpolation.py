"""Moving variables between zones. The SQL reference describes each argument."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import timedelta
from typing import Any, Literal, TypeAlias

from ..errors import UnsupportedError
from ..files.options import IfExists
from ..methods import Layer, Method
from ..records import Row
from .parts import Parts, division_of
from .routines import Columns, Output, Routines, Table
from .run import Run

Denominator: TypeAlias = Literal["whole", "covered"]
Missing: TypeAlias = Literal["skip", "propagate", "error"]
MoeRule: TypeAlias = Literal["all", "census"]
Medians: TypeAlias = Mapping[str, Mapping[str, Any]]

_LAST_OPTIONS = """
SELECT (SELECT options FROM arealinterp.runs
        WHERE run_id = (SELECT arealinterp._current_run($1::text::regclass)))
"""

_OTHER_OWNER = """
SELECT (SELECT rolname FROM pg_class c JOIN pg_roles r ON r.oid = relowner
        WHERE c.oid = $1::text::regclass AND rolname <> current_user
          AND pg_has_role(relowner, 'USAGE'))
"""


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
        confidence: float | None = None,
        parts: Parts = None,
        jobs: int | None = None,
    ) -> Run:
        """Move counts, rates and classes from source zones to target zones.

        With `parts`, a number or 'auto', the source is cut up and each part commits by itself,
        over one of `jobs` connections. The same call then resumes a run that was cut short.
        """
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
        intervals: bool | None = None,
        parts: Parts = None,
        jobs: int | None = None,
    ) -> Run:
        """Make the crosswalk from source to target zones, which `apply` takes.

        `parts` and `jobs` are those of `interpolate`.
        """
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
        confidence: float | None = None,
        per_km2: bool | None = None,
        coverage: bool | None = None,
        min_overlap: float | None = None,
        source_geom: str | None = None,
    ) -> Run:
        """Apply a crosswalk to any table that has its source ids."""
        return self._write("apply", locals())

    def refresh(self, output: Table, *, parts: Parts = None, jobs: int | None = None) -> Run:
        """Run again what wrote a result table, in place, and in parts if it was made so.

        It has the rights of the table's owner. Another role's result is made in one transaction.
        """
        table = self._table(output)
        owner = self._session.value(_OTHER_OWNER, str(table))
        if owner and division_of(parts, jobs):
            raise UnsupportedError(
                f"{table} belongs to role {owner}, and parts cannot be held to that role's rights",
                "Connect as that role, or leave out parts and jobs.",
            )
        last = self._session.value(_LAST_OPTIONS, str(table)) or {}
        if owner or self._session.is_pooled or self._session.in_transaction:  # Parts must commit.
            last = {}
        division = division_of(
            last.get("parts") if parts is None else parts,
            last.get("jobs") if jobs is None else jobs,
        )
        with self._session.acting_as(owner):
            run, _ = self._complete("refresh", {"output": str(table)}, table, division)
        return run

    def run(self, output: Table) -> Run:
        """Return the run that last wrote a result table."""
        return Run(self._session, self._engine, self._table(output))

    def prune_runs(self, older_than: timedelta | str | None = None) -> int:
        """Delete this role's old runs from the catalog, and return how many there were."""
        older_than = _as_interval(older_than)
        (row,) = self._query("prune_runs", locals())
        return int(row["prune_runs"])

    def unfinished_runs(self) -> list[Row]:
        """Return the rows of `unfinished_runs`: the runs in parts that have not ended."""
        self._session.require_routine("discard_unfinished")
        return self._session.rows("SELECT * FROM arealinterp.unfinished_runs ORDER BY work_id")

    def discard_unfinished(
        self, older_than: timedelta | str | None = None, work_id: int | None = None
    ) -> int:
        """Remove the work of this role's stopped runs in parts, and return how many there were."""
        older_than = _as_interval(older_than)
        (row,) = self._query("discard_unfinished", locals())
        return int(row["discard_unfinished"])


def _as_interval(age: timedelta | str | None) -> str | None:
    return f"{age.total_seconds():f} seconds" if isinstance(age, timedelta) else age
