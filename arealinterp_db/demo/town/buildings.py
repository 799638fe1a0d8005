"""Buildings along the fronts of the blocks, and the people who live in them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import psycopg
from numpy.typing import NDArray

from .blocks import Blocks
from .geometry import Floats, Integers, Points, Ripple, Shape, from_pairs, polygon, spread_out
from .site import Site
from .streets import Streets

_STOREY = 3.0  # metres
_SCHOOLS = 14


@dataclass(frozen=True)
class _Style:
    frontage: float
    """Metres of street to each plot."""
    width: float
    """The share of the frontage that is built on."""
    depth: float
    storeys: float
    built: float
    """The share of plots with a building."""
    lived_in: float
    """The share of buildings that are homes."""
    floor_per_person: float = 75


_STYLES = {
    "commercial": _Style(42, 0.88, 24, storeys=5, built=0.95, lived_in=0.2),
    "residential_high": _Style(42, 0.8, 14, storeys=4, built=0.95, lived_in=0.92),
    "residential_low": _Style(40, 0.42, 11, 1.7, built=0.88, lived_in=0.97, floor_per_person=65),
    "industrial": _Style(85, 0.75, 48, storeys=2.5, built=0.85, lived_in=0),
    "farmland": _Style(70, 0.3, 13, storeys=1.6, built=0.06, lived_in=0.6, floor_per_person=110),
}

# Outlines are simplified as lines, since only some versions of GEOS keep a polygon's first corner.
_BUILDING_LINES = """
WITH plot AS MATERIALIZED (
    SELECT number, ST_Buffer(
        CASE WHEN ST_Intersects(%(riverside)s::geometry, geom)
             THEN ST_Difference(geom, %(riverside)s::geometry) ELSE geom END,
        -9, 'join=mitre') AS geom
    FROM unnest(%(blocks)s::text[]::geometry[]) WITH ORDINALITY AS block (geom, number)
)
SELECT number - 1, ST_AsGeoJSON(ST_ForcePolygonCCW(outline), 2)::json -> 'coordinates' -> 0
FROM (SELECT * FROM plot WHERE NOT ST_IsEmpty(geom)) AS plot, ST_Dump(plot.geom) AS single,
     ST_MakePolygon(ST_SimplifyPreserveTopology(ST_ExteriorRing(single.geom), 3)) AS outline
ORDER BY number, ST_Area(outline)
"""

_THOSE_THAT_FIT = """
WITH draft AS MATERIALIZED (
    SELECT * FROM unnest(%(footprints)s::text[]::geometry[], %(block_of)s::int[])
        WITH ORDINALITY AS draft (geom, block, number)
),
obstacles AS (
    SELECT ST_Collect(%(streets)s::text[]::geometry[] || bank) AS geom
    FROM ST_ExteriorRing(%(riverside)s::geometry) AS bank
),
clash AS (
    SELECT later.number
    FROM draft AS later JOIN draft AS earlier USING (block)
    WHERE earlier.number < later.number AND ST_Intersects(earlier.geom, later.geom)
)
SELECT number - 1
FROM draft
JOIN unnest(%(blocks)s::text[]::geometry[]) WITH ORDINALITY AS block (outline, position)
    ON position = draft.block + 1
WHERE ST_Contains(outline, geom)
    AND NOT ST_Intersects((SELECT geom FROM obstacles), ST_ExteriorRing(geom))
EXCEPT
SELECT number - 1 FROM clash
ORDER BY 1
"""


@dataclass(frozen=True)
class Buildings:
    footprints: list[Shape]
    centres: Points
    blocks: Integers
    heights: Floats
    is_home: NDArray[np.bool_]
    people: Integers

    def sample_people(self, count: int, rng: np.random.Generator) -> Integers:
        """Return the buildings of `count` people drawn at random."""
        return rng.choice(len(self.people), count, p=self.people / self.people.sum())


def build(
    connection: psycopg.Connection,
    site: Site,
    streets: Streets,
    blocks: Blocks,
    rng: np.random.Generator,
) -> Buildings:
    corners, block_of = _place_footprints(connection, site, streets, blocks, rng)
    centres = corners.mean(axis=1)
    styles = [_STYLES[use] for use in blocks.uses[block_of]]
    count = len(styles)

    usual_storeys = np.array([style.storeys for style in styles])
    usual_storeys *= 0.75 + 0.5 * site.urbanity(centres) ** 2
    storeys = np.maximum(1, np.round(usual_storeys * rng.lognormal(0, 0.3, count)))
    is_home = rng.random(count) < [style.lived_in for style in styles]

    # Crowding varies by neighbourhood, block and building, and no layer gives it away.
    crowding = np.exp(0.18 * Ripple(1800, rng)(centres)) * rng.lognormal(0, 0.3, count)
    crowding *= rng.lognormal(0, 0.2, len(blocks.shapes))[block_of]
    floor = storeys * np.abs((corners[:, 1] - corners[:, 0]) * (corners[:, 2] - corners[:, 1]))
    people = rng.poisson(is_home * crowding * floor / [style.floor_per_person for style in styles])
    heights = np.round(_STOREY * storeys + rng.uniform(0.3, 2.0, count), 1)
    return Buildings(list(map(polygon, corners)), centres, block_of, heights, is_home, people)


def choose_schools(buildings: Buildings, rng: np.random.Generator) -> Points:
    """Put each school in a building that is not a home, near the middle of its pupils."""
    pupils = buildings.centres[buildings.sample_people(2000, rng)]
    middles = pupils[spread_out(pupils, _SCHOOLS, rng)]
    premises = buildings.centres[~buildings.is_home]
    nearest: Integers = np.abs(middles[:, None] - premises).argmin(axis=1)
    return premises[np.unique(nearest)]


def _place_footprints(
    connection: psycopg.Connection,
    site: Site,
    streets: Streets,
    blocks: Blocks,
    rng: np.random.Generator,
) -> tuple[Points, Integers]:
    """Return four corners for each building, and the block that it stands in."""
    land = {"blocks": blocks.shapes, "riverside": site.riverside}
    drafts = [
        (corners, block)
        for block, ring in connection.execute(_BUILDING_LINES, land)
        if (style := _STYLES.get(str(blocks.uses[block])))
        for start, end in pairwise(from_pairs(ring).tolist())
        for corners in _row_of_buildings(start, end, style, rng)
    ]
    corners, block_of = (np.array(column) for column in zip(*drafts, strict=True))
    values = land | {
        "streets": streets.main + streets.local,
        "footprints": list(map(polygon, corners)),
        "block_of": block_of.tolist(),
    }
    fitting = [number for (number,) in connection.execute(_THOSE_THAT_FIT, values)]
    return corners[fitting], block_of[fitting]


def _row_of_buildings(
    start: complex, end: complex, style: _Style, rng: np.random.Generator
) -> Iterator[list[complex]]:
    """Yield rectangles to the left of a building line, leaving its first corner to the last row."""
    length = abs(end - start) - style.depth
    plots = round(length / style.frontage)
    for plot in range(plots):
        is_built, wider, deeper = rng.random(3).tolist()
        if is_built > style.built:
            continue
        along = (end - start) / abs(end - start)
        middle = start + along * (style.depth + (plot + 0.5) * length / plots)
        half = along * style.width * (0.8 + 0.3 * wider) * length / plots / 2
        back = 1j * along * style.depth * (0.75 + 0.25 * deeper)
        yield [middle - half, middle + half, middle + half + back, middle - half + back]
