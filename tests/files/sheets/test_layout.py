"""Where the data starts and ends, in shapes that statistics offices publish."""

import re

import pytest

from arealinterp_db.errors import FileError
from arealinterp_db.files.job import Caution
from tests.files.saved_tables import workbook
from tests.files.workspace import noted

WARDS = "Ash,1210\nBirch,3407\nCedar,873\n"
CODED = "W1,Ash,1210\nW2,Birch,3407\nW3,Cedar,873\n"


def load(db, text, form, **options):
    if form == "csv":
        return db.load_text(text, **options)
    lines = [line.split(",") for line in text.splitlines()]
    typed = [[int(cell) if cell.isdigit() else cell or None for cell in line] for line in lines]
    return db.load_text(workbook({"Sheet": typed}), "table.xlsx", **options)


@pytest.mark.parametrize("form", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        (f"ward,n\n{WARDS}Yhteensä,5490\n", 5),
        (f"ward,n\nSuomi,5490\n{WARDS}", 2),
        (f"ward,n\n{WARDS},5495\n", 5),
        (f"ward,n\n,2022\n{WARDS}", 2),
        (f"Taulu 1,\nward,n\nward,2022\n{WARDS}Lähde: Tilastokeskus,\n", 7),
        (f"Units :,Persons\n\nward,n\n\n{WARDS}\nYear,unknown\n", 9),
        (f"ward,n\n{WARDS}資料\uff1a総務省,\nYear,2020\n", 5),
        (f"code,ward,n\n{CODED}\n,Kõik,5490\n,Keskmine,1830\n", 6),
        (f"code,ward,n\nKood,Nimi,Arv\n{CODED}Märkused\n1,Esialgne\n", 6),
        (f"ward,n\n{WARDS}\nSource: Census,2021\n", 6),
        (f"ward,n\n{WARDS}Total Kent,5530\n", 5),
        (f"code,ward,n\nNorth,,\n{CODED}", 2),
        ("code,ward,n\nW1,Ash,1210\ncode,ward,n\nW2,Birch,3407\nW3,Cedar,873\n", 3),
        (f"code,ward,n\n1,2,3\n{CODED}", 2),
    ],
)
def test_what_is_not_data_is_skipped_and_noted(db, form, text, skipped):
    loaded = load(db, text, form)
    assert db.rows("ward, n") == [("Ash", 1210), ("Birch", 3407), ("Cedar", 873)]
    assert noted(loaded, f"Skipped line {skipped} ")


@pytest.mark.parametrize(
    ("text", "line", "rows"),
    [
        ("ward,n\nAsh,10\nBirch,20\nCedar,30\n", 4, 3),
        (f"code,ward,n\n{CODED}W4,Dale,5490\n", 5, 4),
        (f"code,ward,n\n{CODED},Not known,35\n", 5, 4),
        (f"ward,n\n{WARDS}North,5490\nDale,7\nElm,90\n", 5, 6),
        (f"ward,n\nNorth,5490\n{WARDS}South,97\nDale,7\nElm,90\n", 2, 7),
        (f"ward,n\n{WARDS}Dale,990\nAll wards,6500\n", 6, 5),
        (f"ward,n\n{WARDS}\nNumber of wards,3\n", 6, 4),
        ("state,ward,n\n10,Land,700\n10,Ash,450\n10,Elm,250\n44,Mark,30\n44,Fir,9\n", 2, 5),
        ("code,n\n01,20\n01001,12\n01002,7\n02001,5\n", 2, 4),
    ],
)
def test_a_row_that_may_be_a_total_is_kept_with_a_warning(db, text, line, rows):
    loaded = db.load_text(text)
    (note,) = loaded.notes
    assert isinstance(note, Caution)
    assert (note.startswith(f"Kept line {line} "), loaded.rows) == (True, rows)


