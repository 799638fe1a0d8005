"""Writing the town as tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import psycopg
from psycopg import sql

from ...errors import OutputError
from ...tables import TableName
from .blocks import Blocks
from .buildings import Buildings
from .geometry import Points, Shape, point
from .streets import Streets
from .zones import Districts, Tracts

SRID = 32626
"""UTM zone 26N. The town lies in the open Atlantic, where nobody will take it for a real one."""

LABEL = "Synthetic town: "
"""How the comment on each table starts."""

_EASTING, _NORTHING = 500_000, 5_000_000

_TRACT_SHAPES = """
SELECT ST_Union(geom)
FROM unnest(%s::int[], %s::text[]::geometry[]) AS block (tract, geom)
GROUP BY tract
ORDER BY tract
"""

_COLUMN_TYPES = {int: "integer", float: "float8", str: "text"}
_CREATE = """
CREATE TABLE {table} (id integer PRIMARY KEY, {definitions} geom geometry({type}, {srid}) NOT NULL)
"""
_INSERT = """
INSERT INTO {table}
SELECT id, {names} ST_SetSRID(ST_Translate({multi}(geom), {easting}, {northing}), {srid})
FROM unnest({arrays} %s::text[]::geometry[]) WITH ORDINALITY AS feature ({names} geom, id)
"""
_FINISH = """
CREATE INDEX ON {table} USING gist (geom);
COMMENT ON TABLE {table} IS {comment};
ANALYZE {table}
"""


@dataclass(frozen=True)
class Town:
    streets: Streets
    blocks: Blocks
    land_use: list[tuple[str, Shape]]
    buildings: Buildings
    schools: Points
    tracts: Tracts
    districts: Districts


@dataclass(frozen=True)
class _Layer:
    name: str
    comment: str
    geometry_type: str
    shapes: Sequence[Shape]
    columns: dict[str, Sequence[int] | Sequence[float] | Sequence[str]]


def write_town(connection: psycopg.Connection, schema: str, town: Town) -> None:
    # CREATE SCHEMA IF NOT EXISTS asks for the right to make schemas even where it makes none.
    if not connection.execute("SELECT FROM pg_namespace WHERE nspname = %s", [schema]).rowcount:
        connection.execute(sql.SQL("CREATE SCHEMA {}").format(sql.Identifier(schema)))
    for layer in _layers(connection, town):
        table = TableName(schema, layer.name)
        try:
            _write_layer(connection, table.identifier, layer)
        except psycopg.errors.DuplicateTable as error:
            raise OutputError(
                f"{table} exists already", "Put the town in another schema.", error.sqlstate
            ) from error


def _layers(connection: psycopg.Connection, town: Town) -> list[_Layer]:
    blocks, buildings, tracts, streets = town.blocks, town.buildings, town.tracts, town.streets
    unions = connection.execute(_TRACT_SHAPES, [tracts.of_block.tolist(), blocks.shapes])
    block_people = np.bincount(buildings.blocks, buildings.people, len(blocks.shapes)).astype(int)
    return [
        _Layer(
            "tracts",
            "census tracts, the zones that counts are published for",
            "MultiPolygon",
            [shape for (shape,) in unions],
            {
                "pop": tracts.people.tolist(),
                "households": tracts.households.tolist(),
                "poverty_rate": tracts.poverty_rates.tolist(),
            },
        ),
        _Layer(
            "blocks",
            "blocks, which nest in the tracts; pop is the true count",
            "MultiPolygon",
            blocks.shapes,
            {"tract_id": (tracts.of_block + 1).tolist(), "pop": block_people.tolist()},
        ),
        _Layer(
            "districts",
            "districts, which cut across the tracts; pop is the true count",
            "MultiPolygon",
            town.districts.shapes,
            {"name": town.districts.names, "pop": town.districts.people.tolist()},
        ),
        _Layer(
            "river",
            "the river",
            "MultiPolygon",
            [shape for use, shape in town.land_use if use == "water"],
            {},
        ),
        _Layer(
            "landuse",
            "land use, without gaps or overlaps",
            "MultiPolygon",
            [shape for _, shape in town.land_use],
            {"class": [use for use, _ in town.land_use]},
        ),
        _Layer(
            "streets",
            "main roads and local streets",
            "LineString",
            streets.main + streets.local,
            {"class": ["main"] * len(streets.main) + ["local"] * len(streets.local)},
        ),
        _Layer("schools", "schools", "Point", list(map(point, town.schools)), {}),
        _Layer(
            "buildings",
            "building footprints; height is in metres",
            "Polygon",
            buildings.footprints,
            {
                "usage": np.where(buildings.is_home, "residential", "other").tolist(),
                "height": buildings.heights.tolist(),
            },
        ),
    ]


def _write_layer(connection: psycopg.Connection, table: sql.Identifier, layer: _Layer) -> None:
    names = [sql.Identifier(name) for name in layer.columns]
    types = [sql.SQL(_COLUMN_TYPES[type(values[0])]) for values in layer.columns.values()]

    def each_column(template: str) -> sql.Composed:
        clauses = (
            sql.SQL(template).format(name=n, type=t) for n, t in zip(names, types, strict=True)
        )
        return sql.SQL("").join(clauses)

    fragments = {
        "table": table,
        "definitions": each_column("{name} {type} NOT NULL, "),
        "names": each_column("{name}, "),
        "arrays": each_column("%s::{type}[], "),
        "type": layer.geometry_type,
        "multi": sql.SQL("ST_Multi" if layer.geometry_type.startswith("Multi") else ""),
        "srid": SRID,
        "easting": _EASTING,
        "northing": _NORTHING,
        "comment": f"{LABEL}{layer.comment}. No real place or person.",
    }
    connection.execute(sql.SQL(_CREATE).format(**fragments))
    # psycopg reads % as a placeholder even in a quoted name, and the schema's may hold one.
    escaped = sql.SQL(table.as_string(connection).replace("%", "%%"))
    insert = sql.SQL(_INSERT).format(**fragments | {"table": escaped})
    connection.execute(insert, [*layer.columns.values(), layer.shapes])
    connection.execute(sql.SQL(_FINISH).format(**fragments))
