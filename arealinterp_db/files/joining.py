"""Join a table of counts to zones by id, losing neither a count nor a zone."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from psycopg import sql

from ..errors import ArgumentError, DataError
from ..installer import sources
from ..tables import TableName
from .job import Job
from .names import column_names, find, listed

_AS_WRITTEN = "^$"


@dataclass(frozen=True)
class _Side:
    table: TableName
    what: str
    columns: list[str]
    id: str

    def keyed(self, job: Job, pattern: str = _AS_WRITTEN) -> sql.Composed:
        """Each row as (key, id, whole): the id less `pattern`, as written, and the row itself."""
        column = sql.Identifier(self.id)
        return job.compose(
            "(SELECT regexp_replace(nullif(btrim({id}::text), ''), {pattern}, '', 'g') AS key,"
            " {id}::text AS id, ROW(side.*)::{table} AS whole FROM {table} side)",
            pattern=sql.Literal(pattern),
            id=column,
            table=self.table.identifier,
        )

    def unique_cells(self, job: Job, pattern: str) -> sql.Composed:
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
            rows=self.keyed(job, pattern),
            cells=cells,
        )


def join(job: Job, counts_table: TableName, zones_table: TableName, table: TableName) -> int:
    """Create `table` with a row for each zone and for each count with no zone; return how many."""
    counts, zones = _sides(job, counts_table, zones_table)
    pattern = _spelling(job, counts, zones)
    is_guessed = not (job.options.join_on or job.options.join_column)
    if is_guessed and (counts.id.casefold() == "id" or _numbers_rows(job, counts.id)):
        _refuse_rival(job, counts, zones, pattern)
    pairs = job.compose(
        "{zones} z FULL JOIN {counts} c ON z.key = c.key",
        zones=zones.keyed(job, pattern),
        counts=counts.keyed(job, pattern),
    )
    for has, lacks, outcome in (
        ("c", "z", "Rows that match no zone, and were kept with no geometry"),
        ("z", "c", "Zones that match no row, and were given NULL values"),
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
    origins = [("c", name) for name in counts.columns if name != counts.id]
    origins += [("z", name) for name in zones.columns if name not in (zones.id, "geom")]
    names = column_names([name for _, name in origins], [zones.id, "geom"], job.notes)
    values = [
        sql.SQL("({}.whole).{} AS {}, ").format(*map(sql.Identifier, (side, column, name)))
        for (side, column), name in zip(origins, names, strict=True)
    ]
    return job.execute(
        "CREATE TABLE {table} AS SELECT coalesce(z.id, c.id) AS {id}, {values} (z.whole).geom"
        " FROM {pairs} ORDER BY 1",
        table=table.identifier,
        id=sql.Identifier(zones.id),
        values=sql.Composed(values),
        pairs=pairs,
    ).rowcount


def _sides(job: Job, counts: TableName, zones: TableName) -> tuple[_Side, _Side]:
    ours, theirs = (_columns(job, table) for table in (counts, zones))
    wanted = job.options.join_on or job.options.join_column
    if wanted is None:
        shared = [name for name in ours if name.casefold() in map(str.casefold, theirs)]
        shared = [name for name in shared if not _numbers_rows(job, name)] or shared
        if len(shared) != 1:
            raise ArgumentError(
                f"cannot tell which column to join on: {job.name} has {listed(ours)}, "
                f"and the zones have {listed(theirs)}",
                "Name the table's id with --join-on, and the zones' with --join-column.",
            )
        wanted = shared[0]
        job.notes.append(f"Joined on {wanted!r}, the only column that both have and may be a key.")
    their_id = find(job.options.join_column or wanted, theirs, "zone column", "--join-column")
    return (
        _Side(counts, job.name, ours, find(wanted, ours, "column", "--join-on")),
        _Side(zones, "the zones", theirs, their_id),
    )


def _columns(job: Job, table: TableName) -> list[str]:
    empty = job.execute("SELECT * FROM {table} LIMIT 0", table=table.identifier)
    return [column.name for column in empty.description or []]


def _spelling(job: Job, counts: _Side, zones: _Side) -> str:
    """What to remove from ids before they are compared, by the rules of `apply` and `evaluate`."""
    for side in (counts, zones):
        if ids := _repeated(job, side):
            raise DataError(
                f"ids are repeated in {side.what}, such as {listed(ids)}, so counts would be too",
                "Keep one row for each zone, or join on another column with --join-on.",
            )
    lists = [job.compose("ARRAY(SELECT key FROM {s} s)", s=s.keyed(job)) for s in (counts, zones)]
    found = _by_rule(job, "_id_spelling", *lists)
    if found is None:
        ours, theirs = (listed(_sample(job, side)) for side in (counts, zones))
        raise DataError(
            f"no id in {job.name} matches a zone: its {counts.id!r} has {ours or 'none'}, "
            f"and the zones' {zones.id!r} has {theirs or 'none'}",
            "Check --join-on and --join-column, and that both are for the same place and year.",
        )
    pattern, overlooked = found
    if overlooked:
        job.notes.append(f"Matched ids without {overlooked}. The zones' spelling was kept.")
    return str(pattern)


def _refuse_rival(job: Job, counts: _Side, zones: _Side, pattern: str) -> None:
    """Refuse a join on row numbers if two other columns match most rows, and differently."""
    rival = job.execute(
        "SELECT c.title, z.title FROM {counts} c JOIN {zones} z USING (digits)"
        " WHERE c.title <> {ours} AND z.title <> {theirs} GROUP BY 1, 2"
        " HAVING bool_or(c.key <> z.key) AND 2 * count(*) > least("
        "     (SELECT count(*) FROM {counts_table}), (SELECT count(*) FROM {zones_table}))"
        " ORDER BY count(*) DESC, 1, 2 LIMIT 1",
        counts=counts.unique_cells(job, pattern),
        zones=zones.unique_cells(job, pattern),
        ours=sql.Literal(counts.id),
        theirs=sql.Literal(zones.id),
        counts_table=counts.table.identifier,
        zones_table=zones.table.identifier,
    ).fetchone()
    if rival:
        raise ArgumentError(
            f"{job.name} matches the zones both by {counts.id!r} and by {rival[0]!r} as "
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


def _repeated(job: Job, side: _Side) -> list[str]:
    found = job.execute(
        "SELECT key FROM {side} s GROUP BY key HAVING count(key) > 1 ORDER BY key LIMIT 5",
        side=side.keyed(job),
    )
    return [key for (key,) in found]


def _sample(job: Job, side: _Side) -> list[str]:
    found = job.execute("SELECT id FROM {side} s LIMIT 3", side=side.keyed(job))
    return [value for (value,) in found]
