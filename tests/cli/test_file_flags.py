"""Files in place of tables, and answering their errors on the same command."""

import shutil
from pathlib import Path

import geopandas
import pytest

from tests.bench import box
from tests.cli.shell import read_column, write_layer, write_shapefile_without_crs

TRACTS = [box(0, 0, 2, 1), box(2, 0, 4, 1)]
WARDS = [box(0, 0, 1, 1), box(1, 0, 4, 1)]
TABLES = "SELECT array_agg(relname ORDER BY oid) FROM pg_class WHERE relpersistence <> 't'"


@pytest.fixture
def files(cli):
    write_layer("tracts.shp", TRACTS, geoid=["01", "02"], pop=[100, 40])
    write_layer("wards.gpkg", WARDS, ward=["west", "east"])
    geopandas.read_file("wards.gpkg").to_crs(4326).to_file("wards.geojson")


def people(path="out.gpkg"):
    frame = geopandas.read_file(path)
    return frame.sort_values("pop")["pop"].tolist()


def test_files_in_and_a_file_out_leave_no_table(cli, bench, files):
    Path("zipped").mkdir()
    write_layer("zipped/tracts.shp", TRACTS, pop=[100, 40])
    shutil.make_archive("tracts", "zip", base_dir="zipped")
    write_layer("homes.fgb", [box(0, 0, 0.5, 1), box(3, 0, 4, 1)])
    before = bench.value(TABLES)
    done = cli.run(
        "interpolate tracts.zip wards.geojson out.gpkg --extensive pop"
        " --method binary_dasymetric --set layer=homes.fgb"
    )
    assert "Wrote 2 rows to out.gpkg" in done.out
    assert people() == pytest.approx([40, 100], rel=1e-4)
    assert bench.value(TABLES) == before


def test_files_inside_a_blend_given_as_json_are_loaded(cli, files):
    write_layer("homes.fgb", [box(0, 0, 0.5, 1), box(3, 0, 4, 1)])
    members = '[{"name": "area_weighting"}, {"name": "weighted", "layer": "homes.fgb"}]'
    method = f'{{"name": "blend", "methods": {members}}}'
    cli.run("interpolate tracts.shp wards.gpkg out.gpkg --extensive pop --method", method)
    assert people() == pytest.approx([65, 75])


@pytest.mark.parametrize("flag", ["5070", "EPSG:5070", "source=5070", "bare.shp=5070"])
def test_srid_labels_the_source_and_spares_a_target_that_has_its_own(cli, files, flag):
    write_shapefile_without_crs("bare.shp", TRACTS, pop=[100, 40])
    line = "interpolate bare.shp wards.geojson out.gpkg --extensive pop"
    assert "--srid" in cli.refused(line)
    cli.run(line, "--srid", flag)
    assert people() == pytest.approx([50, 90], rel=1e-4)


def test_srid_goes_to_the_target_if_that_is_what_needs_it(cli, files):
    geopandas.read_file("tracts.shp").to_crs(4326).to_file("tracts.geojson")
    write_shapefile_without_crs("bare.shp", WARDS)
    line = "interpolate tracts.geojson bare.shp out.gpkg --extensive pop"
    assert "--srid bare.shp=" in cli.refused(line)
    assert cli.run(line, "--srid", 5070).err == "note: bare.shp: Read with --srid.\n"
    assert people() == pytest.approx([50, 90], rel=1e-4)


def test_srid_goes_to_every_file_that_needs_it(cli):
    write_shapefile_without_crs("a.shp", TRACTS, pop=[100, 40])
    write_shapefile_without_crs("b.shp", WARDS)
    cli.run("interpolate a.shp b.shp out.gpkg --extensive pop --srid 5070")
    assert people() == pytest.approx([50, 90])


def test_layers_are_chosen_by_flag_or_after_a_colon(cli, files):
    write_layer("city.gpkg", TRACTS, layer="tracts", pop=[100, 40])
    write_layer("city.gpkg", WARDS, layer="wards")
    assert "--layer" in cli.refused("interpolate tracts.shp city.gpkg out.gpkg --extensive pop")
    for layers in (
        "tracts.shp city.gpkg --layer wards",
        "city.gpkg:tracts city.gpkg:wards",
        "city.gpkg city.gpkg --layer source=tracts --layer target=wards",
    ):
        cli.run(f"interpolate {layers} out.gpkg --extensive pop --if-exists replace")
        assert people() == pytest.approx([50, 90])


