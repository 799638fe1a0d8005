"""Whole calls beside the peers, after checking that the answers agree."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas
from geopandas import GeoDataFrame
from tobler.dasymetric import masked_area_interpolate
from tobler.pycno import pycno_interpolate

import arealinterp_db as ai
from tests import real_data

from . import harness, jobs, peers, queries, sources
from .harness import Timed, connect, median_of, once, print_header, print_row
from .places import has_real_data
from .timing import OurRun, interpolating, ours, print_stages, when_warm

HABITABLE = [22, 23, 24]
GOAL_WITHOUT_PYTHON = 0.8
"""The ratio to plain SQL that we aim at."""


def store(dsn: str, source: GeoDataFrame, target: GeoDataFrame) -> None:
    with connect(dsn) as db:
        db.load(source, "source", if_exists="replace")
        db.load(target, "target", if_exists="replace")
        db.connection.execute("VACUUM source, target")


def check_equal(answer: pandas.DataFrame, expected: pandas.DataFrame) -> None:
    assert list(answer.columns) == list(expected.columns)
    answer, expected = (each.astype(float).fillna(0) for each in answer.align(expected))
    np.testing.assert_allclose(answer, expected, rtol=1e-6, atol=1e-6)


def check_close(answer: pandas.Series, expected: pandas.Series, most: float) -> str:
    """Return the share of people that two answers place differently, which must be small."""
    apart = 50 * answer.sub(expected, fill_value=0).abs().sum() / expected.sum()
    assert apart <= most, f"{apart}% of people are placed differently"
    return f"{apart:.2f}% of people apart"


def seconds_of(run: Timed) -> str:
    return f"over {run.seconds}" if run.answer is None else f"{run.seconds:.3f}"


def ratio(peer: Timed, our_run: Timed, goal: float | None = None) -> str:
    times = peer.seconds / our_run.seconds
    verdict = "" if goal is None else f" ({'meets' if times >= goal else 'misses'} {goal})"
    return f"{'over ' if peer.answer is None else ''}{times:.2f}{verdict}"


def race(job: jobs.Job, dsn: str, managed: str) -> dict[str, OurRun]:
    """Race every peer at area weighting, and return where our time went."""
    source, target = job.layers()
    call = interpolating(peers.counts(source))
    store(dsn, source, target)
    store(managed, source, target)
    with_python, without = ours(dsn, call), ours(managed, call)
    warm = when_warm(dsn, call)
    tobler, sql = peers.tobler(source, target), peers.plain_sql(dsn, source)
    sedona, duckdb = peers.sedona(source, target), peers.duckdb_spatial(source, target)
    for run in (without, tobler, sql, sedona, duckdb):
        if run.answer is not None:
            check_equal(with_python.answer, run.answer)
    print_row(
        job.title,
        *map(seconds_of, (with_python, without, tobler, sedona, duckdb, sql)),
        ratio(tobler, with_python, job.goal),
        ratio(tobler, warm),
        ratio(sedona, with_python),
        ratio(sql, without, None if job.layers is jobs.one_buffer else GOAL_WITHOUT_PYTHON),
    )
    return {job.title: with_python, f"{job.title}, no PL/Python": without}


def area_weighting(chosen: list[jobs.Job], dsn: str, managed: str) -> None:
    print_header(
        "seconds",
        *("ours", "ours, no PL/Python", "tobler", "SedonaDB", "DuckDB", "plain SQL"),
        *("ratio to tobler", "when warm", "to SedonaDB", "no PL/Python, to plain SQL"),
    )
    profiles: dict[str, OurRun] = {}
    for job in chosen:
        profiles |= race(job, dsn, managed)
    print()
    print_stages(profiles)


def buffer_growth(dsn: str) -> None:
    """One buffer needs only the values of the other zones, as a sum does."""
    print_header("source zones", "seconds for one buffer", "for a plain `sum`", "difference")
    for count in (12_500, 50_000, 200_000, 400_000):
        store(dsn, *jobs.one_buffer(count))
        buffer = ours(dsn, interpolating()).seconds
        with connect(dsn) as db:
            summing = partial(db.connection.execute, "SELECT sum(pop) FROM source")
            total = median_of(partial(once, summing)).seconds
        print_row(f"{count:,}", *(f"{each:.3f}" for each in (buffer, total, buffer - total)))
    print()


def show(case: str, tool: str, peer: Timed, our_run: Timed, agreement: str) -> None:
    print_row(case, tool, seconds_of(peer), seconds_of(our_run), ratio(peer, our_run), agreement)


def stored_weights(dsn: str) -> None:
    source, target = jobs.tracts()
    more = {f"count_{n}": source["pop"] // n for n in range(2, 21)}
    store(dsn, source.assign(**more), target)
    overlay = ours(dsn, interpolating())
    with connect(dsn) as db:
        db.weights("source", "target", output="crosswalk")
        db.connection.execute("ALTER TABLE crosswalk RENAME target_id TO id")
    applied = ours(
        dsn,
        lambda db: db.apply("crosswalk", "source", "result", ["pop", *more], target_column="id"),
    )
    check_equal(applied.answer, overlay.answer)
    show("`apply`, 20 columns", "our `interpolate`, 1 column", overlay, applied, "to 1e-6")


def rhode_island(dsn: str) -> jobs.Layers:
    source, target = (jobs.read("rhode_island", layer, 5070) for layer in ("coarse", "fine"))
    store(dsn, source, target)
    return source, target


def land_cover_mask(dsn: str) -> None:
    source, target = rhode_island(dsn)
    raster = real_data.folder() / "rhode_island_landcover.tif"
    with connect(dsn) as db:
        db.load(raster, "landcover")
    method = ai.methods.binary_dasymetric("landcover", include=HABITABLE)
    our_run = ours(dsn, interpolating(method=method))
    call = partial(
        masked_area_interpolate, source, target, str(raster), HABITABLE, extensive_variables=["pop"]
    )
    tobler = peers.in_tobler(call, target)
    agreement = check_close(our_run.answer["pop"], tobler.answer["pop"], most=0.5)
    show("Rhode Island, NLCD mask", "tobler", tobler, our_run, agreement)


def pycnophylactic(dsn: str) -> None:
    source, target = rhode_island(dsn)
    our_run = ours(dsn, interpolating(method=ai.methods.pycnophylactic(cell_size=200)))
    tobler = median_of(lambda: once(lambda: pycno_interpolate(source, target, ["pop"], 200)))
    # tobler stops smoothing early, and gives each cell wholly to one zone.
    expected = tobler.answer["pop"].set_axis(target["id"])
    agreement = check_close(our_run.answer["pop"], expected, most=15)
    show("Rhode Island, pycnophylactic at 200 m", "tobler", tobler, our_run, agreement)


def main(*words: str) -> None:
    races = jobs.SYNTHETIC + jobs.CALIFORNIA
    others = [land_cover_mask, pycnophylactic, stored_weights]
    if not (has_data := has_real_data()):
        races, others = jobs.SYNTHETIC, []
    races = [job for job in races if harness.chosen(f"{job.title} {job.layers.__name__}", words)]
    others = [case for case in others if harness.chosen(case.__name__, words)]
    with harness.server() as cluster:
        if races:
            area_weighting(races, cluster.dsn(), harness.managed_dsn(cluster))
        if harness.chosen(buffer_growth.__name__, words):
            buffer_growth(cluster.dsn())
        with_data = [queries.dashboard, sources.years] if has_data else []
        for case in [queries.buffers, sources.raster_source, *with_data]:
            if harness.chosen(case.__name__, words):
                case(cluster)
        if others:
            print_header("case", "beside", "its seconds", "our seconds", "ratio", "answers agree")
        for case in others:
            case(cluster.dsn())
