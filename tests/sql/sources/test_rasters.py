"""A raster as the source."""

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from exactextract import exact_extract
from rasterio.transform import Affine

from arealinterp_db import methods
from tests.bench import box, note_codes
from tests.files.rasters import geotiff
from tests.sql.checks import approximately, assert_balanced, noted, refused, rows_of
from tests.sql.methods.layers import raster, row

N = -1  # no data
CELLS = [[10, 20, 30, N], [1, 2, 3, 4]]


@pytest.fixture
def db(bench):
    """Cells of 1 km². The targets take 1.5 and 2 columns of them, and one lies far away."""
    raster(bench, "cells", CELLS, nodata=N)
    bench.table("targets", [box(0, 0, 1.5, 2), box(1.5, 0, 3.5, 2), box(9, 9, 10, 10)])
    return bench.db


def add_band(bench, cells):
    raster(bench, "more", cells, nodata=N)
    bench.sql("""UPDATE cells c SET rast = ST_AddBand(c.rast, m.rast) FROM more m
                 WHERE ST_UpperLeftX(m.rast) = ST_UpperLeftX(c.rast)""")


# min_overlap makes the cells zones, so each rule is tried by both routes.
routes = pytest.mark.parametrize("route", [{}, {"min_overlap": 1e-9}], ids=["summed", "zones"])


@routes
def test_a_cell_on_a_border_is_shared_by_area(bench, db, route):
    run = db.interpolate("cells", "targets", None, "people", coverage=True, **route)

    assert rows_of(bench, run) == approximately(
        [
            {"id": 1, "people": 22, "coverage": 1},
            {"id": 2, "people": 46, "coverage": 3.5 / 4},
            {"id": 3, "people": None, "coverage": 0},
        ]
    )
    balance = run.balance["people"]
    assert (balance.source_total, balance.unallocated) == pytest.approx((70, 2))
    assert run.notes == []


@routes
def test_rates_are_averaged_and_classes_shared(bench, db, route):
    add_band(bench, [[1, 3, 0, 0], [0, 0, 0, 0]])
    add_band(bench, [[7, 7, 8, N], [8, 7, 7, 7]])
    moved = {"intensive": "band1", "categorical": "band3"} | route

    by_area = rows_of(bench, db.interpolate("cells", "targets", **moved))
    by_basis = rows_of(bench, db.interpolate("cells", "targets", basis="band2", **moved))

    assert by_area[:2] == approximately(
        [
            {"id": 1, "band1": 22 / 3, "band3": 7, "band3_7": 2 / 3, "band3_8": 1 / 3},
            {"id": 2, "band1": 46 / 3.5, "band3": 7, "band3_7": 2.5 / 3.5, "band3_8": 1 / 3.5},
        ]
    )
    assert [each["band1"] for each in by_basis] == [pytest.approx(40 / 2.5), 20, None]
    assert [each["band3_7"] for each in by_basis] == [1, 1, None]


@routes
@pytest.mark.parametrize(
    ("denominator", "people", "left"),
    [("whole", [22, 22 + 33 / 4], 4 + 33 * 3 / 4), ("covered", [11 + 22 / 3, 44 / 3 + 33], 4)],
)
def test_overlapping_targets(bench, db, route, denominator, people, left):
    """One has half of the second column. The other has all of it, and a quarter of the third."""
    bench.table("targets", [box(0, 0, 1.5, 2), box(1, 0, 2.25, 2)])

    run = db.interpolate("cells", "targets", None, "pop", denominator=denominator, **route)

    assert bench.column(run, "pop") == pytest.approx(people)
    assert run.balance["pop"].unallocated == pytest.approx(left)
    assert "targets_overlap" in note_codes(run)


def test_whole_numbers_keep_the_rasters_total(bench, db):
    raster(bench, "cells", [[0.5, 0.75, 0.75, 1]], nodata=N)
    bench.table("targets", row(0, 1, 2, 3))

    run = db.interpolate("cells", "targets", None, "pop", whole_numbers=True)

    assert bench.column(run, "pop") == [0, 1, 1]
    assert (run.balance["pop"].unallocated, run.notes) == (1, [])


