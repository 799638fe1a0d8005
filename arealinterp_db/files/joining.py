"""Join a table of counts to zones by id, losing neither a count nor a zone."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from psycopg import sql

from ..errors import ArgumentError, DataError
from ..installer import sources
from ..tables import TableName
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
    def parts(self) -> list[sql.Composed]:
        """Each column of the id as text, or NULL where it is blank."""
        part = sql.SQL("nullif(btrim({}::text), '')")
        return [part.format(sql.Identifier(name)) for name in self.ids]

    def keyed(self, job: Job, patterns: Sequence[str] = ()) -> sql.Composed:
        """Each row as (key, id, lacks_part, whole). The key is each part less its pattern."""
        respelled = [
            sql.SQL("regexp_replace({}, {}, '', 'g')").format(part, pattern)
            for part, pattern in zip_longest(self.parts, patterns, fillvalue=_AS_WRITTEN)
        ]
        return job.compose(
            "(SELECT CASE WHEN num_nonnulls({parts}) > 0 THEN ({key})::text END AS key,"
            " ({id})::text AS id, num_nulls({parts}) > 0 AS lacks_part,"
            " ROW(side.*)::{table} AS whole FROM {table} side)",
            parts=sql.SQL(", ").join(self.parts),
            key=sql.SQL(", ").join(respelled),
            id=sql.SQL(", ").join(map(sql.Identifier, self.ids)),
            table=self.table.identifier,
        )

    def unique_cells(self, job: Job, patterns: Sequence[str]) -> sql.Composed:
        """Each value that a column has once, as (title, digits, key): less any prefix and zeros."""
        cells = sql.SQL(", ").join(
            sql.SQL("({}, (whole).{}::text)").format(name, sql.Identifier(name))
            for name in self.columns
            if name != "geom"
        )
        return job.compose(
            "(SELECT title, regexp_replace(value, '^(.*US)?0*', '') AS digits, min(key) AS key"
            " FROM {rows} r, LATERAL (VALUES {cells}) cells (title, value)"
            " GROUP BY 1, 2 HAVING count(*) = 1)",
            rows=self.keyed(job, patterns),
            cells=cells,
        )


def join(job: Job, counts_table: TableName, zones_table: TableName, table: TableName) -> int:
    """Create `table` with a row for each zone and for each count with no zone; return how many."""
    counts, zones = _sides(job, counts_table, zones_table)
    patterns = _spelling(job, counts, zones)
    is_guessed = not (job.options.join_on or job.options.join_column)
    if is_guessed and (counts.title.casefold() == "id" or _numbers_rows(job, counts.title)):
        _refuse_rival(job, counts, zones, patterns)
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
        shared = [name for name in ours if name.casefold() in map(str.casefold, theirs)]
        shared = [name for name in shared if name not in by]
        shared = [name for name in shared if not _numbers_rows(job, name)] or shared
        if len(shared) != 1:
            raise ArgumentError(
                f"cannot tell which column to join on: {job.name} has {listed(ours)}, "
                f"and the zones have {listed(theirs)}",
                "Name the table's id with --join-on, and the zones' with --join-column.",
            )
        wanted = shared[0]
        job.notes.append(f"Joined on {wanted!r}, the only column that both have and may be a key.")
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
    # Parts that have the same names on both sides are paired by name, in whatever order given.
    if sorted(map(str.casefold, our_ids)) == sorted(map(str.casefold, their_ids)):
        our_ids = [find(name, our_ids, "column", "--join-on") for name in their_ids]
    by = [name for name in by if name not in our_ids]
    return _Side(counts, job.name, ours, our_ids, by), _Side(zones, "the zones", theirs, their_ids)


def _find_ids(job: Job, given: str, columns: list[str], what: str, flag: str) -> list[str]:
    """The columns that an option names. A column that has the whole of it as its name wins."""
    names = [given]
    if "," in given and given.casefold() not in map(str.casefold, columns):
        (names,) = _by_rule(job, "_split_names", sql.Literal(given)) or ()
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
    """What to remove from each part of an id, by the rules of `apply` and `evaluate`."""
    for side in (counts, zones):
        _refuse_bad_ids(job, side)
    patterns, overlooked = [], set()
    for parts in zip(counts.parts, zones.parts, strict=True):
        lists = [
            job.compose("ARRAY(SELECT DISTINCT {p} FROM {t})", p=part, t=side.table.identifier)
            for part, side in zip(parts, (counts, zones), strict=True)
        ]
        pattern, overlooks = _by_rule(job, "_id_spelling", *lists) or (_AS_WRITTEN, None)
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


def _refuse_rival(job: Job, counts: _Side, zones: _Side, patterns: Sequence[str]) -> None:
    """Refuse a join on row numbers if two other columns match most rows, and differently."""
    rival = job.execute(
        "SELECT c.title, z.title FROM {counts} c JOIN {zones} z USING (digits)"
        " WHERE c.title <> {ours} AND z.title <> {theirs} GROUP BY 1, 2"
        " HAVING bool_or(c.key <> z.key) AND 2 * count(*) > least("
        "     (SELECT count(*) FROM {counts_table}), (SELECT count(*) FROM {zones_table}))"
        " ORDER BY count(*) DESC, 1, 2 LIMIT 1",
        counts=counts.unique_cells(job, patterns),
        zones=zones.unique_cells(job, patterns),
        ours=sql.Literal(counts.title),
        theirs=sql.Literal(zones.title),
        counts_table=counts.table.identifier,
        zones_table=zones.table.identifier,
    ).fetchone()
    if rival:
        raise ArgumentError(
            f"{job.name} matches the zones both by {counts.title!r} and by {rival[0]!r} as "
            f"{rival[1]!r}, which pair the rows differently",
            "Name the table's id with --join-on, and the zones' with --join-column.",
        )


def _numbers_rows(job: Job, column: str) -> bool:
    return _by_rule(job, "_is_surrogate_name", sql.Literal(column)) == (True,)


def _by_rule(job: Job, routine: str, *arguments: sql.Composable) -> tuple[Any, ...] | None:
    """Run the body of a routine as a query, since the toolkit may not be installed."""
    rules = (sources.folder("sql") / "1_layers" / "id_rules.sql").read_text(encoding="utf-8")
    body = rules.partition(f"FUNCTION arealinterp.{routine}(")[2].split("$$")[1]
    parts = [
        arguments[int(part) - 1] if place % 2 else sql.SQL(part)
        for place, part in enumerate(re.split(r"\$(\d)", body))
    ]
    return job.connection.execute(sql.Composed(parts)).fetchone()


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

    if len(side.ids) > 1 and (ids := keys("bool_or(lacks_part)")):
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