def test_files_of_one_name_in_two_folders_stay_apart(cli):
    for year, shapes in (("2010", TRACTS), ("2020", WARDS)):
        Path(year).mkdir()
        write_layer(f"{year}/zones.gpkg", shapes, pop=[100, 40])
    cli.run("interpolate 2010/zones.gpkg 2020/zones.gpkg out.gpkg --extensive pop")
    assert people() == pytest.approx([50, 90])


def test_a_table_of_counts_is_joined_to_its_zones(cli, files):
    Path("counts.csv").write_text("tract;cars\n1;2.000\n2;-666666666\n")
    done = cli.run(
        "interpolate counts.csv wards.gpkg out.gpkg --extensive cars --join tracts.shp"
        " --join-on tract --join-column geoid --decimal , --null-values -666666666"
    )
    assert read_column("out.gpkg", "cars") == pytest.approx([1000, 1000])
    assert "note: counts.csv: Matched ids without leading zeros" in done.err


def test_layer_chooses_the_zones_of_a_join(cli):
    write_layer("city.gpkg", TRACTS, layer="tracts", tract=[1, 2])
    write_layer("city.gpkg", WARDS, layer="wards")
    Path("counts.csv").write_text("tract,pop\n1,100\n2,40\n")
    line = "interpolate counts.csv city.gpkg:wards out.gpkg --extensive pop --join city.gpkg"
    assert "--layer" in cli.refused(line)
    cli.run(line, "--layer", "tracts")
    assert people() == pytest.approx([50, 90])


def test_the_flags_of_a_table_go_to_the_table(cli, files):
    Path("homes.csv").write_text("east,north\n500,500\n3500,500\n")
    line = "interpolate tracts.shp wards.geojson out.gpkg --extensive pop --method weighted"
    line += " --set layer=homes.csv"
    assert "--x-column" in cli.refused(line)
    cli.run(f"{line} --x-column east --y-column north --srid 5070")
    assert people() == pytest.approx([40, 100], rel=1e-4)


def test_a_flag_for_one_table_does_not_touch_another(cli):
    Path("pairs.csv").write_text("source_id,target_id,weight\na,x,0.25\na,y,0.75\n")
    Path("counts.csv").write_text("a,100\n")
    cli.run(
        "apply pairs.csv counts.csv out.csv --extensive column_2 --source-id column_1"
        " --header-row 0"
    )
    assert Path("out.csv").read_text().split() == ["target_id,column_2", "x,25.0", "y,75.0"]


def test_a_flag_that_no_file_takes_is_refused(cli, files, strip):
    line = "interpolate {} out --extensive pop --delimiter ;"
    assert "--delimiter does not apply" in cli.refused(line.format("tracts.shp wards.gpkg"))
    assert "none was given" in cli.refused(line.format("tracts plots"))


def test_an_output_that_exists_is_refused_before_anything_is_read(offline):
    Path("out.csv").write_text("mine")
    assert "--if-exists replace" in offline.refused("interpolate a.shp b.shp out.csv")
    assert Path("out.csv").read_text() == "mine"


@pytest.mark.parametrize("layer", ["wards.geojson", "wards.gpkg", "wards.gpkg:wards"])
def test_an_input_is_never_replaced_by_the_result(cli, files, layer):
    line = f"interpolate tracts.shp {layer} ./{layer} --extensive pop --if-exists replace"
    assert "both an input and the output" in cli.refused(line)


def test_the_result_can_be_a_new_layer_beside_its_input(cli, files):
    cli.run("interpolate tracts.shp wards.gpkg wards.gpkg:people --extensive pop")
    assert geopandas.list_layers("wards.gpkg")["name"].tolist() == ["wards", "people"]


@pytest.mark.parametrize(
    "line", ["interpolate a b out.tif", "surface a out.gpkg --variable pop --format raster"]
)
def test_a_format_that_cannot_take_the_result_is_refused_before_the_run(offline, line):
    assert "cannot hold" in offline.refused(line)


def test_a_folder_is_called_a_folder(cli, tmp_path):
    assert "is a folder" in cli.refused("load", tmp_path, "zones")


def test_the_zones_of_a_join_have_an_encoding_of_their_own(cli, files):
    west, east = "Łódź", "Żyrardów"
    zones = geopandas.read_file("tracts.shp").assign(geoid=[west, east])
    zones[["geoid", "geometry"]].to_file("zones.shp", encoding="cp1250")
    Path("zones.cpg").unlink()
    Path("counts.csv").write_text(f"geoid,pop\n{west},100\n{east},40\n", encoding="utf-8")
    line = "interpolate counts.csv wards.gpkg out.gpkg --extensive pop --join zones.shp"
    assert "--join-encoding" in cli.refused(line)
    cli.run(line, "--join-encoding", "cp1250")
    assert people() == pytest.approx([50, 90])
