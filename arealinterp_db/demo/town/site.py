"""The lie of the town: its limits, river and main roads, and what is built where."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .geometry import Floats, Points, Ripple, Shape, curve, distance, polygon

_RADIUS = 3300.0
_BEYOND_LIMITS = 5200.0
_RADIAL_ROADS = 6


@dataclass(frozen=True)
class Site:
    limits: Points
    river: Points
    """The middle of the stream."""
    main_roads: list[Points]
    villages: Points
    works: Points
    parks: Points
    sprawl: Ripple

    @property
    def water(self) -> Shape:
        return self._along_river(1.0)

    @property
    def riverside(self) -> Shape:
        """The river and the meadows on its banks, where nothing is built."""
        return self._along_river(1.8)

    def urbanity(self, points: Points) -> Floats:
        """Return about 1 in the centre, falling to 0 in open country."""
        ribbon = np.exp(-((self._to_main_road(points) / 330) ** 2))
        reach = 1560 * (1 + 0.13 * self.sprawl(points) + 0.25 * ribbon)
        town = np.exp(-((np.abs(points) / reach) ** 2))
        village = 0.45 * np.exp(-((distance(points, self.villages) / 400) ** 2))
        return np.asarray(np.maximum(town, village), dtype=np.float64)

    def zoning(self, points: Points) -> NDArray[np.str_]:
        """Return the class of land use at each point."""
        urbanity = self.urbanity(points)
        on_high_street = (self._to_main_road(points) < 75) & (urbanity > 0.72)
        rules = {
            "industrial": distance(points, self.works) < 400,
            "farmland": urbanity < 0.2,
            "park": distance(points, self.parks) < 170,
            "commercial": (np.abs(points) < 330) | on_high_street,
            "residential_high": urbanity + 0.06 * self.sprawl(3 * points) > 0.62,
        }
        return np.select(list(rules.values()), list(rules), "residential_low")

    def _to_main_road(self, points: Points) -> Floats:
        return distance(points, np.concatenate(self.main_roads))

    def _along_river(self, breadth: float) -> Shape:
        heading = np.gradient(self.river)
        downstream = np.linspace(0, 1, len(self.river))
        half_width = breadth * (30 + 26 * downstream + 5 * np.sin(45 * downstream))
        bank = 1j * heading / np.abs(heading) * half_width
        return polygon(np.concatenate([self.river + bank, (self.river - bank)[::-1]]))


def draw_site(rng: np.random.Generator) -> Site:
    downstream = np.exp(1j * rng.uniform(-0.6, -0.2))
    river = _draw_river(rng) * downstream
    # The roads leave between the river's two directions, so that they cross it and not follow it.
    turns = (np.arange(_RADIAL_ROADS) + 0.5 + rng.uniform(-0.1, 0.1, _RADIAL_ROADS)) / _RADIAL_ROADS
    bearings = downstream * np.exp(2j * np.pi * turns)
    inner_ring = _draw_loop(950, 0.1, 90, rng)
    radials = [_draw_radial(bearing, rng) for bearing in bearings]
    return Site(
        limits=_draw_limits(rng),
        river=river,
        main_roads=[*radials, inner_ring, _draw_loop(1900, 0.09, 150, rng)],
        villages=np.array([_at(road, rng.uniform(2550, 2750)) for road in radials[::2]]),
        works=np.array([_at(river[len(river) // 2 :], 1750), _at(radials[1], 2150)]),
        parks=rng.uniform(650, 1550, _RADIAL_ROADS) * bearings * np.exp(0.5j),
        sprawl=Ripple(2200, rng),
    )


def _draw_limits(rng: np.random.Generator) -> Points:
    corners = 26
    bearings = np.exp(2j * np.pi * (np.arange(corners) + rng.uniform(-0.3, 0.3, corners)) / corners)
    lobes = 0.09 * np.tanh(Ripple(1.8, rng)(bearings))
    reach = _RADIUS * (1 + lobes + rng.uniform(-0.05, 0.05, corners))
    outline = reach * bearings
    return np.asarray(1.06 * outline.real + 0.96j * outline.imag, dtype=np.complex128)


def _draw_river(rng: np.random.Generator) -> Points:
    bends = np.arange(-7, 8)
    swing = np.where(bends % 2, 1, -1) * rng.uniform(90, 380, len(bends))
    along = bends * _BEYOND_LIMITS / 7 + rng.uniform(-110, 110, len(bends))
    # The middle bend passes south of the centre, as a town grows on one bank first.
    return curve(along + 1j * (swing - 260 + 3e-5 * along**2), 260)


def _draw_radial(bearing: complex, rng: np.random.Generator) -> Points:
    reach = np.linspace(0, _BEYOND_LIMITS, 8)
    drift = rng.normal(0, 0.055, len(reach)) * np.minimum(reach, 2000)
    return curve((reach + 1j * drift) * bearing, 90)


def _draw_loop(radius: float, unevenness: float, count: int, rng: np.random.Generator) -> Points:
    bearings = np.exp(2j * np.pi * np.arange(count + 1) / count)
    bearings[-1] = bearings[0]
    reach = radius * (1 + unevenness * Ripple(2.6, rng)(bearings))
    return np.asarray(reach * bearings, dtype=np.complex128)


def _at(course: Points, reach: float) -> complex:
    """Return the point of a course that is `reach` from the centre."""
    return complex(course[np.argmin(np.abs(np.abs(course) - reach))])
