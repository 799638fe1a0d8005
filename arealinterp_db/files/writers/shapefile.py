"""Write a shapefile, plain or zipped, and read it back to see what the format has changed."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import pyarrow as pa
import pyogrio

from ...errors import DataError, LimitError
from ..names import listed, unused
from ..paths import spelled_for_gdal
from ..stored import StoredTable
from .changes import Changes
from .vector import write_layer

_LONGEST_NAME = 10
_MOST_COLUMNS = 255
_KEPT_DIGITS = 1e-12


def write(stored: StoredTable, path: Path, name: str) -> list[str]:
    """Return a note for each name, and each column of values, that had to change."""
    shape = _shape(stored)
    schema, batches = stored.read()
    assert stored.geometry is not None
    geometry = stored.geometry.column
    columns = [each for each in schema.names if each != geometry]
    if len(columns) > _MOST_COLUMNS:
        raise LimitError(
            f"{stored.table} has {len(columns)} columns, and a shapefile holds {_MOST_COLUMNS}",
            "Export it to .gpkg, or export a view with fewer.",
        )
    changes = Changes("A shapefile")
    short = _short_names(columns, geometry)
    for column in columns:
        changes.rename(column, short[column])
    sent: list[pa.RecordBatch] = []

    def fitted(batch: pa.RecordBatch) -> pa.RecordBatch:
        arrays = [_storable(batch.column(column)) for column in columns]
        return pa.record_batch(
            [*arrays, batch.column(geometry)], [*map(short.get, columns), geometry]
        )

    def remembered() -> Iterator[pa.RecordBatch]:
        for batch in batches:
            sent.append(batch.select(columns))
            yield fitted(batch)

    file = path.with_suffix(".shp")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # GDAL warns only of the first change.
        write_layer(
            stored,
            fitted(pa.RecordBatch.from_pylist([], schema)).schema,
            remembered(),
            file,
            driver="ESRI Shapefile",
            geometry_type=shape,
            encoding="UTF-8",
            layer_options={"2GB_LIMIT": "YES"},
        )
    with spelled_for_gdal(file) as spelled:
        for column in columns if sent else []:
            _, found = pyogrio.read_arrow(spelled, columns=[short[column]], read_geometry=False)
            written = (value for batch in sent for value in batch.column(column).to_pylist())
            for old, new in zip(written, found.column(0).to_pylist(), strict=True):
                if not _is_same(old, new):
                    changes.alter(column, old, new)
    if path != file:
        members = sorted(path.parent.iterdir())
        with ZipFile(path, "w", ZIP_DEFLATED) as archive:
            for member in members:
                archive.write(member, name + member.suffix)
    return changes.notes()


def _shape(stored: StoredTable) -> str:
    if stored.geometry is None:
        raise DataError(f"{stored.table} has no geometry", "Export it to .csv, .xlsx or .gpkg.")
    types = stored.geometry.types
    kinds = {
        each.removesuffix(" Z").replace("MultiL", "L").replace("MultiPol", "Pol") for each in types
    }
    if len(kinds) > 1 or not kinds <= {"Point", "MultiPoint", "LineString", "Polygon"}:
        raise DataError(
            f"a shapefile holds one kind of shape, and {stored.table} has {listed(types)}",
            "Export it to .gpkg, or export a view of one kind.",
        )
    return min(kinds, default="Polygon") + " Z" * any(each.endswith(" Z") for each in types)


def _short_names(columns: list[str], geometry: str) -> dict[str, str]:
    """Names that fit come first, so that they stay. Letter case does not tell two apart."""
    short: dict[str, str] = {}
    taken = {geometry.lower()}
    for column in sorted(columns, key=lambda name: len(name.encode()) > _LONGEST_NAME):
        legal = re.sub(r"[:\s]", "_", column)
        # The ends of an interval, and a margin, would lose what tells them from their count.
        if len(legal.encode()) > _LONGEST_NAME and (end := re.search(r"_(low|high|moe)$", legal)):
            legal = unused(legal, [], _LONGEST_NAME - len(end[0])) + end[0]
        tried: set[str] = set()
        while (name := unused(legal, tried, _LONGEST_NAME)).lower() in taken:
            tried.add(name)
        taken.add(name.lower())
        short[column] = name
    return short


def _storable(values: pa.Array) -> pa.Array:
    if pa.types.is_binary(values.type):
        return pa.array([each and "\\x" + each.hex() for each in values.to_pylist()], pa.string())
    return values.cast(pa.string()) if pa.types.is_timestamp(values.type) else values


def _is_same(old: Any, new: Any) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_KEPT_DIGITS) or (old != old and new != new)
    return bool(old == new)
