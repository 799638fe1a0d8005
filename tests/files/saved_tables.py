"""Seeded tables of counts, saved in the many ways that people and their programs save them."""

import csv
import gzip
import io
import random
from dataclasses import dataclass

import openpyxl

from arealinterp_db.errors import FileError

NAMES = ["geoid", "name", "pop", "rate", "change"]
WESTERN = ["Añasco", "Coös, North", "São João", "O'Brien", 'The "Flats"', "Mayagüez; Centro", "NA"]
OTHER_SCRIPTS = {"cp1251": "Северный", "gbk": "朝阳区", "cp932": "中央区", "cp949": "종로구"}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", *OTHER_SCRIPTS]
SEPARATORS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]
TITLES = [
    [],
    [["People by county"], []],
    [["Source", "Census"], ["Year", "2020"], []],
    [["Tabela 1 - Residentes"], ["Unidade :", "Pessoas"]],
    [["Taulukko 7"], ["", "", "31.12.2018", "31.12.2018", "31.12.2018"]],
]
LABELS = [
    [],
    [["Geography", "Name", "Estimate!!Total", "Rate", "Change"]],
    [["", "", "n.", "%"]],
    [["", "", "2022", "2022", "2022"]],
    [["Kood", "Nimi", "Arv", "Osa", "Muutus"], []],
]
FOOTERS = [
    [],
    [[], []],
    [["Note: 2020"]],
    [["Fonte: Instituto"], [], ["Notas"], ["1 - Dados"], ["Sinal", "Significado"], ["-", "Zero"]],
    [["__________"], ["Die Ergebnisse sind nur bedingt vergleichbar."], ["Stand", "21.03.2020"]],
    [["Allikas"], ["Aasta", "2020"]],
]


@dataclass(frozen=True)
class Saved:
    name: str
    content: bytes
    truth: list[tuple]
    settles: dict[str, object]
    """The right value of each option that a reader may have to ask for."""


def saved_table(seed):
    """One table, with each habit drawn on its own, so that they meet in any combination."""
    draw = random.Random(seed)
    encoding = draw.choice(ENCODINGS)
    decimal, thousands = draw.choice(SEPARATORS)
    if encoding in OTHER_SCRIPTS and thousands == "\xa0":
        thousands = " "
    places = [OTHER_SCRIPTS[encoding], "West End"] if encoding in OTHER_SCRIPTS else WESTERN
    digits = draw.choice([1, 2, 3, 3])  # with three, "1.234" can be read in two ways
    largest = draw.choice([900, 90_000, 9_000_000])
    truth = [
        (
            f"0{1001 + 2 * row}",
            draw.choice(places),
            draw.randrange(largest),
            round(draw.uniform(1, 99), digits),
            None if row and draw.random() < 0.3 else draw.randrange(-5000, 5000),
        )
        for row in range(draw.randint(2, 8))
    ]
    missing = draw.choice(["", "N/A", "-", "(X)", "null", "#N/A"])
    is_workbook = draw.random() < 0.1

    def spelled(value):
        if value is None:
            return missing
        if isinstance(value, str) or is_workbook:
            return value
        return written(value)

    def written(value):
        plain = f"{value:,}" if isinstance(value, int) else f"{value:,.{digits}f}"
        return plain.translate({ord(","): thousands, ord("."): decimal})

    body = [list(map(spelled, row)) for row in truth]
    by_count = sorted(range(len(truth)), key=lambda row: truth[row][2])
    marks = [{}, {}, {by_count[0]: "-", by_count[-1]: "+"}, {0: " b", 1: " ep"}, {1: "*"}]
    for row, mark in draw.choice(marks).items():
        body[row][2] = written(truth[row][2]) + mark
    if draw.random() < 0.2:
        body[-1][3] = written(truth[-1][3]) + " m"
    total = ["", places[0], spelled(sum(row[2] for row in truth)), "", ""]
    named_total = [draw.choice(["Total", "Kokku", "Jumla", "Osszesen"]), "", *total[2:]]
    if draw.random() < 0.15:
        body.insert(0, named_total)
    if draw.random() < 0.3:
        body.insert(1, [])
    totals = [[], [], [total], [named_total], [[], named_total]]
    lines = [*draw.choice(TITLES), NAMES, *draw.choice(LABELS), *body]
    lines += [*draw.choice(totals), *draw.choice(FOOTERS)]
    if is_workbook:
        return Saved("counts.xlsx", workbook({"Counts": lines}), truth, {"decimal": decimal})

    # Spreadsheets pad every line to one width, and may add an empty column.
    width = draw.choice([0, 5, 6])
    lines = [line + [""] * (max(width, 5 * (len(line) > 2)) - len(line)) for line in lines]
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw.choice(",;\t|"),
        lineterminator=draw.choice(["\n", "\r\n", "\r"]),
        quoting=draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(lines)
    settles = {"encoding": encoding, "decimal": decimal}
    content = text.getvalue().encode(encoding)
    if draw.random() < 0.1:
        return Saved("counts.csv.gz", gzip.compress(content), truth, settles)
    return Saved("counts.csv", content, truth, settles)


def workbook(sheets, formats=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
        for cell, number_format in formats:
            sheet[cell].number_format = number_format
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def load_as_told(db, saved):
    """Load the table, adding each flag that an error asks for. Return the flags and the result."""
    options = {}
    while True:
        try:
            return options, db.load_text(saved.content, saved.name, **options)
        except FileError as error:
            asked = [name for name in saved.settles if f"--{name}" in error.hint]
            if not asked or asked[0] in options:
                raise
            options[asked[0]] = saved.settles[asked[0]]
