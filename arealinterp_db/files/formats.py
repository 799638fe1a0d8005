"""Tell which reader a file needs: by how it starts, and otherwise by asking GDAL."""

from __future__ import annotations

import re
import warnings
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from ..errors import FileError, UnsupportedError
from .offline import check_local
from .paths import spelled_for_gdal, start_of

_STARTS = {
    "archive": rb"PK\x03\x04|PK\x05\x06|\x1f\x8b|BZh\d1AY|\xfd7zXZ|.{257}ustar",
    "workbook": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1",
    "lidar": rb"LASF",
    "raster": rb"II[*+]\0|MM\0[*+]",
}
# Text is matched without its byte-order mark and zeros, and so in any form of Unicode.
_TEXT_STARTS = {
    "page": rb"<!doctype html|<html",
    "vector": rb'\x1e?\{.*"(Feature(Collection)?"|Topology"|geometryType"'
    rb'|(features|coordinates|geometry|arcs)"\s*:)',
    "records": rb'\[\s*[\[{\]]|\{\s*"',
}


def evident_format(path: Path) -> str | None:
    """Return the format of a file that needs no library to tell it."""
    try:
        start = start_of(path)
    except OSError:
        return None
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    found = [form for form, sign in _STARTS.items() if re.match(sign, start, re.S)]
    found += [form for form, sign in _TEXT_STARTS.items() if re.match(sign, text, re.I | re.S)]
    if found == ["archive"] and _is_workbook(path):
        return "workbook"
    return found[0] if found else "delimited" if path.suffix.lower() in (".csv", ".tsv") else None


def format_of(path: Path) -> str:
    """Return the name of the file's reader, or say why it has none."""
    form = evident_format(path)
    if form == "page":
        raise FileError(
            f"{path.name} is a web page, not data",
            "The download may have failed. If the page shows a table, save that as CSV.",
        )
    check_local(path)
    if form := form or ("vector" if path.suffix.lower() == ".shp" else None):
        return form
    absent: list[str] = []
    for form, extra, opens in (("vector", "files", _has_layers), ("raster", "raster", _has_cells)):
        try:
            if opens(path):
                return form
        except ModuleNotFoundError:
            absent.append(extra)
    if _is_text(path):
        return "delimited"
    if absent:
        raise UnsupportedError(
            f"Reading {path.name} needs GDAL, which is not installed",
            f"Run `pip install 'arealinterp[{','.join(absent)}]'`.",
        )
    if path.is_dir():
        raise FileError(f"{path} is a folder", "Name the file in it that holds the data.")
    raise FileError(
        f"{path.name} is damaged, or in a format that GDAL does not read",
        "Check that the file is whole, and that any files which belong with it are beside it.",
    )


def _is_workbook(path: Path) -> bool:
    with suppress(BadZipFile, OSError, ValueError), ZipFile(path) as archive:
        names = set(archive.namelist())
        return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or (
            {"mimetype", "content.xml"} <= names
        )
    return False


def _has_layers(path: Path) -> bool:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    # GDAL would read CSV itself, with none of our checks.
    if any(each.suffix.lower() in (".csv", ".tsv", ".psv") for each in (path, *path.glob("*"))):
        return False
    with (
        suppress(DataSourceError, DataLayerError, UnicodeError),
        warnings.catch_warnings(),
        spelled_for_gdal(path) as spelled,
    ):
        warnings.simplefilter("ignore")
        return len(pyogrio.list_layers(spelled)) > 0
    return False


def _has_cells(path: Path) -> bool:
    from .readers.raster import is_raster

    return is_raster(path)


def _is_text(path: Path) -> bool:
    if not path.is_file():
        return False
    start = start_of(path)[:4096]
    is_binary = re.search(rb"[\x01-\x08\x0e-\x19]", start) and path.suffix.lower() != ".txt"
    return bool(start) and not is_binary and not start.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<")
