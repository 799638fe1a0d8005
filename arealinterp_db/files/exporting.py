"""Write a table to a file, whole or not at all, or read it into a data frame."""

from __future__ import annotations

import logging
import shutil
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import psycopg

from ..errors import ArgumentError, FileError, OutputError
from ..extras import needs_extra
from ..progress import OnProgress, silent
from ..tables import TableName
from .destination import check_destination, drafting, exists_already, side_files
from .options import IfExists, check_if_exists
from .paths import PathLike, split_layer
from .row_order import RowOrder

if TYPE_CHECKING:
    from .stored import StoredTable

_LOGGER = logging.getLogger("arealinterp")
_FORMATS = {
    ".gpkg": "GPKG",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".fgb": "FlatGeobuf",
    ".parquet": "Parquet",
    ".geoparquet": "Parquet",
    ".csv": "CSV",
    ".xlsx": "Excel",
    ".shp": "ESRI Shapefile",
    ".zip": "ESRI Shapefile",
    ".tif": "GTiff",
    ".tiff": "GTiff",
}


def check_result_path(
    path: PathLike, if_exists: IfExists, inputs: Iterable[PathLike], *, is_raster: bool
) -> None:
    """Refuse, before a long run, a path that cannot take its result or that holds an input."""
    file, layer, form = _destination(path, None, if_exists)
    if is_raster != (form == "GTiff"):
        raise ArgumentError(
            f"{file.name} cannot hold {'a raster' if is_raster else 'this result'}",
            "A surface whose format is raster goes in a .tif file, and nothing else does.",
        )
    for read, read_layer in (split_layer(each, None) for each in inputs):
        is_other_layer = form == "GPKG" and (read_layer or read.stem).lower() != layer.lower()
        if read.resolve() == file and not is_other_layer:
            raise ArgumentError(
                f"{path} is both an input and the output", "Write to another file or layer."
            )


def export(
    connection: psycopg.Connection,
    table: TableName,
    path: PathLike,
    *,
    layer: str | None = None,
    if_exists: IfExists = "fail",
    progress: OnProgress = silent,
    on_change: Callable[[str], None] = _LOGGER.warning,
    order: RowOrder | None = None,
) -> Path:
    """Write `table` in the format that the path's suffix names, and return the file's path.

    In a GeoPackage other layers stay as they are. The layer's name defaults to the file's.
    `on_change` is told of each name or value that the format cannot hold as it is.
    """
    if _destination(path, layer, if_exists)[2] == "GTiff":
        with needs_extra("raster", "Writing a GeoTIFF"):
            from .writers import geotiff
        with _draft(path, layer, if_exists) as draft, connection.transaction():
            geotiff.write(connection, table, draft, progress)
    else:
        with needs_extra("files", f"Writing {path}"):
            from .stored import StoredTable
        with (
            connection.transaction(),
            closing(StoredTable(connection, table, progress, order)) as stored,
        ):
            write_rows(stored, path, layer, if_exists, on_change)
    return split_layer(path, layer)[0].resolve()


def write_rows(
    stored: StoredTable,
    path: PathLike,
    layer: str | None,
    if_exists: IfExists,
    on_change: Callable[[str], None],
) -> None:
    file, name, form = _destination(path, layer, if_exists)
    with needs_extra("files", f"Writing {form}"):
        from .writers import delimited, parquet, shapefile, vector, workbook
    changes: list[str] = []
    with _draft(path, layer, if_exists) as draft:
        if form == "CSV":
            delimited.write(stored, draft)
        elif form == "Parquet":
            parquet.write(stored, draft)
        elif form == "Excel":
            changes = workbook.write(stored, draft, name)
        elif form == "ESRI Shapefile":
            changes = shapefile.write(stored, draft, name.removesuffix(".shp"))
        else:
            if form == "GPKG" and file.exists():
                shutil.copyfile(file, draft)
            vector.write(stored, draft, form, name)
    for change in changes:
        on_change(change)


def read_frame(
    connection: psycopg.Connection, table: TableName, order: RowOrder | None = None
) -> Any:
    """Return the table as a GeoDataFrame, or as a DataFrame if it has no geometry."""
    with needs_extra("files", "Making a data frame"):
        from .stored import StoredTable
        from .writers.frame import to_frame
    with connection.transaction(), closing(StoredTable(connection, table, silent, order)) as stored:
        return to_frame(stored)


@contextmanager
def _draft(path: PathLike, layer: str | None, if_exists: str) -> Iterator[Path]:
    with drafting(_destination(path, layer, if_exists)[0]) as draft:
        yield draft
        _destination(path, layer, if_exists)  # another program may have written it meanwhile


def _destination(path: PathLike, layer: str | None, if_exists: str) -> tuple[Path, str, str]:
    """Return the file, the layer's name and the format, or refuse them."""
    check_if_exists(if_exists)
    file, layer = split_layer(path, layer)
    form = _FORMATS.get(file.suffix.lower())
    if form is None:
        raise FileError(
            f"{file.name} is not in a format that can be written",
            f"End its name in one of {', '.join(_FORMATS)}.",
        )
    if layer is not None and form in ("CSV", "Parquet", "GTiff", "ESRI Shapefile"):
        raise ArgumentError(f"{file.name} cannot have layers", "Leave out the layer, or use .gpkg.")
    name, file = layer or file.stem, file.resolve()
    layers = _layers(file) if form == "GPKG" and file.is_file() else None
    if layer is None or layers is None:
        for each in (file, *side_files(file)):
            check_destination(each, if_exists)
    elif if_exists == "fail" and layer.lower() in layers:
        raise exists_already(f"layer {layer!r} of {file}")
    else:
        check_destination(file, "replace")
    return file, name, form


def _layers(geopackage: Path) -> set[str]:
    if geopackage.with_name(geopackage.name + "-wal").exists():
        # Its log holds changes that are not in the file yet, and would not fit a new file.
        raise OutputError(f"{geopackage} is open in another program", "Close it there first.")
    try:
        with closing(sqlite3.connect(geopackage.as_uri() + "?immutable=1", uri=True)) as database:
            names = database.execute("SELECT table_name FROM gpkg_contents")
            return {name.lower() for (name,) in names}
    except sqlite3.DatabaseError as error:
        if not geopackage.stat().st_size:
            return set()
        raise OutputError(
            f"{geopackage} exists, and is not a GeoPackage", "Remove it, or use another name."
        ) from error
