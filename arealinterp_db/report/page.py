"""Putting the page together."""

from __future__ import annotations

from typing import Any

import jinja2
import numpy as np

from .. import summary, wording
from . import cartography, charts, fits
from .contents import Contents, Score
from .pictures import Picture, embedded, house_style
from .plates import Plate

_MAP_BYTES = 1_100_000
"""For all the maps of a page, which base64 makes a third larger."""


@house_style()
def as_html(contents: Contents, title: str | None) -> str:
    most_bytes = _MAP_BYTES // max(contents.panel_count, 3)
    return _template().render(
        vars(contents),
        title=title,
        scatter=_scatter(contents.score) if contents.score else None,
        pictures=lambda plate: _pictures(plate, most_bytes),
    )


def _pictures(plate: Plate, most_bytes: int) -> list[Picture]:
    drawn = []
    for panel in plate.panels:
        about = f"{panel.role} map: {panel.caption}"
        if plate.scale and not panel.is_plain:
            about += f", coloured by {plate.scale.title}"
            values = panel.marks.values
            if plate.scale.is_ordered and np.isfinite(values).any():
                low, high = (wording.number(pick(values)) for pick in (np.nanmin, np.nanmax))
                about += f", from {low} to {high}"
        drawn.append(embedded(cartography.panel_figure(plate, panel), about, most_bytes))
    return drawn


def _scatter(score: Score) -> Picture:
    about = (
        f"Scatter plot of the estimate of {score.variable} against the truth in"
        f" {wording.counted(score.measures.n, 'zone')}, with a correlation of"
        f" {wording.fixed(score.measures.r, 2)}"
    )
    return embedded(charts.scatter(np.array(score.truths), np.array(score.estimates)), about)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    helpers: dict[str, Any] = {
        "say": wording,
        "summary": summary,
        "lacks_values": cartography.lacks_values,
        "no_value": cartography.NO_VALUE_LABEL,
        "most_classes": fits.MOST_CLASSES,
    }
    return environment.get_template("page.html", globals=helpers)
