"""Area weighting in other tools. Each is timed on data that it already holds, and indexed.

A source has an id, counts whose names begin with pop, and a geometry. An answer is a frame of those
counts by target id.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

import duckdb
import duckdb_extension_spatial
import pandas
import psycopg
import sedonadb
import shapely
from geopandas import GeoDataFrame
from tobler.area_weighted import area_interpolate

from .harness import Timed, median_of, once

SQL_CUT_OFF_SECONDS = 20
_DETAILED = 2000  # vertices


def counts(source: pandas.DataFrame) -> list[str]:
    return [name for name in source.columns if name.startswith("pop")]


def _query(source: GeoDataFrame, fence: str = "") -> str:
    """`fence` keeps a planner from cutting each pair once for every column."""
    return f"""
        SELECT id, {", ".join(f"sum({name} * weight) AS {name}" for name in counts(source))}
        FROM (SELECT t.id, {", ".join(f"s.{name}" for name in counts(source))},
                     ST_Area(ST_Intersection(s.geom, t.geom)) / ST_Area(s.geom) AS weight
              FROM source s JOIN target t ON ST_Intersects(s.geom, t.geom) {fence}) pairs
        GROUP BY id"""


def _time_rows(fetch: Callable[[], object], source: GeoDataFrame) -> Timed:
    timed = median_of(lambda: once(fetch))
    frame = pandas.DataFrame(timed.answer, columns=["id", *counts(source)])
    return Timed(timed.seconds, frame.set_index("id"))


def _with_wkb(frame: GeoDataFrame) -> pandas.DataFrame:
    return pandas.DataFrame(frame.rename_geometry("wkb").to_wkb())


def in_tobler(
    call: Callable[..., GeoDataFrame], target: GeoDataFrame, in_parallel: bool = True
) -> Timed:
    """Time a call that takes `n_jobs`, with one job and with one per core, and keep the faster."""
    choices = {1, os.cpu_count() or 1} if in_parallel else {1}
    fastest = min(
        (median_of(lambda n=n: once(lambda: call(n_jobs=n))) for n in choices),
        key=lambda timed: timed.seconds,
    )
    return Timed(fastest.seconds, fastest.answer[counts(fastest.answer)].set_axis(target["id"]))


def tobler(source: GeoDataFrame, target: GeoDataFrame) -> Timed:
    def call(n_jobs: int) -> GeoDataFrame:
        return area_interpolate(source, target, counts(source), allocate_total=False, n_jobs=n_jobs)

    # Its workers get a copy of a polygon for each pair, which for detailed ones takes minutes.
    detail = max(shapely.get_num_coordinates(each.geometry).max() for each in (source, target))
    return in_tobler(call, target, in_parallel=detail < _DETAILED)


def plain_sql(dsn: str, source: GeoDataFrame) -> Timed:
    """The query that an analyst would write, with the planner told to use workers if that helps.

    There is no answer if it is cut off.
    """
    query = _query(source, fence="OFFSET 0")
    with psycopg.connect(dsn, autocommit=True, prepare_threshold=None) as connection:

        def run() -> Timed:
            return _time_rows(lambda: connection.execute(query).fetchall(), source)

        connection.execute(
            f"SET statement_timeout = '{SQL_CUT_OFF_SECONDS}s'; SET jit = off;"
            "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;"
            "SET min_parallel_table_scan_size = 0"
        )
        try:
            with_workers = run()
        except psycopg.errors.QueryCanceled:
            return Timed(SQL_CUT_OFF_SECONDS, None)
        if with_workers.seconds > 0.2:
            return with_workers
        connection.execute("SET max_parallel_workers_per_gather = 0")
        return min(with_workers, run(), key=lambda timed: timed.seconds)


def duckdb_spatial(source: GeoDataFrame, target: GeoDataFrame) -> Timed:
    with duckdb.connect() as connection:
        # The file that pip installed: DuckDB would otherwise download it.
        extension = next(Path(duckdb_extension_spatial.__file__).parent.rglob("*.duckdb_extension"))
        connection.load_extension(str(extension))
        connection.execute("SET enable_progress_bar = false")
        for name, frame in (("source", source), ("target", target)):
            connection.register("frame", _with_wkb(frame))
            connection.execute(
                f"CREATE TABLE {name} AS"
                " SELECT * EXCLUDE wkb, ST_GeomFromWKB(wkb) AS geom FROM frame"
            )
        return _time_rows(lambda: connection.execute(_query(source)).fetchall(), source)


def sedona(source: GeoDataFrame, target: GeoDataFrame) -> Timed:
    context = sedonadb.connect()
    for name, frame in (("source", source), ("target", target)):
        context.create_data_frame(frame.rename_geometry("geom")).to_memtable().to_view(name)
    return _time_rows(lambda: context.sql(_query(source)).to_pandas(), source)
