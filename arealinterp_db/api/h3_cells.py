"""Drawing the H3 cells near some boxes, for `grid` in SQL to choose from."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import TypeAlias

from h3.api import basic_int as h3

Box: TypeAlias = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""
_Point: TypeAlias = tuple[float, float]
"""Latitude and longitude, in the library's order."""

_BATCH = 5000
_KM_PER_DEGREE = 111.2
_LONGEST_STEP = 0.1  # Degrees. Such a chord keeps within a few metres of its great circle.
_GRAIN = 2.0**-40  # Multiples of this lose nothing when they are moved by 360 degrees.


def batches(
    boxes: Iterable[Box], resolution: int
) -> Iterator[tuple[list[str], list[bytes], float]]:
    """Yield the ids and outlines of every cell that may meet a box, and the share that is done."""
    cells = _cells_near(boxes, resolution)
    for start in range(0, len(cells), _BATCH):
        batch = cells[start : start + _BATCH]
        done = (start + len(batch)) / len(cells)
        yield [h3.int_to_str(cell) for cell in batch], [_outline(cell) for cell in batch], done


def _cells_near(boxes: Iterable[Box], resolution: int) -> list[int]:
    """No place in a box is half a side from a sample, so its cell is a sample's or the next one.

    The library's own filling of polygons is not to be trusted at a pole.
    """
    spacing = 0.6 * h3.average_hexagon_edge_length(resolution, "km") / _KM_PER_DEGREE
    sampled = {
        h3.latlng_to_cell(*point, resolution) for box in boxes for point in _samples(box, spacing)
    }
    return sorted({near for cell in sampled for near in h3.grid_disk(cell, 1)})


def _samples(box: Box, spacing: float) -> Iterator[_Point]:
    west, south, east, north = box
    for latitude in _middles(south, north, spacing):
        widest = math.cos(math.radians(max(abs(latitude) - spacing / 2, 0)))
        for longitude in _middles(west, east, spacing / widest):
            yield latitude, longitude


def _middles(start: float, stop: float, longest: float) -> Iterator[float]:
    count = max(math.ceil((stop - start) / longest), 1)
    return (start + (stop - start) * (place + 0.5) / count for place in range(count))


def _outline(cell: int) -> bytes:
    """Return a WKB polygon whose vertices are its neighbours' to the last bit."""
    corners = _corners(cell)
    ring = [*chain.from_iterable(_arc(*side) for side in pairwise([*corners, corners[0]]))]
    ring.append(ring[0])
    numbers = [round(each / _GRAIN) * _GRAIN for y, x in ring for each in (x, y)]
    return struct.pack(f"<BIII{len(numbers)}d", 1, 3, 1, len(ring), *numbers)


def _corners(cell: int) -> list[_Point]:
    """`cell_to_boundary` rounds a corner differently in each of the cells that meet there."""
    vertices = h3.cell_to_vertexes(cell)
    if len(h3.cell_to_boundary(cell)) == len(vertices):
        return [h3.vertex_to_latlng(vertex) for vertex in vertices]
    # A side bends where it passes from one face of the icosahedron to another.
    bends = {}
    for other in set(h3.grid_disk(cell, 1)) - {cell}:
        side = frozenset(vertices).intersection(h3.cell_to_vertexes(other))
        edge = h3.cells_to_directed_edge(min(cell, other), max(cell, other))
        bends[side] = h3.directed_edge_to_boundary(edge)[1:-1]
    return [
        point
        for side in pairwise([*vertices, vertices[0]])
        for point in (h3.vertex_to_latlng(side[0]), *bends[frozenset(side)])
    ]


def _arc(start: _Point, end: _Point) -> list[_Point]:
    """Return a great circle without its end. Halving gives the same points in both directions."""
    across = abs(end[1] - start[1])
    if max(abs(end[0] - start[0]), min(across, 360 - across)) <= _LONGEST_STEP:
        return [start]
    x, y, z = (one + other for one, other in zip(_vector(start), _vector(end), strict=True))
    middle = math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
    return _arc(start, middle) + _arc(middle, end)


def _vector(point: _Point) -> tuple[float, float, float]:
    latitude, longitude = map(math.radians, point)
    radius = math.cos(latitude)
    return radius * math.cos(longitude), radius * math.sin(longitude), math.sin(latitude)
