"""Rasters, points and lines as the source, and groups and coverage, against the oracle."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import arealinterp_db as ai
from tests.oracle.bounds import Bounds
from tests.oracle.cases import job_of
from tests.oracle.globe import DEGREES
from tests.oracle.jobs import Raster
from tests.oracle.oracle import Column, expected, is_within, measured
from tests.oracle.plane import Plane, slack_of
from tests.oracle.test_generated_jobs import seeds

KINDS = ["raster weights", "points", "weighted lines"]
SMALL = {"size": "small", "far side": "empty", "denominator": "whole"}


def faults(bounds, values):
    never = np.zeros(len(values), bool)
    return list(Column(bounds, bounds.low == 0, never).faults(values))


@pytest.mark.parametrize("seed", seeds(usual=range(12)))
def test_a_guide_layer_as_the_source(bench, seed):
    """It is what the oracle measures of that layer, where the targets are the only zones."""
    job = job_of(seed, guide=KINDS[seed % 3], **SMALL)
    if seed % 3 == 2 and job.guide.crs == DEGREES:  # A line that stays on a pole has no length.
        on_pole = np.abs(shapely.bounds(job.guide.shapes)[:, 1::2]).min(axis=1) == 90
        job.guide.columns["weight"] *= ~on_pole
    bench.sql(job.tables_sql())
    job = replace(job, source=job.target)
    plane = Plane(job)
    targets = plane.read(job.target)
    found = measured(job, plane, targets, targets, np.append(targets, shapely.union_all(targets)))
    guide = job.guide.as_polygons() if isinstance(job.guide, Raster) else job.guide
    total = sum(guide.columns["weight"])

    try:
        run = bench.db.interpolate("guide", "target", None, "weight")
    except ai.DataError:
        assert not found.low.any()
        return

    assert faults(found[:-1], bench.column(run, "weight")) == []
    balance = run.balance["weight"]
    assert balance.source_total == pytest.approx(total)
    covered, margin = total - balance.unallocated, 1e-9 * total
    assert is_within(covered, found.low[-1] - margin, found.high[-1] + margin)


@pytest.mark.parametrize("seed", seeds(usual=range(12, 17)))
def test_groups_and_coverage(bench, seed):
    """The second group has every other zone."""
    job = job_of(seed, guide="area", **SMALL)
    bench.sql(job.tables_sql())
    bench.sql("""CREATE TABLE long AS SELECT * FROM (
                     SELECT DISTINCT ON (geom::geometry) * FROM source ORDER BY geom::geometry, id
                 ) zones, generate_series(1, 2) step WHERE id % step = 0""")

    run = bench.db.interpolate("long", "target", None, "pop", by="step", coverage=True)

    for step in (1, 2):
        ids = bench.column(f"long WHERE step = {step}", "id")
        columns = {name: values[ids] for name, values in job.source.columns.items()}
        part = replace(
            job, source=replace(job.source, shapes=job.source.shapes[ids], columns=columns)
        )
        rows = f"{run.output} WHERE step = {step}"
        assert list(expected(part).columns["pop"].faults(bench.column(rows, "pop"))) == []

        plane, slack = Plane(part), slack_of(job.source.crs, job.target.crs)
        targets = plane.read(job.target)
        ground = shapely.get_parts(shapely.union_all(plane.read(part.source)))
        cuts = plane.overlaps(ground, targets, slack)
        shares = cuts.area.summed(cuts.right, len(targets)).share_of(plane.areas(targets, slack))
        shares = Bounds(shares.low, shares.high * (1 + 1e-9))
        assert faults(shares, bench.column(rows, "coverage")) == []
