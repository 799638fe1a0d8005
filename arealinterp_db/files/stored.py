"""A table on its way out of the database: its columns, and its rows as Arrow batches."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import psycopg
import pyarrow as pa
from psycopg import sql

from ..errors import DataError
from ..progress import OnProgress
from ..tables import TableName, postgis_schema
from ..wording import table_name
from .crs import crs_of_srid
from .names import listed
from .row_order import RowOrder

_BATCH_ROWS = 5_000
# What each type is read as. Any other becomes text.
_ARROW_TYPES = {
    "bool": pa.bool_(),
    "int2": pa.int16(),
    "int4": pa.int32(),
    "int8": pa.int64(),
    "float4": pa.float32(),
    "float8": pa.float64(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
    "timestamptz": pa.timestamp("us", "UTC"),
    "bytea": pa.binary(),
}
# Shapely, GeoJSON and GeoParquet know neither curves nor measures.
_PLAIN_SHAPE = """{postgis}.ST_CurveToLine(
    CASE {postgis}.ST_Zmflag({column}::{postgis}.geometry)
        WHEN 1 THEN {postgis}.ST_Force2D({column}::{postgis}.geometry)
        WHEN 3 THEN {postgis}.ST_Force3DZ({column}::{postgis}.geometry)
        ELSE {column}::{postgis}.geometry
    END)"""


@dataclass(frozen=True)
class Geometry:
    column: str
    srid: int
    types: tuple[str, ...]
    """Those that occur, such as 'Polygon' and 'MultiPolygon Z'."""
    has_gaps: bool
    """Whether some are NULL or empty."""


class StoredTable:
    """Use inside a transaction: the rows come through a server-side cursor."""

    order: RowOrder | None = None
    """How the rows come, if not by their primary key."""

    def __init__(
        self,
        connection: psycopg.Connection,
        table: TableName,
        progress: OnProgress,
        order: RowOrder | None = None,
    ) -> None:
        self.table = table
        self._connection = connection
        self._progress = progress
        self._postgis = sql.Identifier(postgis_schema(connection))
        self._types = self._column_types()
        if order and self._types.keys() >= set(order.columns):  # It may have been replaced since.
            self.order = order
        if "raster" in self._types.values():
            raise DataError(f"{table} holds a raster", "Export it to a GeoTIFF (.tif).")
        spatial = [name for name, kind in self._types.items() if kind in ("geometry", "geography")]
        self.geometry: Geometry | None = None
        if spatial:
            self.count, self.geometry = self._survey("geom" if "geom" in spatial else spatial[0])
        else:
            self.count = self._fetch("SELECT count(*) FROM {table}")[0][0]
        self._cursor = connection.cursor("arealinterp_export", binary=True)

    def close(self) -> None:
        self._cursor.close()

    def crs(self, srid: int | None = None) -> Any:
        assert self.geometry is not None
        return crs_of_srid(self._connection, self._postgis, srid or self.geometry.srid)

    def read(self, geometry_as: str | None = "wkb") -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
        """Read the rows, with the geometry as 'wkb', as 'lonlat' WKB, as 'wkt', or left out."""
        fields, values = [], []
        for name, kind in self._types.items():
            form = geometry_as if self.geometry and name == self.geometry.column else "wkt"
            if form is not None:
                arrow_type, template = _reading(kind, form)
                fields.append(pa.field(name, arrow_type))
                values.append(self._compose(template, column=sql.Identifier("stored", name)))
        schema = pa.schema(fields)
        query = self._compose(
            "SELECT {values} FROM {table} AS stored {order}",
            values=sql.SQL(", ").join(values),
            order=self._order(),
        )
        return schema, self._batches(query, schema)

    def places(self) -> list[int | None]:
        """For each row that `read` gives, its place in `order`, from 0."""
        query = "SELECT listed.place - 1 FROM {table} AS stored {order}"
        return [place for (place,) in self._fetch(query, order=self._order())]

    def read_for_spreadsheet(self) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
        """The WKT of a polygon overflows a cell, and spills into the rows below."""
        points = self.geometry and set(self.geometry.types) <= {"Point", "Point Z"}
        if self.geometry and not points:
            logging.getLogger("arealinterp").info(
                "A spreadsheet leaves out lines and polygons. To keep them, write a GeoPackage."
            )
        return self.read("wkt" if points else None)

    def _batches(self, query: sql.Composed, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
        done = 0
        self._cursor.execute(query)
        while rows := self._cursor.fetchmany(_BATCH_ROWS):
            columns = zip(zip(*rows, strict=True), schema.types, strict=True)
            yield pa.record_batch([pa.array(*column) for column in columns], schema=schema)
            done += len(rows)
            self._progress(f"exporting {table_name(self.table)}", done / max(self.count, done))

    def _compose(self, query: str, **fragments: sql.Composable) -> sql.Composed:
        return sql.SQL(query).format(
            postgis=self._postgis, table=self.table.identifier, **fragments
        )

    def _fetch(self, query: str, **fragments: sql.Composable) -> list[tuple[Any, ...]]:
        return self._connection.execute(self._compose(query, **fragments)).fetchall()

    def _column_types(self) -> dict[str, str]:
        # A result's description has the base type of a domain, which the catalog does not.
        empty = self._connection.execute(self._compose("SELECT * FROM {table} LIMIT 0"))
        columns = empty.description or []
        names: dict[int, str] = dict(
            self._connection.execute(
                "SELECT oid, typname FROM pg_type WHERE oid = ANY (%s::oid[])",
                [[column.type_code for column in columns]],
            ).fetchall()
        )
        types = {column.name: names[column.type_code] for column in columns}
        for column in columns:
            if types[column.name] == "numeric":
                # Whole numbers are often ids, too long for a float to hold exactly.
                whole = "int8" if (column.precision or 0) <= 18 else "text"
                types[column.name] = whole if column.scale == 0 else "float8"
        return types

    def _survey(self, column: str) -> tuple[int, Geometry]:
        groups = self._fetch(
            "SELECT {postgis}.ST_SRID(shape), substr({postgis}.ST_GeometryType(shape), 4)"
            "       || CASE WHEN {postgis}.ST_Zmflag(shape) >= 2 THEN ' Z' ELSE '' END,"
            "       count(*), bool_or({postgis}.ST_IsEmpty(shape) IS NOT FALSE)"
            " FROM (SELECT {shape} AS shape FROM {table} OFFSET 0) shapes GROUP BY 1, 2",
            shape=self._compose(_PLAIN_SHAPE, column=sql.Identifier(column)),
        )
        srids = {srid for srid, *_ in groups if srid is not None}
        if len(srids) > 1:
            raise DataError(
                f"column {column!r} of {self.table} mixes SRIDs {listed(sorted(srids))}",
                "Export a view that transforms them to one.",
            )
        srid = srids.pop() if srids else self._declared_srid(column)
        types = tuple(sorted(kind for _, kind, *_ in groups if kind))
        has_gaps = any(gaps for *_, gaps in groups)
        return sum(count for _, _, count, _ in groups), Geometry(column, srid, types, has_gaps)

    def _declared_srid(self, column: str) -> int:
        found = self._fetch(
            "SELECT {postgis}.postgis_typmod_srid(atttypmod) FROM pg_attribute"
            " WHERE attrelid = {name}::regclass AND attname = {column}",
            name=sql.Literal(str(self.table)),
            column=sql.Literal(column),
        )
        return int(found[0][0])

    def _order(self) -> sql.Composable:
        key = self._fetch(
            "SELECT attname FROM pg_index JOIN pg_attribute"
            "  ON attrelid = indrelid AND attnum = ANY (indkey)"
            " WHERE indrelid = {name}::regclass AND indisprimary"
            " ORDER BY array_position(indkey::int2[], attnum)",
            name=sql.Literal(str(self.table)),
        )
        terms = [sql.Identifier("stored", name) for (name,) in key]
        if self.order:
            return sql.SQL("{} ORDER BY {}").format(
                self.order.join_sql("stored"),
                sql.SQL(", ").join([sql.Identifier("listed", "place"), *terms]),
            )
        columns = sql.SQL(", ").join(terms)
        return sql.SQL("ORDER BY {}").format(columns) if key else sql.SQL("")


def _reading(kind: str, form: str) -> tuple[pa.DataType, str]:
    """Return a column's Arrow type and the SQL that reads it."""
    if kind in _ARROW_TYPES:
        return _ARROW_TYPES[kind], "{column}::" + kind
    if kind not in ("geometry", "geography"):
        return pa.string(), "{column}::text"
    if form == "wkt":
        return pa.string(), "{postgis}.ST_AsText({column}::{postgis}.geometry, 17)"
    if form == "lonlat":
        return (
            pa.binary(),
            "{postgis}.ST_AsBinary({postgis}.ST_Transform(" + _PLAIN_SHAPE + ", 4326))",
        )
    return pa.binary(), "{postgis}.ST_AsBinary(" + _PLAIN_SHAPE + ")"
