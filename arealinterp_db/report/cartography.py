"""Drawing plates."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from .. import wording
from .pictures import ACCENT, INK, MUTED, ShownFigure, house_style
from .plates import Panel, Plate
from .scales import NO_VALUE, Scale, Values, roundest
from .shapes import PIXELS, Box, Cells, Shapes, longer_side

_INCHES = PIXELS / 200
_FOOT = 0.06
"""The room for the scale bar, as a share of the map's width."""
_HATCHED: dict[str, Any] = {
    "facecolor": "white",
    "edgecolor": "#8d929e",
    "hatch": "/////",
    "lw": 0,
}
NO_VALUE_LABEL = "no value"


def panel_figure(plate: Plate, panel: Panel) -> Figure:
    """One map with no words, for a page that sets its own."""
    figure = Figure((_INCHES, _INCHES * _height_ratio(plate.frame)))
    _draw(figure.add_axes((0, 0, 1, 1)), plate, panel)
    return figure


@house_style()
def as_figure(plate: Plate) -> Figure:
    """The maps side by side, with their titles and legend."""
    count = len(plate.panels)
    size = (_INCHES * max(count, 1.4), _INCHES * _height_ratio(plate.frame) + 1.3)
    figure = ShownFigure(size, layout="constrained")
    for place, panel in enumerate(plate.panels, 1):
        axes = figure.add_subplot(1, count, place)
        axes.set_title(textwrap.fill(f"{panel.role}: {panel.caption}", 56), fontsize=12)
        _draw(axes, plate, panel)
    if plate.scale:
        keys = [
            Patch(facecolor=colour, edgecolor=MUTED, linewidth=0.3)
            for colour in plate.scale.colours
        ]
        labels = list(plate.scale.labels)
        if lacks_values(plate):
            keys.append(Patch(**_HATCHED))
            labels.append(NO_VALUE_LABEL)
        legend = figure.legend(
            keys,
            [""] * len(keys),
            title=plate.scale.title,
            loc="outside lower center",
            ncols=len(keys) if count > 1 and sum(map(len, labels)) < 100 else 5,
            fontsize=9,
            columnspacing=1.2,
            handlelength=1.3,
            handletextpad=0.4,
        )
        # Set afterwards, since a legend skips labels that start with an underscore.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
    return figure


def lacks_values(plate: Plate) -> bool:
    return plate.scale is not None and any(
        (plate.scale.classify(panel.marks.values) == NO_VALUE).any()
        for panel in plate.panels
        if isinstance(panel.marks, Shapes) and not panel.is_plain
    )


def _draw(axes: Axes, plate: Plate, panel: Panel) -> None:
    marks, scale = panel.marks, None if panel.is_plain else plate.scale
    if panel.outlines is not None:
        _add(axes, panel.outlines.geometries, facecolor="#f6f5f2", edgecolor="none")
    if isinstance(marks, Cells):
        assert scale is not None
        _draw_cells(axes, marks, scale)
    elif marks.dimension == 0:
        _draw_dots(axes, marks, scale)
    elif scale is None and marks.dimension == 1:
        _add(axes, marks.geometries, fill=False, edgecolor=(INK, 0.75), lw=0.8)
    elif scale is None:
        _add(axes, marks.geometries, facecolor=(ACCENT, 0.1), edgecolor="none")
        _outline(axes, marks, plate.frame, ACCENT, 0.8)
    elif marks.dimension == 1:
        _draw_lines(axes, marks, scale)
    else:
        _draw_zones(axes, marks, scale)
        if panel.outlines is None:
            _outline(axes, marks, plate.frame, INK, 0.3)
    if panel.outlines is not None:
        _outline(axes, panel.outlines, plate.frame, INK, 0.3)

    west, south, east, north = plate.frame
    window = Path([(west, south), (east, south), (east, north), (west, north), (west, south)])
    for patch in axes.patches:
        patch.set_clip_path(window, axes.transData)
    _draw_scale_bar(axes, plate.frame)
    axes.set(xlim=(west, east), ylim=(south - _FOOT * (east - west), north), aspect="equal")
    axes.set_axis_off()


