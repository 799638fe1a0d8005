"""`estimate` beside the query that it replaces, and under many clients."""

from __future__ import annotations

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import psycopg
import shapely

from arealinterp_db.server import Cluster
from tests import real_data

from . import jobs
from .harness import Timed, connect, median_of, once, print_header, print_row

_BY_HAND = """
SELECT a.id, sum(z.pop * ST_Area(ST_Intersection(z.geom, a.geom)) / ST_Area(z.geom))
FROM {areas} a JOIN {zones} z ON ST_Intersects(z.geom, a.geom) {where} GROUP BY a.id ORDER BY a.id
"""
_OURS = "SELECT id, arealinterp.estimate(geom, '{zones}', 'pop') FROM {areas} a {where} ORDER BY id"
_CATALOG_BYTES = "SELECT sum(pg_relation_size(oid))::bigint FROM pg_class WHERE oid < 16384"
_CLIENTS, _SECONDS = 8, 10


def _timed(dsn: str, query: str) -> Timed:
    with psycopg.connect(dsn, autocommit=True) as connection:
        return median_of(lambda: once(lambda: np.array(connection.execute(query).fetchall())))


def buffers(cluster: Cluster) -> None:
    """Race 300 buffers over 50,000 zones of 0.4 km²."""
    stores = shapely.points(np.random.default_rng(0).uniform(0, [2e5, 1e5], (300, 2)))
    print_header("300 buffers over 50,000 zones", "by hand, seconds", "estimate", "ratio")
    with connect(cluster.dsn()) as db:
        db.load(jobs.zones(jobs.voronoi(50_000, 2e5, 1e5)), "zones", if_exists="replace")
        for radius in (1000, 3000, 5000):
            db.load(jobs.areas(shapely.buffer(stores, radius)), "buffers", if_exists="replace")
            by_hand, ours = (
                _timed(cluster.dsn(), query.format(areas="buffers", zones="zones", where=""))
                for query in (_BY_HAND, _OURS)
            )
            np.testing.assert_allclose(ours.answer, by_hand.answer, rtol=1e-6)
            print_row(
                f"radius {radius / 1000:g} km",
                f"{by_hand.seconds:.2f}",
                f"{ours.seconds:.2f}",
                f"{by_hand.seconds / ours.seconds:.1f}x",
            )
    print()


def _calls_a_second(cluster: Cluster, query: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder) / "script.sql"
        script.write_text(f"\\set n random(1, 13)\n{query};\n")
        options = ["--no-vacuum", f"--client={_CLIENTS}", f"--time={_SECONDS}", f"--file={script}"]
        pgbench = cluster.installation.bin_folder / "pgbench"
        done = subprocess.run(
            [pgbench, *options, cluster.dsn()], capture_output=True, text=True, check=True
        )
    return float(re.findall(r"^tps = ([\d.]+)", done.stdout, re.M)[0])


def dashboard(cluster: Cluster) -> None:
    """Ask for one of Cambridge's neighbourhoods a call. Both layers are in degrees."""
    file = real_data.folder() / "cambridge.gpkg"
    with connect(cluster.dsn()) as db:
        db.load(file, "tracts", layer="coarse", if_exists="replace")
        db.load(file, "places", layer="neighborhoods", if_exists="replace")
        execute = db.connection.execute
        execute("CREATE TABLE hoods AS SELECT row_number() OVER () AS id, geom FROM places")
        execute("VACUUM ANALYZE")
        print_header(f"one neighbourhood a call, {_CLIENTS} clients", "calls/s", "catalog growth")
        for title, query in (("by hand, in square degrees", _BY_HAND), ("estimate", _OURS)):
            ((before,),) = execute(_CATALOG_BYTES)
            rate = _calls_a_second(
                cluster, query.format(areas="hoods", zones="tracts", where="WHERE a.id = :n")
            )
            ((after,),) = execute(_CATALOG_BYTES)
            print_row(title, f"{rate:.0f}", f"{after - before} bytes")
    print()
