"""What holds for every kind of map, by every kind of method."""

import json

import numpy as np
import pytest
from psycopg import sql

from arealinterp_db import methods
from tests import village
from tests.bench import Bench, box
from tests.sql.checks import assert_balanced, noted, refused
from tests.sql.maps.reading import band, totals

PEOPLE = {tract: 100 * tract for tract in range(1, 7)}
each_routine = pytest.mark.parametrize("routine", ["surface", "contours", "dots"])


@pytest.mark.parametrize("method", village.ONE_OF_EACH_KIND.values(), ids=village.ONE_OF_EACH_KIND)
def test_a_map_gives_the_counts_back_and_agrees_with_interpolate(bench, village_db, method):
    wards = village_db.interpolate("tracts", "wards", None, "pop", method=method)
    west = bench.column(wards, "pop", order="ward")[1]

    run = village_db.surface("tracts", "pop", "map", method)
    village_db.surface("tracts", "pop", "cells", method, "raster", 250)
    village_db.dots("tracts", "pop", "dots", method, per_dot=10)

    assert_balanced(run)
    assert totals(bench, "map") == pytest.approx(PEOPLE)
    assert totals(bench, "dots") == PEOPLE
    assert bench.value(
        "SELECT sum(density * ST_Area(ST_Intersection(m.geom, w.geom))) / 1e6"
        " FROM map m, wards w WHERE ward = 'west'"
    ) == pytest.approx(west)
    counts = band(bench, "cells")
    by_tract = counts[::-1].reshape(2, 4, 3, 4).sum(axis=(1, 3))
    assert by_tract.ravel() == pytest.approx(list(PEOPLE.values()))
    assert counts[:, :6].sum() == pytest.approx(west)
    assert band(bench, "cells", 2) == pytest.approx(counts * 16)


@pytest.mark.parametrize(
    ("routine", "name"), [("surface", "em"), ("contours", "pycnophylactic"), ("dots", "em")]
)
def test_both_hosts_draw_the_same_map(bench, village_db, routine, name):
    client = Bench(bench.dsn, kernels="client")
    client.sql("SET search_path = work, public")
    with client.db:
        getattr(client.db, routine)("tracts", "pop", "by_client", village.METHODS[name])
        client.db.refresh("by_client")
    bench.sql(
        f"SELECT * FROM arealinterp.{routine}('tracts', 'pop', 'by_server', %s::jsonb)",
        json.dumps(village.METHODS[name]),
    )

    figure = "level" if routine == "contours" else "count"
    query = (
        f"SELECT {figure}, ST_X(ST_Centroid(geom)) - 5e5 AS x, ST_Y(ST_Centroid(geom)) - 46e5 AS y"
        " FROM {} ORDER BY id"
    )
    by_client, by_server = (bench.sql(query.format(table)) for table in ("by_client", "by_server"))
    assert by_server
    assert by_client == [pytest.approx(row, rel=1e-5, abs=1e-4) for row in by_server]


@each_routine
def test_a_map_is_recorded_and_refreshed(bench, village_db, routine):
    getattr(village_db, routine)("tracts", "pop", "map", methods.network("roads"), cell_size=500)
    bench.sql("CREATE VIEW shown AS SELECT * FROM map; UPDATE tracts SET pop = 2 * pop")

    bench.sql("CALL arealinterp.refresh('map')")

    run = village_db.run("map")
    assert (run.routine, run.method["name"], run.options["cell_size"]) == (routine, "network", 500)
    assert run.balance["pop"].allocated == pytest.approx(2 * village.TOTAL)
    assert bench.value("SELECT count(*) FROM shown") == run.row_count > 0
    assert not bench.value("SELECT count(*) FROM pg_class WHERE relnamespace = pg_my_temp_schema()")


@each_routine
def test_missing_values_and_geometries(bench, routine):
    bench.table("zones", [box(0, 0, 1, 1), box(1, 0, 2, 1), None], pop=[10, None, 7])
    draw = getattr(bench.db, routine)

    run = draw("zones", "pop")

    assert (run.balance["pop"].allocated, run.balance["pop"].unallocated) == pytest.approx((10, 7))
    assert noted(run, "missing_values").sample_ids == ["2"]
    with refused("22000", "missing values"):
        draw("zones", "pop", missing="error")


