"""What the database knows about a run, beyond its rows in the catalog's views."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import timezone

from psycopg import sql

from ...errors import translated
from ...records import Record
from ...report.contents import Context
from ...wording import method_summary
from ..session import Session
from .layers import UNREADABLE, named_by

_ABOUT = """
SELECT finished_at, version,
       obj_description(arealinterp._routine(method), 'pg_proc') AS method_comment,
       obj_description(arealinterp._table_in(parts[1], parts[2]), 'pg_class') AS source_comment
FROM arealinterp.runs, arealinterp._parsed_name(source) parts WHERE run_id = $1
"""

_WITHOUT_AREA: dict[str | None, str] = {
    "points": "Each point goes to the target that holds it.",
    "lines": "Each line is split among the targets by length.",
}


def of(session: Session, run: Record, variables: Sequence[str], source_kind: str | None) -> Context:
    (row,) = session.rows(_ABOUT, run.id)
    return Context(
        row["finished_at"].astimezone(timezone.utc),
        row["version"],
        _WITHOUT_AREA.get(source_kind) or method_summary(row["method_comment"] or "") or None,
        row["source_comment"],
        any(_total_has_changed(session, run, variable) for variable in variables),
    )


def _total_has_changed(session: Session, run: Record, variable: str) -> bool:
    """The map shows the source as it is now, which may not be what the run read."""
    recorded = run.balance[variable].source_total if variable in run.balance else None
    # The sum of densities is not the total.
    if recorded is None or run.source is None or run.options.get("per_km2"):
        return False
    try:
        with translated(), session.connection.transaction():
            query = sql.SQL("SELECT sum(arealinterp._finite({}::float8)) FROM {}").format(
                sql.Identifier(variable), named_by(session, run, run.source).identifier
            )
            total = session.value(query.as_string())
    except UNREADABLE:
        return False
    return not math.isclose(total or 0, recorded, rel_tol=1e-9, abs_tol=1e-6)
