"""A finished run: its result table, and what the catalog says of it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sqlalchemy

from .. import files, summary
from ..errors import NotFoundError
from ..extras import needs_extra
from ..files.options import IfExists
from ..methods import Layer
from ..records import Balance, Comparison, Row
from ..tables import TableName
from . import catalog, report_file
from .layers import Result
from .session import Session
from .transfer import export

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Run(Result):
    """A call that wrote a table. Its methods need the connection to be open still."""

    def __init__(self, session: Session, engine: sqlalchemy.Engine, output: TableName) -> None:
        self._session = session
        self._engine = engine
        record = self._record = catalog.record_of(session, output)
        self.id = record.id
        self.output = output
        self.routine = record.routine
        self.source = record.source
        self.target = record.target
        self.method = record.method
        self.options = record.options
        self.row_count = record.row_count
        self.converged = record.converged
        self.seconds = record.seconds
        self.balance: dict[str, Balance] = record.balance
        self.notes = record.notes

    @property
    def groups(self) -> list[Row]:
        """The rows of `run_groups`: the balance of each count in each group of `by`."""
        return self._record.groups

    @cached_property
    def classes(self) -> list[Row]:
        """The rows of `run_classes`: the density of each class."""
        return catalog.details(self._session, self.id, "run_classes")

    @cached_property
    def iterations(self) -> list[Row]:
        """The rows of `run_iterations`: the steps of each fit."""
        return catalog.details(self._session, self.id, "run_iterations")

    @cached_property
    def statistics(self) -> list[Row]:
        """The rows of `run_statistics`: figures that describe each fit."""
        return catalog.details(self._session, self.id, "run_statistics")

    @cached_property
    def quantiles(self) -> list[Row]:
        """The rows of `run_quantiles`: each source zone's quantile."""
        return catalog.details(self._session, self.id, "run_quantiles")

    @cached_property
    def candidates(self) -> list[Row]:
        """The rows of `run_candidates`: the members of a blend."""
        return catalog.details(self._session, self.id, "run_candidates")

    @cached_property
    def table(self) -> sqlalchemy.Table:
        """The result as a SQLAlchemy table, whose geometry column has GeoAlchemy2's type."""
        import geoalchemy2  # noqa: F401  Importing it teaches SQLAlchemy to reflect geometry.

        if self.output.schema == "pg_temp":
            raise NotFoundError(
                "the result is temporary, so other connections cannot see it",
                "Name a table in output.",
            )
        # The user's engine may be in autocommit mode, where a local setting would not last.
        engine = self._engine.execution_options(isolation_level="READ COMMITTED")
        with engine.begin() as connection, warnings.catch_warnings():
            # SQLAlchemy stumbles over its own reading of a check constraint's options.
            warnings.filterwarnings("ignore", "Can't validate argument 'dialect_options'")
            # SQLAlchemy knows a type by its bare name, so PostGIS must be on the search path.
            connection.exec_driver_sql(
                "SELECT set_config('search_path', extnamespace::regnamespace::text, true)"
                " FROM pg_extension WHERE extname = 'postgis'"
            )
            return sqlalchemy.Table(
                self.output.name,
                sqlalchemy.MetaData(),
                schema=self.output.schema,
                autoload_with=connection,
            )

    def to_geodataframe(self) -> Any:
        """Return the result as a GeoDataFrame, or as a DataFrame if it has no geometry.

        If the target was a file or a data frame, the rows have its order, and a frame's index.
        """
        with self._session.explaining_pooler():
            return files.read_frame(self._session.connection, self.output, self._order)

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        layer: str | None = None,
        if_exists: IfExists = "fail",
    ) -> Path:
        """Write the result to a file, in the format that its suffix names."""
        return export(self._session, self.output, path, layer, if_exists, self._order)

    def report(
        self,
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
        """Write one HTML page on the result, which works offline, and return its path.

        `truth_column` holds true values, in the layer `truth` or else in the run's target.
        `variable` is the one to map and score. `comparison` is what `compare` returned.
        `group` is the value of `by` to map, or a list with one for each of its columns.
        """
        with needs_extra("report", "Writing a report"):
            from .. import report
            from . import gathering
        file = Path(path).expanduser().resolve()
        report_file.check(file, if_exists)
        contents = gathering.page_contents(
            self._session, self.output, truth, truth_column, variable, comparison, group
        )
        report_file.write(file, report.as_html(contents, title), if_exists)
        return file

    def plot(self, variable: str | None = None, *, group: object = None) -> Figure:
        """Return a matplotlib figure of the source and the result, on one colour scale."""
        with needs_extra("report", "Plotting a run"):
            from .. import report
            from . import gathering
        return report.as_figure(gathering.main_plate(self._session, self.output, variable, group))

    def _repr_html_(self) -> str:
        return summary.as_html(self._record)

    def __repr__(self) -> str:
        return summary.as_text(self._record)
