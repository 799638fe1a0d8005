"""Who may call whom, and who may write which scratch table, read off the SQL files."""

import re
from collections import defaultdict
from pathlib import Path

SQL = Path(__file__).parents[2] / "sql"
DECLARATIONS = "tables.sql"
MAKES = re.compile(r"\b_(?:\w*scratch(?:_as)?|create_in_parallel|new_\w+_table)\(\s*'(_\w+)'")
CHANGES = re.compile(r"\b(?:INSERT INTO|UPDATE|DELETE FROM|TRUNCATE)\s+(_\w+(?:, _\w+)*)")
DROPS = re.compile(r"\b_drop\(([^;]*)\);")


def read(folder=SQL):
    """Return the code of each file by its path, without its comments."""
    remarks = re.compile(r"^COMMENT ON .*?';$|--[^\n]*", re.M | re.S)
    return {
        file.relative_to(folder): remarks.sub("", file.read_text(encoding="utf-8"))
        for file in folder.rglob("*.sql")
    }


def upward_calls(files):
    homes = {
        name: file.parts[0]
        for file, code in files.items()
        for name in re.findall(r"^CREATE OR REPLACE \w+ arealinterp\.(\w+)", code, re.M)
    }
    return sorted(
        (str(file), name)
        for file, code in files.items()
        for name in set(re.findall(r"\b(_\w+|[a-z]\w+(?=\())", code))
        if homes.get(name, "") > file.parts[0]
    )


def written(code):
    lists = " ".join(CHANGES.findall(code))
    dropped = re.findall(r"'(_\w+)'", " ".join(DROPS.findall(code)))
    return {*MAKES.findall(code), *re.findall(r"_\w+", lists), *dropped}


def writers(files):
    """Return the folders that write each table."""
    folders = defaultdict(set)
    for file, code in files.items():
        for table in written(code):
            folders[table].add(file.parts[0])
    return folders


def undeclared(files, declared):
    """Return the tables that several files use, and that their own folder does not declare."""
    return {
        table: users
        for table, folders in writers(files).items()
        if len(users := [str(f) for f, code in files.items() if re.search(rf"\b{table}\b", code)])
        > 1
        and not table.startswith("_run")
        and any(table not in declared.get(folder, ()) for folder in folders)
    }


def declarations():
    entry = re.compile(r"^(?:-- |    WHEN ')(_\w+)[:']", re.M)
    return {
        file.parent.name: entry.findall(file.read_text(encoding="utf-8"))
        for file in SQL.glob(f"*/{DECLARATIONS}")
    }


def test_a_folder_calls_only_those_before_it():
    assert upward_calls(read()) == []


def test_each_table_is_written_by_one_folder():
    assert {table: each for table, each in writers(read()).items() if len(each) > 1} == {}


def test_a_table_is_declared_by_its_folder_or_private_to_one_file():
    assert undeclared(read(), declarations()) == {}


def test_the_job_and_the_survey_are_never_changed():
    changes = re.findall(r"(?:UPDATE|DELETE FROM) (_job|_survey)\b", "".join(read().values()))
    assert changes == []


def test_faults_are_noticed():
    files = {
        Path("1_a/one.sql"): "PERFORM _scratch('_t', 'n integer'); PERFORM _late(1);",
        Path("2_b/two.sql"): "CREATE OR REPLACE FUNCTION arealinterp._late() UPDATE _t SET n = 1",
    }
    assert upward_calls(files) == [("1_a/one.sql", "_late")]
    assert writers(files) == {"_t": {"1_a", "2_b"}}
    assert list(undeclared(files, {})) == ["_t"]
