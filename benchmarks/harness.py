"""The server, the clock and the gauge that the benchmarks share."""

from __future__ import annotations

import platform
import statistics
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil
import psycopg

import arealinterp_db as ai
from arealinterp_db.server import Cluster
from arealinterp_db.server.binaries import find_installation
from tests.servers import server_folder

_REPEATS = 5
_SECONDS_OF_REPEATS = 6


@contextmanager
def server() -> Iterator[Cluster]:
    """Yield a new cluster with PostgreSQL's default settings, and the toolkit installed."""
    with server_folder() as folder:
        cluster = Cluster(folder)
        cluster.start()
        with connect(cluster.dsn()) as db:
            db.install()
        yield cluster


def managed_dsn(cluster: Cluster) -> str:
    """Return a database like a managed service's: an ordinary role, and no PL/Python."""
    with psycopg.connect(cluster.dsn(), autocommit=True) as admin:
        admin.execute("CREATE ROLE analyst LOGIN")
        admin.execute("CREATE DATABASE managed OWNER analyst")
    with psycopg.connect(cluster.dsn("managed"), autocommit=True) as admin:
        admin.execute("CREATE EXTENSION postgis")
    dsn = cluster.dsn("managed", "analyst")
    with connect(dsn) as db:
        assert not db.install().plpython
    return dsn


def connect(dsn: str, **settings: Any) -> ai.Database:
    return ai.connect(dsn, **{"progress": False, "on_note": lambda *note: None} | settings)


def chosen(name: str, words: Sequence[str]) -> bool:
    return not words or any(word.lower() in name.lower() for word in words)


@dataclass(frozen=True)
class Timed:
    seconds: float
    answer: Any


def once(job: Callable[[], Any]) -> Timed:
    start = time.perf_counter()
    answer = job()
    return Timed(time.perf_counter() - start, answer)


def median_of(attempt: Callable[[], Timed]) -> Timed:
    """Return the median of up to five attempts. Slow ones are repeated less, or not at all."""
    attempts = [attempt()]
    while len(attempts) < _REPEATS and sum(a.seconds for a in attempts) < _SECONDS_OF_REPEATS:
        attempts.append(attempt())
    return Timed(statistics.median(a.seconds for a in attempts), attempts[-1].answer)


@dataclass
class Peak:
    """Megabytes: the server's processes with their shared memory, and the client's growth."""

    server: float = 0
    client: float = 0


@contextmanager
def sampling(sample: Callable[[], None], seconds: float) -> Iterator[None]:
    """Call `sample` at this interval, in another thread, while the block runs."""
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(seconds):
            sample()

    sampler = threading.Thread(target=repeat)
    sampler.start()
    try:
        yield
    finally:
        done.set()
        sampler.join()


@contextmanager
def memory_gauge(db: ai.Database) -> Iterator[Peak]:
    """Sample memory ten times a second while the block runs."""
    postmaster = psutil.Process(db.connection.info.backend_pid).parent()
    client = psutil.Process()
    peak, at_start = Peak(), client.memory_info().rss

    def sample() -> None:
        private, shared = 0, 0
        for process in [postmaster, *postmaster.children()]:
            with suppress(psutil.Error):
                memory = process.memory_info()
                private, shared = (
                    private + memory.rss - memory.shared,
                    max(shared, memory.shared),
                )
        peak.server = max(peak.server, (private + shared) / 1e6)
        peak.client = max(peak.client, (client.memory_info().rss - at_start) / 1e6)

    with sampling(sample, 0.1):
        yield peak


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print("|" + "---|" * len(titles))


def describe_machine() -> str:
    processor = platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).split(": ")[1]
    peers = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("tobler", "duckdb", "sedonadb")
    )
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{psutil.cpu_count()} cores of {processor}, {memory:.0f} GiB;"
        f" PostgreSQL {find_installation(None).version}; {peers}"
    )
