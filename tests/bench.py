"""A place to make small layers, call the toolkit, and read the result."""

from psycopg import sql
from psycopg.rows import dict_row

import arealinterp_db as ai
from arealinterp_db.errors import translated

_SQL_TYPES = {bool: "boolean", int: "integer", float: "float8", str: "text"}


def box(x0, y0, x1, y1, unit=1000):
    """Return the WKT of a box that is given in kilometres."""
    corners = [(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]
    return "POLYGON(({}))".format(",".join(f"{x * unit!r} {y * unit!r}" for x, y in corners))


def point(x, y, unit=1000):
    return f"POINT({x * unit!r} {y * unit!r})"


def line(*corners, unit=1000):
    return "LINESTRING({})".format(",".join(f"{x * unit!r} {y * unit!r}" for x, y in corners))


class Bench:
    """`db` is the Python interface, and `heard` holds each note as (level, words)."""

    def __init__(self, dsn, **settings):
        self.dsn = dsn
        self.heard = []
        self._settings = settings | {"on_note": lambda *note: self.heard.append(note)}
        self.db = ai.connect(dsn, **self._settings)

    def reconnect(self):
        self.db.close()
        self.db = ai.connect(self.dsn, **self._settings)

    def clear(self):
        self.heard.clear()
        self.db.connection.execute(
            "RESET ROLE; RESET ALL; DISCARD TEMP; DROP SCHEMA IF EXISTS work CASCADE;"
            "CREATE SCHEMA work; SET search_path = work, public"
        )

    def sql(self, statement, *values):
        """Run SQL as a user would, and return rows as dicts. Errors are the package's."""
        with translated(), self.db.connection.cursor(row_factory=dict_row) as cursor:
            cursor.execute(statement, values or None)
            return cursor.fetchall() if cursor.description else []

    def value(self, statement, *values):
        (row,) = self.sql(statement, *values)
        return next(iter(row.values()))

    def table(self, name, geom=None, srid=0, **columns):
        """Make a table from lists, `geom` being WKT. Unless `id` is given, ids count from 1."""
        length = len(geom if geom is not None else next(iter(columns.values())))
        columns = {"id": range(1, length + 1)} | columns
        fields = [
            sql.SQL("unnest({}::{}[]) AS {}").format(
                list(values), sql.SQL(_sql_type(values)), sql.Identifier(title)
            )
            for title, values in columns.items()
            if values is not None
        ]
        if geom is not None:
            shapes = sql.SQL("ST_SetSRID(unnest({}::text[])::geometry, {}) AS geom")
            fields.append(shapes.format(list(geom), srid))
        self.sql(
            sql.SQL("DROP TABLE IF EXISTS {0}; CREATE TABLE {0} AS SELECT {1}").format(
                sql.Identifier(name), sql.SQL(", ").join(fields)
            )
        )
        return name

    def column(self, table, name, order="id"):
        """Return a column of a table, or of a run's result, as a list."""
        relation = table.output.identifier if isinstance(table, ai.Run) else sql.SQL(table)
        query = sql.SQL("SELECT {} AS value FROM {} ORDER BY {}")
        rows = self.sql(query.format(sql.Identifier(name), relation, sql.Identifier(order)))
        return [row["value"] for row in rows]


def note_codes(run):
    return [note.code for note in run.notes]


def _sql_type(values):
    kinds = {type(value) for value in values if value is not None}
    return "float8" if float in kinds or not kinds else _SQL_TYPES[kinds.pop()]
