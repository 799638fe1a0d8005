"""The start of every PL/Python routine: importing the kernels from source held in the routine.

This file becomes part of a function's body, so it cannot import from `__future__`.
"""

import importlib
import importlib.abc
import importlib.util
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


class EmbeddedPackage(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports modules from a mapping of their full names to their source."""

    def __init__(self, sources: dict[str, str]) -> None:
        self.sources = sources

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        return importlib.util.spec_from_loader(name, self, is_package="." not in name)

    def exec_module(self, module: ModuleType) -> None:
        code = compile(self.sources[module.__name__], f"<{module.__name__}>", "exec")
        exec(code, module.__dict__)


def import_embedded(name: str, sources: dict[str, str]) -> ModuleType:
    if not any(name in getattr(finder, "sources", ()) for finder in sys.meta_path):
        sys.meta_path.insert(0, EmbeddedPackage(sources))
    return importlib.import_module(name)


def executor(plpy: Any) -> Callable[[str, Sequence[Any]], list[dict[str, Any]]]:
    """Return a function that runs a statement in which each parameter is cast, as `$1::text`."""

    def execute(statement: str, values: Sequence[Any]) -> list[dict[str, Any]]:
        types = [_sent_as(value) for value in values]
        return list(plpy.execute(plpy.prepare(statement, types), list(values)))

    return execute


def _sent_as(value: object) -> str:
    if isinstance(value, str):
        return "text"
    return "float8[]" if isinstance(value, list) else "float8"
