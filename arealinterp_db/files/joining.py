"""Join a table of counts to zones by id, losing neither a count nor a zone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from psycopg import sql

from ..errors import ArgumentError, DataError
from ..tables import TableName
from . import id_rules
from .absent_rows import LongTable, find_absent_rows
from .job import Job
from .names import column_names, find, listed
from .staging import scratch_table

_AS_WRITTEN = "^$"


@dataclass(frozen=True)
class _Side:
    table: TableName
    what: str
    columns: list[str]
    ids: list[str]
    by: Sequence[str] = ()
    """The columns that tell apart the rows of one zone."""

    @property
    def title(self) -> str:
        return ",".join(self.ids)

    @property
    def components(self) -> list[sql.Composed]:
        """Each column of the id as text, or NULL where it is blank."""
        component = sql.SQL("nullif(btrim({}::text), '')")
        return [component.format(sql.Identifier(name)) for name in self.ids]

    def keyed(self, job: Job, patterns: Sequence[str] = ()) -> sql.Composed:
        """Each row as (key, id, is_incomplete, whole). The key is the id less its patterns."""
        respelled = [
            sql.SQL("regexp_replace({}, {}, '', 'g')").format(component, pattern)
            for component, pattern in zip_longest(self.components, patterns, fillvalue=_AS_WRITTEN)
        ]
        return job.compose(
            "(SELECT CASE WHEN num_nonnulls({components}) > 0 THEN ({key})::text END AS key,"
            " ({id})::text AS id, num_nulls({components}) > 0 AS is_incomplete,"
            " ROW(side.*)::{table} AS whole FROM {table} side)",
            components=sql.SQL(", ").join(self.components),
            key=sql.SQL(", ").join(respelled),
            id=sql.SQL(", ").join(map(sql.Identifier, self.ids)),
            table=self.table.identifier,
        )


def join(job: Job, counts_table: TableName, zones_table: TableName, table: TableName) -> int:
    """Create `table` with a row for each zone and for each count with no zone; return how many."""
    counts, zones = _sides(job, counts_table, zones_table)
    patterns = _spelling(job, counts, zones)
    rows, absent = counts.keyed(job, patterns), scratch_table(table.schema)
    if counts.by:
        find_absent_rows(job, _long_table(job, counts, zones, patterns), absent)
        rows = job.compose(
            "(SELECT key, id, whole FROM {rows} c"
            " UNION ALL SELECT key, id, whole FROM {absent} WHERE is_missing)",
            rows=rows,
            absent=absent.identifier,
        )
    pairs = job.compose(
        "{zones} z FULL JOIN {rows} c ON z.key = c.key", zones=zones.keyed(job, patterns), rows=rows
    )
    # A zone that still has no row is in no group.
    fate = "left out" if counts.by else "given NULL values"
    for has, lacks, outcome in (
        ("c", "z", "Rows that match no zone, and were kept with no geometry"),
        ("z", "c", f"Zones that match no row, and were {fate}"),
    ):
        total, sample = job.execute(
            "SELECT count(*), (array_agg({has}.id ORDER BY {has}.id))[1:5] FROM {pairs}"
            " WHERE {lacks}.key IS NULL AND num_nonnulls({has}.whole) = 1",
            has=sql.Identifier(has),
            lacks=sql.Identifier(lacks),
            pairs=pairs,
        ).fetchall()[0]
        if total:
            job.notes.append(f"{outcome}: {total:,}, such as {listed(sample)}.")

    # The counts keep their names, since those are what the user will ask to interpolate.
    origins = [("c", name) for name in counts.columns if name not in counts.ids]
    origins += [("z", name) for name in zones.columns if name not in (*zones.ids, "geom")]
    names = column_names([name for _, name in origins], [*zones.ids, "geom"], job.notes)
    values = [
        sql.SQL("({}.whole).{} AS {}, ").format(*map(sql.Identifier, (side, column, name)))
        for (side, column), name in zip(origins, names, strict=True)
    ]
    ids = [
        sql.SQL("coalesce((z.whole).{0}::text, (c.whole).{1}::text) AS {0}").format(
            *map(sql.Identifier, pair)
        )
        for pair in zip(zones.ids, counts.ids, strict=True)
    ]
    written = job.execute(
        "CREATE TABLE {table} AS SELECT {ids}, {values} (z.whole).geom"
        " FROM {pairs} WHERE {kept} ORDER BY {order}",
        kept=sql.SQL("num_nonnulls(c.whole) = 1" if counts.by else "true"),
        table=table.identifier,
        ids=sql.SQL(", ").join(ids),
        order=sql.SQL(", ").join(map(sql.Identifier, zones.ids)),
        values=sql.Composed(values),
        pairs=pairs,
    ).rowcount
    if counts.by:
        job.execute("DROP TABLE {absent}", absent=absent.identifier)
    return written


def _long_table(job: Job, counts: _Side, zones: _Side, patterns: Sequence[str]) -> LongTable:
    by = [find(name, counts.columns, "column", "--join-by") for name in job.options.join_by]
    theirs = {name.casefold(): name for name in zones.columns}
    return LongTable(
        counts.keyed(job, patterns),
        zones.keyed(job, patterns),
        counts.table,
        counts.columns,
        by,
        in_ids={c: z for c, z in zip(counts.ids, zones.ids, strict=True) if c in by},
        namesakes={c: theirs[c.casefold()] for c in counts.by if c.casefold() in theirs},
    )


def _sides(job: Job, counts: TableName, zones: TableName) -> tuple[_Side, _Side]:
    ours, theirs = (_columns(job, table) for table in (counts, zones))
    by = [find(name, ours, "column", "--by or --join-by") for name in job.options.join_by]
    wanted = job.options.join_on or job.options.join_column
    if wanted is None:
        candidates = [name for name in ours if name not in by]
        wanted = id_rules.shared_key(job, counts, candidates, zones, theirs)
    their_ids = _find_ids(
        job, job.options.join_column or wanted, theirs, "zone column", "--join-column"
    )
    our_ids = _find_ids(job, wanted, ours, "column", "--join-on")
    if len(our_ids) != len(their_ids):
        raise ArgumentError(
            f"{job.name} and the zones have ids of different numbers of columns: "
            f"{len(our_ids)} and {len(their_ids)}",
            "Name as many in --join-on as in --join-column, in the same order.",
        )
    # Columns that have the same names on both sides are paired by name, in whatever order given.
    if sorted(map(str.casefold, our_ids)) == sorted(map(str.casefold, their_ids)):
        our_ids = [find(name, our_ids, "column", "--join-on") for name in their_ids]
    by = [name for name in by if name not in our_ids]
    return _Side(counts, job.name, ours, our_ids, by), _Side(zones, "the zones", theirs, their_ids)


def _find_ids(job: Job, given: str, columns: list[str], what: str, flag: str) -> list[str]:
    """The columns that an option names. A column that has the whole of it as its name wins."""
    names = [given]
    if "," in given and given.casefold() not in map(str.casefold, columns):
        names = id_rules.split_names(job, given)
    ids = [find(name, columns, what, flag) for name in names]
    if twice := [name for name in ids if ids.count(name) > 1]:
        raise ArgumentError(
            f"the id {given!r} names column {twice[0]!r} twice",
            f"Name each of its columns once in {flag}.",
        )
    return ids


def _columns(job: Job, table: TableName) -> list[str]:
    empty = job.execute("SELECT * FROM {table} LIMIT 0", table=table.identifier)
    return [column.name for column in empty.description or []]


def _spelling(job: Job, counts: _Side, zones: _Side) -> list[str]:
    """What to remove from each component of an id, by the rules of `apply` and `evaluate`."""
    for side in (counts, zones):
        _refuse_bad_ids(job, side)
    patterns, overlooked = [], set()
    for components in zip(counts.components, zones.components, strict=True):
        lists = [
            job.compose("ARRAY(SELECT DISTINCT {p} FROM {t})", p=component, t=side.table.identifier)
            for component, side in zip(components, (counts, zones), strict=True)
        ]
        pattern, overlooks = id_rules.spelling(job, *lists) or (_AS_WRITTEN, None)
        patterns.append(pattern)
        overlooked |= {overlooks} - {None}
    if not job.execute(
        "SELECT 1 FROM {counts} c JOIN {zones} z USING (key) LIMIT 1",
        counts=counts.keyed(job, patterns),
        zones=zones.keyed(job, patterns),
    ).fetchone():
        ours, theirs = (listed(_sample(job, side)) for side in (counts, zones))
        raise DataError(
            f"no id in {job.name} matches a zone: its {counts.title!r} has {ours or 'none'}, "
            f"and the zones' {zones.title!r} has {theirs or 'none'}",
            "Check --join-on and --join-column, and that both are for the same place and year.",
        )
    if overlooked:
        job.notes.append(
            f"Matched ids without {', or '.join(sorted(overlooked))}. The zones' spelling was kept."
        )
    return patterns


def _refuse_bad_ids(job: Job, side: _Side) -> None:
    groups = sql.Composed([sql.SQL(", (whole).{}").format(sql.Identifier(n)) for n in side.by])

    def keys(having: str) -> str:
        found = job.execute(
            "SELECT DISTINCT key FROM {side} s WHERE key IS NOT NULL GROUP BY key{groups}"
            " HAVING {having} ORDER BY key LIMIT 5",
            groups=groups,
            side=side.keyed(job),
            having=sql.SQL(having),
        )
        return listed(key for (key,) in found)

    if len(side.ids) > 1 and (ids := keys("bool_or(is_incomplete)")):
        raise DataError(
            f"ids in {side.what} have missing parts, such as {ids}",
            "Fill them in, or leave out those rows, which may be totals.",
        )
    if ids := keys("count(*) > 1"):
        raise DataError(
            f"ids are repeated in {side.what}, such as {ids}, so counts would be too",
            "Keep one row for each zone, or join on another column with --join-on. If the table "
            "has a row for each year or other group, name that in --by (for load, --join-by).",
        )


def _sample(job: Job, side: _Side) -> list[str]:
    found = job.execute("SELECT id FROM {side} s LIMIT 3", side=side.keyed(job))
    return [value for (value,) in found]
