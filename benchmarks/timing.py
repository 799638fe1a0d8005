"""Timing our own calls, stage by stage."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import arealinterp_db as ai

from . import peers
from .harness import Timed, connect, median_of, once, print_header, print_row

Call = Callable[[ai.Database], object]


@dataclass(frozen=True)
class OurRun(Timed):
    stages: Counter[str]


def ours(dsn: str, call: Call) -> OurRun:
    """Time a call that writes `result`, on a new connection each time, so that nothing is warm."""
    profiles: list[Counter[str]] = []

    def attempt() -> Timed:
        marks: list[tuple[str, float]] = []

        def mark(stage: str, _: float = 0) -> None:
            marks.append((stage, time.perf_counter()))

        with connect(dsn, progress=mark) as db:
            db.connection.execute("DROP TABLE IF EXISTS result")
            mark("starting")
            call(db)
            mark("done")
        profiles.append(Counter())
        for (stage, start), (_, stop) in pairwise(marks):
            profiles[-1][stage] += stop - start
        return Timed(profiles[-1].total(), None)

    seconds = median_of(attempt).seconds
    with connect(dsn) as db:
        result = db.read("result").set_index("id")
    typical = min(profiles, key=lambda stages: abs(stages.total() - seconds))
    return OurRun(seconds, result[peers.counts(result)], typical)


def when_warm(dsn: str, call: Call) -> Timed:
    """Time a call on a connection that has made it before, as one from a pool has."""
    with connect(dsn) as db:

        def attempt() -> Timed:
            db.connection.execute("DROP TABLE IF EXISTS result")
            return once(partial(call, db))

        attempt()
        return median_of(attempt)


def interpolating(columns: Any = "pop", **options: Any) -> Call:
    return lambda db: db.interpolate("source", "target", "result", columns, **options)


def print_stages(runs: Mapping[str, OurRun]) -> None:
    stages = list(dict.fromkeys(stage for run in runs.values() for stage in run.stages))
    print_header("our seconds by stage", *stages)
    for title, run in runs.items():
        print_row(title, *(f"{run.stages[stage]:.2f}" for stage in stages))
    print()