@routes
@pytest.mark.parametrize("srid", [4326, 3857])
def test_densities_are_per_true_square_kilometre(bench, route, srid):
    size, south = {4326: (0.25, 60), 3857: (20_000, 8e6)}[srid]
    raster(bench, "cells", [[5, 5], [7, 7], [9, 9]], (0, south), size, srid, tile=2)
    top = shapely.box(0, south + 1.5 * size, 2 * size, south + 3 * size)
    bench.table("targets", [top.wkt], srid)

    def km2(low, high):
        shape = shapely.box(0, south + low * size, 2 * size, south + high * size)
        to_equal_area = pyproj.Transformer.from_crs(srid, 6933, always_xy=True).transform
        return shapely.transform(shape, to_equal_area, interleaved=False).area / 1e6

    run = bench.db.interpolate("cells", "targets", None, "pop", per_km2=True, **route)

    assert bench.column(run, "pop") == pytest.approx([5 * km2(2, 3) + 7 * km2(1.5, 2)], rel=1e-6)
    total = 5 * km2(2, 3) + 7 * km2(1, 2) + 9 * km2(0, 1)
    assert run.balance["pop"].source_total == pytest.approx(total, rel=1e-8)
    assert_balanced(run)


@pytest.mark.parametrize(
    ("crs", "grid"),
    [
        ("EPSG:4326", Affine(1 / 1200, 0, 36.7, 0, -1 / 1200, -1.1)),
        ("ESRI:54009", Affine(100, 0, 3_680_000, 0, -100, -140_000)),
        ("EPSG:32737", Affine(90, 20, 250_000, 20, -90, 9_870_000)),
    ],
)
def test_sums_agree_with_exactextract(bench, tmp_path, crs, grid):
    random = np.random.default_rng(0)
    cells = random.lognormal(0, 2, (300, 400)).astype(np.float32)
    cells[random.random(cells.shape) < 0.2] = -99999
    geotiff(tmp_path / "people.tif", cells, crs, grid, nodata=-99999).close()
    # exactextract takes no skew, so it is given the same cells and zones in the grid's own units.
    plain = Affine(1, 0, 0, 0, -1, 0)
    geotiff(tmp_path / "plain.tif", cells, crs, plain, nodata=-99999).close()
    sites = shapely.multipoints(random.uniform([-20, -280], [420, 0], (25, 2)))
    zones = shapely.get_parts(shapely.voronoi_polygons(sites)) & shapely.box(-20, -280, 420, 0)
    laid = shapely.transform(zones, lambda xy: np.column_stack(grid * (xy[:, 0], -xy[:, 1])))
    bench.db.load(tmp_path / "people.tif", "people")
    srid = bench.value("SELECT ST_SRID(rast) FROM people LIMIT 1")
    bench.table("zones", shapely.to_wkb(laid, hex=True), srid)

    run = bench.db.interpolate("people", "zones", None, "pop", "band1")

    with rasterio.open(tmp_path / "plain.tif") as file:
        features = [{"type": "Feature", "geometry": zone.__geo_interface__} for zone in zones]
        found = [each["properties"] for each in exact_extract(file, features, ["sum", "mean"])]
    total = cells[cells > 0].sum(dtype=float)
    assert np.abs(np.subtract(bench.column(run, "pop"), [f["sum"] for f in found])).sum() < (
        1e-6 * total
    )
    assert bench.column(run, "band1") == pytest.approx([f["mean"] for f in found], rel=1e-4)
    assert run.balance["pop"].source_total == pytest.approx(total, rel=1e-12)
    assert_balanced(run)


def test_heat_weighted_by_people_on_another_grid(bench, db):
    raster(bench, "people", [[0, 0, 0, 0, 0, 0], [1, 0, 0, 3, 0, 2]], size=500, nodata=N)

    run = db.interpolate("cells", "targets", intensive="heat", method=methods.weighted("people"))

    assert bench.column(run, "heat") == [1, pytest.approx((3 * 2 + 2 * 3) / 5), None]


