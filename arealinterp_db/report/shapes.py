"""Layers that are ready to draw, and the frames around them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from .scales import Sample, Values

Box: TypeAlias = tuple[float, float, float, float]
"""West, south, east and north, in metres on the plane."""

PIXELS = 1100
"""The width of a map on a sharp screen."""


@dataclass(frozen=True)
class Shapes:
    """Polygons, lines or points. `areas` are in km²."""

    dimension: int
    ids: list[str]
    values: Values
    areas: Values
    geometries: Values

    def as_densities(self) -> Shapes:
        with np.errstate(all="ignore"):
            return self.holding(self.values / self.areas)

    def looking_up(self, values: dict[str, float]) -> Shapes:
        return self.holding(np.array([values.get(key, np.nan) for key in self.ids], dtype=float))

    def holding(self, values: Values) -> Shapes:
        return replace(self, values=values)

    @property
    def sample(self) -> Sample:
        """By area alone the countryside would take all the colours, and by number the city."""
        return self.values, np.sqrt(self.areas) if self.dimension == 2 else np.ones(len(self.ids))


@dataclass(frozen=True)
class Cells:
    """A raster, whose first row is the northernmost."""

    values: Values
    bounds: Box

    @property
    def sample(self) -> Sample:
        return self.values.ravel(), np.ones(self.values.size)


def frame_around(boxes: list[Box], *, crop: bool = False) -> Box:
    """With `crop`, frame only where the layers meet, and as much of the rest as lies close by."""
    lows, highs = np.array(boxes)[:, :2], np.array(boxes)[:, 2:]
    low, high = lows.min(axis=0), highs.max(axis=0)
    shared_low, shared_high = lows.max(axis=0), highs.min(axis=0)
    if crop and (shared_low < shared_high).all():
        reach = 0.3 * (shared_high - shared_low).max()
        low, high = np.maximum(low, shared_low - reach), np.minimum(high, shared_high + reach)
    size = 1.04 * (high - low) if (low < high).any() else np.ones(2)
    # A strip gets margins, so that its picture keeps a shape that suits a page.
    size = np.maximum(size, (0.9 * size[1], 0.35 * size[0]))
    (west, south), (east, north) = (low + high - size) / 2, (low + high + size) / 2
    return float(west), float(south), float(east), float(north)


def longer_side(box: Box) -> float:
    return max(box[2] - box[0], box[3] - box[1])
