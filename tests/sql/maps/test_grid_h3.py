"""H3 grids, against the library's own answer to which cell holds a point."""

import sys

import geopandas
import h3
import numpy as np
import pytest
import shapely
from pyproj import Transformer

from tests.bench import box, note_codes
from tests.sql.checks import refused
from tests.sql.maps.reading import geometries


def degrees(west, south, east, north):
    return box(west, south, east, north, unit=1)


def around(cell, reach):
    y, x = h3.cell_to_latlng(cell)
    return degrees(x - reach, y - reach, x + reach, y + reach)


# The SRID, the resolution, and the zone.
PLACES = {
    "thin strip": (5070, 8, "POLYGON((0 2e6, 2e4 2013e3, 2e4 2013000.01, 0 2000000.01, 0 2e6))"),
    "smaller than a cell": (2249, 5, box(750, 2900, 750.001, 2900.001)),
    "parts far apart": (
        4326,
        9,
        "MULTIPOLYGON(((0 0, 0.01 0, 0 0.01, 0 0)), ((90 40, 90.01 40, 90 40.01, 90 40)))",
    ),
    "hole": (
        3857,
        7,
        "POLYGON((0 0, 3e4 0, 3e4 3e4, 0 3e4, 0 0), (2e3 2e3, 28e3 2e3, 28e3 28e3, 2e3 2e3))",
    ),
    "another datum": (27700, 8, box(530, 180, 535, 184)),
    "finest": (32619, 15, box(330, 4690, 330.01, 4690.01)),
    "cut at 180": (
        4326,
        5,
        "MULTIPOLYGON(((179.5 -17, 180 -17, 180 -16, 179.5 -17)),"
        " ((-180 -17, -179.5 -16, -180 -16, -180 -17)))",
    ),
    "projected across 180": (3338, 4, box(-1800, 700, -1500, 900)),
    "rim of a world map": (8857, 2, box(16_500, 0, 17_200, 600)),
    "Pacific map": (3832, 4, box(3300, -2000, 3400, -1900)),
    "north pole": (4326, 3, degrees(-180, 88, 180, 90)),
    "projected south pole": (3031, 9, box(-1, -1, 1, 1)),
    "pentagon": (4326, 5, around(h3.get_pentagons(5)[3], 0.4)),
    "whole parallel": (4326, 0, degrees(-180, 0, 180, 1)),
}


def holders(zone, srid, resolution):
    """Return the cells of points all over a zone, and just inside its border."""
    west, south, east, north = zone.bounds
    points = np.random.default_rng(0).uniform((west, south), (east, north), (2000, 2))
    border = shapely.get_coordinates(zone.segmentize(zone.length / 500))
    points = np.vstack([points[shapely.contains_xy(zone, *points.T)], border])
    places = Transformer.from_crs(srid, 4326, always_xy=True).transform(*points.T)
    return {h3.latlng_to_cell(y, x, resolution) for x, y in zip(*places, strict=True)}


def assert_everybody_moves(bench):
    run = bench.db.interpolate("zones", "cells", None, "pop")
    assert run.balance["pop"].unallocated == pytest.approx(0, abs=1e-9)
    assert sum(filter(None, bench.column(run, "pop"))) == pytest.approx(100, rel=1e-9)
    assert [note.code for note in run.notes if note.level == "warning"] == []


@pytest.mark.parametrize(("srid", "resolution", "wkt"), PLACES.values(), ids=PLACES)
def test_the_cells_cover_a_zone_and_no_more(bench, srid, resolution, wkt):
    bench.table("zones", [wkt], srid, pop=[100])
    zone = shapely.from_wkt(wkt)

    bench.db.grid("zones", "cells", shape="h3", resolution=resolution)

    cells = geometries(bench, "cells")
    assert set(bench.column("cells", "id")) >= holders(zone, srid, resolution)
    assert shapely.is_valid(cells).all()
    assert shapely.relate_pattern(cells, zone, "T********").all()
    united = shapely.union_all(cells)
    assert zone.difference(united).area <= 1e-12 * zone.area
    assert united.area == pytest.approx(shapely.area(cells).sum(), rel=1e-9)
    assert_everybody_moves(bench)


@pytest.mark.parametrize(
    ("wkt", "kind"),
    [
        (degrees(179.5, 10, 180.5, 11), "geometry"),
        (degrees(179.5, 10, -179.5, 11), "geometry"),
        (degrees(179.5, 10, -179.5, 11), "geography"),
    ],
)
def test_every_way_of_crossing_180_gets_the_same_cells(bench, wkt, kind):
    bench.sql(f"CREATE TABLE zones AS SELECT 100 AS pop, 'SRID=4326;{wkt}'::{kind} AS geom")

    bench.db.grid("zones", "cells", shape="h3", resolution=3)

    expected = holders(shapely.box(179.5, 10, 180.5, 11), 4326, 3)
    assert set(bench.column("cells", "id")) == expected
    assert_everybody_moves(bench)


