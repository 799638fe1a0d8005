import numpy as np
import pytest
from numpy.testing import assert_allclose

from arealinterp_db.kernels import regression
from tests.kernels.class_tables import codes, noisy, queen_pairs, run

SIDE = 9


def autocorrelated(strength, islands=()):
    """Return areas, counts, pairs of neighbours and the row-standardised weights."""
    pairs = [pair for pair in queen_pairs(SIDE) if not set(pair) & set(islands)]
    weights = np.zeros((SIDE**2, SIDE**2))
    for first, second in pairs:
        weights[first, second] = weights[second, first] = 1
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1)
    areas, _ = noisy(SIDE**2, 3)
    shocks = np.random.RandomState(1).normal(0, 40, SIDE**2)
    errors = np.linalg.solve(np.eye(SIDE**2) - strength * weights, shocks)
    return areas, areas @ [500, 80, 10] + errors, pairs, weights


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("strength", "islands"), [(0.7, ()), (-0.4, ()), (0.9, (0, 40, 41))])
def test_the_fit_matches_spreg(strength, islands):
    from libpysal.weights import full2W
    from spreg.ml_error import BaseML_Error  # ML_Error would add an intercept.

    areas, counts, pairs, weights = autocorrelated(strength, islands)
    peer = BaseML_Error(counts[:, None], areas, full2W(weights, silence_warnings=True))
    solution = run(regression, areas, counts, model="sem", neighbours=pairs, size=10)
    assert solution.statistics["lambda"] == pytest.approx(float(peer.lam), abs=1e-5)
    assert solution.statistics["log_likelihood"] == pytest.approx(float(peer.logll))
    assert_allclose(solution.arrays["coefficient"][0], peer.betas[:3, 0], rtol=1e-5)
    assert_allclose(solution.arrays["standard_error"][0], peer.vm.diagonal()[:3] ** 0.5, rtol=1e-5)


def test_a_region_is_fitted_as_if_it_were_alone():
    areas, counts, pairs, _ = autocorrelated(0.7)
    both = run(
        regression, areas, counts, model="sem", neighbours=pairs, regions=[0] * 45 + [1] * 36
    )
    within = [pair for pair in pairs if max(pair) < 45]
    alone = run(regression, areas[:45], counts[:45], model="sem", neighbours=within)
    assert_allclose(both.arrays["coefficient"][0], alone.arrays["coefficient"][0])


def test_zones_that_never_touch_get_least_squares():
    areas, counts = noisy(20, 3)
    solution = run(regression, areas, counts, model="sem", neighbours=[])
    assert_allclose(solution.arrays["coefficient"][0], np.linalg.pinv(areas) @ counts)
    assert solution.statistics["lambda"] == 0
    assert codes(solution) == ["no_spatial_error"]


def test_a_constant_error_drives_lambda_to_its_limit():
    areas, _, pairs, _ = autocorrelated(0)
    solution = run(regression, areas, areas @ [500, 80, 10] + 100, model="sem", neighbours=pairs)
    assert codes(solution) == ["lambda_at_limit"]
    assert_allclose(solution.arrays["coefficient"], [[500, 80, 10]], atol=0.01)
