"""Load a file or a data frame into a table, whole or not at all."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import psycopg
from psycopg import sql

from ..errors import ArgumentError, Error
from ..progress import OnProgress, silent
from ..tables import TableName, postgis_schema
from .formats import evident_format
from .inputs import Copied, Kind, copy_input, named
from .job import Job
from .joining import join
from .options import LoadOptions, refuse_unused
from .paths import names_a_file
from .staging import FOOTPRINT, check_destination, publish, scratch_table
from .stored_zones import copy_stored_zones

_DEFAULTS = LoadOptions()


@dataclass(frozen=True)
class Loaded:
    """What a load wrote."""

    table: TableName
    rows: int
    """Features, records, raster tiles or LiDAR points."""
    kind: Kind
    """'vector', 'table' (no geometry), 'raster' or 'points' (LiDAR)."""
    srid: int | None
    notes: tuple[str, ...]
    """Everything that was assumed, skipped or changed on the way, in plain words."""


def load(
    connection: psycopg.Connection,
    data: Any,
    table: TableName,
    options: LoadOptions = _DEFAULTS,
    progress: OnProgress = silent,
) -> Loaded:
    """Load a path (or `path:layer`), a GeoDataFrame or a DataFrame into `table`."""
    with connection.transaction():
        postgis = sql.Identifier(postgis_schema(connection))
        job, data = named(Job(connection, postgis, "", options, progress), data)
        check_destination(job, table)
        staged = scratch_table(table.schema)
        copy = copy_input if options.join is None else _copy_joined
        kind, rows, srid = copy(job, data, staged)
        indexed = {"table": None, "raster": job.compose(FOOTPRINT)}
        publish(job, staged, table, indexed.get(kind, sql.Identifier("geom")))
    return Loaded(table, rows, kind, srid, tuple(job.notes))


def _copy_joined(job: Job, data: Any, table: TableName) -> Copied:
    counts, zones = scratch_table(table.schema), scratch_table(table.schema)
    layer = None
    if isinstance(data, Path) and evident_format(data) in ("delimited", "records"):
        # Only the zones have layers.
        layer, job = job.options.layer, replace(job, options=replace(job.options, layer=None))
    if copy_input(job, data, counts).kind != "table":
        raise ArgumentError(
            f"{job.name} has a geometry of its own",
            "Load the table of counts, and --join the zones.",
        )
    copied = _copy_zones(job, job.options.join, layer, zones)
    rows = join(job, counts, zones, table)
    job.execute("DROP TABLE {counts}, {zones}", counts=counts.identifier, zones=zones.identifier)
    return Copied("vector", rows, copied.srid)


def _copy_zones(job: Job, zones: Any, layer: str | None, table: TableName) -> Copied:
    encoding = job.options.join_encoding
    if isinstance(zones, str | TableName) and not names_a_file(job.connection, zones):
        for_a_file = LoadOptions(layer=layer, join=zones, join_encoding=encoding)
        refuse_unused(for_a_file, ["join"], f"the table {zones}")
        return copy_stored_zones(job, str(zones), table)
    options = LoadOptions(layer=layer, srid=job.options.srid, encoding=encoding)
    reading, zones = named(replace(job, options=options, notes=[]), zones)
    try:
        copied = copy_input(reading, zones, table)
    except Error as error:
        error.message, error.hint = _for_zones(error.message), error.hint and _for_zones(error.hint)
        raise
    if copied.kind != "vector":
        raise ArgumentError(f"{reading.name} holds no zones", "Give --join a file of polygons.")
    job.notes.extend(type(note)(_for_zones(note)) for note in reading.notes)
    return copied


def _for_zones(advice: str) -> str:
    return advice.replace("--encoding", "--join-encoding")
