import h3
import laspy
import numpy as np
import pytest
import rasterio

from tests.bench import box
from tests.cli.shell import read_column, write_layer

pytestmark = pytest.mark.usefixtures("strip")


def test_grid(cli, bench):
    assert "Wrote 16 rows" in cli.run("grid tracts cells --size 500 --shape square").out
    assert bench.value("SELECT sum(ST_Area(geom)) FROM cells") == pytest.approx(4e6)
    assert "--size" in cli.refused("grid tracts cells")


def test_an_h3_grid_goes_from_file_to_file_and_is_refreshed(cli):
    write_layer("spot.gpkg", [box(-122.41800, 37.77590, -122.41795, 37.77595, unit=1)], 4326)
    cli.run("grid spot.gpkg cells.gpkg --shape h3 --resolution 9")
    assert read_column("cells.gpkg", "id") == [h3.latlng_to_cell(37.7759, -122.418, 9)]

    made = cli.json("grid tracts cells --shape h3 --resolution 8")
    assert cli.json("refresh cells")["row_count"] == made["row_count"]
    assert "--resolution" in cli.refused("grid tracts more --shape h3")


def test_a_surface_is_polygons_or_a_raster_as_its_file_implies(cli):
    flags = "--variable pop --method binary_dasymetric --set layer=cover --set include=011"
    cli.run(f"surface tracts map.gpkg {flags}")
    assert sorted(filter(None, read_column("map.gpkg", "count"))) == pytest.approx([40, 100])
    cli.run(f"surface tracts map.tif --cell-size 500 {flags}")
    with rasterio.open("map.tif") as image:
        assert image.read(1, masked=True).sum() == pytest.approx(140)


def test_contours(cli, bench):
    cli.run("contours tracts lines --variable pop --levels 30,40 --method pycnophylactic")
    assert set(bench.column("lines", "level")) == {30, 40}


def test_dots(cli):
    assert cli.json("dots tracts dots --variable pop --per-dot 10 --seed 3")["row_count"] == 14


def test_building_heights_come_straight_from_a_point_cloud(cli, bench):
    bench.table("houses", [box(5, 5, 15, 15, unit=1)], 5070)
    x, y = (each.ravel() for each in np.mgrid[0.05:20:0.2, 0.05:20:0.2])
    cloud = laspy.create(point_format=3)
    cloud.x, cloud.y = x, y
    cloud.z = np.where((abs(x - 10) < 5) & (abs(y - 10) < 5), 108, 100)
    cloud.write("cloud.las")
    cli.run("building-heights houses cloud.las out --srid 5070")
    assert bench.column("out", "height") == pytest.approx([8])
