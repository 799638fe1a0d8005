from pathlib import Path

import pytest

from tests.cli.shell import read_column


@pytest.mark.parametrize(
    "flags",
    [
        "--null-values -666666666 --null-values -999",
        "--null-values=-666666666,-999",
        "--null-values -666666666,-999",
    ],
)
def test_null_values_may_start_with_a_minus(cli, bench, flags):
    Path("acs.csv").write_text("id,income\n1,-666666666\n2,-999\n3,50000\n")
    done = cli.run(f"load acs.csv acs {flags}")
    assert done.out == "Loaded 3 rows into work.acs, with no geometry.\n"
    assert bench.column("acs", "income") == [None, None, 50000]


def test_the_notes_of_a_load_are_shown_once(cli):
    Path("acs.csv").write_text("id,income\n1,-666666666\n2,50000\n")
    assert cli.run("load acs.csv acs").err.count("--null-values") == 1
    (note,) = cli.json("load acs.csv acs --if-exists replace")["notes"]
    assert "-666666666" in note


def test_a_table_goes_out_and_comes_back(cli, bench, strip):
    cli.run("export tracts city.gpkg --layer tracts")
    cli.run("export plots city.gpkg:plots")
    assert "exists already" in cli.refused("export plots city.gpkg:plots")
    assert cli.json("load city.gpkg again --layer tracts") == {
        "table": "work.again",
        "rows": 2,
        "kind": "vector",
        "srid": 5070,
        "notes": [],
    }
    assert bench.column("again", "pop") == [100, 40]


def test_csv_says_that_it_leaves_polygons_out(cli, strip):
    assert "leaves out lines and polygons" in cli.run("export tracts tracts.csv").err
    assert read_column("tracts.csv", "pop") == ["100", "40"]


def test_counts_are_joined_to_zones_that_are_a_table(cli, bench, strip):
    bench.sql('CREATE VIEW "My zones" AS SELECT id, geom AS outline FROM tracts')
    Path("cars.csv").write_text("id,cars\n2,30\n1,8\n")
    assert cli.json("load cars.csv cars --join", '"My zones"')["srid"] == 5070
    cli.run("interpolate cars.csv plots out --extensive cars --join", '"My zones"')
    assert bench.column("out", "cars") == pytest.approx([4, 4, 15, 15])

    bench.table("flat", id=[1, 2])
    assert "no geometry" in cli.refused("load cars.csv other --join flat")
    assert "does not exist" in cli.refused("load cars.csv other --join absent")


@pytest.mark.parametrize("name", ["cars.dat", "my cars", "a.b.c.d", "cars"])
def test_a_file_under_any_name_is_not_a_missing_table(cli, bench, strip, name):
    Path(name).write_text("id,cars\n2,30\n1,8\n")
    Path("plots").write_text("A table of this name comes first.")
    cli.run("interpolate --extensive cars --join tracts", name, "plots", "out")
    assert bench.column("out", "cars") == pytest.approx([4, 4, 15, 15])


def test_doubts_and_changes_are_warnings(cli, bench, strip):
    Path("a.csv").write_text("id,n\na,10\nb,20\nc,30\n")
    assert cli.run("load a.csv a").err.startswith("warning: Kept line 4")
    assert cli.run("load a.csv b --last-row 4").err == ""
    bench.sql("ALTER TABLE tracts RENAME pop TO population_2020")
    assert cli.run("export tracts a.zip").err.startswith("warning: A shapefile cannot name")
