import numpy as np
import pytest
from scipy import optimize

import arealinterp_db as ai
from tests.bench import box, note_codes
from tests.sql.checks import noted
from tests.sql.methods.layers import (
    by_class,
    interpolate,
    mosaic,
    noisy,
    people,
    scaled,
    statistics,
)

# Least squares gives 100 and -20: the counts are exactly those of these densities.
NEGATIVE = np.array([[1, 0], [0.5, 0.5], [0.25, 0.75]]), np.array([100.0, 40, 10])


def coefficients(run, column="density"):
    return list(by_class(run, column).values())


def test_ols_matches_statsmodels(bench):
    from statsmodels.regression.linear_model import OLS

    areas, counts = noisy(24, [900, 400, 200])
    mosaic(bench, areas, counts)
    run = interpolate(bench, "regression('land', model => 'ols')")
    peer = OLS(counts, areas).fit()
    assert coefficients(run) == pytest.approx(peer.params)
    assert coefficients(run, "standard_error") == pytest.approx(peer.bse)
    assert statistics(run)["rmse"] == pytest.approx(np.sqrt(np.mean(peer.resid**2)))
    assert bench.column(run, "pop") == pytest.approx(scaled(areas, counts, peer.params))


def test_nnls_holds_a_coefficient_at_zero(bench):
    mosaic(bench, *NEGATIVE)
    expected = optimize.lsq_linear(*NEGATIVE, bounds=(0, np.inf), method="bvls").x
    run = interpolate(bench, "regression('land')")
    assert coefficients(run) == pytest.approx(expected)
    assert by_class(run, "estimated_by") == {"a": "nnls", "b": "nnls"}


def test_a_negative_coefficient_is_reported_and_allocates_nothing(bench):
    mosaic(bench, *NEGATIVE)
    run = interpolate(bench, "regression('land', model => 'ols')")
    assert coefficients(run) == pytest.approx([100, -20])
    assert bench.column(run, "pop") == pytest.approx([100, 40, 0, 10, 0])
    assert noted(run, "negative_coefficients").sample_ids == ["b"]


@pytest.mark.filterwarnings("ignore")
def test_sem_matches_spreg_on_queen_neighbours_with_an_island(bench):
    from libpysal.weights import full2W
    from spreg.ml_error import BaseML_Error  # ML_Error would add an intercept.

    places = [(x, y) for y in range(6) for x in range(6)] + [(20, 20)]
    touching = np.abs(np.array(places)[:, None] - places).max(axis=2) == 1
    weights = touching / np.maximum(touching.sum(axis=1, keepdims=True), 1)
    areas, _ = noisy(len(places))
    shocks = np.random.RandomState(1).normal(0, 15, len(places))
    counts = areas @ [900, 500, 300] + np.linalg.solve(np.eye(len(places)) - 0.7 * weights, shocks)
    mosaic(bench, areas, counts, places=places)

    run = interpolate(bench, "regression('land', model => 'sem')")
    peer = BaseML_Error(counts[:, None], areas, full2W(weights, silence_warnings=True))
    assert statistics(run)["lambda"] == pytest.approx(float(peer.lam), abs=1e-5)
    assert coefficients(run) == pytest.approx(peer.betas[:3, 0], rel=1e-5)
    assert bench.column(run, "pop") == pytest.approx(scaled(areas, counts, peer.betas[:3, 0]), 1e-5)


def test_unscaled_estimates_are_area_times_coefficient_and_the_run_says_so(bench):
    areas, counts = noisy(12, [900, 400])
    counts[0] = 0
    mosaic(bench, areas, counts)
    run = interpolate(bench, "regression('land', model => 'ols', scale => false)")
    estimates = areas * (np.linalg.pinv(areas) @ counts)
    assert bench.column(run, "pop") == pytest.approx(estimates.ravel())
    assert run.balance["pop"].allocated == pytest.approx(estimates.sum())
    assert noted(run, "unscaled").level == "warning"


def test_each_region_has_its_own_fit_and_a_small_one_takes_the_global_fit(bench):
    areas, _ = noisy(9, [1, 1])
    truth = np.repeat([[100, 10], [20, 300], [50, 50]], [4, 4, 1], axis=0)
    counts = (areas * truth).sum(axis=1)
    mosaic(bench, areas, counts, width=4)
    bench.table("counties", [box(0, y, 4, y + 1) for y in range(3)], id=["x", "y", "z"])
    run = interpolate(bench, "regression('land', model => 'ols', regions => 'counties')")
    assert [each["region"] for each in run.classes] == list("xxyyzz")
    overall = np.linalg.pinv(areas) @ counts
    assert [each["density"] for each in run.classes] == pytest.approx([100, 10, 20, 300, *overall])
    assert bench.column(run, "pop")[:16] == pytest.approx((areas * truth).ravel()[:16])
    assert "small_regions" in note_codes(run)


@pytest.mark.parametrize("model", ["nnls", "ols", "sem"])
@pytest.mark.parametrize(
    ("areas", "counts"),
    [([[0.2, 0.4], [0.1, 0.2], [0.3, 0.6]], [60, 30, 90]), ([[0.2, 0.3, 0.4]], [90])],
    ids=["collinear", "more classes than zones"],
)
def test_classes_that_cannot_be_told_apart_get_even_densities(bench, model, areas, counts):
    mosaic(bench, np.array(areas), counts)
    run = interpolate(bench, f"regression('land', model => '{model}')")
    assert coefficients(run) == pytest.approx([100] * len(areas[0]))
    assert "collinear_classes" in note_codes(run)


def test_a_class_that_is_left_out_gets_nobody(bench):
    mosaic(bench, *NEGATIVE)
    expected = [100, 40, 0, 10, 0]
    assert people(bench, "regression('land', exclude => '{b}')") == pytest.approx(expected)


def test_an_unknown_model_is_refused_with_the_choices(bench):
    mosaic(bench, *NEGATIVE)
    with pytest.raises(ai.ArgumentError, match="model") as error:
        interpolate(bench, "regression('land', model => 'guess')")
    assert "nnls, ols, sem" in error.value.hint
