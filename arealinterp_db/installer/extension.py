"""The files that CREATE EXTENSION arealinterp reads."""

from __future__ import annotations

import os
import re
from pathlib import Path

from ..errors import OutputError
from . import script, sources

_CONTROL = """\
comment = 'Areal interpolation: counts and rates from one set of zones to another'
default_version = '{version}'
schema = arealinterp
relocatable = false
requires = 'postgis'
superuser = false
"""

_GUARD = '\\echo Use "CREATE EXTENSION arealinterp" or "ALTER EXTENSION" to load this. \\quit\n'


def write_extension(folder: str | os.PathLike[str]) -> list[Path]:
    """Write the control file and scripts, with an update from each older version in the folder."""
    folder, version = Path(folder), sources.version()
    text = _GUARD + script.extension_script()
    names = [version, *(f"{older}--{version}" for older in _older_versions(folder, version))]
    # The control file goes last, so that it never names a version whose script is absent.
    files = {folder / f"arealinterp--{name}.sql": text for name in names}
    files[folder / "arealinterp.control"] = _CONTROL.format(version=version)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, content in files.items():
            draft = file.with_name(f".{file.name}")
            draft.write_text(content, encoding="utf-8", newline="\n")
            draft.replace(file)
    except OSError as error:
        raise OutputError(
            f"cannot write to {folder}: {error.strerror}",
            "Name a folder that you may write to. The server's own usually needs sudo.",
        ) from error
    return list(files)


def _older_versions(folder: Path, version: str) -> list[str]:
    found = (re.fullmatch(r"arealinterp--([\d.]+)", file.stem) for file in folder.glob("*.sql"))
    return sorted(match[1] for match in found if match and _numbers(match[1]) < _numbers(version))


def _numbers(version: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", version)]
