"""Zones that come a block at a time."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLS

from arealinterp_db.kernels import blocks, buildings, em, memory, regression
from arealinterp_db.kernels.contract import KernelError
from benchmarks.quantile_regression import class_blocks
from tests.kernels.class_tables import codes, noisy, run
from tests.kernels.test_fitting import METHODS, densities, every_method


@every_method
def test_many_small_blocks_give_what_one_does(method, monkeypatch):
    areas, counts = noisy(120, 5)
    areas[:, 1] = 2 * areas[:, 0]
    areas[:100, 4] = areas[6:12] = counts[18:24] = 0
    whole = method(areas, counts)
    monkeypatch.setattr(blocks, "SPOOL_BYTES", 1000)
    parts = method(areas, counts, size=3)
    assert_allclose(densities(parts), densities(whole), rtol=1e-6, atol=1e-6)
    assert parts.statistics == pytest.approx(whole.statistics)
    assert parts.notes == whole.notes


def test_regions_that_are_spread_over_the_blocks_match_statsmodels():
    areas, counts = noisy(200, 3)
    regions = np.arange(200) % 3
    peers = [OLS(counts[regions == each], areas[regions == each]).fit() for each in range(3)]
    solution = run(regression, areas, counts, model="ols", regions=regions, size=7)
    assert_allclose(solution.arrays["coefficient"], [peer.params for peer in peers])
    assert_allclose(solution.arrays["standard_error"], [peer.bse for peer in peers])
    assert solution.statistics["rmse"] ** 2 == pytest.approx(sum(peer.ssr for peer in peers) / 200)


def test_classes_that_are_almost_collinear_keep_their_accuracy():
    areas, _ = noisy(300, 3)
    areas[:, 1] = areas[:, 0] + 1e-6 * areas[:, 1]
    solution = run(regression, areas, areas @ [400, 30, 7], model="ols", size=11)
    assert_allclose(solution.arrays["coefficient"], [[400, 30, 7]], rtol=1e-6)
    assert codes(solution) == []


def test_the_areas_of_zones_with_no_count_are_passed_over():
    [block] = class_blocks(np.array([[9.0], [1], [9], [2], [9]]), np.zeros(5))
    block |= {"zone": np.array([1.0, 3]), "count": np.array([10.0, 20])}
    solution = em.solve(tick=lambda share: None, blocks=[block], classes=["a"])
    assert_allclose(solution.arrays["coefficient"], [[10]])


@pytest.mark.parametrize(
    ("kernel", "options"),
    [
        (regression, {"classes": "abcd"}),
        (em, {"classes": "abcd", "max_iterations": 2}),
        (buildings, {"max_iterations": 2}),
    ],
)
def test_memory_does_not_follow_the_zones(kernel, options, monkeypatch):
    monkeypatch.setattr(blocks, "SPOOL_BYTES", 1000)
    [block] = class_blocks(*noisy(1000, 4))
    block |= {"number": np.full(1000, 2.0), "sum": block["count"], "squares": block["count"] ** 2}
    tracemalloc.start()
    try:
        solution = kernel.solve(tick=lambda share: None, blocks=[block] * 100, **options)
        assert all(len(row) for rows in solution.arrays.values() for row in rows)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8 * 100_000, "that is one number for each zone"


@pytest.mark.parametrize("method", ["sem", "quantile"])
def test_zones_that_must_be_joined_are_refused_if_there_is_no_room(method, monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 1000)
    with pytest.raises(KernelError, match="of memory for 30 source zones") as caught:
        METHODS[method](*noisy(30, 3), size=7)
    assert caught.value.kind == "limit"


def test_a_temporary_folder_that_cannot_be_written_is_reported(monkeypatch, tmp_path):
    monkeypatch.setattr(blocks, "SPOOL_BYTES", 1)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    with pytest.raises(KernelError, match="cannot be kept in a temporary file"):
        run(em, *noisy(30, 3))
