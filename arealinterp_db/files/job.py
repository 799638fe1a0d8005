"""What every step of one load shares."""

from __future__ import annotations

from dataclasses import dataclass, field

import psycopg
from psycopg import sql

from ..progress import OnProgress
from .options import LoadOptions


class Caution(str):
    """A note that the numbers may be wrong, which is shown as a warning."""


@dataclass(frozen=True)
class Job:
    connection: psycopg.Connection
    postgis: sql.Identifier
    name: str
    """What messages call the input."""
    options: LoadOptions
    progress: OnProgress
    notes: list[str] = field(default_factory=list)
    inside: str = ""
    """The archives' members that lead to the input, as --layer would name them."""

    def execute(self, query: str, **fragments: sql.Composable) -> psycopg.Cursor:
        """Run a statement in which `{postgis}` stands for PostGIS's schema."""
        return self.connection.execute(self.compose(query, **fragments))

    def compose(self, query: str, **fragments: sql.Composable) -> sql.Composed:
        return sql.SQL(query).format(postgis=self.postgis, **fragments)

    def report(self, done: int, total: int | None) -> None:
        self.progress(f"loading {self.name}", min(done / total, 1.0) if total else None)
