"""Write a table of aligned raster tiles as one GeoTIFF, a tile at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import psycopg
import rasterio
from psycopg import sql
from rasterio.errors import RasterioError
from rasterio.transform import Affine
from rasterio.windows import Window

from ...errors import DataError, FileError, LimitError
from ...progress import OnProgress
from ...tables import TableName, postgis_schema
from ...wording import table_name
from ..crs import crs_of_srid
from ..destination import check_room
from ..raster_wkb import Band, decode

_MISALIGNMENT = 1e-3  # of a cell
_MOST_CELLS = 10**12  # empty blocks take no room, but the file lists each of them
_CACHE_BYTES = 256 * 2**20


@dataclass(frozen=True)
class _Grid:
    transform: Affine
    width: int
    height: int
    srid: int
    tiles: int
    is_full: bool


def write(
    connection: psycopg.Connection, table: TableName, path: Path, progress: OnProgress
) -> None:
    postgis = sql.Identifier(postgis_schema(connection))
    tiles = sql.SQL(
        "(SELECT {column} AS rast FROM {table} WHERE NOT {postgis}.ST_IsEmpty({column})) tiles,"
        " {postgis}.ST_MetaData(rast)"
    ).format(column=_raster_column(connection, table), table=table.identifier, postgis=postgis)
    grid = _grid(connection, table, tiles)
    crs = crs_of_srid(connection, postgis, grid.srid)
    query = sql.SQL(
        "SELECT upperleftx, upperlefty, {}.ST_AsBinary(rast, true) FROM {}"
        " ORDER BY upperlefty DESC, upperleftx"
    ).format(postgis, tiles)

    def placed(cursor: psycopg.ServerCursor) -> Iterator[tuple[Window, list[Band]]]:
        for done, (x, y, wkb) in enumerate(cursor, 1):
            bands = decode(wkb)
            height, width = bands[0].values.shape
            left, top = map(round, _cell(grid.transform, x, y))
            yield Window(left, top, width, height), bands
            progress(f"exporting {table_name(table)}", min(done / grid.tiles, 1.0))

    with connection.cursor("arealinterp_export", binary=True) as cursor:
        cursor.itersize = 8
        cursor.execute(query)
        try:
            with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
                _mosaic(table, placed(cursor), grid, crs and crs.to_wkt(), path)
        except RasterioError as error:
            check_room(path)
            raise FileError(f"{table} cannot be written as a GeoTIFF: {error}") from error
    check_room(path)


def _raster_column(connection: psycopg.Connection, table: TableName) -> sql.Identifier:
    found = connection.execute(
        "SELECT attname FROM pg_attribute JOIN pg_type t ON t.oid = atttypid"
        " WHERE attrelid = %s::regclass AND typname = 'raster' AND NOT attisdropped",
        [str(table)],
    ).fetchall()
    if len(found) != 1:
        raise DataError(
            f"a GeoTIFF is made from one raster column, and {table} has {len(found)}",
            "Export zones to .gpkg, or make a surface with format 'raster'.",
        )
    return sql.Identifier(found[0][0])


def _cell(transform: Affine, x: Any, y: Any) -> tuple[Any, Any]:
    """The column and row at a place."""
    a, b, c, d, e, f = (~transform)[:6]
    return a * x + b * y + c, d * x + e * y + f


def _grid(connection: psycopg.Connection, table: TableName, tiles: sql.Composed) -> _Grid:
    query = sql.SQL(
        "SELECT upperleftx, upperlefty, width, height, scalex, skewx, skewy, scaley, srid, numbands"
        " FROM {}"
    )
    found = np.array(connection.execute(query.format(tiles)).fetchall(), dtype=float)
    if not len(found) or not found[0, -1]:
        raise DataError(f"{table} holds no raster cells")
    x, y, width, height = found[:, :4].T
    a, b, d, e, srid, _ = found[0, 4:]
    left, top = _cell(Affine(a, b, x[0], d, e, y[0]), x, y)
    offsets = np.array([left, top])
    aligned = np.abs(offsets - offsets.round()).max() <= _MISALIGNMENT
    if not aligned or not np.allclose(found[:, 4:], found[0, 4:], rtol=1e-9, atol=0):
        raise DataError(
            f"the tiles of {table} differ in their grid, SRID or number of bands",
            "Put them on one grid with ST_Resample, or export a view of those that agree.",
        )
    left, top = offsets.round()
    column, row = left.min(), top.min()
    columns, rows = int((left + width).max() - column), int((top + height).max() - row)
    if columns * rows > _MOST_CELLS or max(columns, rows) >= 2**31:
        raise LimitError(
            f"the tiles of {table} span {columns:,} by {rows:,} cells, too many for one GeoTIFF",
            "Export a view of each region, or use larger cells.",
        )
    transform = Affine(a, b, x[0] + a * column + b * row, d, e, y[0] + d * column + e * row)
    is_full = (width * height).sum() == columns * rows
    return _Grid(transform, columns, rows, int(srid), len(found), is_full)


def _mosaic(
    table: TableName, tiles: Iterator[tuple[Window, list[Band]]], grid: _Grid, crs: Any, path: Path
) -> None:
    first = next(tiles)
    dtype, nodata = _storage(first[1], grid.is_full)
    kinds = [(band.values.dtype, repr(band.nodata)) for band in first[1]]
    with rasterio.open(
        path,
        "w+",
        driver="GTiff",
        width=grid.width,
        height=grid.height,
        count=len(kinds),
        dtype=dtype,
        nodata=nodata,
        crs=crs,
        transform=grid.transform,
        tiled=True,
        compress="deflate",
        sparse_ok=True,
        bigtiff="if_safer",
    ) as raster:
        last_window = None
        for window, bands in chain([first], tiles):
            if [(band.values.dtype, repr(band.nodata)) for band in bands] != kinds:
                raise DataError(
                    f"the tiles of {table} differ in their pixel type or nodata value",
                    "Give them the same ones with ST_Reclass or ST_SetBandNoDataValue.",
                )
            # Where tiles overlap, one's nodata must not erase the other's values.
            cells = raster.read(window=window)
            if window == last_window and _disagree(raster.read(window=window, masked=True), bands):
                raise DataError(
                    f"{table} has several tiles for one place, and their values differ",
                    "If they are of groups, such as years, export a view of each group.",
                )
            last_window = window
            for layer, band in zip(cells, bands, strict=True):
                np.copyto(layer, band.values, where=~band.missing)
            raster.write(cells, window=window)


def _disagree(written: np.ma.MaskedArray[Any, Any], bands: list[Band]) -> bool:
    return any(
        ((layer != band.values) & ~band.missing).filled(False).any()
        for layer, band in zip(written, bands, strict=True)
    )


def _storage(bands: list[Band], is_full: bool) -> tuple[str, float | None]:
    """A GeoTIFF has one pixel type and one nodata value for all its bands, and for its gaps."""
    dtype = np.result_type(*(band.values for band in bands))
    nodata = bands[0].nodata
    agreed = all(band.nodata == nodata for band in bands)
    if agreed and dtype.name != "int64" and (nodata is not None or is_full):
        return dtype.name, nodata
    return np.result_type(dtype, np.float32).name, np.nan
