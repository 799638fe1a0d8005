"""Write GeoPackage, GeoJSON and FlatGeobuf through GDAL."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ...errors import DataError, FileError
from ..names import unused
from ..paths import spelled_for_gdal
from ..stored import StoredTable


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
    elif geometry and geometry.has_gaps:
        options["SPATIAL_INDEX"] = "NO"  # FlatGeobuf's index has no place for such rows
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
        raise FileError(
            f"{stored.table} cannot be written as {driver}: {error}",
            "Export a view that renames or leaves out the column, or use .parquet.",
        ) from error
    if interruptions:
        raise interruptions[0]


def _layer_type(types: tuple[str, ...]) -> str:
    return types[0] if len(types) == 1 else "Unknown"
