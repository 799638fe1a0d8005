"""A connection to a database, through which everything is done."""

from __future__ import annotations

import os
import weakref
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any

import psycopg
import sqlalchemy

from .. import files, installer
from ..errors import ArgumentError, translated
from ..files.options import IfExists
from ..methods import Layer
from ..progress import OnProgress
from ..records import Comparison
from ..tables import TableName
from . import connecting, transfer
from .accuracy import Accuracy
from .interpolation import Interpolation
from .layers import wanting_a_table
from .maps import Maps
from .notes import OnNote, warn_or_log
from .queries import Queries
from .routines import Table
from .run import Run
from .session import Kernels, Session


class Database(Interpolation, Queries, Maps, Accuracy):
    """What `connect` returns. It holds one connection, so each thread needs its own."""

    def __init__(self, engine: sqlalchemy.Engine, session: Session, resources: ExitStack) -> None:
        super().__init__(engine, session)
        # Also at exit, or a script that never closes would leave the embedded server running.
        self._leave_server = weakref.finalize(session.connection, resources.close)

    @property
    def engine(self) -> sqlalchemy.Engine:
        """An engine for the same database, as pandas and GeoPandas take it."""
        return self._engine

    @property
    def connection(self) -> psycopg.Connection:
        """The connection itself, in autocommit mode, for SQL of your own."""
        return self._session.connection

    @property
    def is_pooled(self) -> bool:
        """Whether a pooler stands between, which may give each transaction another backend."""
        return self._session.is_pooled

    def install(self) -> installer.Status:
        """Install the toolkit or bring it up to date. Harmless when repeated."""
        self._before_change("install")
        return installer.install(self._engine)

    def uninstall(self) -> None:
        """Remove the toolkit and its run catalog. Result tables stay."""
        self._before_change("uninstall")
        installer.uninstall(self._engine)

    def _before_change(self, action: str) -> None:
        # The installer has its own connection, which would wait for this one's locks for ever.
        if self._session.in_transaction:
            raise ArgumentError(
                f"{action} cannot run inside a transaction", "Commit or roll back first."
            )
        self._session.forget_routines()

    def status(self) -> installer.Status:
        """Say what is installed."""
        with translated():
            return installer.status(self.connection)

    def load(
        self,
        data: Any,
        table: str | TableName,
        *,
        layer: str | None = None,
        srid: int | None = None,
        if_exists: IfExists | None = None,
        **options: Any,
    ) -> files.Loaded:
        """Load a path, a `File` or a data frame into a table.

        The options are the flags of `arealinterp load`: `x_column="east"` for `--x-column east`.
        """
        options |= {"layer": layer, "srid": srid, "if_exists": if_exists}
        with wanting_a_table(table):
            place = self._session.place_table(table)
        return transfer.load(self._session, data, place, **options)

    def export(
        self,
        table: Table,
        path: str | os.PathLike[str],
        *,
        layer: str | None = None,
        if_exists: IfExists = "fail",
    ) -> Path:
        """Write a table to a file, in the format that its suffix names."""
        if isinstance(table, Run):
            return table.export(path, layer=layer, if_exists=if_exists)
        return transfer.export(self._session, self._table(table), path, layer, if_exists)

    def read(self, table: Table) -> Any:
        """Return a table as a GeoDataFrame, or as a DataFrame if it has no geometry."""
        if isinstance(table, Run):
            return table.to_geodataframe()
        with self._session.explaining_pooler():
            return files.read_frame(self.connection, self._table(table))

    def report(
        self,
        table: Table,
        path: str | os.PathLike[str],
        *,
        truth: Layer = None,
        truth_column: str | None = None,
        variable: str | None = None,
        comparison: Sequence[Comparison] | None = None,
        title: str | None = None,
        if_exists: IfExists = "fail",
        group: object = None,
    ) -> Path:
        """Write one HTML page on the run that wrote a table, and return its path."""
        return (table if isinstance(table, Run) else self.run(table)).report(
            path,
            truth=truth,
            truth_column=truth_column,
            group=group,
            variable=variable,
            comparison=comparison,
            title=title,
            if_exists=if_exists,
        )

    def close(self) -> None:
        """Close the connection, and stop the embedded server if nobody else is using it."""
        self.connection.close()
        self._leave_server()

    def __enter__(self) -> Database:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()


def connect(
    dsn: connecting.Dsn = None,
    *,
    kernels: Kernels = "auto",
    progress: bool | OnProgress = True,
    on_note: OnNote = warn_or_log,
) -> Database:
    """Connect with a URL, a libpq string or a SQLAlchemy engine.

    With none, `DATABASE_URL` or the `PG*` settings are used. Without those, the embedded server is
    started, and the toolkit is kept installed in it.

    `kernels` says where numeric kernels run. 'auto' is the server if it can, and otherwise here.
    `progress` draws a bar on a terminal or in a notebook, or is called with the stage and share.
    """
    if kernels not in ("auto", "server", "client"):
        raise ArgumentError(f"kernels cannot be {kernels!r}", "Use one of: auto, server, client.")
    if dsn is None:
        dsn = connecting.configured_dsn()
    with ExitStack() as resources:
        engine = connecting.open_engine(dsn, resources)
        connection = connecting.open_connection(engine)
        with translated(), ExitStack() as on_failure:
            on_failure.callback(connection.close)
            if dsn is None and not installer.status(connection).is_current:
                installer.install(engine)
            on_failure.pop_all()
        return Database(
            engine, Session(engine, connection, kernels, progress, on_note), resources.pop_all()
        )
