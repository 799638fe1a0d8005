"""Anything that can be selected from, and that has a geometry, is a layer."""

import pytest

from tests.bench import box, line, point
from tests.sql.checks import noted, refused

approx = pytest.approx


@pytest.fixture(autouse=True)
def zones(bench):
    bench.table("source", [box(0, 0, 4, 1)], 5070, pop=[100])
    bench.table("target", [box(0, 0, 1, 1), box(1, 0, 4, 1)], 5070)


def people(bench, source="source", target="target", **options):
    return bench.column(bench.db.interpolate(source, target, "result", "pop", **options), "pop")


@pytest.mark.parametrize(
    "statements",
    [
        "CREATE VIEW {0}_too AS TABLE {0}",
        "CREATE MATERIALIZED VIEW {0}_too AS TABLE {0}",
        "CREATE TEMP TABLE {0}_too AS TABLE {0}",
        "CREATE TEMP VIEW {0}_too AS TABLE {0}",
        "CREATE UNLOGGED TABLE {0}_too AS TABLE {0}",
        """CREATE TABLE {0}_too (LIKE {0}, year integer DEFAULT 2020, PRIMARY KEY (year, id))
               PARTITION BY LIST (year);
           CREATE TABLE {0}_part PARTITION OF {0}_too DEFAULT; INSERT INTO {0}_too TABLE {0}""",
    ],
    ids=["view", "materialized", "temporary", "temporary view", "unlogged", "partitioned"],
)
def test_kinds_of_relation(bench, statements):
    for table in ("source", "target"):
        bench.sql(statements.format(table))

    assert people(bench, "source_too", "target_too") == approx([25, 75])


def test_foreign_tables(bench):
    bench.sql(
        "CREATE EXTENSION file_fdw SCHEMA work; CREATE SERVER files FOREIGN DATA WRAPPER file_fdw"
    )
    for table, columns in {"source": "id int, pop int", "target": "id int"}.items():
        file = f"{bench.value('SHOW data_directory')}/{table}.tsv"
        bench.sql(f"COPY {table} TO '{file}'")
        bench.sql(
            f"CREATE FOREIGN TABLE {table}_too ({columns}, geom geometry)"
            f" SERVER files OPTIONS (filename '{file}')"
        )

    assert people(bench, "source_too", "target_too") == approx([25, 75])


def test_geography_stays_geography(bench):
    for table in ("source", "target"):
        bench.sql(f"ALTER TABLE {table} ALTER geom TYPE geography USING ST_Transform(geom, 4326)")

    assert people(bench) == approx([25, 75], rel=1e-4)
    assert bench.value("SELECT pg_typeof(geom)::text FROM result LIMIT 1") == "geography"


def test_the_result_is_a_layer_that_gis_tools_can_open(bench):
    people(bench)

    assert (
        bench.value(
            "SELECT srid FROM geometry_columns WHERE f_table_name = 'result'"
            " AND f_table_schema = 'work'"
        )
        == 5070
    )
    assert bench.column("result", "geom") == bench.column("target", "geom")
    assert "USING gist" in bench.value("SELECT pg_get_indexdef('result_geom_idx'::regclass)")
    assert bench.value("SELECT relpersistence FROM pg_class WHERE oid = 'result'::regclass") == "p"


@pytest.mark.parametrize("role", ["source", "target"])
def test_one_of_several_geometry_columns_must_be_chosen(bench, role):
    bench.sql(
        f"ALTER TABLE {role} ADD centre geometry; UPDATE {role} SET centre = ST_Centroid(geom)"
    )

    with refused("22023", f"work.{role}", "geom, centre", f"{role}_geom"):
        people(bench)
    if role == "target":
        with refused("22000", "work.target", "holds points"):
            people(bench, target_geom="centre")
    with refused("22023", '"id"'):
        people(bench, **{f"{role}_geom": "id"})
    assert people(bench, **{f"{role}_geom": "geom"}) == approx([25, 75])


@pytest.mark.parametrize("role", ["source", "target"])
@pytest.mark.parametrize(
    ("change", "sqlstate", "words"),
    [
        ("DELETE FROM {}", "22000", "holds no geometry"),
        ("UPDATE {} SET geom = NULL", "22000", "holds no geometry"),
        ("ALTER TABLE {} DROP geom", "22023", "no geometry column"),
        ("INSERT INTO {} (id, geom) VALUES (9, 'SRID=4326;POINT(1 1)')", "22000", "4326, 5070"),
    ],
)
def test_layers_that_hold_no_zones(bench, role, change, sqlstate, words):
    bench.sql(change.format(role))

    with refused(sqlstate, f"work.{role}", words):
        people(bench)


