import numpy as np
import pytest
import rasterio
import shapely

import arealinterp_db as ai
from arealinterp_db import methods
from tests.bench import box, point
from tests.sql.checks import noted, refused
from tests.sql.maps.reading import band, geometries, shapes, totals
from tests.sql.methods.layers import classed, raster, row, squares

METHODS = {
    "polygons of its own": methods.area_weighting(),
    "on the lattice": methods.pycnophylactic(),
}
each_path = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@pytest.mark.parametrize("layer", ["land", "cover"])
def test_the_map_of_the_idm_hand_check(bench, layer):
    classes = [1, 2, 1, 2, 1, 3, 2, 3]
    bench.table("zones", row(0, 1, 2, 4, 6, 8), pop=[100, 10, 220, 130, 80])
    classed(bench, "land", squares(8), classes)
    raster(bench, "cover", classes)

    bench.db.surface(
        "zones", "pop", "map", methods.idm(layer, sampling="containment", min_samples=1)
    )

    parts = shapes(bench, "map", "source_id, class, count, density")
    expected = [100, 10, 200, 20, 86.667, 43.333, 13.333, 66.667]
    assert [part["count"] for part in parts] == pytest.approx(expected, abs=1e-3)
    assert [part["density"] for part in parts] == pytest.approx(expected, abs=1e-3)
    assert [part["source_id"] for part in parts] == [1, 2, 3, 3, 4, 4, 5, 5]
    assert [part["class"] for part in parts] == [str(each) for each in classes]
    assert shapely.equals([part["geom"] for part in parts], shapely.from_wkt(squares(8))).all()


def test_people_per_building(bench):
    bench.table("zones", row(0, 1, 2, 3), pop=[9, 18, 30])
    houses = [box(x, 0.1, x + 0.01, 0.11) for x in (0.1, 0.2, 0.3, 1.1, 1.2, 2.1, 2.2)]
    bench.table("houses", houses, id=list("abcdefg"), m3=[300, 400, 500, 600, 2400, 1000, 5000])

    bench.db.surface("zones", "pop", "map", methods.buildings("houses", volume_column="m3"))

    assert bench.column("map", "feature_id") == list("abcdefg")
    assert bench.column("map", "count") == pytest.approx(
        [2.6022, 3, 3.3978, 4.4452, 13.5548, 5.9391, 24.0609], abs=1e-3
    )


def test_a_zone_that_goes_by_area_appears_whole(bench):
    bench.table("zones", row(0, 1, 3), id=["001", "002"], pop=[100, 50])
    bench.table("homes", [box(0, 0, 0.5, 0.5)])

    run = bench.db.surface("zones", "pop", "map", methods.binary_dasymetric("homes"))

    assert bench.column("map", "source_id") == ["001", "002"]
    assert bench.column("map", "density") == pytest.approx([400, 25])
    assert geometries(bench, "map")[1].equals(shapely.from_wkt(box(1, 0, 3, 1)))
    assert noted(run, "area_fallback").sample_ids == ["002"]


@pytest.mark.parametrize("own_size", [True, False])
def test_the_cells_of_toblers_appendix(bench, own_size):
    bench.table("zones", row(0, 4, 9), pop=[8, 5])
    method = methods.pycnophylactic(1000 if own_size else None)
    cell_size = None if own_size else 1000

    bench.db.surface("zones", "pop", "map", method, cell_size=cell_size)
    bench.db.surface("zones", "pop", "cells", method, "raster", cell_size)

    expected = [2.2033, 2.1220, 1.9593, 1.7154, 1.3902, 1.1301, 0.9350, 0.8049, 0.7398]
    assert bench.column("map", "count") == pytest.approx(expected, abs=1e-3)
    assert band(bench, "cells")[0] == pytest.approx(expected, abs=1e-3)


def test_a_map_may_be_coarser_than_its_method(bench):
    bench.table("zones", row(0, 4), pop=[140])
    bench.table("schools", [point(0.5, 0.5)])
    method = methods.control_points("schools", cell_size=1000)

    bench.db.surface("zones", "pop", "cells", method, "raster", 2000)

    assert band(bench, "cells")[0] == pytest.approx([90 + 40, 10 + 0])
    assert band(bench, "cells", 2)[0] == pytest.approx([65, 5])


def test_cells_end_at_the_mask(bench):
    bench.table("zones", row(0, 2, 4), pop=[30, 10])
    bench.table("land", [box(0, 0, 1.5, 1)])

    bench.db.surface("zones", "pop", "map", methods.pycnophylactic(1000, mask="land"))

    assert shapely.area(geometries(bench, "map")) == pytest.approx([1e6, 5e5, 1e6, 1e6])
    assert bench.column("map", "density") == pytest.approx([20, 20, 5, 5], abs=1e-3)


def test_signed_counts_that_cancel_still_have_a_surface(bench):
    bench.table("zones", row(0, 3, 6, 9), pop=[-30, 0, 30])

    bench.db.surface("zones", "pop", "map", methods.pycnophylactic(1000, nonnegative=False))

    assert totals(bench, "map") == pytest.approx({1: -30, 2: 0, 3: 30}, abs=1e-9)
    counts = np.array(bench.column("map", "count"))
    assert counts == pytest.approx(-counts[::-1], abs=1e-3)
    assert counts[3] < -1


def test_another_count_follows_the_basis(bench):
    bench.table("zones", row(0, 4, 9), pop=[8, 5], homes=[4, 10])

    bench.db.surface("zones", "homes", "map", methods.pycnophylactic(1000), basis="pop")

    counts = bench.column("map", "count")
    assert [counts[0], counts[8]] == pytest.approx([2.2033 / 2, 0.7398 * 2], abs=1e-3)


