"""Reading layers to draw. The database projects, clips and simplifies them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from psycopg.types.json import Jsonb

from ...errors import ArgumentError, DataError, NotFoundError, PermissionDeniedError
from ...records import Record
from ...report.shapes import PIXELS, Box, Cells, Shapes, longer_side
from ...tables import TableName
from ..session import Session

UNREADABLE = (NotFoundError, PermissionDeniedError, ArgumentError, DataError)
"""What a layer gives that is gone, private, altered, or never had geometry."""


_TABLE = "arealinterp._find_table($1, '{}')"


@dataclass(frozen=True)
class Table:
    """A layer as a run records it: its qualified name, and the columns that the call named."""

    name: str
    geom_column: str | None = None
    id_column: str | None = None
    group: dict[str, str] | None = None
    """If the run has groups, the one whose rows are drawn."""
    is_recorded: bool = False
    """Whether the run names it, and the caller did not."""

    @property
    def group_json(self) -> Jsonb | None:
        return Jsonb(self.group) if self.group else None


def named_by(session: Session, run: Record, name: str) -> TableName:
    """Return a table that a run names, unless reading it could run another role's code."""
    table = session.find_table(name)
    query = f"SELECT arealinterp._is_safe_to_open($2, {_TABLE})"
    if session.knows_roles and not session.value(query, str(table), run.id):
        raise PermissionDeniedError(
            f"another role's run names {name}, and reading it could run that role's code",
            "Connect as that role, or name the table yourself if you trust it.",
        )
    return table


def kind_of(session: Session, table: Table) -> str:
    """Return polygons, lines, points or cells."""
    query = f"SELECT arealinterp._drawing_kind({_TABLE}, $2)"
    return str(session.value(query, table.name, table.geom_column))


def by_of(session: Session, table: Table) -> list[str]:
    """Return the columns that put a table's rows in groups, where no run says so."""
    return list(session.value(f"SELECT arealinterp._drawing_by({_TABLE})", table.name))


def groups_of(session: Session, table: Table, by: list[str]) -> list[dict[str, str]]:
    rows = session.rows(f"SELECT * FROM arealinterp._drawing_groups({_TABLE}, $2)", table.name, by)
    return [dict(zip(row["titles"], row["texts"], strict=True)) for row in rows]


def plane_of(session: Session, table: Table) -> str:
    query = f"SELECT arealinterp._drawing_plane({_TABLE}, $2)::text"
    return str(session.value(query, table.name, table.geom_column))


def extent_of(
    session: Session, table: Table, column: str | None, plane: str, near: Box | None
) -> Box | None:
    """Return the box of the rows that meet `near`, or else of those with a value in `column`."""
    query = f"SELECT arealinterp._drawing_extent({_TABLE}, $2, $3, $4, $5, $6)"
    box = session.value(
        query, table.name, table.geom_column, column, plane, near and list(near), table.group_json
    )
    return tuple(box) if box else None


def read_shapes(
    session: Session,
    table: Table,
    column: str | None,
    kind: str,
    dimension: int,
    plane: str,
    frame: Box,
) -> Shapes:
    """`kind` is the variable's, or density. It says how a raster's cells are merged."""
    is_number = kind != "categorical"
    rows = session.rows(
        f"SELECT * FROM arealinterp._drawing_shapes({_TABLE}, $2, $3, $4, $5, $6, $7, $8, $9, $10)",
        table.name,
        table.geom_column,
        table.id_column,
        column,
        kind,
        dimension,
        plane,
        list(frame),
        0.5 * longer_side(frame) / PIXELS,
        table.group_json,
    )
    return Shapes(
        dimension,
        [row["id"] for row in rows],
        np.array([row["value"] for row in rows], dtype=float if is_number else object),
        np.array([row["area"] for row in rows], dtype=float),
        shapely.from_wkb(np.array([row["wkb"] for row in rows], dtype=object), on_invalid="ignore"),
    )


def read_cells(session: Session, table: Table, plane: str | None) -> Cells | None:
    query = f"SELECT * FROM arealinterp._drawing_cells({_TABLE}, $2, $3, $4)"
    (row,) = session.rows(query, table.name, plane, PIXELS // 2, table.group_json)
    if row["bounds"] is None:
        return None
    rows, columns = row["block_rows"], row["block_columns"]
    values = np.full((max(rows) + 1, max(columns) + 1), np.nan)
    values[rows, columns] = row["densities"]
    return Cells(values, tuple(row["bounds"]))
