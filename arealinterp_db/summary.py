"""A run in a few lines: the heading of its report, and what Python and a notebook show of it."""

from __future__ import annotations

from html import escape

from . import wording
from .records import Record

BALANCE_HEADINGS = (
    "Variable",
    "Kind",
    "Source total",
    "Allocated",
    "Unallocated",
    "Share allocated",
)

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
            wording.amount(each.source_total, each.source_total),
            wording.amount(each.allocated, each.source_total),
            wording.amount(each.unallocated, each.source_total),
            wording.share(each.allocated, each.source_total),
        )
        for each in run.balance.values()
    ]


def as_text(run: Record) -> str:
    method = f" by {run.method['name']}" if run.method else ""
    lines = [f"Run {run.id}: {run.routine}{method}, {run.row_count:,} rows in {run.output}"]
    lines += [
        f"  {each.variable}: {each.source_total:,.2f} = {each.allocated:,.2f} allocated"
        f" + {each.unallocated:,.2f} unallocated"
        for each in run.balance.values()
        if each.allocated is not None
    ]
    return "\n".join([*lines, *(f"  {note.level}: {note}" for note in run.notes)])


def as_html(run: Record) -> str:
    """Leaves colours to the notebook's theme, and asks nothing of the database."""
    method = f" by {wording.words(run.method['name'])}" if run.method else ""
    rows = wording.counted(run.row_count, "row")
    about = f"Run {run.id}: {run.routine}{method}, {rows} in {wording.table_name(run.output)}"
    parts = [f"<p><strong>{escape(headline(run))}</strong><br>{escape(about)}</p>"]
    if run.balance:
        body = "".join(_row("td", cells) for cells in balance_rows(run))
        head = _row("th", BALANCE_HEADINGS)
        parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
    if run.notes:
        notes = (
            f"<li><strong>{escape(note.level.capitalize())}:</strong> {escape(str(note))}</li>"
            for note in run.notes
        )
        parts.append(f"<ul>{''.join(notes)}</ul>")
    # The classes keep Jupyter from reading dollar signs in names as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(tag: str, cells: tuple[str, ...]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
