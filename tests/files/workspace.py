"""Short ways to load, export and look at tables in the tests' schema."""

from dataclasses import dataclass
from pathlib import Path

import geopandas
import psycopg
from psycopg import sql
from shapely import box

from arealinterp_db import files
from arealinterp_db.tables import TableName

SCHEMA = "My data"


def noted(loaded, *words):
    return any(all(word in note for word in words) for note in loaded.notes)


def zones(crs=4326, **columns):
    """Unit squares in a row, by default three with ids and counts."""
    columns = columns or {"geoid": ["01001", "01003", "01005"], "pop": [10, 20, 30]}
    count = len(next(iter(columns.values())))
    squares = [box(x, 0, x + 1, 1) for x in range(count)]
    return geopandas.GeoDataFrame(columns, geometry=squares, crs=crs)


@dataclass
class Workspace:
    """The table is `t` unless another is named; in SQL, `{t}` stands for it."""

    connection: psycopg.Connection
    folder: Path

    def load(self, data, table="t", **options):
        options = files.LoadOptions(**options)
        return files.load(self.connection, data, TableName(SCHEMA, table), options)

    def load_text(self, content, name="table.csv", **options):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return self.load(path, if_exists="replace", **options)

    def export(self, name, table="t", **options):
        path = self.folder / name
        return files.export(self.connection, TableName(SCHEMA, table), path, **options)

    def frame(self, table="t"):
        return files.read_frame(self.connection, TableName(SCHEMA, table))

    def run(self, statement, values=None):
        table = sql.Identifier(SCHEMA, "t").as_string()
        return self.connection.execute(statement.replace("{t}", table), values)

    def rows(self, columns="*"):
        return self.run(f"SELECT {columns} FROM {{t}}").fetchall()

    def column(self, expression):
        return [value for (value,) in self.rows(expression)]

    def types(self):
        return dict(
            self.run(
                "SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute"
                " WHERE attrelid = '{t}'::regclass AND attnum > 0 ORDER BY attnum"
            )
        )

    def indexes(self):
        found = self.run("SELECT indexdef FROM pg_indexes WHERE schemaname = %s", [SCHEMA])
        return [definition.partition(" USING ")[2] for (definition,) in found]

    def tables(self):
        """Those of the schema, and any temporary ones."""
        found = self.run(
            "SELECT relname FROM pg_class WHERE relkind = 'r'"
            " AND relnamespace IN (%s::regnamespace, pg_my_temp_schema()) ORDER BY 1",
            [f'"{SCHEMA}"'],
        )
        return [name for (name,) in found]
