"""Two sets of zones that disagree: tracts, made of whole blocks, and districts, which are not."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import psycopg
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from .blocks import Blocks
from .buildings import Buildings
from .geometry import Floats, Integers, Ripple, Shape, curve, distance, point, spread_out
from .site import Site

_TRACTS = 48
_DISTRICT_NAMES = (
    "Ashgrove",
    "Brickfields",
    "Copper Hill",
    "Elmstead",
    "Foxhollow",
    "Highmoor",
    "Larkfield",
    "Millbrook",
    "Thornbury",
    "Willow End",
)

_DISTRICTS = """
WITH town AS (SELECT ST_Union(%(blocks)s::text[]::geometry[]) AS geom),
cell AS (
    SELECT (ST_Dump(ST_VoronoiPolygons(seats, 0, town.geom))).geom
    FROM town, ST_Collect(%(seats)s::text[]::geometry[]) AS seats
)
SELECT ST_CollectionExtract(ST_Intersection(cell.geom, town.geom), 3)
FROM unnest(%(seats)s::text[]::geometry[]) WITH ORDINALITY AS seat (geom, number)
JOIN cell ON ST_Intersects(cell.geom, seat.geom)
CROSS JOIN town
ORDER BY number
"""


@dataclass(frozen=True)
class Tracts:
    of_block: Integers
    people: Integers
    households: Integers
    poverty_rates: Floats


@dataclass(frozen=True)
class Districts:
    names: list[str]
    shapes: list[Shape]
    people: Integers


def group_into_tracts(
    site: Site, blocks: Blocks, buildings: Buildings, rng: np.random.Generator
) -> Tracts:
    """Grow tracts from inhabited blocks, seldom across the river or a main road."""
    # Seeds follow the people, as a census aims at tracts of like population.
    homes = buildings.blocks[buildings.sample_people(4000, rng)]
    seeds = np.unique(homes[spread_out(blocks.centres[homes], _TRACTS, rng)])

    one, other = blocks.neighbours.T
    steps = np.abs(blocks.centres[one] - blocks.centres[other]) * rng.uniform(0.7, 1.3, len(one))
    for courses, detour in (([site.river], 2000), (site.main_roads, 250)):
        barrier = np.concatenate([curve(course, 2000) for course in courses])
        steps += detour * (distance(blocks.edge_middles, barrier) < 6)
    graph = coo_array(
        (steps, (one.astype(np.int32), other.astype(np.int32))), (len(blocks.shapes),) * 2
    )
    *_, seed_of_block = dijkstra(
        graph.tocsr(), directed=False, indices=seeds, min_only=True, return_predecessors=True
    )
    of_block = np.searchsorted(seeds, seed_of_block)

    people = np.bincount(of_block[buildings.blocks], buildings.people).astype(np.int64)
    centres = blocks.centres[seeds]
    urbanity = site.urbanity(centres)
    household_size = 2.9 - 0.9 * urbanity + rng.normal(0, 0.1, len(seeds))
    near_works = np.exp(-distance(centres, site.works) / 900)
    log_odds = -2.9 + urbanity + 1.6 * near_works + 0.35 * Ripple(2500, rng)(centres)
    return Tracts(
        of_block,
        people,
        households=np.ceil(people / household_size).astype(np.int64),
        poverty_rates=np.round(1 / (1 + np.exp(-log_odds)), 3),
    )


def draw_districts(
    connection: psycopg.Connection, blocks: Blocks, buildings: Buildings, rng: np.random.Generator
) -> Districts:
    """Give each place to the nearest seat. People count where their building's centre lies."""
    seats = buildings.centres[spread_out(buildings.centres, len(_DISTRICT_NAMES), rng)]
    values = {"blocks": blocks.shapes, "seats": list(map(point, seats))}
    shapes = [shape for (shape,) in connection.execute(_DISTRICTS, values)]
    nearest = np.abs(buildings.centres[:, None] - seats).argmin(axis=1)
    people = np.bincount(nearest, buildings.people).astype(np.int64)
    return Districts(list(_DISTRICT_NAMES[: len(seats)]), shapes, people)
