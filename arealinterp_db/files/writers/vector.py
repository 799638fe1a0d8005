"""Write GeoPackage, GeoJSON and FlatGeobuf through GDAL."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ...errors import DataError, FileError
from ..destination import check_room
from ..names import unused
from ..paths import spelled_for_gdal
from ..stored import StoredTable

# SQLite and FlatGeobuf give back the room that they took, so the disk no longer shows why.
_FAILED_WRITE = re.compile(r"disk I/O error|disk is full|I/O failure|No space left|File too large")
_CUT_SHORT = "the disk did not take all of it"


def write(stored: StoredTable, path: Path, driver: str, layer: str) -> None:
    geometry = stored.geometry
    if geometry is None and driver != "GPKG":
        raise DataError(f"{stored.table} has no geometry", "Export it to .csv, .parquet or .gpkg.")
    lonlat = driver == "GeoJSON"  # RFC 7946 allows nothing else
    if geometry and lonlat and not geometry.srid:
        raise DataError(
            f"GeoJSON holds longitude and latitude, but {stored.table} has no SRID",
            "Export it to .gpkg, or set its SRID.",
        )
    schema, batches = stored.read("lonlat" if lonlat else "wkb")
    options = {}
    if driver == "GPKG":
        # GDAL would take a column of the user's that is called fid for its own row number.
        options["FID"] = unused("fid", map(str.lower, schema.names))
        if geometry:
            options["GEOMETRY_NAME"] = geometry.column
    elif lonlat:
        options |= {"RFC7946": "YES", "COORDINATE_PRECISION": "12"}
    elif stored.order or (geometry and geometry.has_gaps):
        # FlatGeobuf's index sorts the rows, and has no place for those with no shape.
        options["SPATIAL_INDEX"] = "NO"
    write_layer(
        stored,
        schema,
        batches,
        path,
        layer=layer,
        driver=driver,
        geometry_type=geometry and _layer_type(geometry.types),
        layer_options=options,
        # We use nothing of later versions, at which older GDAL and QGIS warn.
        dataset_options={"VERSION": "1.2"} if driver == "GPKG" else {},
    )
    if not lonlat and not _is_whole(stored, path, driver, layer):
        raise OSError(_CUT_SHORT)


def _is_whole(stored: StoredTable, path: Path, driver: str, layer: str) -> bool:
    """Whether the last thing that GDAL writes is there: a GeoPackage's index, or the last row."""
    try:
        with spelled_for_gdal(path) as spelled, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if driver == "GPKG":
                can = pyogrio.read_info(spelled, layer=layer)["capabilities"]
                return stored.geometry is None or bool(can["fast_spatial_filter"])
            with pyogrio.open_arrow(spelled, columns=[], use_pyarrow=True) as (_, batches):
                return sum(map(len, batches)) >= stored.count
    except (DataSourceError, DataLayerError, OSError):
        return False


def write_layer(
    stored: StoredTable,
    schema: pa.Schema,
    batches: Iterable[pa.RecordBatch],
    path: Path,
    **how: Any,
) -> None:
    geometry, driver = stored.geometry, how["driver"]
    crs = geometry and stored.crs(4326 if driver == "GeoJSON" else None)
    # GDAL pulls the batches, and would report a cancel or a database error as one of its own.
    interruptions: list[BaseException] = []

    def watched() -> Iterator[pa.RecordBatch]:
        try:
            yield from batches
        except (Exception, KeyboardInterrupt) as error:
            interruptions.append(error)

    try:
        with warnings.catch_warnings(), spelled_for_gdal(path) as spelled:
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_arrow(
                pa.RecordBatchReader.from_batches(schema, watched()),
                spelled,
                geometry_name=geometry and geometry.column,
                crs=crs and crs.to_wkt(),
                **how,
            )
    except (DataSourceError, DataLayerError) as error:
        check_room(path)
        if _FAILED_WRITE.search(str(error)):
            raise OSError(_CUT_SHORT) from error
        raise FileError(
            f"{stored.table} cannot be written as {driver}: {error}",
            "Export a view that renames or leaves out the column, or use .parquet.",
        ) from error
    if interruptions:
        raise interruptions[0]
    check_room(path)


def _layer_type(types: tuple[str, ...]) -> str:
    return types[0] if len(types) == 1 else "Unknown"
