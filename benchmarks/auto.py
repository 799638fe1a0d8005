"""`auto` beside that of 1.0.0: on fine zones, on zones that cut across, and on bad layers."""

from __future__ import annotations

import lzma
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import psycopg
from psycopg.types.json import Jsonb

from arealinterp_db import Database
from arealinterp_db.demo import town
from arealinterp_db.server import Cluster
from tests.releases.freeze import DATABASE, RELEASES
from tests.sessions import dump, execute, restore

from .harness import Timed, chosen, connect, once, print_header, print_row, server
from .places import BUILT, CITY, COVER, enter, has_real_data
from .unions import groupings


@dataclass(frozen=True)
class Place:
    title: str
    schema: str
    srid: int
    layers: dict[str, Any]
    zones: tuple[str, str] = ("coarse", "fine")
    spoiled: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Changes to the layers that should do little harm."""


_RANDOM = {"random points": {"points": "random_points"}}
_THINNED = {"a third of the buildings deleted": {"buildings": "thinned"}}
_MISREAD = {
    "a wrong legend": {
        "legend": '{"21": 1, "22": 0.3, "23": 0.02, "24": 0.01, "41": 1, "11": 0.2}'
    },
    "codes that only look like NLCD's": {"layer": "shuffled"},
    "no legend": {"legend": "none"},
}
PLACES = [
    Place("Cambridge", "cambridge", 26986, CITY, spoiled=_RANDOM | {"no points": {"points": None}}),
    Place("Providence", "providence", 5070, COVER, spoiled=_MISREAD | _RANDOM),
    Place("to its block groups", "providence", 5070, COVER, ("coarse", "block_groups")),
    Place("Rhode Island", "rhode_island", 5070, COVER, spoiled=_MISREAD),
    Place(
        "Kendall",
        "kendall",
        26986,
        CITY | BUILT | {"height_column": "height_m"},
        spoiled=_THINNED,
    ),
    Place(
        "demo town",
        "town",
        town.SRID,
        {"layer": "landuse", "roads": "streets", "height_column": "height"} | BUILT,
        ("tracts", "blocks"),
        _THINNED | _RANDOM,
    ),
]
_NEW_SETTINGS = {"use_column", "height_column"}

_MORE_LAYERS = {
    "random_points": "SELECT (ST_Dump(ST_GeneratePoints(ST_Union(geom), 2000, 1))).geom FROM {0}",
    "block_groups": "SELECT left(id, 12) AS id, sum(pop) AS pop, ST_Union(geom) AS geom FROM fine"
    " GROUP BY 1",
    "thinned": "SELECT * FROM buildings WHERE hashtext(ST_AsText(geom)) % 3 <> 0",
    "shuffled": "SELECT ST_Reclass(rast, 1, '11:23, 21:24, 22:41, 23:11, 24:90, 41:22, 90:21,"
    " 31:31, 42-82:42-82, 95:95', '8BUI', 0) AS rast FROM landcover",
}
_RUN = """
SELECT count(*) FROM arealinterp.interpolate(%s::text::regclass, %s::text::regclass,
    'pg_temp.result', '{pop}', method => %s, target_id => 'id', if_exists => 'replace')
"""


def load(db: Database, place: Place) -> None:
    enter(db, place.schema, seed=1 if place.schema == "town" else None)
    for name, query in _MORE_LAYERS.items():
        if name in str(place):
            statement = f"CREATE TABLE IF NOT EXISTS {name} AS {query.format(*place.zones)}"
            db.connection.execute(statement)


@contextmanager
def release(cluster: Cluster) -> Iterator[str]:
    """Yield a database that has the toolkit of 1.0.0, and the same places."""
    execute(cluster.dsn(), "CREATE DATABASE release")
    dsn = cluster.dsn("release")
    execute(dsn, "CREATE EXTENSION postgis; CREATE EXTENSION postgis_raster")
    restore(cluster, dsn, lzma.decompress((RELEASES / "1.0.0" / DATABASE).read_bytes()).decode())
    restore(cluster, dsn, dump(cluster, cluster.dsn(), "-N", "arealinterp", "-N", "public"))
    yield dsn


def estimates(dsn: str, place: Place, settings: dict[str, Any]) -> Timed:
    """Time one call on a new connection. The answer is each fine zone's people, by id."""
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute(f"SET search_path = {place.schema}, public")
        method = Jsonb({"name": "auto"} | settings)
        seconds = once(lambda: connection.execute(_RUN, [*place.zones, method])).seconds
        return Timed(seconds, dict(connection.execute("SELECT id, coalesce(pop, 0) FROM result")))


def score(db: Database, old_dsn: str, dsn: str, place: Place) -> dict[str, float]:
    db.connection.execute(f"SET search_path = {place.schema}, public")
    fine = db.read(place.zones[1]).to_crs(place.srid)
    truth = fine["pop"].to_numpy(float)

    def misplaced(run: Timed, groups: Any = None) -> float:
        errors = fine["id"].map(run.answer).to_numpy(float) - truth
        if groups is not None:
            errors = np.bincount(np.unique(groups, return_inverse=True)[1], errors)
        return float(50 * abs(errors).sum() / truth.sum())

    known = {key: value for key, value in place.layers.items() if key not in _NEW_SETTINGS}
    old, new = estimates(old_dsn, place, known), estimates(dsn, place, place.layers)
    figures = {"`auto` in 1.0.0": misplaced(old), "`auto`": misplaced(new)}
    for title, change in ({"`census_targets`": {"census_targets": True}} | place.spoiled).items():
        figures[f"with {title}"] = misplaced(estimates(dsn, place, place.layers | change))
    # Any one draw has few groups, and so is noisy.
    sources = len(db.read(place.zones[0]))
    draws = [groupings(fine, sources, draw) for draw in range(20)]
    for title in draws[0]:
        before, now = (np.array([misplaced(run, d[title]) for d in draws]) for run in (old, new))
        figures[f"{title}, as a ratio to 1.0.0"] = now.mean() / before.mean()
        figures[f"{title}, its worst draw"] = (now / before).max()
    return figures | {"seconds, in 1.0.0": old.seconds, "seconds": new.seconds}


def main(*words: str) -> None:
    places = [place for place in PLACES if chosen(place.title, words)]
    if not has_real_data():
        places = [place for place in places if place.schema == "town"]
    with server() as cluster, connect(cluster.dsn()) as db:
        for place in places:
            load(db, place)
        with release(cluster) as old_dsn:
            columns = [score(db, old_dsn, cluster.dsn(), place) for place in places]
    print_header("people misplaced, %", *(place.title for place in places))
    for title in dict.fromkeys(title for column in columns for title in column):
        print_row(title, *(f"{each[title]:.2f}" if title in each else "" for each in columns))