def _draw_zones(axes: Axes, zones: Shapes, scale: Scale) -> None:
    places = scale.classify(zones.values)
    for place in np.unique(places):
        # An edge in the zone's own colour closes the seams, and shows zones smaller than a pixel.
        look = _HATCHED if place == NO_VALUE else {"color": scale.colours[place], "lw": 0.15}
        _add(axes, zones.geometries[places == place], **look)


def _draw_lines(axes: Axes, lines: Shapes, scale: Scale) -> None:
    places = scale.classify(lines.values)
    # The palest colours would be lost on the page without a casing.
    _add(axes, lines.geometries, fill=False, edgecolor=(INK, 0.4), lw=1.4)
    for place in np.unique(places):
        _add(
            axes,
            lines.geometries[places == place],
            fill=False,
            edgecolor="white" if place == NO_VALUE else scale.colours[place],
            lw=1,
        )


def _draw_dots(axes: Axes, dots: Shapes, scale: Scale | None) -> None:
    """A dot shows its value by its colour on the scale, or else by its area."""
    places, dot_of = shapely.get_coordinates(dots.geometries, return_index=True)
    x, y = places.T
    size, values = np.clip(110 / max(len(x), 1) ** 0.5, 0.5, 4), dots.values[dot_of]
    if scale is not None:
        colours = to_rgba_array([*scale.colours, "white"])  # NO_VALUE picks the last.
        fills = colours[scale.classify(values)]
        axes.scatter(x, y, (1.6 * size) ** 2, fills, edgecolors=MUTED, linewidths=size / 12)
        return
    counts = np.abs(np.nan_to_num(values, posinf=0, neginf=0)) / np.bincount(dot_of)[dot_of]
    # The usual dot keeps its size, unless the largest would then hide its neighbours.
    areas = counts / max(counts.mean(), counts.max() / 40) if counts.any() else 1
    axes.scatter(x, y, size**2 * areas, INK, alpha=0.75, linewidths=0)


def _draw_cells(axes: Axes, cells: Cells, scale: Scale) -> None:
    west, south, east, north = cells.bounds
    colours = to_rgba_array([*scale.colours, "none"])  # NO_VALUE picks the last.
    image = colours[scale.classify(cells.values)]
    axes.imshow(image, extent=(west, east, south, north), interpolation="nearest", zorder=1.5)


def _outline(axes: Axes, zones: Shapes, frame: Box, colour: str, strength: float) -> None:
    """Lines fade as zones shrink, so that they never hide the colours."""
    pixels = np.sqrt(zones.areas) * 1000 * PIXELS / longer_side(frame)
    for low, high, width in ((5, 14, 0.12), (14, 45, 0.28), (45, np.inf, 0.5)):
        chosen = zones.geometries[(low <= pixels) & (pixels < high)]
        _add(axes, chosen, fill=False, edgecolor=(colour, strength), lw=width, zorder=2)


def _draw_scale_bar(axes: Axes, frame: Box) -> None:
    west, south, east, _ = frame
    width = east - west
    if width > 4e6:  # No one scale is true of a continent.
        return
    metres = roundest(0.09 * width, 0.25 * width)
    x, y = west + 0.02 * width, south - _FOOT * width / 2
    label = (
        f"{wording.number(metres / 1000)} km" if metres >= 1000 else f"{wording.number(metres)} m"
    )
    axes.plot([x, x + metres], [y, y], color=MUTED, linewidth=1.2, solid_capstyle="butt")
    axes.text(x + metres + 0.015 * width, y, label, color=MUTED, va="center_baseline")


def _add(axes: Axes, geometries: Values, **look: Any) -> None:
    """Add shapes as one path, which is far quicker to draw than a patch for each."""
    singles = shapely.get_parts(geometries)
    is_polygon = shapely.get_dimensions(singles) == 2
    lines = np.concatenate([shapely.get_rings(singles[is_polygon]), singles[~is_polygon]])
    vertices, line_of = shapely.get_coordinates(lines, return_index=True)
    if len(vertices):
        codes = np.where(np.diff(line_of, prepend=-1), Path.MOVETO, Path.LINETO)
        # Unlike add_patch, add_artist does not walk the path to find its limits.
        axes.add_artist(PathPatch(Path(vertices, codes), joinstyle="round", snap=False, **look))


def _height_ratio(frame: Box) -> float:
    return (frame[3] - frame[1]) / (frame[2] - frame[0]) + _FOOT
