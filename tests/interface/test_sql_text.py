"""Python runs or packages a SQL file whole, and never reads into it."""

import ast
import re
from pathlib import Path

import pytest

from arealinterp_db.installer import script, sources

PACKAGE = Path(sources.__file__).parents[1]
READERS = {"installer/sources.py", "installer/script.py"}
GIVE_SQL = {"sources.routines", "sources.rule"}
TAKE_IT_WHOLE = {"sql.SQL(sources.rule(...))", "map(_executing, sources.routines(...))"}
CUTTING = re.compile(r"\bre\b|\.(r?split|splitlines|r?partition|r?find|r?index|replace)\(|\w\[\w*:")


def uses_of_sql_text(code):
    """Return the expression round each call that gives the text of SQL files."""
    return {
        ast.unparse(outer).replace(ast.unparse(inner), f"{ast.unparse(inner.func)}(...)")
        for outer in ast.walk(ast.parse(code))
        for inner in ast.iter_child_nodes(outer)
        if isinstance(inner, ast.Call) and ast.unparse(inner.func) in GIVE_SQL
    }


def names_sql_files(code):
    texts = (node.value for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Constant))
    return "folder('sql')" in ast.unparse(ast.parse(code)) or any(
        isinstance(text, str) and re.fullmatch(r"\S*\.sql", text) for text in texts
    )


@pytest.fixture(scope="module")
def modules():
    return {f.relative_to(PACKAGE).as_posix(): f.read_text("utf-8") for f in PACKAGE.rglob("*.py")}


def test_only_the_installer_opens_sql_files_and_it_cuts_no_text(modules):
    writers = {"installer/extension.py"}
    assert {name for name, code in modules.items() if names_sql_files(code)} == READERS | writers
    assert [found[0] for name in READERS for found in CUTTING.finditer(modules[name])] == []


def test_the_text_goes_straight_into_a_statement(modules):
    assert set().union(*map(uses_of_sql_text, modules.values())) == TAKE_IT_WHOLE
    assert [name for name, code in modules.items() if "sources import" in code] == []


def test_every_file_is_installed_whole():
    installing = script.install_script()
    files = sources.folder("sql").rglob("*.sql")
    assert [f.name for f in files if f.read_text("utf-8").rstrip() not in installing] == []


def test_faults_are_noticed():
    assert uses_of_sql_text("sources.rule('a').split('$$')") == {"sources.rule(...).split"}
    assert uses_of_sql_text("text = sources.routines()") == {"text = sources.routines(...)"}
    assert names_sql_files("(root / 'ids.sql').read_text()")
    assert CUTTING.search("re.findall(pattern, text)")
