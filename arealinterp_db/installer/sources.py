"""The files that an installation is made from."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def folder(name: str) -> Path:
    """Return `sql` or `migrations`: inside the package in a wheel, beside it in a checkout."""
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


def routines() -> list[str]:
    """Return the SQL files in the order of the pipeline, each folder before its subfolders."""
    files = sorted(folder("sql").rglob("*.sql"), key=lambda file: (file.parent.parts, file.name))
    return [file.read_text(encoding="utf-8") for file in files]


def names() -> list[str]:
    """Return the names of the routines and views that the SQL files make."""
    return re.findall(r"^CREATE OR REPLACE \w+ arealinterp\.(\w+)", "\n".join(routines()), re.M)


def kernels() -> dict[str, str]:
    files = sorted((_PACKAGE / "kernels").glob("*.py"))
    return {file.stem: file.read_text(encoding="utf-8") for file in files}


def bootstrap() -> str:
    return Path(__file__).with_name("bootstrap.py").read_text(encoding="utf-8")


def version() -> str:
    return metadata.version("arealinterp")


def digest(texts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]


def fingerprint() -> str:
    """Return a digest of the version, the SQL files and the kernels."""
    return digest([version(), bootstrap(), *routines(), *kernels().values()])
