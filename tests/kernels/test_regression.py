import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear
from statsmodels.regression.linear_model import OLS

from arealinterp_db.kernels import regression
from tests.kernels.class_tables import codes, noisy, run


@pytest.mark.parametrize("size", [1, 7, 50])
def test_ols_matches_statsmodels_on_signed_counts(size):
    areas, counts = noisy(50, 5)
    counts -= 900
    peer = OLS(counts, areas).fit()
    solution = run(regression, areas, counts, model="ols", size=size)
    assert peer.params.min() < 0
    assert_allclose(solution.arrays["coefficient"], [peer.params])
    assert_allclose(solution.arrays["standard_error"], [peer.bse])
    assert solution.statistics == pytest.approx(
        {"rmse": (peer.ssr / 50) ** 0.5, "r_squared": 1 - peer.ssr / peer.centered_tss}
    )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("zones", "size"), [(25, 25), (90, 4)])
def test_nnls_matches_bounded_least_squares(seed, zones, size):
    areas, counts = noisy(zones, 10, seed)
    expected = lsq_linear(areas, counts, bounds=(0, np.inf), method="bvls").x
    free = expected > 1e-9
    solution = run(regression, areas, counts, model="nnls", size=size)
    errors = solution.arrays["standard_error"][0]
    assert_allclose(solution.arrays["coefficient"], [expected], atol=1e-7)
    assert_allclose(errors[free], OLS(counts, areas[:, free]).fit().bse)
    assert np.isnan(errors).tolist() == (~free).tolist()


def test_collinear_classes_have_no_standard_error_and_spare_the_others():
    areas, counts = noisy(30, 2)
    solution = run(regression, areas[:, [0, 1, 1]], counts, model="ols")
    expected = [OLS(counts, areas).fit().bse[0], np.nan, np.nan]
    assert_allclose(solution.arrays["standard_error"], [expected])


@pytest.mark.parametrize("model", ["nnls", "ols", "sem"])
def test_each_region_has_its_own_densities(model):
    areas, _ = noisy(40, 3)
    regions = np.arange(40) % 2
    areas[regions == 1, 2] = 0
    truth = np.array([[100, 20, 5], [700, 0, np.nan]])
    counts = np.nansum(areas * truth[regions], axis=1)
    solution = run(regression, areas, counts, model=model, regions=regions.tolist())
    assert_allclose(solution.arrays["coefficient"], truth)
    assert solution.statistics["r_squared"] == pytest.approx(1)


def test_a_small_or_empty_region_takes_the_global_fit():
    areas, counts = noisy(30, 3)
    solution = run(regression, areas, counts, model="ols", regions=[0] * 28 + [2, 2])
    overall, own = OLS(counts, areas).fit().params, OLS(counts[:28], areas[:28]).fit().params
    assert_allclose(solution.arrays["coefficient"], [own, overall, overall])
    assert codes(solution) == ["small_regions"]


def test_classes_collinear_in_one_region_get_a_note():
    areas, counts = noisy(30, 2)
    areas[:15, 1] = areas[:15, 0]
    solution = run(regression, areas, counts, model="ols", regions=[0] * 15 + [1] * 15)
    assert codes(solution) == ["regional_collinear_classes"]
