import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def found(pattern, files):
    return {code for file in ROOT.glob(files) for code in re.findall(pattern, file.read_text())}


def test_the_manual_lists_every_note_code():
    in_sql = found(r"_note\(\s*(?:'\w+'|CASE [^,]* END),\s*'(\w+)'", "sql/**/*.sql")
    in_sql |= found(r"\('(missing_\w+)', '", "sql/8_accuracy/measures.sql")  # listed in VALUES
    in_kernels = found(r'Note\(\s*"(\w+)"', "arealinterp_db/kernels/*.py")

    assert found(r"\| `(\w+)` \| (?:notice|warning) \|", "docs/notes.md") == in_sql | in_kernels
