"""Areal interpolation inside PostGIS.

import arealinterp_db as ai

with ai.connect() as db:
    run = db.interpolate("tracts.shp", "zips.shp", extensive=["pop"])
    zips = run.to_geodataframe()
"""

from importlib import import_module
from typing import TYPE_CHECKING

from . import methods

if TYPE_CHECKING:
    from .api import func
    from .api.database import Database, connect
    from .api.run import Run
    from .api.transfer import File
    from .errors import (
        ArgumentError,
        CancelledError,
        DataError,
        DataWarning,
        Error,
        FileError,
        LimitError,
        NotFoundError,
        OutputError,
        PermissionDeniedError,
        ServerError,
        UnsupportedError,
    )
    from .files import Loaded
    from .installer import Status
    from .records import Balance, Comparison, Evaluation, Measures, Note, Share
    from .tables import TableName

    __version__: str

__all__ = [
    "ArgumentError",
    "Balance",
    "CancelledError",
    "Comparison",
    "DataError",
    "DataWarning",
    "Database",
    "Error",
    "Evaluation",
    "File",
    "FileError",
    "LimitError",
    "Loaded",
    "Measures",
    "NotFoundError",
    "Note",
    "OutputError",
    "PermissionDeniedError",
    "Run",
    "ServerError",
    "Share",
    "Status",
    "TableName",
    "UnsupportedError",
    "__version__",
    "connect",
    "func",
    "methods",
]

_HOMES = (
    "errors",
    "tables",
    "records",
    "installer",
    "files",
    "api.transfer",
    "api.run",
    "api.database",
)


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # A type checker would take any name for one of this module's.

    def __getattr__(name: str) -> object:
        """Import on first use, so that the command can catch a Ctrl-C from its first moment."""
        if name == "__version__":
            return import_module("importlib.metadata").version("arealinterp")
        if name == "func":
            return import_module(".api.func", __name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        homes = (import_module(f".{home}", __name__) for home in _HOMES)
        return next(getattr(home, name) for home in homes if hasattr(home, name))
