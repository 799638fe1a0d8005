import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

from arealinterp_db.kernels import em
from tests.kernels.class_tables import noisy, run, tied


def test_two_steps_by_hand():
    # Step 1 shares the mixed zone as 60 + 60; step 2 as 80 : 40.
    solution = run(em, [[1, 0], [1, 1], [0, 1]], [100, 120, 20], max_iterations=2)
    assert [step.parameters for step in solution.iterations] == [
        pytest.approx({"a": 80, "b": 40}),
        pytest.approx({"a": 90, "b": 30}),
    ]
    assert not solution.converged


@pytest.mark.parametrize(
    ("areas", "counts"),
    [noisy(40, 10, seed) for seed in range(6)] + [tied(seed) for seed in range(12)],
)
@pytest.mark.parametrize("size", [9, 40])
def test_the_likelihood_climbs_to_its_peak(areas, counts, size):
    solution = run(em, areas, counts, size=size)
    densities = np.nan_to_num(solution.arrays["coefficient"][0])
    means = areas @ densities
    gradient = (counts[counts > 0] / means[counts > 0]) @ areas[counts > 0] - areas.sum(axis=0)
    assert solution.converged
    assert densities.min() >= 0
    assert gradient.max() < 1e-5
    assert np.abs(gradient * densities).max() < 1e-6 * counts.sum()
    objectives = [step.objective for step in solution.iterations]
    assert np.diff(objectives).min(initial=0) > -1e-8
    assert objectives[-1] == pytest.approx(poisson.logpmf(counts, means).sum())
    assert solution.statistics["rmse"] == pytest.approx(np.mean((counts - means) ** 2) ** 0.5)


def test_a_slow_fit_ends_where_plain_em_would():
    areas, counts = noisy(40, 10, seed=1)
    expected = np.ones(10)
    for _ in range(20_000):
        pieces = areas * expected
        pieces *= (counts / pieces.sum(axis=1))[:, None]
        expected = pieces.sum(axis=0) / areas.sum(axis=0)
    solution = run(em, areas, counts)
    assert len(solution.iterations) > em.EM_STEPS
    assert_allclose(solution.arrays["coefficient"], [expected], rtol=1e-6, atol=1e-6)


def test_a_loose_tolerance_stops_sooner_and_is_still_met():
    areas, counts = noisy(40, 3)
    loose, tight = run(em, areas, counts, tolerance=1e-3), run(em, areas, counts)
    assert len(loose.iterations) < len(tight.iterations)
    allowed = 1e-3 * counts.sum() / areas.sum()
    assert_allclose(loose.arrays["coefficient"], tight.arrays["coefficient"], atol=allowed)
