"""A layer held in memory, so that files can be read and written over a read-only connection."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from typing import Any

import geopandas
import psycopg
import pyarrow as pa
from psycopg import sql
from pyproj import CRS
from shapely.errors import ShapelyError

from ..errors import DataError, FileError
from ..progress import silent
from ..tables import TableName, postgis_schema
from .crs import _by_authority, _by_parameters, crs_of_srid, horizontal, parse, srid_for
from .inputs import named, opened, read_rows
from .job import Job
from .names import column_names, unused
from .options import LoadOptions, refuse_unused
from .paths import PathLike
from .stored import Geometry, StoredTable

_READING = ("layer", "encoding", "delimiter", "decimal", "header_row", "data_row", "last_row")
_SHAPING = ("signs", "x_column", "y_column", "wkt_column")


class HeldTable(StoredTable):
    """Columns, and perhaps a GeoSeries. Every writer takes it as it takes a stored table."""

    def __init__(self, name: str, columns: pa.Table, shapes: Any = None) -> None:
        self.table = TableName("pg_temp", name)
        self.columns = columns
        self.count = len(columns)
        self.shapes = shapes
        self.geometry = None
        if shapes is not None:
            gaps = shapes.isna() | shapes.is_empty
            types = {each.geom_type + " Z" * each.has_z for each in shapes[~gaps]}
            self.geometry = Geometry(
                unused("geom", columns.column_names),
                4326 if shapes.crs else 0,  # Writers ask only whether it has one.
                tuple(sorted(types)),
                bool(gaps.any()),
            )

    def crs(self, srid: int | None = None) -> Any:
        return CRS(srid) if srid else self.shapes.crs

    def read(self, geometry_as: str | None = "wkb") -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
        table = self.columns
        if self.geometry and geometry_as:
            shapes = self.shapes.to_crs(4326) if geometry_as == "lonlat" else self.shapes
            table = table.append_column(
                self.geometry.column,
                pa.array(shapes.to_wkt(rounding_precision=-1), pa.string())
                if geometry_as == "wkt"
                else pa.array(shapes.to_wkb(flavor="iso"), pa.binary()),
            )
        return table.schema, iter(table.to_batches())


def hold_file(
    connection: psycopg.Connection, path: PathLike, options: LoadOptions
) -> tuple[HeldTable, list[str]]:
    """Return the features of a file, and the notes on how it was read."""
    job, data = named(_job(connection, "", options), path)
    with opened(job, data) as (job, data, form):
        if form in ("raster", "lidar"):
            raise FileError(f"{job.name} holds no areas", "Give a file of polygons, or of points.")
        refuse_unused(job.options, _READING + _SHAPING, f"the areas in {job.name}")
        with read_rows(job, data, form) as rows:
            table = pa.Table.from_batches(rows.batches, rows.schema)
    if rows.geometry is None:
        raise FileError(
            f"{job.name} has no geometry",
            "Give it points with --x-column and --y-column, or shapes with --wkt-column.",
        )
    crs = parse(rows.crs)
    if crs is None or options.srid is not None:
        crs = crs_of_srid(connection, job.postgis, srid_for(job, rows.crs))
    shapes = _shapes(job.name, table.column(rows.geometry), crs)
    table = table.remove_column(rows.geometry)
    table = table.rename_columns(column_names(table.column_names, [], job.notes))
    return HeldTable(job.name, table, shapes), job.notes


def hold_table(connection: psycopg.Connection, table: TableName) -> tuple[HeldTable, bool]:
    """Return the rows of a table, and whether its shapes are a geography."""
    with connection.transaction(), closing(StoredTable(connection, table, silent)) as stored:
        if stored.geometry is None:
            raise DataError(f"{table} has no geometry", "Name a table of polygons, or of points.")
        schema, batches = stored.read()
        rows, name = pa.Table.from_batches(batches, schema), stored.geometry.column
        shapes = _shapes(str(table), rows.column(name), stored.crs())
        is_geography = stored._types[name] == "geography"
    return HeldTable(table.name, rows.drop_columns(name), shapes), is_geography


def listed_srid(connection: psycopg.Connection, crs: CRS) -> tuple[int | None, list[str]]:
    """Return the SRID that a CRS already has, if any, and notes on how it was matched."""
    job, crs = _job(connection, "the area", LoadOptions()), horizontal(crs)
    return _by_authority(job, crs) or _by_parameters(job, crs), job.notes


def _job(connection: psycopg.Connection, name: str, options: LoadOptions) -> Job:
    return Job(connection, sql.Identifier(postgis_schema(connection)), name, options, silent)


def _shapes(name: str, wkb: pa.ChunkedArray, crs: CRS | None) -> Any:
    try:
        return geopandas.GeoSeries.from_wkb([each or None for each in wkb.to_pylist()], crs=crs)
    except (ShapelyError, NotImplementedError) as error:
        raise DataError(
            f"{name} holds a geometry that Shapely cannot build: {error}",
            "Load it as a table, and ask about a view that applies ST_MakeValid.",
        ) from error
