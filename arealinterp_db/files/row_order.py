"""The order of a file's or a frame's rows, for a result that has rows for each of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import psycopg
from psycopg import sql

from ..tables import TableName


@dataclass(frozen=True, eq=False)
class RowOrder:
    columns: Sequence[str]
    """The columns of the result that say which row of the layer it is of."""
    ids: list[str]
    """Their values in each row of the layer, as the text of a row."""
    index: Any = None
    """The layer's index, if it is a data frame."""

    def join_sql(self, alias: str) -> sql.Composed:
        """A join that gives the rows of `alias` their `listed.place`, from 1."""
        return sql.SQL(
            "LEFT JOIN unnest({}::text[]) WITH ORDINALITY listed (id, place) ON listed.id = {}"
        ).format(self.ids, _id_sql(alias, self.columns))


def ids_as_loaded(
    connection: psycopg.Connection, copy: TableName, columns: Sequence[str] | None
) -> list[str]:
    """Return the ids of a table that `load` has just filled. With no columns, rows are numbered."""
    found = connection.execute(
        sql.SQL("SELECT {} FROM {} loaded ORDER BY ctid").format(
            _id_sql("loaded", columns)
            if columns
            else sql.SQL("ROW(row_number() OVER (ORDER BY ctid))::text"),
            copy.identifier,
        )
    )
    return [each for (each,) in found]


def _id_sql(alias: str, columns: Sequence[str]) -> sql.Composed:
    return sql.SQL("ROW({})::text").format(
        sql.SQL(", ").join(sql.Identifier(alias, name) for name in columns)
    )
