"""Holding a run in parts against one run of the same call."""

from dataclasses import asdict

import pytest


def outcome(bench, run):
    """Return all that a run tells its user, as lists of rows."""
    rows = bench.sql(f"SELECT * FROM {run.output} ORDER BY 1, 2")
    return {
        "rows": [{name: value for name, value in row.items() if name != "geom"} for row in rows],
        "balance": [asdict(each) for each in run.balance.values()],
        "groups": run.groups,
        "notes": [asdict(each) for each in run.notes],
        "classes": run.classes,
        "statistics": run.statistics,
        "quantiles": run.quantiles,
    }


def assert_same(bench, run, expected, within=1e-9):
    found = outcome(bench, run)
    for name, rows in outcome(bench, expected).items():
        assert len(found[name]) == len(rows), (found[name], rows)
        for row, wanted in zip(found[name], rows, strict=True):
            near = {
                title: pytest.approx(value, within, within) if type(value) is float else value
                for title, value in wanted.items()
            }
            assert row == near, f"{name}: {row} is not {wanted}"