@each_routine
def test_a_column_with_no_values_gives_no_people(bench, routine):
    bench.table("zones", [box(0, 0, 1, 1)], pop=[None])

    run = getattr(bench.db, routine)("zones", "pop", None, methods.pycnophylactic())

    assert run.balance["pop"].allocated == 0


@pytest.mark.parametrize("size", [1, 20])
def test_a_map_of_too_many_polygons_names_the_size_that_their_limit_allows(bench, size):
    bench.table("zones", [box(0, 0, 100, 100)], pop=[10])

    with refused("54000", "10,000,000 cells", "The limit allows 50."):
        bench.db.surface("zones", "pop", cell_size=size)


@each_routine
def test_bad_arguments_are_refused(bench, routine):
    bench.table("zones", [box(0, 0, 100, 100)], pop=[10], label=["a"])
    draw = getattr(bench.db, routine)

    with refused("22023", "needs a variable"):
        bench.sql(f"SELECT arealinterp.{routine}('zones', NULL, 'map')")
    with refused("42703", "people"):
        draw("zones", "people")
    with refused("22000", "not a number"):
        draw("zones", "label")
    with refused("22023", "cell_size"):
        draw("zones", "pop", cell_size=0)
    with refused("54000", "Use a cell_size of"):
        draw("zones", "pop", cell_size=1)
    with refused("22023", "no method"):
        draw("zones", "pop", method={"name": "guessing"})


@each_routine
def test_names_stay_text(bench, routine):
    bench.table("my zones", [box(0, 0, 1, 1), box(1, 0, 2, 1)], **{'a"b; --': [10, 30]})

    run = getattr(bench.db, routine)('"my zones"', 'a"b; --', '"x\'; %s"')

    assert run.output.name == "x'; %s"
    assert run.balance['a"b; --'].allocated == pytest.approx(40)


def test_an_ordinary_role_makes_every_map(bench, village_db, new_role):
    grants = (
        "GRANT ALL ON SCHEMA work TO {0}; GRANT SELECT ON ALL TABLES IN SCHEMA work TO {0};"
        " SET ROLE {0}; SET search_path = ''"
    )
    bench.sql(sql.SQL(grants).format(sql.Identifier(new_role())))

    runs = [
        village_db.grid("work.tracts", "work.cells", 500),
        village_db.surface("work.tracts", "pop", "work.tiles", format="raster"),
        village_db.contours("work.tracts", "pop", "work.lines", methods.pycnophylactic()),
        village_db.dots("work.tracts", "pop", "work.dots"),
    ]

    assert np.all([run.row_count for run in runs])


@pytest.mark.parametrize("routine", ["surface", "dots"])
def test_geography_across_the_antimeridian_with_a_composite_key(bench, routine):
    bench.sql(
        "CREATE TABLE zones (state text, tract int, pop int, geom geography,"
        " PRIMARY KEY (state, tract)); INSERT INTO zones VALUES ('a', 1, 300,"
        " 'POLYGON((179.9 10, -179.9 10, -179.9 10.1, 179.9 10.1, 179.9 10))')"
    )

    getattr(bench.db, routine)("zones", "pop", "map")

    assert totals(bench, "map") == pytest.approx({"(a,1)": 300})
    assert bench.value(
        "SELECT bool_and(ST_SRID(m.geom) = 4326 AND ST_DWithin(m.geom::geography, z.geom, 1))"
        " FROM map m, zones z"
    )


def test_sources_that_overlap_add_up(bench):
    bench.table("zones", [box(0, 0, 2, 1), box(1, 0, 3, 1)], pop=[20, 200])

    bench.db.surface("zones", "pop", "cells", format="raster", cell_size=1000)

    assert band(bench, "cells")[0] == pytest.approx([10, 110, 100])
    assert band(bench, "cells", 2)[0] == pytest.approx([10, 110, 100])
