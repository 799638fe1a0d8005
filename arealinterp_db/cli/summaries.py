"""What is said of a run, and of error measures."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

from .. import Comparison, Evaluation, Run, TableName
from ..summary import first_groups, group_label, imbalances
from ..wording import counted
from . import terminal
from .terminal import Figure

_NEGLIGIBLE = 1e-9  # of a total
_MEANINGS = {
    "misplaced": "share of the total that is in the wrong zone, %",
    "mae": "mean absolute error",
    "rmse": "root mean square error",
    "adj_rmse": "the same, of errors relative to the truth",
    "mape": "mean absolute percentage error",
    "medape": "its median",
    "pwmape": "its mean weighted by the estimate",
    "ape_min": "its least",
    "ape_max": "its greatest",
    "r": "correlation of estimate and truth",
    "mean_cv": "mean over source zones of their rmse relative to their count",
    "n": "zones scored",
    "n_zero": "zones whose truth is 0, left out of the relative measures",
    "in_interval": "share of true values that lie in their intervals",
}
_RANKED = ("mae", "rmse", "medape", "r")


def show_run(run: Run, output: str, json: bool = False) -> None:
    if json:
        terminal.as_json(_run_document(run, output))
        return
    method = f", by {run.method['name']}" if run.method else ""
    is_raster = run.routine == "surface" and run.options.get("format") == "raster"
    written = "a raster" if is_raster else counted(run.row_count, "row")
    terminal.say(f"Wrote {written} to {output}{method}.")
    if not run.balance:
        return
    terminal.say()
    terminal.table([_balance_row(asdict(each)) for each in run.balance.values()])
    if run.groups:
        groups, rest = first_groups(run.groups, run.options["by"])
        terminal.say()
        terminal.table([{"group": label, **_balance_row(row)} for label, row in groups])
        if rest:
            terminal.say(f"{rest}, which --json lists")
    if verdicts := _verdicts(run):
        terminal.say()
        terminal.say("\n".join(verdicts))


def show_measures(measures: Evaluation) -> None:
    terminal.table(
        [
            {"measure": name, "value": getattr(measures, name), "meaning": meaning}
            for name, meaning in _MEANINGS.items()
        ]
    )


def show_ranking(ranking: Sequence[Comparison]) -> None:
    terminal.table(
        [
            ({"group": group_label(group)} if group else {})
            | {"rank": rank, "method": each.method, "misplaced %": _fixed(each.misplaced)}
            | {name: _fixed(getattr(each, name)) for name in _RANKED}
            for group, rivals in groupby(ranking, lambda each: each.group_values)
            for rank, each in enumerate(rivals, 1)
        ]
    )
    terminal.say("\nmisplaced is the share of the total that a method puts in the wrong zone.")


def _fixed(value: float | None) -> Figure | None:
    return None if value is None else Figure(f"{value:,.2f}")


def _run_document(run: Run, output: str) -> dict[str, Any]:
    return {
        "run_id": run.id,
        "routine": run.routine,
        "output": output,
        "row_count": run.row_count,
        "method": run.method,
        "converged": run.converged,
        "seconds": run.seconds,
        "balance": [asdict(each) for each in run.balance.values()],
        "groups": run.groups,
        "notes": [asdict(each) for each in run.notes],
    }


def spelled(table: TableName) -> str:
    """Return a table's name as a command takes it, with quotes only where they are needed."""
    return ".".join(
        name if re.fullmatch(r"[a-z_][a-z0-9_]*", name) else '"{}"'.format(name.replace('"', '""'))
        for name in (table.schema, table.name)
    )


def _balance_row(balance: Mapping[str, Any]) -> Mapping[str, Any]:
    return {
        name.replace("_", " "): Figure.of(value, balance["source_total"])
        if isinstance(value, float)
        else value
        for name, value in balance.items()
        if name != "group_values"
    }


def _verdicts(run: Run) -> list[str]:
    counts = [each for each in run.balance.values() if each.source_total]
    verdicts = []
    for each in counts:
        total, unallocated = each.source_total or 0, each.unallocated or 0
        if abs(unallocated) > _NEGLIGIBLE * abs(total):
            verdicts.append(
                f"{_percent(unallocated / total)} of {each.variable} is unallocated: "
                "no target covers it."
            )
    verdicts += imbalances(run.balance.values(), run.notes)
    return verdicts or (["Everything was allocated."] if counts else [])


def _percent(share: float) -> str:
    return "Under 0.01%" if 0 < share < 1e-4 else f"{share:.2%}"
