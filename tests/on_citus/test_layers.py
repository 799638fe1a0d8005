"""Layers that are Citus tables give what the same layers give as local tables."""

import pytest

from tests.sessions import execute
from tests.sql import ground
from tests.sql.checks import approximately, rows_of
from tests.sql.every_method import METHODS

MORE_LAYERS = """
ALTER TABLE landcover ADD id integer GENERATED ALWAYS AS IDENTITY;
ALTER TABLE landcover ALTER id DROP IDENTITY;
CREATE TABLE years AS
SELECT id, year, pop + year AS pop, geom FROM tracts, generate_series(1, 2) year;
CREATE TABLE globe AS SELECT id, pop, ST_Transform(geom, 4326)::geography AS geom FROM tracts;
CREATE TABLE returns AS
SELECT id, class AS classification,
       ST_Force3D(ST_Translate(ST_Centroid(geom), 0, north), z) AS geom
FROM houses, (VALUES (6, 0, 9), (2, 52, 0)) kinds (class, north, z);
CREATE TABLE many AS
SELECT 40 * x + y AS id, x + y AS pop,
       ST_Expand(ST_SetSRID(ST_Point(200 * x, 200 * y), 5070), 100) AS geom
FROM generate_series(0, 39) x, generate_series(0, 39) y
"""
LAYERS = "tracts wards landuse landcover roads addresses houses schools years globe returns many"
DISTRIBUTIONS = {
    "distributed": "SELECT create_distributed_table(%s, %s, shard_count => 2)",
    "reference": "SELECT create_reference_table(%s), %s::text",
}
MOVE = {"source": "tracts", "target": "wards", "extensive": "pop"}
# These read their layers as idm-raster does.
ALIKE = ("regression-raster", "em-raster", "quantile-raster")
CALLS = {
    name: ("interpolate", MOVE | {"method": each.method})
    for name, each in METHODS.items()
    if name not in ALIKE
}
CALLS |= {
    "options": (
        "interpolate",
        MOVE | {"intensive": "rate", "categorical": "party", "whole_numbers": True},
    ),
    "near": ("interpolate", MOVE | {"source": "many", "target": "tracts"}),
    "groups": ("interpolate", MOVE | {"source": "years", "by": "year"}),
    "geography": ("interpolate", MOVE | {"source": "globe"}),
    "raster": ("interpolate", MOVE | {"source": "landcover"}),
    "points": ("interpolate", MOVE | {"source": "returns", "extensive": "classification"}),
    "weights": ("weights", {"source": "tracts", "target": "wards"}),
    "apply": ("apply", MOVE | {"weights": "crosswalk"}),
    "grid": ("grid", {"source": "tracts", "size": 3000}),
    "dots": ("dots", {"source": "tracts", "variable": "pop", "per_dot": 500}),
    "heights": ("building_heights", {"footprints": "houses", "points": "returns"}),
}
AREA = "ST_MakeEnvelope(500, 700, 4300, 3900, 5070)"


@pytest.fixture(scope="module")
def schemas(citus, analyst):
    """The town in three schemas, which are named for their kind of table."""
    analyst.sql("CREATE SCHEMA local; SET search_path = local, public")
    ground.town(analyst)
    analyst.sql(MORE_LAYERS)
    analyst.db.weights("tracts", "wards", output="crosswalk")
    keys = dict.fromkeys(LAYERS.split(), "id") | {"crosswalk": "source_id"}
    for schema, distribution in DISTRIBUTIONS.items():
        analyst.sql(f"CREATE SCHEMA {schema}")
        for layer, key in keys.items():
            analyst.sql(f"CREATE TABLE {schema}.{layer} AS TABLE local.{layer}")
            analyst.sql(distribution, f"{schema}.{layer}", key)
    yield analyst
    execute(citus.dsn, "DROP SCHEMA local, distributed, reference CASCADE")


def assert_as_local(bench, kind, ask):
    answers = []
    for schema in ("local", kind):
        bench.sql(f"SET search_path = {schema}, public")
        answers.append(ask())
    assert answers[0]
    assert answers[1] == approximately(answers[0])


def run(bench, name):
    routine, arguments = CALLS[name]
    rows = rows_of(bench, getattr(bench.db, routine)(**arguments))
    return sorted(rows, key=lambda row: list(row.values())[:2])


@pytest.mark.parametrize("name", CALLS)
def test_a_run_reads_distributed_tables(schemas, name):
    assert_as_local(schemas, "distributed", lambda: run(schemas, name))


@pytest.mark.parametrize("name", ["network", "idm-raster", "apply"])
def test_a_run_reads_reference_tables(schemas, name):
    assert_as_local(schemas, "reference", lambda: run(schemas, name))


@pytest.mark.parametrize("kind", DISTRIBUTIONS)
@pytest.mark.parametrize("source", ["tracts", "globe", "landcover"])
def test_estimate_and_shares_read_citus_tables(schemas, kind, source):
    query = f"""
        SELECT source_id, weight, arealinterp.estimate({AREA}, '{source}', 'pop')
        FROM arealinterp.shares({AREA}, '{source}') ORDER BY 1"""
    assert_as_local(schemas, kind, lambda: schemas.sql(query))


@pytest.mark.parametrize("kind", DISTRIBUTIONS)
def test_estimate_answers_for_each_row_of_a_local_table(schemas, kind):
    query = "SELECT id, arealinterp.estimate(geom, 'tracts', 'pop') FROM local.wards ORDER BY id"
    assert_as_local(schemas, kind, lambda: schemas.sql(query))
