"""What the tests of SQL routines assert again and again."""

from contextlib import contextmanager

import pytest

import arealinterp_db as ai


@contextmanager
def refused(sqlstate, *words):
    """Expect an error with this SQLSTATE and a hint, and each of `words` in one or the other."""
    with pytest.raises(ai.Error) as caught:
        yield
    error = caught.value
    assert (error.sqlstate, bool(error.hint)) == (sqlstate, True), str(error)
    for word in words:
        assert word in str(error)


def assert_balanced(run):
    counts = [each for each in run.balance.values() if each.kind == "extensive"]
    assert counts
    for each in counts:
        assert each.allocated + each.unallocated == pytest.approx(each.source_total, rel=1e-9)


def noted(run, code):
    """Return the only note of a run that has this code."""
    (note,) = [note for note in run.notes if note.code == code]
    return note


def rows_of(bench, run):
    """Return a result's rows in the order of their ids, without geometry."""
    rows = bench.sql(f"SELECT * FROM {run.output} ORDER BY 1")
    return [{name: value for name, value in row.items() if name != "geom"} for row in rows]


def approximately(rows):
    """Return rows that equal others whose numbers differ only by rounding."""

    def near(value):
        return pytest.approx(value, rel=1e-9, abs=1e-9) if type(value) in (int, float) else value

    return [{name: near(value) for name, value in row.items()} for row in rows]
