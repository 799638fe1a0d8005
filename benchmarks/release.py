"""The server's CPU time for warm calls, beside that of the last release on the same server."""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import psycopg

from .harness import chosen, print_header, print_row, server

RELEASE, COMMIT = "1.1.0", "2c83023"

_SQUARES = """
CREATE TABLE {0} AS
SELECT (row_number() OVER ())::integer AS id, 100 + (7 * x + 13 * y) % 50 AS pop,
       (x * y % 3)::text AS class,
       ST_MakeEnvelope(x * {1}, y * {1}, (x + 1) * {1}, (y + 1) * {1}, 5070)
           ::geometry(Polygon, 5070) AS geom
FROM generate_series(0, {2} - 1) x, generate_series(0, {3} - 1) y;
ALTER TABLE {0} ADD PRIMARY KEY (id); CREATE INDEX ON {0} USING gist (geom); ANALYZE {0}
"""
_LAYERS = [
    _SQUARES.format("two", 1000, 2, 1),
    _SQUARES.format("other_two", 900, 2, 1),
    _SQUARES.format("zones", 1000, 50, 50),
    _SQUARES.format("targets", 1300, 39, 39),
    _SQUARES.format("land", 710, 71, 71),
    "CREATE TABLE spots AS SELECT id, pop, ST_Centroid(geom) AS geom FROM land",
    "CREATE TABLE cells AS SELECT ST_Tile(ST_AddBand(ST_MakeEmptyRaster("
    "1000, 1000, 0, 50000, 50, -50, 0, 0, 5070), '32BF'::text, 1, -1), 128, 128) AS rast",
    "SELECT FROM arealinterp.weights('zones', 'targets', output => 'crosswalk')",
]
_MOVE = "interpolate('zones', 'targets', 'result', '{{pop}}', {})"
CASES = {
    "two zones, by area": "interpolate('two', 'other_two', 'result', '{pop}')",
    "2,500 zones, by area": _MOVE.format("coverage => false"),
    "the same, covered and in whole numbers": _MOVE.format(
        "denominator => 'covered', whole_numbers => true"
    ),
    "the same, with intervals": _MOVE.format("confidence => 0.9"),
    "weighted by 5,041 points": _MOVE.format("method => arealinterp.weighted('spots')"),
    "em on 5,041 polygons": _MOVE.format("method => arealinterp.em('land')"),
    "a raster of a million cells": "interpolate('cells', 'targets', 'result', '{pop}')",
    "apply": "apply('crosswalk', 'zones', 'result', '{pop}')",
}


def _install_release(dsn: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", COMMIT], cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "x"], input=files, cwd=folder, check=True)
        program = "import sys, arealinterp_db as ai; ai.connect(sys.argv[1]).install()"
        subprocess.run([sys.executable, "-c", program, dsn], cwd=folder, check=True)


def _milliseconds(connection: psycopg.Connection, call: str) -> float:
    connection.execute("DROP TABLE IF EXISTS result")
    backend = psutil.Process(connection.info.backend_pid)
    before = sum(backend.cpu_times()[:2])
    connection.execute(f"SELECT * FROM arealinterp.{call}".encode())
    return float(1000 * (sum(backend.cpu_times()[:2]) - before))


def main(*words: str) -> None:
    with server() as cluster:
        with psycopg.connect(cluster.dsn(), autocommit=True) as admin:
            admin.execute("CREATE DATABASE earlier")
        _install_release(cluster.dsn("earlier"))
        alone = "-c max_parallel_workers_per_gather=0"  # So that one process does all the work.
        both = [
            psycopg.connect(dsn, autocommit=True, options=alone)
            for dsn in (cluster.dsn("earlier"), cluster.dsn())
        ]
        for connection in both:
            connection.execute(";".join(_LAYERS).encode())
        print_header("ms of the server's CPU", RELEASE, "now", "ratio")
        for title, call in CASES.items():
            if chosen(title, words):
                repeats = 21 if title.startswith("two") else 3
                turns = [[_milliseconds(each, call) for each in both] for _ in range(repeats)]
                then, now = map(statistics.mean, zip(*turns[1:], strict=True))
                print_row(title, f"{then:.0f}", f"{now:.0f}", f"{now / then:.2f}")
