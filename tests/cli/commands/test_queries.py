import math
from pathlib import Path

import geopandas
import pytest
from psycopg.conninfo import make_conninfo

from tests.bench import box
from tests.cli.shell import EXTRAS, finish, start, write_layer

CIRCLE = 50 * math.pi * 0.4**2  # of 400 m, in the first tract
CENTRE = "{0.x},{0.y}".format(geopandas.GeoSeries.from_xy([1e3], [500], crs=5070).to_crs(4326)[0])


@pytest.fixture
def reader(cli, strip, bench, monkeypatch):
    """A shell whose connection may not write, with a file of wards."""
    options = "-c search_path=work,public -c default_transaction_read_only=on"
    monkeypatch.setenv("DATABASE_URL", make_conninfo(bench.dsn, options=options))
    shapes = [box(1, 0, 3, 1), box(9, 0, 10, 1)]
    write_layer("wards.gpkg", shapes, name=["Middle", "Far"], Homes=[1.5, 2.5])
    return cli


def test_a_point_and_a_radius_need_no_extra(reader):
    line = f"estimate tracts --variable pop,homes --point {CENTRE} --radius 400"
    assert reader.json(line) == pytest.approx({"pop": CIRCLE, "homes": CIRCLE * 0.3}, rel=1e-4)
    done = finish(start(line, without=EXTRAS))
    assert (done.out.split()[-2], done.err) == (f"{CIRCLE:.2f}", "")

    reader.run(line, "--output", "circle.geojson")
    assert geopandas.read_file("circle.geojson")["pop"][0] == pytest.approx(CIRCLE, rel=1e-4)
    nowhere = reader.run("estimate tracts --variable pop --point 23,-80 --radius 400")
    assert "longitude first" in nowhere.err


def test_one_group_of_a_long_table(reader, bench):
    bench.sql("""
        CREATE VIEW long AS SELECT id, code, pop * length(code) AS pop, geom
        FROM tracts, unnest('{11,011}'::text[]) code""")
    rows = reader.json("estimate long wards.gpkg --variable pop --by code=011")
    assert rows[0]["pop"] == pytest.approx(210)


def test_a_file_or_a_table_of_areas_is_printed(reader):
    done = reader.run("estimate tracts wards.gpkg --variable pop")
    assert [line.split() for line in done.out.splitlines()[2:]] == [["Middle", "70.00"], ["Far"]]
    assert "1 of 2 areas overlaps no source zone" in done.err
    assert reader.json("estimate tracts plots --variable pop --keep id") == [
        {"id": place, "pop": pop} for place, pop in enumerate([50, 50, 20, 20], 1)
    ]


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "fgb", "parquet", "csv"])
def test_a_file_keeps_the_columns_of_the_areas(reader, suffix):
    line = f"estimate tracts wards.gpkg --variable homes --output out.{suffix}"
    assert "homes_estimate" in reader.run(line).err
    read = geopandas.read_parquet if suffix == "parquet" else geopandas.read_file
    written = read(f"out.{suffix}").set_index("name")
    assert [float(written[name]["Middle"]) for name in ("Homes", "homes_estimate")] == [1.5, 20]
    if suffix != "csv":
        assert written.to_crs(5070).area.tolist() == pytest.approx(
            [{"Middle": 2e6, "Far": 1e6}[name] for name in written.index]
        )
    assert "exists already" in reader.refused(line)
    reader.run(line, "--if-exists", "replace")


def test_a_radius_around_each_point_of_a_table(reader):
    Path("stores.csv").write_text(f"store,lon,lat\n007,{CENTRE}\n008,,\n")
    assert reader.json("estimate tracts stores.csv --variable pop --radius 400 --keep store") == [
        {"store": "007", "pop": pytest.approx(CIRCLE, rel=1e-4)},
        {"store": "008", "pop": None},
    ]
    assert "--radius" in reader.refused("estimate tracts stores.csv --variable pop")

    Path("grid.csv").write_text("e,n\n1000,500\n")
    line = "estimate tracts grid.csv --variable pop --radius 400 --x-column e --y-column n"
    assert "--srid" in reader.refused(line)
    assert reader.json(line, "--srid", 5070)[0]["pop"] == pytest.approx(CIRCLE, rel=1e-4)


def test_a_file_as_the_source_needs_a_connection_that_may_write(reader):
    assert "may not write" in reader.refused("estimate wards.gpkg plots --variable Homes")


def test_shares(reader):
    reader.run("shares tracts wards.gpkg --keep name --output shares.csv")
    assert Path("shares.csv").read_text().split() == [
        "name,source_id,weight,mass",
        "Middle,1,0.5,1000000.0",
        "Middle,2,0.5,1000000.0",
    ]
    (share,) = reader.json(f"shares tracts --point {CENTRE} --radius 400")
    assert share["weight"] == pytest.approx(CIRCLE / 100, rel=1e-4)


def test_a_file_as_the_source_and_a_table_as_the_output(cli, bench):
    write_layer("zones.gpkg", [box(0, 0, 2, 1), box(2, 0, 4, 1)], pop=[100, 40])
    cli.run("estimate zones.gpkg zones.gpkg --variable pop --output found")
    assert bench.column("found", "pop_estimate", order="pop") == [40, 100]


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("", "--point and --radius"),
        ("wards.gpkg --point 1,2 --radius 5", "both"),
        ("--point 1,2", "--radius"),
        ("--point 1 --radius 5", "longitude and then the latitude"),
        ("--point 42,-100 --radius 5", "not on the globe"),
        ("wards.gpkg --output wards.gpkg --if-exists replace", "both an input and the output"),
    ],
)
def test_a_wrong_question_is_refused_before_connecting(offline, words, advice):
    assert advice in offline.refused(f"estimate tracts --variable pop {words}")
