"""Excel and shapefiles cannot hold everything, and say what they change."""

import sqlite3
import zipfile
from contextlib import closing

import geopandas
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from arealinterp_db.errors import DataError, OutputError
from tests.files.workspace import zones


def test_text_stays_text_in_a_workbook(db):
    texts = ["01001", "=1+1", "1-2", "#N/A"]
    db.load(zones(**{"=id": texts, "n": [1.5, 2, None, 4]}))
    path = db.export("a.xlsx:People", on_change=pytest.fail)
    rows = CalamineWorkbook.from_path(path).get_sheet_by_name("People").to_python()
    assert rows == [["=id", "n"], ["01001", 1.5], ["=1+1", 2], ["1-2", ""], ["#N/A", 4]]
    assert {cell.data_type for cell in openpyxl.load_workbook(path).active["A"]} == {"s"}


def test_what_a_workbook_changes_is_noted(db):
    db.run(
        "CREATE TABLE {t} AS SELECT 9007199254740993 AS id, 'a' || chr(7) AS bell, 1 AS same,"
        " repeat('x', 40000) AS long, 'NaN'::float8 AS odd, date '1850-06-01' AS day, now() AS at"
    )
    notes = []
    row = CalamineWorkbook.from_path(db.export("a.xlsx", on_change=notes.append))
    assert row.get_sheet_by_index(0).to_python()[1][:3] == ["9007199254740993", "a\ufffd", 1]
    assert [note.split("'")[1] for note in notes] == ["id", "bell", "long", "odd", "day", "at"]


@pytest.mark.parametrize("name", ["a.shp", "a.zip", "a.shp.zip"])
def test_a_shapefile_notes_each_name_and_column_that_it_changes(db, name):
    columns = {"population": [1.5, 2.0], "population_2": [3, 4], "population_low": [1, 2]}
    columns |= {"tiny": [1e-20, 0.5], "Name": ["Añasco", "é" * 200], "name": ["01", None]}
    db.load(zones(26986, **columns))
    notes = []
    written = geopandas.read_file(path := db.export(name, on_change=notes.append))
    assert list(written)[:-1] == [
        "population",
        "populati_2",
        "popula_low",
        "tiny",
        "Name",
        "name_2",
    ]
    assert list(written.iloc[0])[:-1] == [1.5, 3, 1, 0, "Añasco", "01"]
    assert (written.crs.to_epsg(), list(written.area)) == (26986, [1, 1])
    changed = ["population_2", "population_low", "name", "tiny", "Name"]
    assert [note.split("'")[1] for note in notes] == changed
    parts = (
        zipfile.ZipFile(path).namelist() if "zip" in name else [p.name for p in db.folder.iterdir()]
    )
    assert sorted(parts) == ["a.cpg", "a.dbf", "a.prj", "a.shp", "a.shx"]


def test_no_part_of_an_old_shapefile_is_overwritten_unasked_or_left_behind(db):
    db.load(zones())
    (db.folder / "a.qix").touch()
    with pytest.raises(OutputError, match=r"a\.qix"):
        db.export("a.shp")
    db.export("a.shp", if_exists="replace")
    assert not (db.folder / "a.qix").exists()


def test_a_shapefile_holds_one_kind_of_shape(db):
    db.load_text('wkt\nPOINT (0 0)\n"LINESTRING (0 0, 1 1)"\n', srid=4326)
    with pytest.raises(DataError, match="'LineString', 'Point'"):
        db.export("a.shp")
    assert not list(db.folder.glob("a.*"))


def test_a_geopackage_has_a_version_that_older_readers_know(db):
    db.load(zones())
    with closing(sqlite3.connect(db.export("a.gpkg"))) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)
