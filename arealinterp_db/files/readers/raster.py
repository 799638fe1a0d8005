"""Load any raster that GDAL reads as tiles, one window at a time."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ...errors import ArgumentError, FileError, UnsupportedError
from ...tables import TableName
from ..crs import srid_for
from ..geometry_column import check_degrees
from ..job import Job
from ..names import choose_layer
from ..options import refuse_unused
from ..raster_wkb import PIXEL_TYPES, Band, encode
from ..staging import FOOTPRINT

TILE = 256
_CACHE_BYTES = 256 * 2**20  # holds a row of tiles of a national raster that is stored in strips
# These drivers open other data sets, which may be anywhere, by names that the file gives.
_POINTERS = {"WMS", "WMTS", "WCS", "OGCAPI", "HTTP", "STACIT", "STACTA", "GTI", "GDALG", "MAP"}
_FLOAT_NODATA = float(np.finfo("float32").min)


def copy_tiles(job: Job, path: Path, table: TableName) -> tuple[int, int]:
    """Create `table` from the raster. Return the number of tiles and their SRID."""
    if not job.execute("SELECT FROM pg_extension WHERE extname = 'postgis_raster'").rowcount:
        raise UnsupportedError(
            "loading a raster needs postgis_raster, which is not in this database",
            "Run `CREATE EXTENSION postgis_raster`, then `arealinterp install`.",
        )
    try:
        with _opened(path) as raster:
            if raster.count or not raster.subdatasets:
                refuse_unused(job.options, ["null_values"], job.name)
                return _copy(job, raster, table)
            variables = {name.rpartition(":")[2].lstrip("/"): name for name in raster.subdatasets}
            chosen = choose_layer(job, list(variables), "raster")
            # rasterio drops the quotes that keep a colon in the path from ending it.
            prefix, _, rest = variables[chosen].partition(":")
            name = f'{prefix}:"{path.absolute()}":{rest.rpartition(":")[2]}'
            with DatasetReader(name, driver=[raster.driver, "HDF5Image"]) as subdataset:
                return _copy(job, subdataset, table)
    except RasterioError as error:
        raise FileError(
            f"{job.name} cannot be read as a raster: {error.__cause__ or error}",
            "Check that the file is whole.",
        ) from error


def is_raster(path: Path) -> bool:
    with suppress(RasterioError), _opened(path):
        return True
    return False


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES) as gdal:
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        # Any table of three numbers passes for XYZ.
        unwanted = _POINTERS | ({"XYZ"} if path.suffix.lower() != ".xyz" else set())
        drivers = [name for name in gdal.drivers() if name not in unwanted]
        with DatasetReader(str(path.absolute()), driver=drivers) as raster:
            if raster.driver != "AAIGrid" or raster.dtypes[0] != "float32":
                yield raster
                return
        # Decimals in text would be cut to seven digits.
        with rasterio.open(path.absolute(), driver="AAIGrid", DATATYPE="Float64") as raster:
            yield raster


def _copy(job: Job, raster: Any, table: TableName) -> tuple[int, int]:
    if raster.transform.is_identity:
        raise FileError(
            f"{job.name} does not say where its cells lie",
            "Georeference it, or put its world file, such as a .tfw, beside it.",
        )
    crs = raster.crs and raster.crs.to_wkt()
    if not (crs or job.options.srid) and "degrees_east" in raster.tags().values():
        crs = "EPSG:4326"
        job.notes.append(f"{job.name} is in degrees on no named datum, and was taken as WGS 84.")
    srid = srid_for(job, crs)
    job.execute(
        "CREATE TABLE {table} (rid integer NOT NULL, rast {postgis}.raster NOT NULL)",
        table=table.identifier,
    )
    count = 0
    statement = job.compose("COPY {table} FROM STDIN", table=table.identifier)
    with job.connection.cursor() as cursor, cursor.copy(statement) as copy:
        for window, bands in _tiles(job, raster):
            count += 1
            copy.write_row((count, encode(bands, _transform(raster, window), srid).hex()))
    check_degrees(job, table, srid, job.compose(FOOTPRINT))
    return count, srid


def _transform(raster: Any, window: Window) -> tuple[float, ...]:
    a, b, c, d, e, f = raster.transform[:6]
    left, top = window.col_off, window.row_off
    return a, b, c + a * left + b * top, d, e, f + d * left + e * top


def _tiles(job: Job, raster: Any) -> Iterator[tuple[Window, list[Band]]]:
    try:
        null_values = [float(value) for value in job.options.null_values]
    except ValueError:
        raise ArgumentError("--null-values must be numbers for a raster") from None
    scaled = set(raster.scales) != {1} or set(raster.offsets) != {0}
    if scaled:
        job.notes.append(f"The scale and offset of {job.name} were applied to its values.")
    dtype, nodata = _storage(job, raster, scaled, null_values)
    tops, lefts = range(0, raster.height, TILE), range(0, raster.width, TILE)
    filled: set[tuple[int, int]] = set()
    empty_corners = []
    for top in tops:
        for left in lefts:
            window = Window(
                left, top, min(TILE, raster.width - left), min(TILE, raster.height - top)
            )
            cells = raster.read(window=window, masked=True)
            missing = np.ma.getmaskarray(cells) | np.isnan(cells.data)
            for value in null_values:
                missing |= cells.data == value
            is_corner = top in (0, tops[-1]) and left in (0, lefts[-1])
            if missing.all() and not is_corner:
                continue
            values = cells.data.astype(dtype)
            if scaled:
                values *= np.reshape(raster.scales, (-1, 1, 1))
                values += np.reshape(raster.offsets, (-1, 1, 1))
            if nodata is not None:
                values[missing] = nodata
            tile = window, [Band(band, nodata) for band in values]
            if missing.all():
                empty_corners.append(tile)
            else:
                filled.add((top, left))
                yield tile
        job.report(top + TILE, raster.height)
    if not filled:
        raise FileError(f"every cell of {job.name} is nodata", "Check the file's nodata value.")
    # Empty corners show how far the raster reaches, where the tiles with data do not.
    rows, columns = map(set, zip(*filled, strict=True))
    if not ({0, tops[-1]} <= rows and {0, lefts[-1]} <= columns):
        yield from empty_corners


def _storage(
    job: Job, raster: Any, scaled: bool, null_values: list[float]
) -> tuple[str, float | None]:
    """Choose the pixel type and nodata value: the file's own, where PostGIS can use them."""
    dtype = raster.dtypes[0]
    if dtype.startswith("complex"):
        raise FileError(f"{job.name} holds complex numbers", "Save the part that you need.")
    if scaled:
        return "float64", _FLOAT_NODATA
    if dtype not in PIXEL_TYPES:
        dtype = "float64"
    is_float = dtype.startswith("float")
    limits: Any = np.finfo(dtype) if is_float else np.iinfo(dtype)
    for value in (raster.nodata, *null_values):
        storable = value is not None and math.isfinite(value) and (is_float or value == int(value))
        if storable and float(limits.min) <= value <= float(limits.max):
            return dtype, value
    if is_float:
        # NaN is a poor nodata value in PostGIS, whose functions do not all test for it.
        return dtype, _FLOAT_NODATA
    if any(MaskFlags.per_dataset in flags for flags in raster.mask_flag_enums):
        # Any value of the type may be data, so masked cells need one from a wider type.
        return ("int32", -(2**31)) if limits.bits < 32 else ("float64", _FLOAT_NODATA)
    return dtype, None
