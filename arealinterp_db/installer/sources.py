"""The files that an installation is made from."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parent.parent
INTERFACE = _PACKAGE / "interface.json"

# A file in a `rules` folder is one query, which calls nothing of the toolkit's, so that loading a
# file can run it where none is installed. For the toolkit it is the body of a routine.
_RULES = {
    "is_surrogate_name": "(title text) RETURNS boolean IMMUTABLE PARALLEL SAFE",
    "split_names": "(list text) RETURNS text[] IMMUTABLE STRICT PARALLEL SAFE",
    "id_spelling": "(ours text[], theirs text[]) RETURNS TABLE (pattern text, overlooks text)"
    " IMMUTABLE",
    "judge_readings": "() RETURNS TABLE (reading integer, rank bigint, verdict text,"
    " disputed text[]) STABLE",
}


def folder(name: str) -> Path:
    """Return `sql` or `migrations`: inside the package in a wheel, beside it in a checkout."""
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


def routines() -> list[str]:
    """Return the rules as routines, and then the other SQL files in the order of the pipeline."""
    rules = [
        f"CREATE OR REPLACE FUNCTION arealinterp._{name}{declaration}\n"
        f"LANGUAGE sql SET search_path FROM CURRENT AS $rule$\n{rule(name)}$rule$;"
        for name, declaration in _RULES.items()
    ]
    files = sorted(folder("sql").rglob("*.sql"), key=lambda file: (file.parent.parts, file.name))
    return rules + [
        file.read_text(encoding="utf-8") for file in files if file.parent.name != "rules"
    ]


def rule(name: str) -> str:
    (file,) = folder("sql").glob(f"*/rules/{name}.sql")
    return file.read_text(encoding="utf-8")


def interface() -> dict[str, Any]:
    """Return the public routines and views, as `make reference` read them from a server."""
    described: dict[str, Any] = json.loads(INTERFACE.read_text(encoding="utf-8"))
    return described


def public_names() -> list[str]:
    described = interface()
    return [*described["routines"], *described["views"]]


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