def test_another_method_reads_only_the_cells_near_the_targets(bench):
    raster(bench, "cells", np.ones((40, 40)), tile=10)
    bench.table("targets", [box(0, 0, 0.5, 1)])
    bench.table("land", [box(0, 0, 0.75, 1)])

    run = bench.db.interpolate(
        "cells", "targets", None, "pop", method=methods.binary_dasymetric("land")
    )

    assert bench.column(run, "pop") == pytest.approx([2 / 3])
    assert run.balance["pop"].unallocated == pytest.approx(1600 - 2 / 3)


def test_a_crosswalk_names_cells_by_their_centres(bench, db):
    bench.table("targets", [box(2.5, 1, 4, 2)])

    run = db.weights("cells", "targets", output="crosswalk")
    db.refresh("crosswalk")

    rows = bench.sql(f"SELECT source_id, weight FROM {run.output}")
    assert rows == [{"source_id": "2500 1500", "weight": 0.5}]


def test_tiles_are_shared_among_workers(bench):
    cells = np.random.default_rng(0).integers(1, 100, (40, 40))
    raster(bench, "cells", cells, tile=5)
    bench.table("targets", [box(3, 0, 29, 38.5)])

    run = bench.db.interpolate("cells", "targets", None, "pop")

    assert bench.column(run, "pop") == [cells[2:, 3:29].sum() + cells[1, 3:29].sum() / 2]


def test_nan_is_no_data(bench, db):
    raster(bench, "cells", [[1, np.nan, 2, np.nan]], nodata=N)

    run = db.interpolate("cells", "targets", None, "pop")

    assert (bench.column(run, "pop"), run.balance["pop"].source_total) == ([1, 2, None], 3)


def test_no_data_that_is_not_declared(bench, db):
    raster(bench, "cells", [[1, -99999, 2]], nodata=N)
    assert (
        "-99999"
        in noted(db.interpolate("cells", "targets", None, "p"), "placeholder_values").message
    )
    raster(bench, "cells", [[1, -3.4e38, 2]], nodata=N)
    with refused("22000", "ST_SetBandNoDataValue"):
        db.interpolate("cells", "targets", None, "pop")


def test_bad_arguments(bench, db):
    with refused("42703", 'no band "band2"', "band1"):
        db.interpolate("cells", "targets", None, "band2")
    with refused("22023", "one band", "jobs, pop"):
        db.interpolate("cells", "targets", None, ["pop", "jobs"])
    with refused("22023", "no groups"):
        db.interpolate("cells", "targets", None, "pop", by="year")
    add_band(bench, CELLS)
    with refused("42703", 'no band "pop"', "band1, band2"):
        db.interpolate("cells", "targets", None, "pop")
    bench.table("targets", [box(50, 50, 51, 51)])
    with refused("22000", "does not overlap"):
        db.interpolate("cells", "targets", None, "band1")


def test_too_many_cells_to_be_zones(bench, db):
    bench.sql("""CREATE TABLE fine AS SELECT ST_AddBand(
        ST_MakeEmptyRaster(1500, 1000, 0, 2000, 2, -2, 0, 0, 0), '8BUI'::text, 1, 0) AS rast""")

    with refused("54000", "1,000,000 cells"):
        db.interpolate("fine", "targets", None, "pop", method=methods.weighted("cells"))
    assert bench.column(db.interpolate("fine", "targets", None, "pop"), "pop")[:2] == [75e4, 75e4]


def test_a_guide_of_densities_in_a_second_band(bench):
    """Above 30° north, the same density holds fewer people than below it."""
    raster(bench, "cells", [[9], [1]], size=30, srid=4326, nodata=N)
    bench.sql("UPDATE cells SET rast = ST_AddBand(rast, '8BUI'::text, 4, NULL)")
    bench.table("zones", [box(0, 0, 1, 60, 1)], 4326, pop=[100])
    bench.table("targets", [box(0, 0, 1, 30, 1), box(0, 30, 1, 60, 1)], 4326)

    def people(**settings):
        method = methods.weighted("cells", band=2, **settings)
        run = bench.db.interpolate("zones", "targets", None, "pop", method=method)
        assert run.notes == []
        return bench.column(run, "pop")

    assert people() == pytest.approx([50, 50], abs=0.01)
    assert people(per_km2=True) == pytest.approx([57.6, 42.4], abs=0.05)
    with refused("42703", "band3"):
        bench.db.weights("zones", "targets", methods.weighted("cells", band=3))