def test_targets_cannot_be_lines(bench):
    bench.sql("UPDATE target SET geom = ST_Boundary(geom)")

    with refused("22000", "work.target", "holds lines"):
        people(bench)


SQUARE = "(0 0,4000 0,4000 1000,0 1000,0 0)"
FLAWED = {
    "z": "POLYGON Z((0 0 1,4000 0 2,4000 1000 3,0 1000 4,0 0 1))",
    "m": "POLYGON M((0 0 1,4000 0 2,4000 1000 3,0 1000 4,0 0 1))",
    "curved": "CURVEPOLYGON(COMPOUNDCURVE((0 1000,0 0,4000 0,4000 1000),"
    "CIRCULARSTRING(4000 1000,2000 1000,0 1000)))",
    "surface": f"MULTISURFACE(({SQUARE}))",
    "polyhedron": f"POLYHEDRALSURFACE(({SQUARE}))",
    "tin": "TIN(((0 0,4000 0,4000 1000,0 0)),((0 0,4000 1000,0 1000,0 0)))",
    "collection": f"GEOMETRYCOLLECTION(POLYGON({SQUARE}),{point(9, 9)},{line((0, 0), (9, 9))})",
    "repeated part": f"MULTIPOLYGON(({SQUARE}),({SQUARE}))",
    "spike": "POLYGON((0 0,4000 0,9000 0,4000 0,4000 1000,0 1000,0 0))",
}


@pytest.mark.parametrize("shape", FLAWED.values(), ids=FLAWED)
def test_flawed_shapes_are_repaired(bench, shape):
    bench.table("source", [shape], 5070, pop=[100])
    bench.table("flawed", [shape], 5070)

    as_source = bench.db.interpolate("source", "target", None, "pop")
    as_target = bench.db.interpolate(as_source, "flawed", None, "pop")

    assert bench.column(as_source, "pop") == approx([25, 75])
    assert bench.column(as_target, "pop") == approx([100])
    assert "source" in noted(as_source, "geometry_repaired").message
    assert "target" in noted(as_target, "geometry_repaired").message


def test_a_circle_is_measured_as_a_circle(bench):
    bench.table("source", ["CURVEPOLYGON(CIRCULARSTRING(0 0,2000 0,0 0))"], 5070, pop=[100])

    assert people(bench) == approx([25, 25], rel=1e-3)


@pytest.mark.parametrize("srid", [5070, 4326])
@pytest.mark.parametrize(
    "shape",
    ["POLYGON((0 0,1 0,2 0,0 0))", "LINESTRING(0 0,1 1)", "GEOMETRYCOLLECTION EMPTY", None],
)
def test_rows_with_no_area_are_skipped(bench, shape, srid):
    bench.table("source", [box(0, 0, 4, 1, unit=1), shape], srid, pop=[100, 7])
    bench.sql("UPDATE source SET geom = ST_SetSRID(geom, 0) WHERE ST_IsEmpty(geom)")

    run = bench.db.interpolate("source", "source", None, "pop")

    assert bench.column(run, "pop") == [approx(100), None]
    assert run.balance["pop"].unallocated == approx(7)
    assert [note.sample_ids for note in run.notes if note.code == "geometry_skipped"] == [["2"]] * 2


def spoil(bench, table, number):
    bench.sql(
        f"""UPDATE {table} SET geom = ST_MakePolygon(
                ST_AddPoint(ST_Boundary(geom), ST_MakePoint('{number}', 5), 2)) WHERE id = 1"""
    )


@pytest.mark.parametrize("role", ["source", "target"])
def test_a_vertex_that_is_not_a_number_is_dropped(bench, role):
    spoil(bench, role, "NaN")

    assert people(bench) == approx([25, 75])
    assert noted(bench.db.run("result"), "geometry_repaired").sample_ids == ["1"]


@pytest.mark.parametrize("role", ["source", "target"])
def test_an_infinite_vertex_is_refused(bench, role):
    spoil(bench, role, "Infinity")

    with refused("22000", f"work.{role}", "failed projection"):
        people(bench)
