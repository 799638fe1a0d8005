"""A long table that lacks a zone's row in some group."""

import geopandas
import pytest
from shapely import box

import arealinterp_db as ai
from tests.files.workspace import noted, zones

SPLIT = geopandas.GeoDataFrame(
    {"code": ["old", "west", "east", "same"]},
    geometry=[box(0, 0, 2, 1), box(0, 0, 1, 1), box(1, 0, 2, 1), box(1.99, 0, 3, 1)],
    crs=5070,
)


def blanks(db, columns="code, year"):
    return sorted(row[:-1] for row in db.rows(f"{columns}, pop") if row[-1] is None)


def test_a_zone_is_missing_in_each_group_that_lacks_it(db):
    text = "code,year,pop\na,1991,5\nb,1991,6\na,2001,7\n"
    loaded = db.load_text(text, join=zones(code=list("abc")), join_by="year")
    assert blanks(db) == [("b", 2001), ("c", 1991), ("c", 2001)]
    assert noted(loaded, "NULL values there: 3", "'b in year 2001'")
    assert db.tables() == ["t"]


def test_a_zone_whose_ground_others_have_is_not_missing(db):
    text = "code,year,pop\nold,1991,9\nsame,1991,1\nwest,2001,4\neast,2001,6\nsame,2001,2\n"
    loaded = db.load_text(text, join=SPLIT, join_by="year")
    assert (loaded.rows, blanks(db)) == (5, [])
    assert noted(loaded, "other zones have their ground: 3")


def test_a_gap_is_found_among_zones_that_changed(db):
    db.load_text("code,year,pop\nold,1991,9\nwest,2001,4\n", join=SPLIT, join_by="year")
    assert blanks(db) == [("east", 2001), ("same", 1991), ("same", 2001)]


def test_a_zone_that_changed_its_id_is_missing_once(db):
    renamed = zones(code=list("abc")).set_geometry(
        [box(0, 0, 1, 1)] * 2 + [box(1, 0, 2, 1)], crs=4326
    )
    text = "code,year,pop\na,1,5\nb,2,6\nc,1,1\nc,2,1\nc,3,1\n"
    db.load_text(text, join=renamed, join_by="year")
    assert blanks(db) == [("a", 3)]


@pytest.mark.parametrize(("years", "missing"), [([1991, 2001], []), ([2001, 2001], [1991, 2001])])
def test_zones_may_say_which_year_they_are_of(db, years, missing):
    text = "code,year,pop\na,1991,5\nb,2001,6\n"
    db.load_text(text, join=zones(code=list("ab"), year=years), join_by="year")
    assert sorted(year for _, year in blanks(db)) == missing


def test_an_id_may_hold_one_of_the_groups(db):
    text = "code,year,sex,pop\na,1991,f,5\na,1991,m,6\na,2001,f,7\nb,2001,m,8\n"
    places = zones(code=list("aab"), year=[1991, 2001, 2001])
    db.load_text(text, join=places, join_on="code,year", join_by=["year", "sex"])
    assert blanks(db, "code, year, sex") == [("a", "2001", "m"), ("b", "2001", "f")]


def test_a_run_treats_the_absent_row_as_missing(bench, tmp_path):
    (tmp_path / "long.csv").write_text("code,year,pop\na,1991,5\nb,1991,6\na,2001,7\n")
    source = ai.File(tmp_path / "long.csv", join=zones(5070, code=list("ab")), join_on="code")
    whole = geopandas.GeoDataFrame({"id": [1]}, geometry=[box(0, 0, 2, 1)], crs=5070)

    def run(missing):
        return bench.db.interpolate(source, whole, extensive="pop", by="year", missing=missing)

    skipped = run("skip")
    assert skipped.to_geodataframe()["pop"].tolist() == pytest.approx([11, 7])
    assert [note.code for note in skipped.notes] == ["missing_values"]
    assert run("propagate").to_geodataframe()["pop"].isna().tolist() == [False, True]
    with pytest.raises(ai.DataError, match=r'source "long\.csv" has missing values: b in year'):
        run("error")
