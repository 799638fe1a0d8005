"""What goes on a page or in a figure.

Each starts from the run whose rows the table holds now, so that maps and figures agree.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ... import summary, wording
from ...errors import ArgumentError, DataError, NotFoundError
from ...methods import Layer
from ...records import Comparison, Record
from ...report.contents import Contents
from ...report.fits import Fit
from ...report.plates import Plate
from ...tables import TableName
from .. import catalog
from ..session import Session
from . import context, layers, scoring
from .atlas import Atlas

_MOST_VARIABLES = 4
_FEW_ZONES = 10_000
_FIT_VIEWS = ("run_candidates", "run_classes", "run_statistics", "run_iterations", "run_quantiles")


def page_contents(
    session: Session,
    output: TableName,
    truth: Layer,
    truth_column: str | None,
    variable: str | None,
    comparison: Sequence[Comparison] | None,
    given_group: object,
) -> Contents:
    run = catalog.record_of(session, output)
    group = _chosen_group(session, run, given_group)
    variables = _chosen_variables(run, variable)
    ranking = [] if comparison is None else scoring.from_comparison(run, comparison, group)
    score = None
    if truth is not None or truth_column is not None:
        scored = _scored_variable(run, variables, variable, truth_column)
        variables = [scored, *(name for name in variables if name != scored)][: len(variables)]
        scorer = scoring.Scorer(session, run, group)
        score = scorer.score(scored, truth, truth_column or scored, ranked=comparison is None)

    atlas = Atlas(session, run, group)
    plates = list(filter(None, map(atlas.plate, variables) if variables else [atlas.plate(None)]))
    interval_plates = list(filter(None, map(atlas.intervals, variables)))
    fits = list(_fits(session, run, variables, group, atlas))
    return Contents(
        record=run,
        context=context.of(session, run, variables, atlas.source_kind),
        variables=variables,
        plates=plates,
        interval_plates=interval_plates,
        remarks=atlas.remarks,
        score=score,
        ranking=score.ranking if score and not ranking else ranking,
        fits=fits,
        group=summary.group_label(group) if group else None,
    )


def main_plate(session: Session, output: TableName, variable: str | None, group: object) -> Plate:
    run = catalog.record_of(session, output)
    atlas = Atlas(session, run, _chosen_group(session, run, group))
    plate = atlas.plate(next(iter(_chosen_variables(run, variable)), None))
    if plate is None:
        raise DataError(
            " ".join(["there is nothing to plot.", *atlas.remarks]),
            "A map needs geometry. For apply, name the zones in target.",
        )
    return plate


def _chosen_group(session: Session, run: Record, given: object) -> dict[str, str] | None:
    """The group that was asked for, or else the last. Groups would hide each other on one map."""
    result = layers.Table(str(run.output))
    by = layers.by_of(session, result) if run.routine == "evaluate" else run.options.get("by")
    if not by:
        if given is not None:
            raise ArgumentError("this run has no groups", "Leave out group.")
        return None
    groups = layers.groups_of(session, result, by)
    if given is None:
        return groups[-1] if groups else None
    wanted = list(map(wording.setting, given if isinstance(given, list | tuple) else [given]))
    for group in groups:
        if list(group.values()) == wanted:
            return group
    shown = [",".join(group.values()) for group in groups[:20]]
    raise NotFoundError(
        f'this run has no group "{",".join(wanted)}"',
        f"Its groups, by {','.join(by)}, are: {wording.examples(shown, len(groups))}.",
    )


def _chosen_variables(run: Record, given: str | None) -> list[str]:
    """The variable that was asked for, or else as many as a light page has room for."""
    names = list(run.kinds)
    if given is None:
        return names[: _MOST_VARIABLES if run.row_count <= _FEW_ZONES else 1]
    found = [given] if given in names else [n for n in names if n.lower() == str(given).lower()]
    if len(found) != 1:
        raise NotFoundError(
            f'this run has no variable "{given}"',
            f"Its variables are: {', '.join(names)}." if names else "Leave variable out.",
        )
    return found


def _scored_variable(
    run: Record, variables: list[str], given: str | None, truth_column: str | None
) -> str:
    numbers = [name for name, kind in run.kinds.items() if kind != "categorical"]
    if run.routine not in ("interpolate", "apply") or variables[0] not in numbers:
        raise ArgumentError(
            "this run has no count or rate per zone to set against a truth",
            "Leave the truth out, or choose a count or a rate that interpolate or apply moved.",
        )
    if given is None and truth_column in numbers:
        return truth_column
    return variables[0]


def _fits(
    session: Session, run: Record, variables: list[str], group: dict[str, str] | None, atlas: Atlas
) -> Iterator[Fit]:
    """Yield the fits behind these variables in this group, a blend before its members."""
    views = [catalog.details(session, run.id, view) for view in _FIT_VIEWS]
    # The z of intervals is no part of what a method learned.
    views = [[row for row in view if row.get("statistic") != "interval_z"] for view in views]
    keys = dict.fromkeys((row["variable"], row["method"]) for view in views for row in view)
    order = [*variables, None]
    if run.options.get("basis") is not None:  # Every variable shares the fit of the basis.
        order += [variable for variable, _ in keys]
    if group:  # A fit to one group has it in brackets.
        suffix = f" ({summary.group_label(group)})"
        order = [n and n + suffix for n in order] + [
            n for n in order if n is None or n in run.balance or n.endswith(suffix)
        ]
    for key in sorted((k for k in keys if k[0] in order), key=lambda k: order.index(k[0])):
        candidates, classes, statistics, iterations, quantiles = (
            [row for row in view if (row["variable"], row["method"]) == key] for view in views
        )
        plate = atlas.quantiles(quantiles) if quantiles else None
        yield Fit(*key, classes, statistics, iterations, candidates, plate)
