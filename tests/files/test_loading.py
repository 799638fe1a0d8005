import subprocess
import sys
from pathlib import Path

import pandas
import pytest

from arealinterp_db import errors, files
from arealinterp_db.tables import TableName
from tests.files.workspace import SCHEMA, zones


def test_an_existing_table_is_kept_unless_replacing_is_asked_for(db):
    db.load(zones())
    with pytest.raises(errors.OutputError, match="--if-exists replace"):
        db.load(zones(name=["a"]))
    assert db.column("pop") == [10, 20, 30]
    db.load(zones(name=["a"]), if_exists="replace")
    assert (db.column("name"), db.tables()) == (["a"], ["t"])


def test_replacing_keeps_views_and_grants_or_refuses(db):
    db.load(zones(pop=[1]))
    db.run('CREATE VIEW "My data".v AS SELECT pop FROM {t}; GRANT SELECT ON {t} TO PUBLIC')
    db.load(zones(pop=[2]), if_exists="replace")
    assert db.run("SELECT has_table_privilege('public', '{t}', 'SELECT')").fetchone() == (True,)
    assert db.indexes() == ["gist (geom)"]
    with pytest.raises(errors.OutputError, match=r"view .*v depends"):
        db.load(zones(other=[3]), if_exists="replace")
    with pytest.raises(errors.OutputError, match="not an ordinary table"):
        db.load(zones(pop=[3]), "v", if_exists="replace")
    assert list(db.frame("v")["pop"]) == [2]


def test_an_interrupted_load_leaves_the_old_table_whole(db):
    db.load(zones())
    shares = []

    def interrupt(stage, done):
        shares.append(done)
        if len(shares) == 2:
            raise KeyboardInterrupt

    many, replace = pandas.DataFrame({"n": range(40_000)}), files.LoadOptions(if_exists="replace")
    with pytest.raises(KeyboardInterrupt):
        files.load(db.connection, many, TableName(SCHEMA, "t"), replace, interrupt)
    assert shares == [0.25, 0.5]
    assert (db.column("pop"), db.tables()) == ([10, 20, 30], ["t"])


def test_hostile_names_stay_text(db):
    name = "a\"b'; -- %s {0} \\"
    db.load(zones(**{name: [name], "geom": [1], "é" * 40: [2], "é" * 41: [3]}), name)
    for suffix in (".gpkg", ".parquet"):
        db.load(db.export("out" + suffix, name), if_exists="replace")
        assert list(db.types()) == [name, "geom_2", "é" * 31, "é" * 30 + "_2", "geom"]
        assert db.rows()[0][:4] == (name, 1, 2, 3)
    with pytest.raises(errors.LimitError, match="63 bytes"):
        db.load(zones(), "é" * 32)


@pytest.mark.parametrize(
    "suffix", ["gpkg", "shp", "geojson", "parquet", "xlsx", "tif", "laz", "zip", "xls"]
)
@pytest.mark.parametrize("content", [b"", b"<html>Not found</html>" * 20])
def test_a_failed_download_is_a_file_error(db, suffix, content):
    with pytest.raises(errors.FileError):
        db.load_text(content, f"a.{suffix}")


def test_a_missing_file_and_an_option_that_does_not_apply(db):
    with pytest.raises(errors.NotFoundError, match=r"no file .*a\.gpkg"):
        db.load(f"{db.folder}/a.gpkg:tracts")
    with pytest.raises(errors.ArgumentError, match="--layer does not apply"):
        db.load_text("id\na\n", layer="tracts")


@pytest.mark.parametrize(
    "options",
    [
        {"if_exists": "append"},
        {"decimal": ";"},
        {"delimiter": "::"},
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"srid": -1},
        {"x_column": "lon"},
        {"join_on": "id"},
        {"z_unit": "yards"},
        {"data_row": 2, "header_row": 2},
    ],
)
def test_a_bad_option_is_refused_by_its_flag(options):
    flag = "--" + next(iter(options)).replace("_", "-")
    with pytest.raises(errors.ArgumentError, match=flag):
        files.LoadOptions(**options)


def test_files_are_told_from_tables():
    for file in ["tracts.zip", "A.GPKG:my layer", "out/result", "a.xls", r"C:\a.shp", Path("a")]:
        assert files.is_file(file), file
    for table in ["tracts", "public.tracts", 'census."zip"', '"a.csv"', '"a/b".c', "zip", zones()]:
        assert not files.is_file(table), table


def test_importing_needs_no_optional_library():
    heavy = "geopandas laspy openpyxl pandas pyarrow pyogrio pyproj rasterio shapely"
    heavy += " chardet python_calamine"
    code = "import sys, arealinterp_db.files; sys.exit(bool(set(sys.argv) & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code, *heavy.split()], check=False).returncode == 0
