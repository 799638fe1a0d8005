"""The rules by which `apply` and `evaluate` match ids, run as queries: no toolkit is needed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from psycopg import sql

from ..errors import ArgumentError
from ..installer import sources
from ..tables import TableName
from .job import Job
from .names import listed

_HINT = "Name the table's id with --join-on, and the zones' with --join-column."

# Each value that a column has for one zone only, less any prefix and zeros.
_UNIQUE_CELLS = """
SELECT title, regexp_replace(btrim(value), '^(.*US)?0*', '') AS digits, min(place) AS place
FROM (SELECT {place}, ARRAY[{values}] FROM {table}) numbered (place, cells),
     unnest({titles}::text[], cells) cell (title, value)
GROUP BY 1, 2 HAVING min(place) = max(place)
"""

# A reading for each likely name, and for any other two columns that match most rows. All have one
# standing, since a file says nothing of which columns are keys.
_JUDGED_READINGS = """
WITH _links AS (
    SELECT ARRAY[c.title, z.title] AS reading, c.place, z.place::text AS theirs
    -- The planner expects few rows, and a full join is never a nested loop.
    FROM ({our_cells}) c FULL JOIN ({their_cells}) z USING (digits)
    WHERE num_nulls(c.place, z.place) = 0
), tallies AS (
    SELECT reading, count(*) AS matched FROM _links GROUP BY reading
), namesakes AS (
    SELECT ARRAY[ours, theirs] AS reading, true AS is_named
    FROM unnest({ours}::text[], {theirs}::text[]) named (ours, theirs)
), _readings AS (
    SELECT reading, '' AS their_key, 1 AS standing, coalesce(matched, 0) AS matched
    FROM namesakes FULL JOIN tallies USING (reading)
    WHERE is_named
       OR reading[1] <> ALL ({ours}) AND reading[2] <> ALL ({theirs})
          AND 2 * matched > least((SELECT count(*) FROM {counts}), (SELECT count(*) FROM {zones})))
SELECT reading, verdict, matched FROM ({rule}) judged JOIN _readings USING (reading) ORDER BY rank
"""


def split_names(job: Job, given: str) -> list[str]:
    names: list[str] = _ask(job, "split_names", list=sql.Literal(given))[0][0]
    return names


def spelling(job: Job, ours: sql.Composable, theirs: sql.Composable) -> tuple[Any, ...] | None:
    """What to remove from two arrays of ids, and that in words. None if no ids match."""
    return next(iter(_ask(job, "id_spelling", ours=ours, theirs=theirs)), None)


def shared_key(
    job: Job, counts: TableName, ours: Sequence[str], zones: TableName, theirs: Sequence[str]
) -> str:
    """The column to join on, among those that both tables have."""
    spelled = {name.casefold(): name for name in theirs if name != "geom"}
    shared = [name for name in ours if name.casefold() in spelled]
    serials = [name for name in shared if _numbers_rows(job, name)]
    likely = [name for name in shared if name not in serials] or shared
    namesakes = [spelled[name.casefold()] for name in likely]
    # If these may only number rows, every other pair of columns is heard too.
    is_doubtful = all(name in serials or name.casefold() == "id" for name in likely)

    if len(likely) > 1 or (likely and is_doubtful):
        zone_id = likely[0] if job.options.join_by else None
        judged = job.execute(
            _JUDGED_READINGS,
            our_cells=_unique_cells(job, counts, ours if is_doubtful else likely, zone_id),
            their_cells=_unique_cells(
                job, zones, [*spelled.values()] if is_doubtful else namesakes
            ),
            ours=sql.Literal(likely),
            theirs=sql.Literal(namesakes),
            counts=counts.identifier,
            zones=zones.identifier,
            rule=sql.SQL(sources.rule("judge_readings")),
        ).fetchall()
        for rival in (reading for reading, verdict, _ in judged if verdict == "rival"):
            one, other = sorted([judged[0][0], rival], key=lambda each: each[0] not in likely)
            raise ArgumentError(
                f"{job.name} matches the zones both by {_words(*one)} and by {_words(*other)}, "
                "which pair the rows differently",
                _HINT,
            )
        # Any of them may be the real key, and if that matches nothing, no other can be trusted.
        matches = {name: matched for (name, _), _, matched in judged if name in likely}
        if all(matches.values()):
            likely = list(matches)[:1]
    if len(likely) != 1:
        raise ArgumentError(
            f"cannot tell which column to join on: {job.name} has {listed(ours)}, "
            f"and the zones have {listed(theirs)}",
            _HINT,
        )
    job.notes.append(f"Joined on {likely[0]!r}, the likeliest key of the columns that both have.")
    return likely[0]


def _unique_cells(
    job: Job, table: TableName, columns: Sequence[str], zone_id: str | None = None
) -> sql.Composed:
    """In a long table, the rows that have one `zone_id` have one place."""
    ranked = sql.SQL("dense_rank() OVER (ORDER BY {})")
    values = (sql.SQL("{}::text").format(sql.Identifier(name)) for name in columns)
    return job.compose(
        _UNIQUE_CELLS,
        place=ranked.format(sql.Identifier(zone_id))
        if zone_id
        else sql.SQL("row_number() OVER ()"),
        values=sql.SQL(", ").join(values),
        titles=sql.Literal(list(columns)),
        table=table.identifier,
    )


def _words(ours: str, theirs: str) -> str:
    return repr(ours) if ours.casefold() == theirs.casefold() else f"{ours!r} as {theirs!r}"


def _numbers_rows(job: Job, column: str) -> bool:
    return _ask(job, "is_surrogate_name", title=sql.Literal(column)) == [(True,)]


def _ask(job: Job, rule: str, **arguments: sql.Composable) -> list[tuple[Any, ...]]:
    """Run a rule, which finds its arguments as the columns of a row beside it."""
    return job.execute(
        "SELECT answer.* FROM (SELECT {values}) arguments ({names}), LATERAL ({rule}) answer",
        values=sql.SQL(", ").join(arguments.values()),
        names=sql.SQL(", ").join(map(sql.Identifier, arguments)),
        rule=sql.SQL(sources.rule(rule)),
    ).fetchall()
