"""The rows that a long table lacks: a zone that has none in some year, or other group."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from psycopg import sql

from ..tables import TableName
from .job import Job
from .names import listed
from .staging import scratch_table

_LEAST_OVERLAP = 0.1  # of the smaller zone; less may be a border that was drawn twice

_TABLES = """
CREATE TABLE {places} AS
SELECT key, id, whole, shape, tags,
       min(key) OVER (PARTITION BY md5({postgis}.ST_AsBinary(shape))) AS ground
FROM (SELECT *, (whole).geom::{postgis}.geometry AS shape FROM {zones} z) z
LEFT JOIN (SELECT key, array_agg(ROW({groups})::text) AS tags FROM {counts} c GROUP BY key) had
    USING (key)
WHERE key IS NOT NULL AND NOT {postgis}.ST_IsEmpty(shape);
CREATE INDEX ON {places} USING gist (shape);
ANALYZE {places};

CREATE TABLE {absent} AS
WITH groups AS MATERIALIZED (
    SELECT DISTINCT ON (1) ROW({groups})::text AS tag, {blank} AS whole FROM {counts} c
    WHERE num_nulls({groups}) = 0
), gaps AS MATERIALIZED (
    -- Zones that overlap, and are never in one group, stand in each other's place.
    SELECT z.*, ARRAY(
        SELECT unnest(other.tags) FROM {places} other
        WHERE other.shape OPERATOR({postgis}.&&) z.shape
          AND CASE WHEN other.tags && z.tags THEN false ELSE (
              SELECT {postgis}.ST_Area({postgis}.ST_Intersection(a, b))
                     > {least} * least({postgis}.ST_Area(a), {postgis}.ST_Area(b))
              FROM {postgis}.ST_MakeValid({postgis}.ST_CurveToLine(z.shape)) a,
                   {postgis}.ST_MakeValid({postgis}.ST_CurveToLine(other.shape)) b) END
    ) AS replaced_in
    FROM {places} z WHERE (tags @> ARRAY(SELECT tag FROM groups)) IS NOT TRUE)
SELECT key, id, tag, c.whole,
       -- A zone that only changed its id is missing once.
       tag <> ALL (replaced_in) AND row_number() OVER (
           PARTITION BY ground, tag ORDER BY tag = ANY (replaced_in), key) = 1 AS is_missing
FROM gaps z, groups c WHERE (tag = ANY (tags)) IS NOT TRUE AND {is_of_group};
DROP TABLE {places};
ANALYZE {absent}
"""


@dataclass(frozen=True)
class LongTable:
    """Counts and zones, each as a subquery with a `key`, an `id` and the `whole` row."""

    counts: sql.Composable
    zones: sql.Composable
    counts_table: TableName
    columns: Sequence[str]
    """Those of the counts."""
    by: Sequence[str]
    in_ids: Mapping[str, str]
    """The zones' column for each of `by` that is in the id."""
    namesakes: Mapping[str, str]
    """The zones' column for each other one, if they have one of its name."""


def find_absent_rows(job: Job, long: LongTable, absent: TableName) -> None:
    """Create `absent` (key, id, whole, is_missing), with a blank row for each that a zone lacks.

    It is not missing if the zone did not exist in that group, as when a tract was later split.
    """
    own = {**long.in_ids, **{c: z for c, z in long.namesakes.items() if _agree(job, long, c, z)}}
    job.execute(
        _TABLES,
        places=scratch_table(absent.schema).identifier,
        absent=absent.identifier,
        zones=long.zones,
        counts=long.counts,
        groups=sql.SQL(", ").join(_cell("c", name) for name in long.by),
        blank=sql.SQL("ROW({})::{}").format(
            sql.SQL(", ").join(_cell("c", n) if n in long.by else sql.NULL for n in long.columns),
            long.counts_table.identifier,
        ),
        is_of_group=sql.SQL(" AND ").join([sql.SQL("true"), *(_alike(*p) for p in own.items())]),
        least=sql.Literal(_LEAST_OVERLAP),
    )
    for is_missing, total, sample in job.execute(
        "SELECT is_missing, count(*), (array_agg(format('%s in %s', id, concat_ws(', ', {label}))"
        " ORDER BY id, tag))[1:5] FROM {absent} c GROUP BY 1 ORDER BY 1 DESC",
        label=sql.SQL(", ").join(
            sql.SQL("concat({}::text, {})").format(f"{name} ", _cell("c", name)) for name in long.by
        ),
        absent=absent.identifier,
    ):
        fate = (
            "were given NULL values there"
            if is_missing
            else "were left out of it, since other zones have their ground"
        )
        job.notes.append(
            f"Zones that have no row in a group, and {fate}: {total:,}, such as {listed(sample)}."
        )


def _agree(job: Job, long: LongTable, ours: str, theirs: str) -> bool:
    """Whether a column of the zones says which group each is of, as their rows bear out."""
    ((agree,),) = job.execute(
        "SELECT bool_and(({alike}) IS TRUE) FROM {counts} c JOIN {zones} z USING (key)",
        alike=_alike(ours, theirs),
        counts=long.counts,
        zones=long.zones,
    )
    return bool(agree)


def _alike(ours: str, theirs: str) -> sql.Composed:
    return sql.SQL("ltrim(btrim({}::text), '0') = ltrim(btrim({}::text), '0')").format(
        _cell("c", ours), _cell("z", theirs)
    )


def _cell(side: str, column: str) -> sql.Composed:
    return sql.SQL("({}.whole).{}").format(sql.Identifier(side), sql.Identifier(column))
