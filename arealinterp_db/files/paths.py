"""Tell files from table names, and formats from each other."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

import psycopg

from ..errors import ArgumentError

PathLike: TypeAlias = str | os.PathLike[str]

# Any format is read, under any name. These only tell a file from a table before it is opened, and
# the data from what else an archive holds.
USUAL_SUFFIXES = (
    *(".gpkg", ".shp", ".geojson", ".json", ".geojsonl", ".fgb", ".gdb", ".parquet", ".geoparquet"),
    *(".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".tif", ".tiff", ".las", ".laz"),
)
_OTHER_SUFFIXES = (
    ".zip",
    ".gz",
    ".7z",
    ".xls",
    ".ods",
    ".dbf",
    ".shx",
    ".kml",
    ".kmz",
    ".gml",
    ".img",
)
_SUFFIX = "|".join(map(re.escape, (*USUAL_SUFFIXES, *_OTHER_SUFFIXES)))
_FILE_AND_LAYER = re.compile(rf"(.+?(?:{_SUFFIX}))(?::([^/\\]+|.+\.\w+))?", re.I | re.S)
_URL_SIGNS = re.compile(r"[!;?\t\r\n]")


def is_file(value: object) -> bool:
    """Whether an argument that may name a table or a file is spelled as a file.

    A table whose name looks like a file's is written with quotes: `census."zip"`.
    """
    if isinstance(value, os.PathLike):
        return True
    if not isinstance(value, str) or value.endswith('"'):
        return False
    return bool(_FILE_AND_LAYER.fullmatch(value) or re.match(r'[^"]*[/\\]', value))


def may_be_file(value: object) -> bool:
    is_there = isinstance(value, str) and os.path.exists(split_layer(value, None)[0])  # noqa: PTH110
    return is_there or is_file(value)


def names_a_file(connection: psycopg.Connection, value: object) -> bool:
    """Whether an input is a file: by its spelling, or because it is there and no table is."""
    if is_file(value) or not may_be_file(value):
        return is_file(value)
    try:
        with connection.transaction():
            return connection.execute("SELECT to_regclass(%s)", [value]).fetchone() == (None,)
    except (psycopg.ProgrammingError, psycopg.NotSupportedError):  # No table can have that name.
        return True


def split_layer(value: PathLike, layer: str | None) -> tuple[Path, str | None]:
    """Return the path, and the layer that `file.gpkg:layer` or the option names."""
    text = os.path.expanduser(value)  # noqa: PTH111 (it never raises)
    ends = [len(text), *(colon.start() for colon in re.finditer(r"(?<=..):.", text))]
    end = next((end for end in ends if os.path.exists(text[:end])), None)  # noqa: PTH110
    if end is None:
        end = match.end(1) if (match := _FILE_AND_LAYER.fullmatch(text)) else len(text)
    named = text[end + 1 :] or layer
    if layer not in (None, named):
        raise ArgumentError(f"two layers were named: {named!r} and {layer!r}", "Name only one.")
    return Path(text[:end]), named


def start_of(path: Path) -> bytes:
    """Enough of a file to tell what it is."""
    with path.open("rb") as stream:
        return stream.read(2**16)


def is_tiff(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".tif", ".tiff")


@contextmanager
def spelled_for_gdal(path: Path) -> Iterator[Path]:
    """Yield a path to the same file that pyogrio will not take apart as a URL or an archive."""
    path = path.absolute()
    is_gml = path.suffix.lower() in (".gml", ".xml")  # GDAL writes a .gfs file beside one.
    if not (is_gml or _URL_SIGNS.search(str(path))):
        yield path
        return
    with TemporaryDirectory(prefix="arealinterp-") as folder:
        if not (is_gml or _URL_SIGNS.search(path.name)):
            Path(folder, "folder").symlink_to(path.parent)
            yield Path(folder, "folder", path.name)
            return
        stem = _URL_SIGNS.sub("_", path.stem)
        for sibling in path.parent.iterdir():
            if sibling.stem == path.stem:
                Path(folder, stem + sibling.suffix).symlink_to(sibling)
        yield Path(folder, stem + path.suffix)