def test_neighbours_share_their_sides_where_the_icosahedron_bends_them(bench):
    pentagon = h3.get_pentagons(7)[3]
    bench.table("zones", [around(pentagon, 0.1)], 4326)

    bench.db.grid("zones", "cells", shape="h3", resolution=7)

    ids, cells = bench.column("cells", "id"), geometries(bench, "cells")
    library = [shapely.Polygon([(x, y) for y, x in h3.cell_to_boundary(cell)]) for cell in ids]
    assert pentagon in ids
    assert shapely.equals_exact(cells, library, 1e-9).all()
    assert shapely.coverage_is_valid(cells, gap_width=1e-6)


def test_a_cell_that_only_touches_is_left_out(bench):
    bench.table("zones", [degrees(10, 50, 10.03, 50.02)], 4326)
    bench.db.grid("zones", "cells", shape="h3", resolution=8)

    bench.db.grid("cells", "again", shape="h3", resolution=8)

    assert bench.column("again", "id") == bench.column("cells", "id")


def test_the_result_is_a_run_like_any_other(bench):
    first, second = (h3.latlng_to_cell(50, x, 6) for x in (10, 11))
    bench.table("zones", [around(first, 0.001), None], 4326)

    run = bench.db.grid("zones", "cells", shape="h3", resolution=6)

    assert (bench.column(run, "id"), note_codes(run)) == ([first], ["geometry_skipped"])
    assert bench.sql("SELECT type, srid FROM geometry_columns WHERE f_table_name = 'cells'") == [
        {"type": "POLYGON", "srid": 4326}
    ]
    indexes = str(bench.sql("SELECT indexdef FROM pg_indexes WHERE tablename = 'cells'"))
    assert "btree (id)" in indexes
    assert "gist (geom)" in indexes
    with refused("42P07"):
        bench.db.grid("zones", "cells", shape="h3", resolution=6)

    bench.sql("UPDATE zones SET geom = ST_GeomFromText(%s, 4326)", around(second, 0.001))
    assert bench.column(bench.db.refresh("cells"), "id") == [second]
    with refused("0A000", "Python", "command line"):
        bench.sql("CALL arealinterp.refresh('cells')")


def test_a_frame_gets_a_frame(bench):
    cell = h3.latlng_to_cell(50, 10, 6)
    zones = geopandas.GeoDataFrame(geometry=[shapely.from_wkt(around(cell, 0.001))], crs=4326)

    cells = bench.db.grid(zones, shape="h3", resolution=6).to_geodataframe()

    assert (list(cells["id"]), cells.crs) == ([cell], zones.crs)


def test_plain_sql_is_sent_to_a_client_even_after_one_has_called(bench):
    bench.table("zones", [degrees(10, 50, 10.01, 50.01)], 4326)

    with bench.db.connection.transaction(force_rollback=True):
        bench.db.grid("zones", "cells", shape="h3", resolution=6)
        with refused("0A000", "Python", "command line"):
            bench.sql("SELECT arealinterp.grid('zones', 'more', shape => 'h3', resolution => 6)")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"shape": "h3"}, "need a resolution"),
        ({"shape": "h3", "resolution": -1}, "0 to 15"),
        ({"shape": "h3", "resolution": 16}, "0 to 15"),
        ({"shape": "h3", "resolution": 8.5}, "integer"),
        ({"shape": "h3", "resolution": 8, "size": 100}, "not a size"),
        ({"resolution": 8}, "shape to 'h3'"),
        ({"shape": "square", "size": 100, "resolution": 8}, "not a resolution"),
    ],
)
def test_bad_arguments_are_refused(bench, arguments, words):
    bench.table("zones", [box(0, 0, 1, 1)], 5070)

    with refused("22023", words):
        bench.db.grid("zones", "cells", **arguments)


def test_a_source_with_no_srid_is_refused(bench):
    bench.table("zones", [box(0, 0, 1, 1)])

    with refused("22000", "SRID 0"):
        bench.db.grid("zones", "cells", shape="h3", resolution=8)


def test_too_many_cells_are_refused_with_a_resolution_that_works(bench):
    """10,000 km² hold 4.7 million cells of 2,150 m² at resolution 11, and 33 million at 12."""
    bench.table("zones", [box(0, 2000, 100, 2100)], 5070)

    with refused("54000", "10,000,000 cells", "resolution of 11"):
        bench.db.grid("zones", "cells", shape="h3", resolution=12)


def test_a_missing_library_names_its_extra_and_leaves_nothing(bench, monkeypatch):
    bench.table("zones", [box(0, 0, 1, 1)], 5070)
    monkeypatch.delitem(sys.modules, "arealinterp_db.api.h3_cells", raising=False)
    for name in ("h3", "h3.api"):
        monkeypatch.setitem(sys.modules, name, None)

    with refused(None, "arealinterp[h3]"):
        bench.db.grid("zones", "cells", shape="h3", resolution=8)

    assert bench.value("SELECT to_regclass('cells')") is None
    assert bench.db.grid("zones", "cells", 1000, "square").row_count == 1
