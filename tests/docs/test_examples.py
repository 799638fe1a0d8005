"""Runs the examples of the README and the manual, each page on its own copy of the demo town.

Blocks marked sql and python are run, and so are the `arealinterp` lines of those marked sh. A text
block straight after a sql block must show its rows. `<!-- not run -->` excuses the next block.
"""

import re
import shlex
from pathlib import Path

import psycopg
import pytest

from arealinterp_db.cli import main
from arealinterp_db.demo.town import create_town

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"(?P<excuse><!-- not run -->\s*)?^```(?P<language>\w*)\n(?P<code>.*?)^```$"
    r"(?:\s*^```text\n(?P<shown>.*?)^```$)?",
    re.MULTILINE | re.DOTALL,
)


def examples(page):
    blocks = BLOCK.finditer(page.read_text())
    return [each for each in blocks if each["language"] in RUNNERS and not each["excuse"]]


def run_sql(block, connection, names):
    cursor = connection.execute(block["code"])
    while cursor.nextset():
        pass
    if block["shown"]:
        result = cursor.pgresult
        columns = range(result.nfields)
        rows = [[result.fname(column) for column in columns]]
        rows += [
            [result.get_value(row, column) for column in columns] for row in range(result.ntuples)
        ]
        header, _, *lines = block["shown"].rstrip("\n").splitlines()
        shown = [[cell.strip() for cell in line.split("|")] for line in [header, *lines]]
        assert shown == [[(cell or b"").decode() for cell in row] for row in rows]


def run_python(block, connection, names):
    exec(block["code"], names)


def run_commands(block, connection, names):
    for command in re.findall(r"^arealinterp (?:.*\\\n)*.*", block["code"], re.MULTILINE):
        # In this process, since a new one would spend most of its time on imports.
        _, *arguments = shlex.split(command.replace("\\\n", ""), comments=True)
        assert main(arguments) == 0, command


RUNNERS = {"sql": run_sql, "python": run_python, "sh": run_commands}


@pytest.fixture(scope="module")
def town_template(new_database, toolkit_template):
    dsn = new_database(template=toolkit_template)
    with psycopg.connect(dsn, autocommit=True) as connection:
        create_town(connection, "public")
    return dsn


def page_id(page):
    return str(page.relative_to(ROOT))


@pytest.mark.filterwarnings("ignore::arealinterp_db.DataWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=page_id)
def test_examples(page, town_template, new_database, drop_database, monkeypatch, tmp_path):
    dsn = new_database(template=town_template)
    monkeypatch.setenv("DATABASE_URL", dsn)
    monkeypatch.setenv("AREALINTERP_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.chdir(tmp_path)
    names = {}
    with psycopg.connect(dsn, autocommit=True) as connection:
        for block in examples(page):
            RUNNERS[block["language"]](block, connection, names)
    drop_database(dsn)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", BLOCK.sub("", page.read_text()))
    for path, _, anchor in (target.partition("#") for target in targets if "://" not in target):
        yield (page.parent / path).resolve() if path else page, anchor


def test_links_lead_somewhere():
    broken = [
        (page_id(page), file.name, anchor)
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_every_page_and_picture_is_linked():
    linked = {file for page in PAGES for file, _ in links(page) if file != page}
    assert {*PAGES[1:], *(ROOT / "docs").rglob("*.png")} - linked == set()
