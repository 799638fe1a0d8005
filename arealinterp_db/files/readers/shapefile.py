"""What GDAL would pass over in a shapefile: missing or cut files, and an unnamed encoding."""

from __future__ import annotations

import struct
from pathlib import Path

from ...errors import FileError
from ..job import Job
from . import encodings

# The language byte of a .dbf: none, and "the ANSI code page of whoever wrote this".
_UNINFORMATIVE_LANGUAGES = (0x00, 0x57)


def check_files(job: Job, path: Path) -> None:
    for suffix in (".shp", ".shx", ".dbf") if _sibling(path, ".shp") else (".dbf",):
        file = _sibling(path, suffix)
        if file is None:
            raise FileError(
                f"{job.name} has no {suffix} file beside it",
                "A shapefile is several files. Keep the .shp, .shx, .dbf and .prj together.",
            )
        header = _header(file)
        if suffix == ".dbf":
            records, header_size, record_size = struct.unpack_from("<IHH", header, 4)
            declared = header_size + records * record_size
        else:
            declared = 2 * struct.unpack_from(">I", header, 24)[0]
        if file.stat().st_size < max(declared, len(header)):
            raise FileError(f"{file.name} is cut short or damaged", "Copy or download it again.")


def encoding(job: Job, path: Path) -> str | None:
    """Return the encoding of the attributes, or None where the shapefile names it to GDAL."""
    table = _sibling(path, ".dbf")
    if job.options.encoding or table is None or _sibling(path, ".cpg"):
        return job.options.encoding
    header = _header(table)
    (records_start,) = struct.unpack_from("<H", header, 8)
    names_a_code_page = header[29] not in _UNINFORMATIVE_LANGUAGES
    if names_a_code_page:
        return None
    if encodings.is_utf8(table, records_start):
        return "utf-8" if _field_names_are_utf8(table, records_start) else "cp1252"
    return encodings.code_page(job, table, records_start)


def _field_names_are_utf8(table: Path, header_size: int) -> bool:
    header = _header(table, header_size)
    names = b" ".join(header[at : at + 11].partition(b"\0")[0] for at in range(32, header_size, 32))
    return names.decode(errors="ignore").encode() == names


def _sibling(path: Path, suffix: str) -> Path | None:
    spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((file for file in spellings if file.exists()), None)


def _header(file: Path, size: int = 32) -> bytes:
    with file.open("rb") as stream:
        return stream.read(size).ljust(size, b"\0")