@pytest.mark.parametrize(
    "text",
    [
        f"ward,n\n{WARDS}City of London and Westminster South,4\n",
        f"ward,n\n{WARDS}Dale,-\n",
        "ward,n\nAsh,2022\nBirch,1999\nCedar,873\nDale,\nElm,\nFir,3\n",
        f"code,ward,n\n{CODED}W4,,\n",
        "sex,ward,n\nTotal,Ash,1\nTotal,Birch,5\nTotal,Cedar,9\n",
        "name,men,women\nAsh,1850,1920\nBirch,3400,3550\nCedar,870,910\n",
        "local_authority_district,n\nAsh,1950\nBirch,870\nCedar,4300\n",
        "year,n\n1990,1850\n2000,2300\n2010,2500\n",
        f"ward,n\nNewcastle-under-Lyme,\n{WARDS}Saint-Rémy-de-Provence,\n's-Hertogenbosch,\n",
        f"ward,n\n{WARDS}Isle of Wight and Solent,unknown\n",
        f"code,ward,n\n{CODED}ZZ,Unknown,\n",
        "zone,n,jobs\nA1,100,5\nA2,200,9\nA3,300,8\nHarbour,45,22\n",
        "source_id,target_id,weight\n1,X,1\n2,X,1\nNorth,Y,2\n",
        "id,a,b\n1,2,3\n10,5,8\n11,7,11\n",
        "name,0-14,15-64,65+\nAsh,10,20,3\nBirch,12,25,4\n",
        "name,,kind\nAsh,A,village\nBirch,B,town\nCedar,C,city\n",
        "from,to\nE001,W1\nE002,W1\nE003,W2\n",
    ],
)
def test_rows_that_only_look_odd_are_all_kept(db, text):
    loaded = db.load_text(text)
    assert loaded.rows == text.count("\n") - 1
    assert not noted(loaded, "Skipped")


def test_the_flag_in_a_note_brings_the_line_back(db):
    text = f"ward,n\n{WARDS}Dale,5490\nSource: census\n"
    (last,) = re.findall(r"total.* --last-row (\d+) ", "\n".join(db.load_text(text).notes))
    assert db.load_text(text, last_row=int(last)).notes == ()
    assert db.column("sum(n)") == [2 * 5490]


@pytest.mark.parametrize("footer", ['"Note" says so', "a,1,2,3"])
def test_last_row_gets_past_any_footer(db, footer):
    text = f"ward,n\n{WARDS}{footer}\n"
    with pytest.raises(FileError, match="--last-row 4 "):
        db.load_text(text)
    assert db.load_text(text, last_row=4).rows == 3


def test_a_second_table_is_not_run_into_the_first(db):
    text = f"code,ward,n\n{CODED}\ncode,town,cars\nT1,Elm,5\n"
    assert noted(db.load_text(text), "another table", "--header-row 6")
    assert db.column("sum(n)") == [5490]
    db.load_text(text, header_row=6)
    assert db.rows("town, cars") == [("Elm", 5)]


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("ward,Year,\n,2010,2022", ["ward", "2010", "2022"]),
        (",2020,2020\n,men,women", ["column_1", "men", "women"]),
        (",People,People\nward,2010,2020", ["ward", "2010", "2020"]),
        ("People by age, sex, ward, and year\nward,men,women", ["ward", "men", "women"]),
        (",Old,Young\n,men,men", ["column_1", "Old", "Young"]),
    ],
)
def test_names_come_from_the_line_that_tells_columns_apart(db, heading, names):
    db.load_text(f"{heading}\nAsh,10,4\nBirch,25,7\n")
    assert (list(db.types()), db.rows()) == (names, [("Ash", 10, 4), ("Birch", 25, 7)])


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("id,ward,2010,,2020,\n,,m,f,m,f", ["id", "ward", "2010 m", "2010 f", "2020 m", "2020 f"]),
        (
            "TIME,TIME,2018,2019,2020,2021\nCode,Label,,,,",
            ["Code", "Label", "2018", "2019", "2020", "2021"],
        ),
    ],
)
def test_names_are_pieced_together_from_merged_cells(db, heading, names):
    load(db, f"{heading}\nW1,Ash,10,4,6,7\nW2,Birch,25,7,8,9\n", "xlsx")
    assert (list(db.types()), len(db.rows())) == (names, 2)


def test_a_first_row_that_may_be_withheld_is_asked_about(db):
    with pytest.raises(FileError, match="--data-row"):
        db.load_text("ward,men,jobs\nAsh,D,S\nBirch,870,20\nCedar,430,30\n")


def test_a_total_below_thousands_of_rows_and_rates(db):
    rows = "".join(f"Ward {chr(65 + n % 26)}{'x' * (n // 26)},{n},0.5\n" for n in range(1000))
    assert db.load_text(f"ward,n,rate\n{rows}Land,499500,0.5\n").rows == 1000


def test_a_first_column_that_is_a_list_is_split(db):
    db.load_text("unit,geo\\TIME\t2022 \nNR,XX1\t12 \nNR,XX2\t: c\n", "a.tsv")
    assert db.rows('unit, geo, "2022"') == [("NR", "XX1", 12), ("NR", "XX2", None)]
