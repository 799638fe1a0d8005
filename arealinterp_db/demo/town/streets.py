"""Streets and field boundaries: a grid of its own in each quarter between the main roads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import psycopg

from .geometry import Points, Ripple, Shape, closed, from_pairs, line, narrowest_rectangle, polygon
from .site import Site

# Of the lines of a grid, every n-th is drawn.
_EVERY = {"farmland": 4, "park": 4, "industrial": 2}
_EVERY_LANE = 8

_QUARTERS = """
WITH quarter AS (
    SELECT (ST_Dump(ST_Polygonize(noded))).geom
    FROM ST_UnaryUnion(ST_Collect(%(borders)s::text[]::geometry[])) AS noded
)
SELECT geom, ST_AsGeoJSON(ST_ConvexHull(geom))::json -> 'coordinates' -> 0
FROM quarter
WHERE ST_Intersects(%(limits)s::geometry, ST_PointOnSurface(geom)) AND ST_Area(geom) > 2e4
ORDER BY ST_X(ST_Centroid(geom))
"""

# Lines overshoot a little, so that rounding cannot leave a gap at a junction.
_CLIP = """
SELECT clipped.geom
FROM ST_Difference(ST_Buffer(%(within)s::geometry, 0.25, 1), %(outside)s::geometry) AS area,
     ST_Dump(ST_Intersection(ST_LineMerge(ST_Collect(%(lines)s::text[]::geometry[])), area))
         AS clipped
WHERE ST_Length(clipped.geom) > %(shortest)s
"""
_NOTHING = "POLYGON EMPTY"


@dataclass(frozen=True)
class Streets:
    main: list[Shape]
    local: list[Shape]
    block_edges: list[Shape]
    """Every line that bounds a block: streets, hedges, the river and the town's limits."""


def lay_streets(connection: psycopg.Connection, site: Site, rng: np.random.Generator) -> Streets:
    def clip(
        lines: list[Shape], within: Shape, outside: Shape = _NOTHING, shortest: float = 0
    ) -> list[Shape]:
        values = {"lines": lines, "within": within, "outside": outside, "shortest": shortest}
        return [clipped for (clipped,) in connection.execute(_CLIP, values)]

    limits = polygon(site.limits)
    main = [clipped for road in site.main_roads for clipped in clip([line(road)], limits)]
    borders = [line(closed(site.limits)), *clip([line(site.river)], limits), *main]
    quarters = connection.execute(_QUARTERS, {"borders": borders, "limits": limits}).fetchall()

    local: list[Shape] = []
    block_edges = borders.copy()
    for quarter, hull in quarters:
        edges, streets = _draw_grid(site, narrowest_rectangle(from_pairs(hull)), rng)
        block_edges += clip(edges, quarter)
        local += clip(streets, quarter, outside=site.riverside, shortest=25)
    return Streets(main, local, block_edges)


def _draw_grid(
    site: Site, envelope: Points, rng: np.random.Generator
) -> tuple[list[Shape], list[Shape]]:
    """Return the edges of a grid over a rectangle, and those of them that are streets."""
    middle = envelope[:4].mean()
    sides = np.diff(envelope[:3])
    urbanity = float(site.urbanity(np.array([middle]))[0])
    spacing = np.array([165 - 40 * urbanity, 105 - 20 * urbanity]) * rng.uniform(0.92, 1.1, 2)
    spacing = rng.permutation(spacing)
    half_x, half_y = np.ceil(np.abs(sides) / spacing / 2).astype(int) + 2
    column, row = np.mgrid[-half_x : half_x + 1, -half_y : half_y + 1]
    x = (column + rng.uniform(-0.13, 0.13, (len(column), 1))) * spacing[0]
    y = (row + rng.uniform(-0.1, 0.1, row.shape[1])) * spacing[1]
    nodes = middle + (x + 1j * y) * sides[0] / abs(sides[0])
    # Old quarters are ruled straight; suburbs and lanes bend.
    nodes += 26 * (1 - urbanity) ** 2 * (Ripple(1300, rng)(nodes) + 1j * Ripple(1300, rng)(nodes))

    starts = np.concatenate([nodes[:-1].ravel(), nodes[:, :-1].ravel()])
    ends = np.concatenate([nodes[1:].ravel(), nodes[:, 1:].ravel()])
    line_numbers = np.concatenate([row[:-1].ravel(), column[:, :-1].ravel()])
    zoning = site.zoning((starts + ends) / 2)
    every = np.array([_EVERY.get(use, 1) for use in zoning])
    is_left_out = (zoning == "residential_low") & (rng.random(len(every)) < 0.1)
    is_edge = (line_numbers % every == 0) & ~(is_left_out & (line_numbers % 4 != 0))
    is_hedge = (zoning == "farmland") & (line_numbers % _EVERY_LANE != 0)
    segments = np.column_stack([starts, ends])
    return list(map(line, segments[is_edge])), list(map(line, segments[is_edge & ~is_hedge]))
