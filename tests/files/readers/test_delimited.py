import pytest

from arealinterp_db.errors import FileError, LimitError
from tests.files.workspace import noted


def test_a_clean_file_gets_types_and_no_notes(db):
    loaded = db.load_text('zip,Name,pop,rate\n02139,"a,\n""b""",12,0.5\n10001,,7,1e-3\n')
    assert (loaded.kind, loaded.rows, loaded.srid, loaded.notes) == ("table", 2, None, ())
    assert db.types() == {
        "zip": "text",
        "Name": "text",
        "pop": "bigint",
        "rate": "double precision",
    }
    assert db.rows() == [("02139", 'a,\n"b"', 12, 0.5), ("10001", None, 7, 0.001)]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "5,5"], [1.234, 5.5]),
        (["1,234", "5.5"], [1234, 5.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["1 234,5", "1\u202f000"], [1234.5, 1000]),
        (["12,34,567", "1"], [1234567, 1]),
        (["\u22125", "\uff11\uff12", "+3"], [-5, 12, 3]),
        (["(12)", "7-", "$5", "12.5%"], [-12, -7, 5, 12.5]),
        (["1", "N/A", "-", "(X)", "#DIV/0!"], [1, None, None, None, None]),
        (["9007199254740993", "1"], [9007199254740993, 1]),
        (["12345678901234567890", "1"], ["12345678901234567890", "1"]),
        (["0101.10", "3521.10"], ["0101.10", "3521.10"]),
        (["NA", "DE"], ["NA", "DE"]),
        (["N", "N"], ["N", "N"]),
        (["1,5", "1.5"], ["1,5", "1.5"]),
    ],
)
def test_numbers_as_people_write_them(db, cells, expected):
    db.load_text("id;value\n" + "".join(f"{at};{cell}\n" for at, cell in enumerate(cells)))
    assert db.column("value") == expected


@pytest.mark.parametrize(("decimal", "expected"), [(".", 1.234), (",", 1234)])
def test_an_ambiguous_number_asks_for_the_decimal_mark(db, decimal, expected):
    content = "id;pop\na;7\nb;1.234\n"
    with pytest.raises(FileError, match=r"(?s)'1\.234' on line 3.*'pop'.*--decimal"):
        db.load_text(content)
    db.load_text(content, decimal=decimal)
    assert db.column("pop") == [7, expected]


def test_quoted_commas_are_thousands_only_beside_small_whole_numbers(db):
    assert noted(db.load_text('id,pop\na,"1,234"\nb,980\n'), "thousands", "'pop'")
    assert db.column("pop") == [1234, 980]
    with pytest.raises(FileError, match="--decimal"):
        db.load_text('id,rate\na,"1,234"\nb,"5,678"\n')


def test_a_late_value_decides_the_type(db):
    db.load_text("zip,pop\n" + "10001,1\n" * 10_500 + "02139,0.5\n")
    assert db.rows("min(zip), sum(pop)") == [("02139", 10_500.5)]


def test_a_word_among_numbers_is_named_and_can_be_read_as_null(db):
    content = "id,pop\na,1\nb,withheld\nc,3\n"
    assert noted(db.load_text(content), "'withheld' on line 3", "--null-values")
    assert db.column("pop") == ["1", "withheld", "3"]
    db.load_text(content, null_values=["withheld"])
    assert db.column("pop") == [1, None, 3]


def test_the_census_code_for_not_available_is_named_and_can_be_read_as_null(db):
    content = "id,income,rate\na,-666666666,-666666666.0\nb,5,0.5\n"
    assert noted(db.load_text(content), "-666666666", "'income', 'rate'", "--null-values")
    assert db.load_text(content, null_values=[-666666666]).notes == ()
    assert db.rows() == [("a", None, None), ("b", 5, 0.5)]


def test_text_columns_keep_their_spelling(db):
    db.load_text("Tract,pop\n3521.10,4\n", text_columns="tract")
    assert db.rows() == [("3521.10", 4)]


