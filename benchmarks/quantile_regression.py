"""The whole path of regression quantiles, beside one HiGHS solve for each zone."""

from __future__ import annotations

import time

import numpy as np
from scipy import optimize, sparse

from arealinterp_db.kernels import quantile_regression
from arealinterp_db.kernels.contract import Floats

ZONES = 3_000
CLASSES = 14
SAMPLE = 5


def tracts(zones: int) -> tuple[Floats, Floats]:
    """Return areas and counts: four built-up classes, and countryside of very uneven extent."""
    random = np.random.RandomState(0)
    areas = random.gamma(0.6, 1, (zones, CLASSES)) * (random.rand(zones, CLASSES) < 0.7)
    areas[:, 4:] *= random.lognormal(0, 2.5, (zones, 1))
    densities = np.concatenate([[3000, 2000, 800, 200], np.linspace(0, 3, CLASSES - 4)])
    return areas, np.round(areas @ densities * random.lognormal(0, 0.4, zones))


def class_blocks(areas: Floats, counts: Floats, size: int = 4096) -> list[dict[str, Floats]]:
    """Return a table of zones by classes as a host gives it to a kernel."""
    blocks = []
    for first in range(0, len(counts), size):
        zones = np.arange(first, min(first + size, len(counts)))
        rows, classes = np.nonzero(areas[zones])
        block = {"zone": zones.astype(np.float64), "count": counts[zones]}
        if len(rows):
            block["holder"], block["class"] = block["zone"][rows], classes.astype(np.float64)
            block["area"] = areas[zones[rows], classes]
        blocks.append(block)
    return blocks


def highs_objective(areas: Floats, counts: Floats, quantile: float) -> float:
    """Solve eq. 2-4 of Cromley, Hanink & Bentley (2012) at one quantile."""
    zones, classes = areas.shape
    costs = np.repeat([0, quantile, 1 - quantile], [classes, zones, zones])
    rows = sparse.hstack([sparse.csr_matrix(areas), sparse.eye(zones), -sparse.eye(zones)])
    return float(optimize.linprog(costs, A_eq=rows, b_eq=counts, method="highs").fun)


def _ours(areas: Floats, counts: Floats) -> tuple[float, list[tuple[float, float]]]:
    """Return CPU seconds, and the quantile and objective at a sample of points on the path."""
    blocks = class_blocks(areas, counts)
    classes = [str(position) for position in range(CLASSES)]
    start = time.process_time()
    path = quantile_regression.solve(tick=lambda _: None, classes=classes, blocks=blocks).iterations
    seconds = time.process_time() - start
    sample = [path[int((place + 0.5) / SAMPLE * len(path))] for place in range(SAMPLE)]
    return seconds, [(point.change or 0, point.objective or 0) for point in sample]


def main(*_: str) -> None:
    """Print CPU seconds. HiGHS's are extrapolated from a sample of its solves."""
    areas, counts = tracts(ZONES)
    ours, sample = _ours(areas, counts)
    start = time.process_time()
    for quantile, objective in sample:
        np.testing.assert_allclose(objective, highs_objective(areas, counts, quantile), rtol=1e-7)
    highs = (time.process_time() - start) / SAMPLE * ZONES
    tenfold, _ = _ours(*tracts(10 * ZONES))
    print(f"{ZONES:,} zones and {CLASSES} classes: {ours:.2f} s")
    print(
        f"one HiGHS solve a zone, from a sample of {SAMPLE}: {highs:,.0f} s, {highs / ours:,.0f}x"
    )
    print(f"{10 * ZONES:,} zones: {tenfold:.1f} s, {tenfold / ours:.1f}x")
