"""Loading and exporting, with a session's progress and notes."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from .. import files
from ..errors import ArgumentError, PermissionDeniedError, translated
from ..files.options import IfExists
from ..files.row_order import RowOrder
from ..progress import reporting
from ..tables import TableName
from .session import Session

_READ_ONLY = "25006"


class File:
    """A path or a frame, with the options of `load` that it needs: `File("a.shp", srid=2249)`."""

    def __init__(self, path: Any, **options: Any) -> None:
        _checked(options)
        self.path = path
        self.options = options


def load(session: Session, data: Any, table: TableName, **options: Any) -> files.Loaded:
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(data, File):
        data, given = data.path, data.options | given
    try:
        with translated(), reporting(session.progress) as show:
            loaded = files.load(session.connection, data, table, _checked(given), show)
    except PermissionDeniedError as error:
        if error.sqlstate == _READ_ONLY:
            error.hint = (
                "A file or a data frame is read into a table, and this connection may not write. "
                "Load it over one that may, and then name that table."
            )
        raise
    for note in loaded.notes:
        session.on_note("file", note)
    return loaded


def export(
    session: Session,
    table: TableName,
    path: str | os.PathLike[str],
    layer: str | None,
    if_exists: IfExists,
    order: RowOrder | None = None,
) -> Path:
    with session.explaining_pooler(), reporting(session.progress) as show:
        return files.export(
            session.connection,
            table,
            path,
            layer=layer,
            if_exists=if_exists,
            progress=show,
            on_change=partial(session.on_note, "warning"),
            order=order,
        )


def _checked(options: Mapping[str, Any]) -> files.LoadOptions:
    known = files.LoadOptions.__dataclass_fields__
    for name in options.keys() - known.keys():
        raise ArgumentError(f"load has no option {name!r}", f"Its options are: {', '.join(known)}.")
    return files.LoadOptions(**{name: item for name, item in options.items() if item is not None})
