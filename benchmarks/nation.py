"""Runs in parts: the largest, what a second job brings, and what a Citus coordinator does."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import Any

import psutil

from arealinterp_db import Database, methods
from tests.citus import citus_cluster, has_citus

from . import harness
from .country import Country

METHODS = {"area": methods.area_weighting(), "em": methods.em("landuse")}
LARGEST = {"area": 2829, "em": 1415}
"""Zones across: 8 million and 2 million in all."""
MIDDLING = {"area": 700, "em": 400}
SMALL = {"area": 300, "em": 200}
STAGES = ("planning", "parts", "fitting and gathering")


def build(db: Database, across: int, name: str) -> None:
    """Make a target for every 100 zones, and for em a polygon of land use for every 4."""
    country = Country(db, across)
    country.zones(targets_finer=0.1)
    db.connection.execute("ALTER TABLE source ADD PRIMARY KEY (id); ANALYZE source, target")
    if name == "em":
        country.mesh("landuse", 0.5, 3, ", floor(8 * draw(i, j, 4) ^ 1.5)::integer AS class")


def run(dsn: str, name: str, **split: Any) -> dict[str, float]:
    """Return the seconds of each stage of one call."""
    seconds: dict[str, float] = defaultdict(float)
    stage, since = "planning", perf_counter()

    def watch(words: str, done: float | None) -> None:
        nonlocal stage, since
        seconds[stage] += perf_counter() - since
        since = perf_counter()
        if words[0].isdigit():
            finished, _, total, *_ = words.split()
            stage = STAGES[-1] if finished == total else "parts"

    with harness.connect(dsn, progress=watch) as db:
        result = db.interpolate("source", "target", None, "pop", method=METHODS[name], **split)
        watch("done", 1)
        balance = result.balance["pop"]
        assert abs(balance.allocated / balance.source_total - 1) < 1e-9
        assert result.converged
    return seconds


@contextmanager
def largest_process(postmaster: int) -> Iterator[list[float]]:
    """Yield a list whose one item becomes the most MB that any server process has held."""
    peak = [0.0]

    def sample() -> None:
        for process in psutil.Process(postmaster).children():
            with suppress(psutil.Error):
                peak[0] = max(peak[0], process.memory_info().rss / 1e6)

    with harness.sampling(sample, 0.25):
        yield peak


def cpu_seconds(postmaster: int) -> float:
    """Return the CPU time of a server's processes, those that have ended included."""
    parent = psutil.Process(postmaster)
    before = parent.cpu_times()
    total = sum(before[:4])
    for child in parent.children():
        with suppress(psutil.Error):
            total += sum(child.cpu_times()[:2])
    # One that ended meanwhile, as the run's own session does, was counted on neither side.
    return total if parent.cpu_times()[2:4] == before[2:4] else cpu_seconds(postmaster)


def largest(name: str) -> None:
    with harness.server() as cluster:
        with harness.connect(cluster.dsn()) as db:
            build(db, LARGEST[name], name)
        with largest_process(cluster.pid) as peak:
            seconds = run(cluster.dsn(), name, parts="auto", jobs=2)
    stages = (f"{seconds[stage]:.0f}" for stage in STAGES)
    harness.print_row(name, f"{LARGEST[name] ** 2:,}", *stages, f"{peak[0]:.0f}")


def jobs(name: str) -> None:
    with harness.server() as cluster:
        with harness.connect(cluster.dsn()) as db:
            build(db, MIDDLING[name], name)
        whole, one, two = (
            sum(run(cluster.dsn(), name, **split).values())
            for split in ({}, {"parts": 16, "jobs": 1}, {"parts": 16, "jobs": 2})
        )
    times = (f"{each:.1f}" for each in (whole, one, two))
    harness.print_row(name, f"{MIDDLING[name] ** 2:,}", *times, f"{two / one:.2f}")


def citus(name: str) -> None:
    with citus_cluster() as cluster:
        with harness.connect(cluster.dsn) as db:
            build(db, SMALL[name], name)
            for layer in ["source", "target", "landuse"][: 3 if name == "em" else 2]:
                db.connection.execute("SELECT create_distributed_table(%s, 'id')", [layer])
        before = [cpu_seconds(pid) for pid in cluster.pids]
        run(cluster.dsn, name, parts=4, jobs=2)
        used = [cpu_seconds(pid) - was for pid, was in zip(cluster.pids, before, strict=True)]
    shares = (f"{each / sum(used):.1%}" for each in used)
    harness.print_row(name, f"{SMALL[name] ** 2:,}", f"{sum(used):.1f}", *shares)


TABLES = {
    largest: (*(f"{stage}, s" for stage in STAGES), "largest process, MB"),
    jobs: ("one transaction, s", "one job, s", "two jobs, s", "two to one"),
    citus: ("CPU, s", "coordinator", "worker 1", "worker 2"),
}


def main(*words: str) -> None:
    for measure, titles in TABLES.items():
        names = [name for name in METHODS if harness.chosen(f"{measure.__name__}_{name}", words)]
        if measure is citus and names and not has_citus():
            print("Citus is not installed, so its cases were skipped.")
        elif names:
            harness.print_header("method", "zones", *titles)
            for name in names:
                measure(name)
            print()
