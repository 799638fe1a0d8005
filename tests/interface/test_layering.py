"""Who may call whom, and who may write which scratch table, read off the SQL files."""

import re
from collections import defaultdict
from pathlib import Path

SQL = Path(__file__).parents[2] / "sql"
DECLARATIONS = "tables.sql"
MAKES = re.compile(r"\b_(?:\w*scratch(?:_as)?|create_in_parallel|new_\w+_table)\(\s*'(_\w+)'")
CHANGES = re.compile(r"\b(?:INSERT INTO|UPDATE|DELETE FROM|TRUNCATE)\s+(_\w+(?:, _\w+)*)")
LOOKS_ROUND = r"\b_exists\(|to_regclass\('(pg_temp\.|_)|WHEN undefined_table"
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


def files_with(pattern, files):
    return sorted(str(file) for file, code in files.items() if re.search(pattern, code))


def test_no_stage_asks_whether_a_table_exists():
    """Only those that make scratch tables do, and the job, to know that it has paused."""
    assert files_with(LOOKS_ROUND, read()) == [
        "0_support/jobs.sql",
        "0_support/scratch.sql",
        "0_support/work/shelves.sql",
    ]


def test_no_stage_reads_an_argument_from_a_global():
    """Arguments come in the plan. These settings say who is calling, and what it can do."""
    settings = {
        (name, str(file))
        for file, code in read().items()
        for name in re.findall(r"current_setting\('arealinterp\.(\w+)", code)
    }
    assert settings == {
        ("caller_path", "0_support/caller.sql"),
        ("report_progress", "0_support/progress.sql"),
        ("described", "0_support/spelling.sql"),
        ("snapshot", "0_support/snapshot.sql"),
        ("wanted_rows", "0_support/snapshot.sql"),
        ("host", "4_mass/kernels.sql"),
        ("parts", "6_runs/plans.sql"),
        ("client_draws_h3", "7_maps/grid_h3.sql"),
    }
    assert "arguments" not in (SQL / "0_support" / DECLARATIONS).read_text(encoding="utf-8")


def test_every_step_that_a_plan_lists_is_a_routine_of_the_plan_alone():
    code = "".join(read().values())
    steps = re.findall(r"^CREATE OR REPLACE FUNCTION arealinterp\.(\w+)\(plan [\w.]+\)", code, re.M)
    planners = re.findall(r"FUNCTION arealinterp\._(?:\w+_plan|with_\w+ing)\(.*?\$\$;", code, re.S)
    listed = set(re.findall(r"['{ ](_[a-z_0-9]+)(?=[',}])", "".join(planners)))
    assert "_measure_part" in listed
    assert listed - set(steps) == set()


def test_only_the_executor_opens_and_pauses_a_job():
    assert files_with(r"(?<!\.)\b_(open|pause)_job\(", read()) == [
        "6_runs/executor.sql",
        "6_runs/parts/rounds.sql",
    ]


def test_the_survey_is_changed_only_as_a_part_adopts_it():
    assert files_with(r"(UPDATE|DELETE FROM) _survey\b", read()) == ["2_survey/survey.sql"]


def test_faults_are_noticed():
    files = {
        Path("1_a/one.sql"): "PERFORM _scratch('_t', 'n integer'); PERFORM _late(1);",
        Path("2_b/two.sql"): "CREATE OR REPLACE FUNCTION arealinterp._late() UPDATE _t SET n = 1",
    }
    assert upward_calls(files) == [("1_a/one.sql", "_late")]
    assert writers(files) == {"_t": {"1_a", "2_b"}}
    assert list(undeclared(files, {})) == ["_t"]
    assert files_with(LOOKS_ROUND, {"a": "IF _exists('_t') THEN", "b": "IF EXISTS (TABLE _t)"}) == [
        "a"
    ]
