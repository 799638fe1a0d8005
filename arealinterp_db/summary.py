"""A run in a few lines: the heading of its report, and what Python and a notebook show of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from . import wording
from .records import Balance, Note, Record, Row

BALANCE_HEADINGS = (
    "Variable",
    "Kind",
    "Source total",
    "Allocated",
    "Unallocated",
    "Share allocated",
)
GROUP_HEADINGS = ("Group", "Variable", *BALANCE_HEADINGS[2:])

_FEW_ROWS = 12
_NEGLIGIBLE = 1e-9  # of the largest amount in a balance
_CAUSES = {
    "targets_overlap": "targets overlap",
    "weights_exceed_one": "the crosswalk's weights add up to more than 1",
    "unscaled": "the estimates are not scaled to the counts",
}
"""The warnings under which the targets and the remainder need not add up to the source."""
_KINDS = {"extensive": "count", "intensive": "rate", "categorical": "class"}
_HEADLINES = {
    "interpolate": "{variables} from {source} to {target}",
    "apply": "{variables} from {source} to {target}",
    "weights": "Crosswalk from {source} to {target}",
    "surface": "Surface of {variables} in {source}",
    "contours": "Contours of {variables} in {source}",
    "dots": "Dot map of {variables} in {source}",
    "grid": "Grid over {source}",
    "building_heights": "Building heights in {output}",
}


def headline(run: Record) -> str:
    names = list(run.balance)
    if len(names) > 3:
        names = [*names[:2], f"{len(names) - 2} more"]
    output = wording.table_name(run.output)
    form = _HEADLINES.get(run.routine, "{output}") if run.source else "{output}"
    return form.format(
        variables=" and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "values",
        source=wording.table_name(run.source),
        target=wording.table_name(run.target or run.output),
        output=output,
    )


def balance_rows(run: Record) -> list[tuple[str, ...]]:
    return [
        (
            each.variable,
            _KINDS.get(each.kind, each.kind),
            *_amounts(each.source_total, each.allocated, each.unallocated),
        )
        for each in run.balance.values()
    ]


def excess(balance: Row) -> float:
    """How much more than the source's total is allocated or unallocated, beyond rounding."""
    total, allocated, rest = (balance[n] or 0 for n in ("source_total", "allocated", "unallocated"))
    difference: float = allocated + rest - total
    size = max(abs(total), abs(allocated), abs(rest), 1)
    return difference if abs(difference) > _NEGLIGIBLE * size else 0


def imbalances(balances: Iterable[Balance], notes: Sequence[Note]) -> list[str]:
    """Give a sentence for each count that does not add up to its source's total."""
    return [
        f"The targets hold {wording.number(abs(extra), 4)} {'more' if extra > 0 else 'less'} of "
        f"{each.variable} than the sources gave them{_since(notes)}."
        for each in balances
        if each.allocated is not None and (extra := excess(vars(each)))
    ]


def group_label(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {wording.setting(value)}" for name, value in values.items())


def first_groups(
    rows: Sequence[Row], by: Sequence[str], most: int = _FEW_ROWS
) -> tuple[list[tuple[str, Row]], str]:
    """Label the rows of as many whole groups as fit in `most`, and say how many are left out."""
    if not rows:
        return [], ""
    width = len({row["variable"] for row in rows})
    shown = rows[: max(most // width, 1) * width]
    places = {name.lower(): place for place, name in enumerate(by)}
    names = sorted(rows[0]["group_values"], key=lambda name: places.get(name.lower(), 0))
    more = (len(rows) - len(shown)) // width
    return (
        [(group_label({n: row["group_values"][n] for n in names}), row) for row in shown],
        f"and {wording.counted(more, 'more group')}" if more else "",
    )


def group_rows(run: Record, most: int = _FEW_ROWS) -> tuple[list[tuple[str, ...]], str]:
    shown, rest = first_groups(run.groups, run.options.get("by") or (), most)
    return [
        (
            label,
            row["variable"],
            *_amounts(row["source_total"], row["allocated"], row["unallocated"]),
        )
        for label, row in shown
    ], rest


def as_text(run: Record) -> str:
    method = f" by {run.method['name']}" if run.method else ""
    output = wording.output_name(run.output) if run.output.schema == "pg_temp" else run.output
    lines = [f"Run {run.id}: {run.routine}{method}, {run.row_count:,} rows in {output}"]
    lines += [
        f"  {_equation(vars(each), _since(run.notes))}"
        for each in run.balance.values()
        if each.allocated is not None
    ]
    groups, rest = first_groups(run.groups, run.options.get("by") or ())
    lines += [f"    {label}, {_equation(row)}" for label, row in groups]
    lines += [f"    {rest}"] if rest else []
    return "\n".join([*lines, *(f"  {note.level}: {note}" for note in run.notes)])


def as_html(run: Record) -> str:
    """Leaves colours to the notebook's theme, and asks nothing of the database."""
    method = f" by {wording.words(run.method['name'])}" if run.method else ""
    rows = wording.counted(run.row_count, "row")
    about = f"Run {run.id}: {run.routine}{method}, {rows} in {wording.output_name(run.output)}"
    sections = [f"<p><strong>{escape(headline(run))}</strong><br>{escape(about)}</p>"]
    if run.balance:
        sections.append(_table(BALANCE_HEADINGS, balance_rows(run)))
        sections += [
            f"<p>{escape(each)}</p>" for each in imbalances(run.balance.values(), run.notes)
        ]
    if run.groups:
        groups, rest = group_rows(run)
        sections.append(_table(GROUP_HEADINGS, groups) + (f"<p>{rest}</p>" if rest else ""))
    if run.notes:
        notes = (
            f"<li><strong>{escape(note.level.capitalize())}:</strong> {escape(str(note))}</li>"
            for note in run.notes
        )
        sections.append(f"<ul>{''.join(notes)}</ul>")
    # The classes keep Jupyter from reading dollar signs in names as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(sections)}</div>'


def _amounts(total: float | None, allocated: float | None, rest: float | None) -> list[str]:
    amounts = (wording.amount(each, total) for each in (total, allocated, rest))
    return [*amounts, wording.share(allocated, total)]


def _since(notes: Sequence[Note]) -> str:
    warned = {note.code for note in notes if note.level == "warning"}
    causes = " and ".join(words for code, words in _CAUSES.items() if code in warned)
    return causes and f", since {causes}"


def _equation(balance: Row, since: str = "") -> str:
    equation = (
        f"{balance['variable']}: {balance['source_total']:,.2f} = {balance['allocated']:,.2f}"
        f" allocated + {balance['unallocated']:,.2f} unallocated"
    )
    if not round(extra := excess(balance), 2):
        return equation
    sign, term = ("-", "in excess") if extra > 0 else ("+", "short")
    return f"{equation} {sign} {abs(extra):,.2f} {term}{since}"


def _table(headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    body = "".join(_row("td", cells) for cells in rows)
    return f"<table><thead>{_row('th', headings)}</thead><tbody>{body}</tbody></table>"


def _row(tag: str, cells: tuple[str, ...]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