@each_path
def test_islands_holes_and_specks_keep_their_people(bench, method):
    ring = shapely.box(0, 0, 3100, 2900).difference(shapely.Point(1500, 1500).buffer(700))
    zones = [
        ring.wkt,
        box(1.4, 1.4, 1.401, 1.401),
        box(3.1, 0, 4, 1),
        box(9000, 9000, 9001.3, 9001),
    ]
    bench.table("zones", zones, pop=[100, 7, 0, 40])

    bench.db.surface("zones", "pop", "map", method, cell_size=250)
    run = bench.db.surface("zones", "pop", "cells", method, "raster", 250)

    assert totals(bench, "map") == pytest.approx({1: 100, 2: 7, 3: 0, 4: 40})
    land = shapely.union_all(shapely.from_wkt(zones))
    assert shapely.union_all(geometries(bench, "map")).symmetric_difference(land).area < 1e-3
    assert run.row_count == 2
    assert bench.value("SELECT sum((ST_SummaryStats(rast)).sum) FROM cells") == pytest.approx(147)


@each_path
def test_a_raster_has_nodata_outside_and_true_density_at_the_edge(bench, method):
    triangle = "POLYGON((0 0, 2000 0, 0 2000, 0 0))"
    bench.table("zones", [triangle, box(2, 0, 3, 1)], pop=[200, None])

    bench.db.surface("zones", "pop", "cells", method, "raster", 1000)

    expected = np.array([[50, np.nan], [100, 50]])
    assert band(bench, "cells") == pytest.approx(expected, nan_ok=True, abs=1e-3)
    assert band(bench, "cells", 2) == pytest.approx(expected * 0 + 100, nan_ok=True, abs=1e-3)


def test_tiles_export_as_one_geotiff(bench, tmp_path):
    bench.table(
        "zones", [box(500, 4000, 503, 4001), box(500, 4001, 501, 4002)], 32619, pop=[600, 50]
    )

    run = bench.db.surface("zones", "pop", "cells", format="raster", cell_size=10)
    bench.sql("UPDATE zones SET pop = 2 * pop; CALL arealinterp.refresh('cells')")
    bench.db.export("cells", tmp_path / "map.tif")

    with rasterio.open(tmp_path / "map.tif") as tiff:
        assert (tiff.crs.to_epsg(), tiff.bounds) == (32619, (500e3, 4000e3, 503e3, 4002e3))
        counts, densities = tiff.read(masked=True)
    assert run.row_count == 6
    assert counts.mask[:100, 100:].all()
    assert (counts[100:].sum(), counts[:100].sum()) == pytest.approx((1200, 100))
    assert (densities[-1, -1], densities[0, 0]) == pytest.approx((400, 100))


@pytest.mark.parametrize(
    ("path", "srid", "corners"),
    [
        ("polygons of its own", 4326, [(10, 60, 10.2, 60.1), (10.2, 60, 10.3, 60.1)]),
        ("on the lattice", 4326, [(179.8, -17, 180, -16.9), (-180, -17, -179.9, -16.9)]),
        ("polygons of its own", 2249, [(75e4, 29e5, 79e4, 294e4), (79e4, 29e5, 81e4, 294e4)]),
    ],
    ids=["degrees", "antimeridian", "feet"],
)
def test_densities_are_per_square_kilometre_in_any_srid(bench, path, srid, corners):
    method = METHODS[path]
    bench.table("zones", [box(*each, unit=1) for each in corners], srid, pop=[2000, 1000])
    km2 = bench.value("SELECT sum(ST_Area(ST_Transform(geom, 4326)::geography)) / 1e6 FROM zones")

    bench.db.surface("zones", "pop", "map", method)
    bench.db.surface("zones", "pop", "cells", method, "raster")

    densities = bench.column("map", "density")
    assert densities == pytest.approx([3000 / km2] * len(densities), rel=1e-3)
    land = shapely.union_all(geometries(bench, "zones"))
    drawn = shapely.union_all(geometries(bench, "map"))
    assert drawn.symmetric_difference(land).area < 1e-6 * land.area
    cells = bench.sql(
        "SELECT val, ST_DWithin(ST_Transform(c.geom, 4326)::geography, land, 1500) AS is_on_land"
        " FROM cells, ST_PixelAsCentroids(rast, 2) c,"
        " (SELECT ST_Collect(ST_Transform(geom, 4326))::geography FROM zones) z (land)"
    )
    assert [cell["val"] for cell in cells] == pytest.approx([3000 / km2] * len(cells), rel=1e-3)
    assert all(cell["is_on_land"] for cell in cells)


def test_an_unknown_format_is_refused(bench):
    bench.table("zones", row(0, 1), pop=[1])

    with refused("22023", "polygons, raster"):
        bench.db.surface("zones", "pop", format="png")


def test_polygons_need_no_raster_extension(toolkit_dsn):
    with ai.connect(toolkit_dsn) as db:
        db.connection.execute(
            "DROP EXTENSION postgis_raster;"
            "CREATE TABLE zones (id, pop, geom) AS SELECT 1, 5, ST_MakeEnvelope(0, 0, 900, 900)"
        )

        assert db.surface("zones", "pop", cell_size=300).row_count == 9
        with refused("0A000", "CREATE EXTENSION postgis_raster"):
            db.surface("zones", "pop", format="raster")
