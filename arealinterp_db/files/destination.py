"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ..errors import FileError, NotFoundError, OutputError
from .options import check_if_exists

_BLOCK = 4096


def check_destination(file: Path, if_exists: str) -> None:
    """Refuse a file that cannot or may not be written."""
    check_if_exists(if_exists)
    if not file.parent.is_dir():
        raise NotFoundError(f"there is no folder {file.parent}", "Make it first.")
    if file.is_dir() or not os.access(file.parent, os.W_OK):
        raise FileError(
            f"{file} cannot be written", "Choose a file in a folder that you may write."
        )
    if if_exists == "fail" and file.exists():
        raise exists_already(str(file))


def side_files(file: Path) -> list[Path]:
    """The other files of a shapefile. Its old indexes would not fit a new one."""
    others = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
    return [file.with_suffix(other) for other in others] if file.suffix.lower() == ".shp" else []


def exists_already(what: str) -> OutputError:
    return OutputError(f"{what} exists already", "Use --if-exists replace, or another name.")


def check_room(draft: Path) -> None:
    """Raise the system's own error if a draft, or a file beside it, could not grow.

    GDAL hides why a write failed, and says nothing of one that fails as it closes the file.
    """
    for written in draft.parent.iterdir():
        size = written.stat().st_size
        with written.open("ab") as stream:
            stream.write(bytes(_BLOCK))
        os.truncate(written, size)


@contextmanager
def drafting(file: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `file` if all goes well."""
    try:
        # A folder beside the file is on the same disk, and takes any side files that GDAL makes.
        with TemporaryDirectory(prefix=".arealinterp-", dir=file.parent) as folder:
            draft = Path(folder, "draft" + file.suffix.lower())
            yield draft
            if file.exists():
                shutil.copymode(file, draft)
            with draft.open("rb") as written:
                os.fsync(written.fileno())
            for side_file in side_files(file):
                if (new := draft.with_suffix(side_file.suffix)).exists():
                    new.replace(side_file)
                else:
                    side_file.unlink(missing_ok=True)
            draft.replace(file)
    except OSError as error:
        raise FileError(
            f"{file} cannot be written: {error.strerror or error}",
            "Check the folder's permissions and free space.",
        ) from error
