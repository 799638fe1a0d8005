"""The jobs of area weighting that people run. Each makes a source with counts, and a target."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import geopandas
import numpy as np
import shapely
from geopandas import GeoDataFrame

from tests import real_data

Layers = tuple[GeoDataFrame, GeoDataFrame]


def read(area: str, layer: str, srid: int) -> GeoDataFrame:
    frame = geopandas.read_file(real_data.folder() / f"{area}.gpkg", layer=layer)
    return frame.to_crs(srid)


def zones(shapes: np.ndarray) -> GeoDataFrame:
    people = np.random.default_rng(0).integers(100, 9000, len(shapes))
    return GeoDataFrame({"id": range(len(shapes)), "pop": people}, geometry=shapes, crs=3310)


def areas(shapes: np.ndarray) -> GeoDataFrame:
    return zones(shapes).drop(columns="pop")


def voronoi(count: int, width: float, height: float) -> np.ndarray:
    sites = np.random.default_rng(0).uniform(0, [width, height], (count, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(sites)))
    return shapely.intersection(cells, shapely.box(0, 0, width, height))


def winding_districts(across: int, up: int, side: float, vertices: int) -> np.ndarray:
    def wavy(xy: np.ndarray) -> np.ndarray:
        return xy + 300 * np.sin(xy[:, ::-1] / 610) + 8 * np.sin(xy[:, ::-1] / 23)

    corners = side * np.argwhere(np.ones((across, up)))
    squares = shapely.box(*corners.T, *(corners + side).T)
    return shapely.transform(shapely.segmentize(squares, 4 * side / vertices), wavy)


def one_buffer(count: int = 200_000) -> Layers:
    side = 1000 * count**0.5
    buffer = shapely.buffer(shapely.points([[side / 2, side / 2]]), 3000, quad_segs=8)
    return zones(voronoi(count, side, side)), areas(buffer)


def tracts() -> Layers:
    return read("california", "source", 3310), read("california", "target", 3310)


def trade_areas() -> Layers:
    source = read("california", "source", 3310)
    stores = source.sample(2000, random_state=0).representative_point()
    return source, areas(shapely.buffer(stores.to_numpy(), 5000, quad_segs=16))


def many_columns() -> Layers:
    source, target = tracts()
    return source.assign(**{f"pop_{n}": source["pop"] // n for n in range(2, 301)}), target


def places() -> Layers:
    target = read("california", "places", 3310)
    return read("california", "source", 3310), areas(target.geometry.to_numpy())


def flood_zone() -> Layers:
    turn = np.linspace(0, 2 * np.pi, 60_000, endpoint=False)
    radius = 15_000 + 4000 * np.sin(7 * turn) + 1200 * np.sin(61 * turn) + 90 * np.sin(997 * turn)
    outline = 22_500 + radius[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    return zones(voronoi(2000, 45_000, 45_000)), areas(shapely.polygons([outline]))


def districts() -> Layers:
    return zones(voronoi(20_000, 1e5, 8e4)), areas(winding_districts(5, 4, 2e4, 4500))


def detailed_zones() -> Layers:
    return zones(winding_districts(20, 10, 1e4, 4000)), areas(voronoi(50_000, 2e5, 1e5))


@dataclass(frozen=True)
class Job:
    title: str
    layers: Callable[[], Layers]
    goal: float
    """The ratio to tobler that we aim at, with PL/Python."""


SYNTHETIC = [
    Job("one 3 km buffer in 200,000 zones", one_buffer, 0.5),
    Job("2,000 zones to a flood zone of 60,000 vertices", flood_zone, 1.5),
    Job("20,000 zones to 20 districts of 4,500 vertices", districts, 4),
    Job("200 zones of 4,000 vertices to 50,000", detailed_zones, 4),
]
CALIFORNIA = [
    Job("California, tracts to tracts", tracts, 1.5),
    Job("California, 300 columns", many_columns, 1.2),
    Job("California, tracts to places", places, 1.2),
    Job("California, tracts to 2,000 trade areas", trade_areas, 1.5),
]
