import math

import numpy as np
import pytest
import shapely

from tests.bench import box, note_codes
from tests.sql.checks import refused
from tests.sql.maps.reading import geometries

each_shape = pytest.mark.parametrize("shape", ["hexagon", "square"])

AWKWARD = {
    "thin strip": "POLYGON((0 0, 20000 13000, 20000 13000.01, 0 0.01, 0 0))",
    "several parts": "MULTIPOLYGON(((0 0, 900 0, 0 700, 0 0)),"
    " ((7e3 7e3, 7001 7e3, 7e3 7001, 7e3 7e3)))",
    "with a hole": "POLYGON((-5100 -5100, 5100 -5100, 5100 5100, -5100 5100, -5100 -5100),"
    " (-4100 -4100, 4100 -4100, 4100 4100, -4100 4100, -4100 -4100))",
    "smaller than a cell": box(0.11, 0.11, 0.111, 0.111),
}


def assert_fits(cells, zone):
    """The cells cover the zone, each holds some of it, and none overlaps another."""
    united = shapely.union_all(cells)
    assert united.covers(zone)
    assert shapely.relate_pattern(cells, zone, "T********").all()
    assert united.area == pytest.approx(shapely.area(cells).sum(), rel=1e-9)


def test_squares_that_line_up_with_a_zone_tile_it(bench):
    bench.table("zones", [box(0, 0, 3, 2)], 5070)

    assert bench.value("SELECT arealinterp.grid('zones', 'cells', 1000, 'square')") == 6

    expected = [box(x, y, x + 1, y + 1) for y in range(2) for x in range(3)]
    assert shapely.equals(geometries(bench, "cells"), shapely.from_wkt(expected)).all()
    assert bench.column("cells", "grid_column") == [0, 1, 2, 0, 1, 2]
    assert bench.sql("SELECT type, srid FROM geometry_columns WHERE f_table_name = 'cells'") == [
        {"type": "POLYGON", "srid": 5070}
    ]


def test_hexagons_are_those_of_postgis(bench):
    bench.table("zones", ["POLYGON((-4100 -3300, 9700 -1200, 2600 8800, -4100 -3300))"], 5070)

    bench.db.grid("zones", "cells", 300)

    ours = bench.sql(
        "SELECT grid_column AS i, grid_row AS j, ST_X(ST_Centroid(geom)) AS x,"
        " ST_Y(ST_Centroid(geom)) AS y, ST_Area(geom) AS area FROM cells ORDER BY 1, 2"
    )
    theirs = bench.sql(
        "SELECT i, j, ST_X(ST_Centroid(h.geom)) AS x, ST_Y(ST_Centroid(h.geom)) AS y,"
        " ST_Area(h.geom) AS area FROM zones z, ST_HexagonGrid(300, ST_Expand(z.geom, 900)) h"
        " WHERE ST_Intersects(z.geom, h.geom) ORDER BY 1, 2"
    )
    assert ours == [pytest.approx(row, abs=1e-5) for row in theirs]


@each_shape
@pytest.mark.parametrize("zone", AWKWARD.values(), ids=AWKWARD)
def test_the_grid_covers_all_of_an_awkward_zone(bench, shape, zone):
    bench.table("zones", [zone], 5070, pop=[100])

    bench.db.grid("zones", "cells", 400, shape)

    assert_fits(geometries(bench, "cells"), shapely.from_wkt(zone))
    run = bench.db.interpolate("zones", "cells", None, "pop")
    assert run.balance["pop"].allocated == pytest.approx(100)
    assert None not in bench.column(run, "pop")


@pytest.mark.parametrize("seed", range(12))
def test_random_zones_are_covered_in_their_own_coordinates(bench, seed):
    random = np.random.default_rng(seed)
    srid, middle, span = [
        (4326, (10, 65), 2),
        (4269, (-71, 42), 0.3),
        (3857, (2e6, -6e6), 1e5),
        (2249, (7.5e5, 2.9e6), 1e5),
    ][seed % 4]
    zone = shapely.MultiPoint(middle + span * random.random((7, 2))).convex_hull
    bench.table("zones", [zone.wkt], srid)

    bench.db.grid("zones", "cells", random.uniform(1500, 6000), ["hexagon", "square"][seed % 3 % 2])

    assert_fits(geometries(bench, "cells"), zone)


