"""Turn a table into a GeoDataFrame."""

from __future__ import annotations

from typing import Any

import geopandas
import pandas
import pyarrow as pa
from shapely.errors import ShapelyError

from ...errors import DataError
from ..stored import StoredTable


def to_frame(stored: StoredTable) -> Any:
    frame = _read(stored)
    if stored.order is None or stored.order.index is None:
        return frame
    places = stored.places()
    if len(places) != len(frame) or None in places:
        raise DataError(
            f"{stored.table} has changed, and has rows that the target's data frame did not",
            "Use the run that last wrote it, or read the table by its name.",
        )
    index = stored.order.index
    if places != list(range(len(index))):
        index = index.take(places)
    # pandas will not merge on, sort by or save a name that is both a column and a level.
    frame.index = index.set_names([None if name in frame.columns else name for name in index.names])
    return frame


def _read(stored: StoredTable) -> Any:
    schema, batches = stored.read()
    table = pa.Table.from_batches(batches, schema)
    frame = table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        if (
            pa.types.is_int64(column.type)
            and column.null_count
            and frame[name].abs().max() >= 2**53
        ):
            # pandas turns integers with gaps into floats, which would change these.
            frame[name] = pandas.array(column.to_pylist(), dtype="Int64")
    if stored.geometry is None:
        return frame
    name = stored.geometry.column
    try:
        frame[name] = geopandas.GeoSeries.from_wkb(frame[name], crs=stored.crs())
    except ShapelyError as error:
        raise DataError(
            f"{stored.table} holds a geometry that Shapely cannot build: {error}",
            "Read a view that applies ST_MakeValid.",
        ) from error
    return geopandas.GeoDataFrame(frame, geometry=name)
