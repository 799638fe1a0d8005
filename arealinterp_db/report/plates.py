"""A plate is one or two maps with one frame and one scale."""

from __future__ import annotations

from dataclasses import dataclass

from .scales import Scale, for_numbers
from .shapes import Box, Cells, Shapes


@dataclass(frozen=True)
class Panel:
    """One map. Marks are coloured by the plate's scale, or drawn plain if they have no values."""

    role: str
    caption: str
    marks: Shapes | Cells
    is_plain: bool = False
    outlines: Shapes | None = None


@dataclass(frozen=True)
class Plate:
    panels: list[Panel]
    frame: Box
    scale: Scale | None


def numbered(title: str, panels: list[Panel], frame: Box) -> Plate | None:
    """Return the panels on one scale of numbers, or None if there are no panels."""
    samples = [panel.marks.sample for panel in panels if not panel.is_plain]
    scale = for_numbers(title, samples) if samples else None
    return Plate(panels, frame, scale) if panels else None
