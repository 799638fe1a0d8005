"""Files into tables, and tables into files."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated, Any

import typer

from ...wording import counted
from .. import connecting, flags, summaries, terminal
from ..file_flags import LOAD_OPTIONS, level_of
from ..reference import Argument

_UNITS = {"vector": "feature", "table": "row", "raster": "raster tile", "points": "point"}
_EXPORT_OPTIONS = [
    Argument("layer", "text", help="The layer to write. By default, the file's name."),
    Argument("if_exists", "text", help="What to do if it exists: fail or replace."),
]


@flags.with_flags(map(flags.option, LOAD_OPTIONS.values()))
def load(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The file, or FILE:LAYER for one of its layers.")
    ],
    table: Annotated[
        str, typer.Argument(metavar="TABLE", help="The table to write, as table or schema.table.")
    ],
    dsn: flags.Dsn = None,
    json: flags.Json = False,
    **given: Any,
) -> None:
    """Load a file into a table.

    It reads CSV, workbooks, JSON tables, GeoParquet, LAS or LAZ, and every vector and raster
    format that GDAL does, also inside a zip, tar or gzip file.
    """
    options = flags.parsed(LOAD_OPTIONS.values(), given)
    with connecting.toolkit(dsn) as db:
        loaded = db.load(file, table, **options)
    for note in loaded.notes:
        terminal.note(level_of(note), note)
    name = summaries.spelled(loaded.table)
    if json:
        terminal.as_json(asdict(loaded) | {"table": name})
        return
    where = "with no geometry" if loaded.srid is None else f"in SRID {loaded.srid}"
    terminal.say(f"Loaded {counted(loaded.rows, _UNITS[loaded.kind])} into {name}, {where}.")


@flags.with_flags(map(flags.option, _EXPORT_OPTIONS))
def export(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="The table or view to write.")],
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The file, or FILE.gpkg:LAYER to add a layer.")
    ],
    dsn: flags.Dsn = None,
    json: flags.Json = False,
    **given: Any,
) -> None:
    """Write a table to a file.

    The suffix names the format: .gpkg, .geojson, .fgb, .parquet, .csv, .xlsx, .shp, .zip for a
    zipped shapefile, or .tif for a raster. A spreadsheet leaves out lines and polygons.
    """
    options = flags.parsed(_EXPORT_OPTIONS, given)
    with connecting.toolkit(dsn) as db:
        path = db.export(table, file, **options)
    if json:
        terminal.as_json({"file": path})
    else:
        terminal.say(f"Wrote {table} to {file}.")
