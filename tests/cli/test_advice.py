import pytest

from arealinterp_db.cli.advice import reworded

FLAGS = {"extensive", "intensive", "basis", "keep", "missing", "source_id", "if_exists"}
FLAGS |= {"by", "per_km2", "moe", "min_overlap"}


@pytest.mark.parametrize(
    ("sql", "shell"),
    [
        (
            "Name counts in extensive, or rates in intensive.",
            "Name counts in --extensive, or rates in --intensive.",
        ),
        ("Or set if_exists to 'replace'.", "Or set --if-exists replace."),
        ("Call it with if_exists => 'replace'.", "Call it with --if-exists replace."),
        ("Use nonnegative => false.", "Use --set nonnegative=false."),
        ("To average them, leave out per_km2.", "To average them, leave out --per-km2."),
        ("Leave out by. It goes by area.", "Leave out --by. It goes by area."),
        ("Add the column to by, or sum them.", "Add the column to --by, or sum them."),
        ("Only with no moe or min_overlap.", "Only with no --moe or --min-overlap."),
        ("Give source_id.", "Give --source-id."),
        ("Values are missing; keep them in a view.", "Values are missing; keep them in a view."),
        ("Its columns are: source_id, basis.", "Its columns are: source_id, basis."),
        ("Use --if-exists replace.", "Use --if-exists replace."),
    ],
)
def test_arguments_become_flags_and_other_words_stay(sql, shell):
    assert reworded(sql, FLAGS) == shell