def test_a_sliver_that_bends_into_the_next_cell_is_covered(bench):
    """On the plane the long side is a chord, which stays 3 m south of where it runs in degrees."""
    zone = shapely.from_wkt("POLYGON((10 60, 10.06 60.07, 10.060001 60.07, 10 60))")
    bench.table("zones", [zone.wkt], 4326)

    bench.db.grid("zones", "cells", 15, "square")

    assert shapely.union_all(geometries(bench, "cells")).covers(zone)


@pytest.mark.parametrize(
    ("srid", "kind"), [(4326, "geometry"), (4326, "geography"), (2249, "geometry")]
)
def test_size_is_metres_whatever_the_units(bench, srid, kind):
    bench.sql(
        "CREATE TABLE zones AS SELECT ST_Transform("
        f"ST_MakeEnvelope(-71.2, 42.3, -71.1, 42.4, 4326), {srid})::{kind} AS geom"
    )

    run = bench.db.grid("zones", "cells", 1000)

    areas = bench.sql("SELECT ST_Area(ST_Transform(geom, 4326)::geography) AS m2 FROM cells")
    assert [row["m2"] for row in areas] == pytest.approx(
        [1.5 * math.sqrt(3) * 1e6] * run.row_count, rel=2e-4
    )
    assert note_codes(run) == []


@pytest.mark.parametrize(
    ("zones", "size", "shape"),
    [
        ([box(179.8, -17, 180, -16.8, 1), box(-180, -17, -179.9, -16.7, 1)], 3000, "square"),
        ([box(-180, -90, 180, 90, 1)], 2e6, "hexagon"),
        ([box(20, 88, 60, 90, 1)], 30000, "square"),
    ],
    ids=["antimeridian", "world", "pole"],
)
def test_the_ends_of_the_earth(bench, shape, zones, size):
    bench.table("zones", zones, 4326)

    bench.db.grid("zones", "cells", size, shape)

    cells = geometries(bench, "cells")
    assert shapely.is_valid(cells).all()
    assert shapely.box(-180, -90, 180, 90).buffer(1e-9).covers(cells).all()
    land = shapely.union_all(shapely.from_wkt(zones))
    assert land.difference(shapely.union_all(cells)).area < 1e-5 * land.area
    assert shapely.union_all(cells).area == pytest.approx(shapely.area(cells).sum())


def test_islands_far_apart_cost_only_their_land(bench):
    """Their box holds ten billion cells."""
    islands = shapely.union_all(
        shapely.from_wkt([box(0, 0, 0.1, 0.1), box(1000, 1000, 1000.1, 1000.1)])
    )
    bench.table("zones", [islands.wkt], 5070)

    assert bench.db.grid("zones", "cells", 10, "square").row_count == 200


def test_too_many_cells_are_refused_with_a_size_that_works(bench):
    bench.table("zones", [box(0, 0, 100, 100)], 5070)

    with refused("54000", "10,000,000 cells", "size of 50"):
        bench.db.grid("zones", "cells", 1, "square")

    assert bench.value("SELECT to_regclass('cells')") is None


@pytest.mark.parametrize("arguments", ["0", "-5", "'NaN'", "'Infinity'", "NULL", "9, 'octagon'"])
def test_bad_arguments_are_refused(bench, arguments):
    bench.table("zones", [box(0, 0, 1, 1)])

    with refused("22023", "cannot be"):
        bench.sql(f"SELECT arealinterp.grid('zones', 'cells', {arguments})")


def test_flawed_zones_are_repaired_or_skipped(bench):
    bow_tie = "POLYGON((0 0, 2000 1000, 2000 0, 0 1000, 0 0))"
    bench.table("zones", [bow_tie, None], 5070)

    run = bench.db.grid("zones", "cells", 1000, "square")

    assert (run.row_count, note_codes(run)) == (2, ["geometry_repaired", "geometry_skipped"])


def test_refresh_follows_the_source(bench):
    bench.table("zones", [box(0, 0, 1, 1)], 5070)
    bench.db.grid("zones", "cells", 500, "square")
    bench.sql("UPDATE zones SET geom = ST_Scale(geom, 2, 1)")

    with refused("42P07"):
        bench.db.grid("zones", "cells", 500)
    assert bench.db.refresh("cells").row_count == 8
