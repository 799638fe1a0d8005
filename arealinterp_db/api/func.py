"""`estimate` and `shares` as SQLAlchemy expressions, for any driver, sync or async.

An area is a geometry or geography column or expression, or a shape that has its SRID. A source or
a surface is a `Table`, a mapped class, a `TableName`, or a name as SQL reads it.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, cast

import sqlalchemy
from geoalchemy2.elements import WKBElement, WKTElement
from psycopg import sql
from sqlalchemy import ColumnElement, Double, Text
from sqlalchemy.dialects.postgresql import JSONB, REGCLASS
from sqlalchemy.sql.functions import Function
from sqlalchemy.sql.selectable import TableValuedAlias

from ..errors import ArgumentError
from ..files.options import id_argument
from ..tables import TableName
from .asking import group_argument
from .interpolation import Missing
from .queries import Kind
from .routines import Columns
from .shapes import shape_of

__all__ = ["estimate", "shares"]


def estimate(
    area: Any,
    source: Any,
    variable: str,
    kind: Kind | None = None,
    basis: str | None = None,
    surface: Any = None,
    *,
    missing: Missing | None = None,
    source_geom: str | None = None,
    by: Mapping[str, Any] | None = None,
) -> ColumnElement[float | None]:
    """The count or the rate in an area, as a column of a `select`."""
    return _call("estimate", **locals())


def shares(
    area: Any,
    source: Any,
    surface: Any = None,
    *,
    source_id: Columns = None,
    source_geom: str | None = None,
    by: Mapping[str, Any] | None = None,
) -> TableValuedAlias:
    """The rows (source_id, weight, mass) of an area, as a lateral table to join."""
    source_id = id_argument("source_id", source_id)
    rows = _call("shares", **locals()).table_valued(
        sqlalchemy.column("source_id", Text),
        sqlalchemy.column("weight", Double),
        sqlalchemy.column("mass", Double),
        joins_implicitly=True,
    )
    return cast(TableValuedAlias, rows.lateral())


def _call(routine: str, area: Any, **arguments: Any) -> Function[Any]:
    named = (
        sqlalchemy.literal_column(name).op("=>")(_argument(name, value))
        for name, value in arguments.items()
        if value is not None
    )
    return Function(routine, _area(area), *named, packagenames=("arealinterp",), type_=Double())


def _argument(name: str, value: Any) -> ColumnElement[Any]:
    if name == "by":
        return sqlalchemy.cast(sqlalchemy.cast(group_argument(value), Text), JSONB)
    return _regclass(value) if name in ("source", "surface") else sqlalchemy.cast(value, Text)


def _area(area: Any) -> Any:
    is_sql = isinstance(area, sqlalchemy.ClauseElement) or hasattr(area, "__clause_element__")
    if is_sql and not isinstance(area, WKBElement | WKTElement):
        return area
    shape = shape_of(area)
    return sqlalchemy.cast(shape and shape.labelled(shape.srid or 0), Text)


def _regclass(table: Any) -> ColumnElement[Any]:
    table = getattr(table, "__table__", table)
    if isinstance(table, sqlalchemy.TableClause):
        table = sql.Identifier(*filter(None, (table.schema, table.name))).as_string()
    if not isinstance(table, str | TableName):
        raise ArgumentError(
            f"a {type(table).__name__} was given where a table is needed",
            "Give a Table, a mapped class or a name. To choose rows, make a view.",
        )
    return sqlalchemy.cast(sqlalchemy.literal(str(table), Text), REGCLASS)
