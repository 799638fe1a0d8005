"""A village whose answers can be worked by hand, for tests of everything around the methods.

Six tracts of 1 km² hold 100, 200, ... 600 people, and two wards halve the middle ones:

    400  500  600
    100  200  300
    west  |  east
"""

import psycopg
from psycopg import sql

import arealinterp_db as ai
from arealinterp_db.tables import postgis_schema

PEOPLE = {"east": 1250, "west": 850}
TOTAL = 2100
LAYERS = ["houses", "landuse", "roads", "schools", "tracts", "wards"]

_TABLES = """
CREATE TABLE tracts AS
SELECT 3 * y + x + 1 AS id, 100 * (3 * y + x + 1) AS pop, 10 AS jobs,
       ST_MakeEnvelope(x, y, x + 1, y + 1) AS geom
FROM generate_series(0, 2) x, generate_series(0, 1) y;
CREATE TABLE wards (ward, number, geom) AS
VALUES ('west', 1, ST_MakeEnvelope(0, 0, 1.5, 2)), ('east', 2, ST_MakeEnvelope(1.5, 0, 3, 2));
CREATE TABLE landuse (class, geom) AS
VALUES ('town', 'POLYGON((0 0.3, 3 1.9, 3 2, 0 2, 0 0.3))'::geometry),
       ('farm', 'POLYGON((0 0, 3 0, 3 1.9, 0 0.3, 0 0))');
CREATE TABLE roads AS SELECT 'LINESTRING(0 0.5, 2.5 0.5, 2.5 1.5, 0 1.8)'::geometry AS geom;
CREATE TABLE schools AS SELECT ST_Translate(ST_Centroid(geom), 0.2, 0.1) AS geom FROM tracts;
CREATE TABLE houses AS
SELECT 3.0 * (n + id) AS height,
       ST_Expand(ST_Translate(ST_Centroid(geom), 0.2 * n - 0.3, 0), 0.01 * (n + 1)) AS geom
FROM tracts, generate_series(0, 2) n;
ALTER TABLE tracts ADD PRIMARY KEY (id);
ALTER TABLE wards ADD PRIMARY KEY (ward);
"""
_TO_METRES = """
ALTER TABLE {} ALTER geom TYPE geometry(Geometry, 32619)
USING ST_SetSRID(ST_TransScale(geom, 500, 4600, 1000, 1000), 32619)
"""

_m = ai.methods
METHODS = {
    method["name"]: method
    for method in (
        _m.area_weighting(),
        _m.auto("landuse", roads="roads", points="schools"),
        _m.binary_dasymetric("landuse", include=["town"]),
        _m.blend([_m.network("roads"), _m.em("landuse")]),
        _m.buildings("houses", height_column="height"),
        _m.class_percent("landuse", {"town": 0.8, "farm": 0.2}),
        _m.control_points("schools", cell_size=250),
        _m.em("landuse"),
        _m.idm("landuse"),
        _m.kriging("landuse", cell_size=250),
        _m.limiting_variable("landuse", {"farm": 150}),
        _m.network("roads"),
        _m.pycnophylactic(cell_size=250),
        _m.quantile_regression("landuse"),
        _m.regression("landuse"),
        _m.weighted("schools"),
    )
}

# One for each kind of guide layer, and for each way to fit.
ONE_OF_EACH_KIND = {
    name: METHODS[name]
    for name in (
        "area_weighting",
        "auto",
        "binary_dasymetric",
        "blend",
        "buildings",
        "idm",
        "kriging",
        "network",
        "pycnophylactic",
        "weighted",
    )
}


def build(connection: psycopg.Connection, schema: str) -> None:
    """Make the layers in a schema that exists."""
    with connection.transaction():
        connection.execute(
            sql.SQL("SET LOCAL search_path = {}, {}").format(
                sql.Identifier(schema), sql.Identifier(postgis_schema(connection))
            )
        )
        connection.execute(_TABLES + ";".join(map(_TO_METRES.format, LAYERS)))


def move(db: ai.Database, output="people", **options) -> ai.Run:
    """Move people from tracts to wards."""
    arguments = {"source": "tracts", "target": "wards", "extensive": "pop"} | options
    return db.interpolate(output=output, **arguments)


def people(connection: psycopg.Connection, table: str = "people") -> dict[str, float]:
    """Return each ward's count in a result."""
    rows = connection.execute(f"SELECT ward, pop FROM {table}")
    return {ward: round(pop, 6) for ward, pop in rows}


def doubled() -> dict[str, int]:
    return {ward: 2 * pop for ward, pop in PEOPLE.items()}


def scratch_tables(connection: psycopg.Connection) -> list[str]:
    """Return the temporary and unlogged tables, of any session, that are newer than the village."""
    query = (
        "SELECT relname FROM pg_class"
        " WHERE relpersistence <> 'p' AND relkind = 'r'"
        " AND oid > coalesce(to_regclass('tracts')::oid, to_regnamespace('work')::oid, 0)"
    )
    return [name for (name,) in connection.execute(query)]


def run_count(connection: psycopg.Connection) -> int:
    return connection.execute("SELECT count(*) FROM arealinterp.runs").fetchone()[0]
