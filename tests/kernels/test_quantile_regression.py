from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arealinterp_db.kernels import quantile_regression
from benchmarks.quantile_regression import highs_objective, tracts
from tests.kernels.class_tables import noisy, run, tied


def loss(areas, counts, densities, quantile):
    residuals = counts - areas @ densities
    return (
        quantile * residuals[residuals > 0].sum() - (1 - quantile) * residuals[residuals < 0].sum()
    )


def some(items, count=6):
    return items[:: max(len(items) // count, 1)]


def repeated_with_zeros():
    areas, counts = noisy(60, 4)
    counts[::3] = 0
    return np.tile(areas, (5, 1)), np.tile(counts, 5)


def uneven(seed):
    areas, counts = noisy(40, 5, seed)
    random = np.random.RandomState(seed)
    return areas * 10 ** random.uniform(-3, 2, (40, 1)) * 10 ** random.uniform(-2, 0, 5), counts


CASES = {
    "noisy": noisy(60, 5),
    "large enough for a band": tracts(400),
    "repeated with zeros": repeated_with_zeros(),
    **{f"uneven {seed}": uneven(seed) for seed in range(3)},
    **{f"tied {seed}": tied(seed) for seed in range(16)},
}


@pytest.mark.parametrize(("areas", "counts"), CASES.values(), ids=CASES)
def test_each_zone_is_fitted_exactly_by_an_optimal_line(areas, counts):
    covered = np.flatnonzero(areas.any(axis=1))
    solution = run(quantile_regression, areas, counts, size=7)
    density, [quantile] = solution.arrays["density"], solution.arrays["quantile"].T
    assert density.min() >= 0
    assert_allclose((areas * density).sum(axis=1), counts, rtol=1e-9, atol=1e-9)
    for zone in some(covered):
        ours = loss(areas, counts, density[zone], quantile[zone])
        best = highs_objective(areas, counts, quantile[zone])
        assert ours == pytest.approx(best, rel=1e-6, abs=1e-5)
    for point in some(solution.iterations, 3):
        line = [point.parameters.get(name, 0) for name in "abcdefghijklmn"[: areas.shape[1]]]
        best = highs_objective(areas, counts, point.change)
        assert point.objective == pytest.approx(best, rel=1e-6, abs=1e-5)
        assert loss(areas, counts, line, point.change) == pytest.approx(best, rel=1e-6, abs=1e-5)


def test_one_class_is_binary_dasymetric():
    # In order of density, the zones hold 0-0.1, 0.1-0.5, 0.5-0.8 and 0.8-1 of the area.
    solution = run(quantile_regression, [[2], [1], [4], [3]], [100, 0, 20, 30])
    assert_allclose(solution.arrays["density"], [[50], [0], [5], [10]])
    assert_allclose(solution.arrays["quantile"].T, [[0.9, 0.05, 0.3, 0.65]], atol=1e-7)
    assert [point.parameters["a"] for point in solution.iterations] == [0, 5, 10, 50]


def test_the_quantile_is_the_middle_of_all_exact_fits():
    areas, counts = noisy(20, 3, seed=2)
    levels = (np.arange(2000) + 0.5) / 2000
    # Every vertex, by brute force: three of the zones' planes and the planes of zero density.
    planes, heights = np.vstack([areas, np.eye(3)]), np.concatenate([counts, np.zeros(3)])
    triples = np.array(list(combinations(range(23), 3)))
    triples = triples[np.abs(np.linalg.det(planes[triples])) > 1e-12]
    lines = np.linalg.solve(planes[triples], heights[triples][..., None])[..., 0]
    residuals = counts - lines[lines.min(axis=1) > -1e-9] @ areas.T
    losses = np.outer(levels, residuals.sum(axis=1)) - np.minimum(residuals, 0).sum(axis=1)
    exact = np.abs(residuals[losses.argmin(axis=1)]) < 1e-8
    assert np.diff(exact, axis=0).sum(axis=0).max() > 2, "some zone should leave and come back"
    expected = [np.median(levels[fitted]) for fitted in exact.T]
    found = run(quantile_regression, areas, counts).arrays["quantile"]
    assert_allclose(found.T, [expected], atol=1e-3)


def test_repeated_zones_are_treated_alike_and_change_nothing():
    areas, counts = noisy(30, 4)
    once = run(quantile_regression, areas, counts).arrays
    thrice = run(quantile_regression, np.tile(areas, (3, 1)), np.tile(counts, 3)).arrays
    assert_allclose(thrice["density"], np.tile(once["density"], (3, 1)), atol=1e-7)
    assert_allclose(thrice["quantile"], np.tile(once["quantile"], (3, 1)), atol=1e-7)


def test_the_order_of_the_zones_does_not_matter():
    areas, counts = repeated_with_zeros()
    forwards = run(quantile_regression, areas, counts).arrays["density"]
    backwards = run(quantile_regression, areas[::-1], counts[::-1]).arrays["density"]
    assert_allclose(backwards[::-1], forwards, atol=1e-7)


def test_a_sliver_is_fitted_and_a_bare_zone_has_no_quantile():
    areas, counts = noisy(20, 3)
    areas[0], areas[1] = [1e-17, 0, 2e-17], 0
    arrays = run(quantile_regression, areas, counts).arrays
    assert areas[0] @ arrays["density"][0] == pytest.approx(counts[0])
    assert np.flatnonzero(np.isnan(arrays["quantile"])).tolist() == [1]


def test_a_long_path_is_thinned_across_all_quantiles():
    path = run(quantile_regression, *noisy(600, 6)).iterations
    assert len(path) <= 500
    assert np.diff([0, *(point.change for point in path), 1]).min() > 0
    assert np.diff([0, *(point.change for point in path), 1]).max() < 0.02
