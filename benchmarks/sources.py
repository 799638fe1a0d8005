"""A raster as the source, beside exactextract, and a long table beside one of its years."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import pandas
import rasterio
from exactextract import exact_extract
from rasterio.transform import Affine
from rasterio.windows import Window

from arealinterp_db.server import Cluster

from . import jobs
from .harness import connect, median_of, memory_gauge, once, print_header, print_row
from .timing import OurRun, interpolating, ours, print_stages

_CELL = 100  # metres


def _write_raster(path: Path, side: int) -> None:
    """People in cells of 100 m, a fifth of which have no data."""
    random = np.random.default_rng(0)
    grid = Affine(_CELL, 0, 0, 0, -_CELL, side * _CELL)
    with rasterio.open(
        path, "w", "GTiff", side, side, 1, "EPSG:3310", grid, "float32", nodata=-99999, tiled=True
    ) as file:
        for top in range(0, side, 500):
            cells = random.exponential(3, (500, side)).astype(np.float32)
            cells[random.random(cells.shape) < 0.2] = -99999
            file.write(cells, 1, window=Window(0, top, side, 500))


def raster_source(cluster: Cluster) -> None:
    """Each size has 3,000 zones. exactextract reads a cached, uncompressed GeoTIFF."""
    print_header("cells to 3,000 zones", "ours", "exactextract", "ratio", "server MB", "apart")
    profiles: dict[str, OurRun] = {}
    for side in (2500, 10_000):
        zones = jobs.areas(jobs.voronoi(3000, side * _CELL, side * _CELL))
        with tempfile.TemporaryDirectory() as folder, connect(cluster.dsn()) as db:
            path = Path(folder) / "people.tif"
            _write_raster(path, side)
            db.connection.execute("DROP TABLE IF EXISTS source")
            db.load(path, "source")
            db.load(zones, "target", if_exists="replace")
            db.connection.execute("CHECKPOINT")
            with memory_gauge(db) as peak:
                run = ours(cluster.dsn(), interpolating())
            peer = median_of(
                lambda path=path, zones=zones: once(
                    lambda: exact_extract(str(path), zones, "sum", output="pandas")
                )
            )
            db.connection.execute("DROP TABLE source")
        theirs = peer.answer["sum"].to_numpy()
        apart = np.abs(run.answer["pop"].sort_index().to_numpy() - theirs).sum() / theirs.sum()
        assert apart < 1e-6
        title = f"{side**2:,}"
        seconds = (f"{each.seconds:.1f}" for each in (run, peer))
        speed = f"{peer.seconds / run.seconds:.2f}"
        print_row(title, *seconds, speed, f"{peak.server:.0f}", f"{apart:.0e}")
        profiles[title] = run
    print()
    print_stages(profiles)


def years(cluster: Cluster) -> None:
    """California's tracts, with other counts each year."""
    source, target = jobs.tracts()
    long = pandas.concat(source.assign(year=n, pop=source["pop"] + n) for n in range(20))
    profiles: dict[str, OurRun] = {}
    with connect(cluster.dsn()) as db:
        db.load(target, "target", if_exists="replace")
        for title, table, options in (("1 year", source, {}), ("20 years", long, {"by": "year"})):
            db.load(table, "source", if_exists="replace")
            db.connection.execute("VACUUM source, target")
            profiles[title] = ours(cluster.dsn(), interpolating(**options))
    one, all_ = profiles.values()
    first = all_.answer.groupby("id").min()
    np.testing.assert_allclose(*first.align(one.answer), rtol=1e-9)
    print(f"20 years take {all_.seconds / one.seconds:.1f} times as long as one.\n")
    print_stages(profiles)
