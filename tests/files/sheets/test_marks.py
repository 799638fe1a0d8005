"""Bounds, flags and units on numbers."""

import re
import shlex

import pytest

from arealinterp_db.cli.values import split
from arealinterp_db.errors import FileError
from tests.files.workspace import noted, zones


def load(db, cells, **options):
    rows = "".join(f"z{at};{cell}\n" for at, cell in enumerate(cells))
    return db.load_text("id;value\n" + rows, **options)


@pytest.mark.parametrize(
    ("cells", "expected", "word"),
    [
        (["61000", "2,500-", "250,000+"], [61000, 2500, 250000], "bounds"),
        (["$2,500-", "$250,000+", "$61,200"], [2500, 250000, 61200], "bounds"),
        (["1960", "1939-", "1939-"], [1960, 1939, 1939], "bounds"),
        (["7-", "-666666666", "3"], [7, -666666666, 3], "bounds"),
        (["<5", "\u2265 100", "12"], [5, 100, 12], "bounds"),
        (["166968 b", "12,5 ep", ": c", "3*", "8 (p)"], [166968, 12.5, None, 3, 8], "flags"),
        (["(12)", "-4"], [12, -4], "brackets"),
        (["12 km", "7", "3km"], [12, 7, 3], "unit"),
        (["12 m", "7", "50 cm", "10 ft", "5'6\""], [12, 7, 0.5, 3.048, 1.6764], "metres"),
        (["5 k", "7", "9"], ["5 k", "7", "9"], "text"),
        (["1.2m", "850000"], ["1.2m", "850000"], "text"),
        (["5 av", "42 st"], ["5 av", "42 st"], "text"),
        (["5 kg", "7 t"], ["5 kg", "7 t"], "text"),
        (["3a", "3b", "4"], ["3a", "3b", "4"], "text"),
    ],
)
def test_a_marked_number_keeps_its_sign_and_gets_a_note(db, cells, expected, word):
    assert noted(load(db, cells), "'value'", word)
    assert db.column("value") == pytest.approx(expected)


@pytest.mark.parametrize("cells", [["(12)", "5"], ["12-", "5"]])
def test_what_may_be_an_accountants_minus_is_asked_about(db, cells):
    with pytest.raises(FileError, match="--signs"):
        load(db, cells)
    for signs, expected in (("accounting", -12), ("plain", 12)):
        load(db, cells, signs=signs)
        assert db.column("value") == [expected, 5]


def test_a_point_stays_decimal_in_a_file_of_commas(db):
    db.load_text("id,area\na,12\nb,3.250\nc,1.125\n")
    assert db.column("area") == [12, 3.25, 1.125]
    db.load_text("id;area;rate\na;12;0.5\nb;3.250;7\n")
    assert db.column("area") == [12, 3.25]


def test_marks_in_an_id_are_part_of_it(db):
    assert db.load_text("ward,n\n3 a,1\n3 b,5\n4,9\n").notes == ()
    assert db.column("ward") == ["3 a", "3 b", "4"]


def test_the_hint_works_as_typed_and_loses_no_number(db):
    cells = ["1", "it's secret, sorry", "17E", "none $HOME", "4", "5"]
    (flags,) = re.findall(r"With (--.*) it holds", "\n".join(load(db, cells).notes))
    pairs = (flag.split("=", 1) for flag in shlex.split(flags))
    load(db, cells, **{name[2:].replace("-", "_"): split(text) for name, text in pairs})
    assert db.column("value") == [1, None, 17, None, 4, 5]


def test_measures_that_a_layer_holds_as_text_become_numbers_and_ids_do_not(db):
    texts = {"osm_id": ["1", "2"], "height": ["10 ft", "6"], "building:levels": [None, "2"]}
    zones(**texts, rooms=["3", "4"]).to_file(path := db.folder / "a.geojson")
    db.load(path, number_columns="rooms")
    assert db.rows('osm_id, height, "building:levels", rooms') == [
        ("1", 3.048, None, 3),
        ("2", 6, 2, 4),
    ]
    db.load(path, text_columns="height", if_exists="replace")
    assert db.column("height") == texts["height"]
