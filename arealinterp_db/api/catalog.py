"""Reading a run from the catalog's views."""

from __future__ import annotations

from dataclasses import replace

from ..errors import NotFoundError
from ..records import Balance, Note, Record, Row
from ..tables import TableName
from ..wording import as_given
from .session import Session

_RECORD = """
SELECT run_id AS id, routine, source, target, settings AS method, options, row_count, converged,
       seconds
FROM arealinterp.runs WHERE run_id = (SELECT arealinterp._current_run($1::text::regclass))
"""

_ORDERS = {
    "run_variables": "position",
    "run_groups": "position",
    "run_notes": "position",
    "run_classes": "variable, method, region, class",
    "run_statistics": "variable, method, statistic",
    "run_iterations": "variable, method, iteration",
    "run_quantiles": "variable, method, source_id",
    "run_candidates": "variable, share DESC, candidate",
}


def record_of(session: Session, output: TableName) -> Record:
    """Return the run whose rows a table holds now."""
    found = session.rows(_RECORD, str(output))
    if not found:
        raise NotFoundError(
            f"no run that this role can see wrote {output}",
            "See the view arealinterp.runs for the results that there are.",
        )
    (row,) = found
    balance = [Balance(**each) for each in details(session, row["id"], "run_variables")]
    notes = [Note(**each) for each in details(session, row["id"], "run_notes")]
    return Record(
        **row,
        output=output,
        balance={each.variable: each for each in balance},
        notes=[replace(each, message=as_given(each.message)) for each in notes],
        groups=details(session, row["id"], "run_groups") if row["options"].get("by") else [],
    )


def details(session: Session, run_id: int, view: str) -> list[Row]:
    """Return a run's rows in one of the views `run_*`."""
    rows = session.rows(
        f"SELECT * FROM arealinterp.{view} WHERE run_id = $1 ORDER BY {_ORDERS[view]}", run_id
    )
    return [{k: v for k, v in row.items() if k not in ("run_id", "position")} for row in rows]
