"""Rasters, points and long tables as the source, from files."""

import json
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
from rasterio.transform import Affine

import arealinterp_db as ai
from tests.bench import box
from tests.cli.shell import read_column, write_layer
from tests.files.rasters import geotiff

LONG = "tract,year,pop\n1,2010,100\n1,2020,200\n2,2010,40\n2,2020,80\n"
JOINED = "--join tracts.gpkg --extensive pop"
THIRDS = [(1, 2010, 50), (1, 2020, 100), (2, 2010, 70), (2, 2020, 140)]


@pytest.fixture
def long_table(cli):
    """The wards take half of tract 1, and half of each tract. Tract 3 has no rows."""
    tracts = [box(x, 0, x + 2, 1) for x in (0, 2, 4)]
    write_layer("tracts.gpkg", tracts, tract=[1, 2, 3])
    write_layer("wards.gpkg", [box(0, 0, 1, 1), box(1, 0, 3, 1)], id=[1, 2])
    Path("long.csv").write_text(LONG)


def rows(frame):
    return [(row.id, row.year, round(row.pop, 6)) for row in frame.itertuples()]


@pytest.mark.parametrize(
    ("crs", "nodata", "size"), [("EPSG:4326", -99999, 0.01), ("ESRI:54009", -200, 1000)]
)
def test_a_geotiff_as_it_is_published(cli, crs, nodata, size):
    cells = np.array([[10, 20, nodata, 40]], dtype="float32")
    geotiff("people.tif", cells, crs, Affine(size, 0, 0, 0, -size, size), nodata=nodata).close()
    write_layer("zones.gpkg", [box(0, 0, 1.5, 1, size), box(1.5, 0, 3, 1, size)], crs)
    said = cli.json("interpolate people.tif zones.gpkg out.gpkg --extensive pop")
    assert read_column("out.gpkg", "pop") == pytest.approx([20, 10], rel=1e-4)
    assert said["balance"][0]["source_total"] == 70


def test_a_band_guides_and_hints_name_flags(cli, strip):
    cells = np.array([[[1, 1, 1, 1]], [[3, 1, 0, 1]]], dtype="int16")
    geotiff("two.tif", cells, transform=Affine(1000, 0, 0, 0, -1000, 1000)).close()
    guided = "--method weighted --set layer=two.tif --set band=2"
    cli.run(f"interpolate tracts plots out.csv --extensive pop {guided}")
    assert pandas.read_csv("out.csv")["pop"].tolist() == pytest.approx([75, 25, 0, 40])
    assert "band1, band2" in cli.refused("interpolate two.tif plots out --extensive pop")
    assert "out --by." in cli.refused("interpolate two.tif plots out --extensive band1 --by year")


def test_points_in_a_csv(cli):
    Path("cases.csv").write_text("lon,lat,n\n10.5,50.5,2\n10.6,50.5,3\n11.5,50.5,4\n")
    write_layer("zones.gpkg", [box(10, 50, 11, 51, 1), box(11, 50, 12, 51, 1)], 4326)
    cli.run("interpolate cases.csv zones.gpkg out.gpkg --extensive n --srid 4326")
    assert read_column("out.gpkg", "n") == [5, 4]


@pytest.mark.filterwarnings("ignore:Several features with id")  # GDAL, on reading the GeoJSON
def test_a_long_table_is_joined_and_each_group_has_its_balance(cli, long_table):
    assert "--by" in cli.refused(f"interpolate long.csv wards.gpkg out {JOINED}")
    done = cli.run(f"interpolate long.csv wards.gpkg out {JOINED} --by year")
    assert "NULL values there: 2" in done.err
    assert "year 2020 pop 280.00 240.00 40.00" in " ".join(done.out.split())
    first, _ = cli.json("runs out")["groups"]
    assert (first["group_values"], first["allocated"]) == ({"year": 2010}, 120)

    readers = {"csv": pandas.read_csv, "parquet": geopandas.read_parquet}
    for suffix in ("gpkg", "geojson", "csv", "parquet"):
        cli.run(f"export out out.{suffix}")
        assert rows(readers.get(suffix, geopandas.read_file)(f"out.{suffix}")) == THIRDS

    Path("truth.csv").write_text("id,year,n\n1,2010,50\n1,2020,100\n2,2010,70\n2,2020,144\n")
    measures = cli.json("evaluate out truth.csv --variable pop --truth-column n")
    assert (measures["n"], measures["mae"]) == (4, pytest.approx(1))
    line = "evaluate out.gpkg truth.csv --variable pop --truth-column n"
    assert "--result-id" in cli.refused(line)
    assert cli.json(line, "--result-id=id,year") == measures


def test_a_zone_twice_in_one_group_is_not_joined(cli, long_table):
    Path("long.csv").write_text(LONG + "2,2020,1\n")
    assert "such as '2'" in cli.refused(f"interpolate long.csv wards.gpkg out {JOINED} --by year")


def test_groups_from_python_and_through_a_crosswalk(cli, bench, long_table):
    source = ai.File(pandas.read_csv("long.csv"), join="tracts.gpkg")
    run = bench.db.interpolate(source, "wards.gpkg", extensive="pop", by="year")
    assert rows(run.to_geodataframe()) == THIRDS
    cli.run("weights tracts.gpkg wards.gpkg walk.csv --source-id tract")
    cli.run("apply walk.csv long.csv out.csv --extensive pop --by year")
    assert pandas.read_csv("out.csv")["pop"].tolist() == pytest.approx([50, 100, 70, 140])


def test_medians_are_json_and_the_other_options_are_flags(cli, bench, strip):
    line = "interpolate tracts plots out --medians"
    assert '"breaks": [0, 25000' in cli.refused(line, "income")
    assert "--medians JSON" in cli.run("interpolate --help").out
    medians = {"age": {"columns": ["pop", "homes"], "breaks": [0, 20, 40]}}
    more = ["--coverage", "--per-km2", "--min-overlap=0.01", "--moe-rule=census"]
    cli.run(line, json.dumps(medians), *more, "--moe=pop=pop_moe")
    assert bench.column("out", "age") == pytest.approx([13, 13, 12.5, 12.5])
    assert bench.column("out", "pop") == pytest.approx([100, 100, 40, 40])
    assert bench.column("out", "coverage") == pytest.approx([1] * 4)