def test_words_below_the_header_are_neither_kept_nor_dropped_unasked(db):
    content = "id,pop\ncode,persons\na,1\nb,2\n"
    with pytest.raises(FileError, match=r"(?s)line 2.*--data-row 3.*--data-row 2"):
        db.load_text(content)
    db.load_text(content, data_row=3)
    assert db.rows() == [("a", 1), ("b", 2)]
    assert db.load_text(content, data_row=2).rows == 3


def test_a_first_line_with_numbers_is_not_taken_for_a_header(db):
    with pytest.raises(FileError, match="--header-row"):
        db.load_text("a,1\nb,2\n")
    db.load_text("a,1\nb,2\n", header_row=0)
    assert (list(db.types()), db.rows()) == (["column_1", "column_2"], [("a", 1), ("b", 2)])
    db.load_text("title\nid,5\nb,2\n", header_row=2)
    assert list(db.types()) == ["id", "5"]


@pytest.mark.parametrize(
    ("content", "names", "rows"),
    [
        ("id,2010,2020\na,1,2\n", ["id", "2010", "2020"], [("a", 1, 2)]),
        (",pop\n0,5\n1,6\n", ["column_1", "pop"], [(0, 5), (1, 6)]),
        ("id,pop\n-,-\na,1\n", ["id", "pop"], [("a", 1)]),
        ("pop\n5\n6\n", ["pop"], [(5,), (6,)]),
        ("id,pop\n", ["id", "pop"], []),
        ("sep=:\nid:pop\na:1\n", ["id", "pop"], [("a", 1)]),
        ("id,pop\nb,2\nUpper East Side,\n", ["id", "pop"], [("b", 2), ("Upper East Side", None)]),
        ("id,pop,pop,xmin\na,1,2,3\n", ["id", "pop", "pop_2", "xmin_2"], [("a", 1, 2, 3)]),
        ("id,a,b\np,,\nq,2,\n", ["id", "a", "b"], [("p", None, None), ("q", 2, None)]),
    ],
)
def test_unusual_but_clear_layouts(db, content, names, rows):
    db.load_text(content)
    assert (list(db.types()), db.rows()) == (names, rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,pop\na,1\nb,1,234\nc,3\n", "line 3 .* has 3 fields"),
        ("id,pop,note\na,1,\nb,1,234,\nc,3,\n", "line 3 .* has 4 fields"),
        ("id,pop\n01,1\n02,2\n0", "line 4 .* has 1 fields"),
        ('id,pop\na,1\n"b,2\nc,3\n', "line 3 .* quote"),
        ("id,name\n1,Łódź\n".encode("cp1250"), "'Łódź' in cp1250"),
        ("id,name\n1,Añasco\n".encode() + "2,Coös\n".encode("cp1252"), "mixes"),
    ],
)
def test_a_broken_or_unclear_file_is_refused(db, content, message):
    with pytest.raises(FileError, match=message):
        db.load_text(content)
    assert db.tables() == []


def test_a_guessed_code_page_is_shown_and_can_be_overruled(db):
    content = "id,name\n1,Plzeň\n".encode("cp1250")
    assert noted(db.load_text(content), "'Plzeò'", "--encoding")
    db.load_text(content, encoding="cp1250")
    assert db.column("name") == ["Plzeň"]
    with pytest.raises(FileError, match="--encoding"):
        db.load_text(content, encoding="utf-8")


def test_more_columns_than_a_table_holds(db):
    with pytest.raises(LimitError, match="1601 columns"):
        db.load_text(",".join(f"c{at}" for at in range(1601)))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1251", "Северный"), ("cp1253", "Λάρισα"), ("big5", "信義區"), ("cp932", "さいたま市")],
)
def test_another_script_is_recognised_and_shown(db, encoding, name):
    assert noted(db.load_text(f"id,name\n1,{name}\n".encode(encoding)), name, "--encoding")
    assert db.column("name") == [name]
