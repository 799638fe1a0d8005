import itertools

import numpy as np
import pytest
from scipy import special, stats


def quantiles(bench, chance, a, b):
    return np.array(
        bench.value(
            "SELECT array_agg(arealinterp._beta_quantile(%s, a, b))"
            " FROM unnest(%s::float8[], %s::float8[]) given (a, b)",
            chance,
            a.tolist(),
            b.tolist(),
        )
    )


@pytest.mark.parametrize("chance", [1e-4, 0.005, 0.05, 0.4, 0.5, 0.95, 0.9995])
def test_beta_quantiles_match_scipy(bench, chance):
    draw = np.random.default_rng(1)
    means = special.expit(draw.uniform(-14, 14, 1500) * draw.choice([0.2, 1], 1500))
    concentrations = 10 ** (draw.choice([3, 8], 1500) * draw.random(1500) - 1)
    a, b = means * concentrations, (1 - means) * concentrations

    error = np.abs(quantiles(bench, chance, a, b) - stats.beta.ppf(chance, a, b))

    assert (error / stats.beta.std(a, b)).max() < 1e-4


def test_beta_quantiles_are_in_order_at_any_extreme(bench):
    sizes = [1e-16, 1e-8, 0.005, 0.095, 0.69, 0.71, 1, 30, 1e7, 2e7, 1e15, 2e29]
    a, b = np.array([pair for pair in itertools.product(sizes, sizes) if sum(pair) >= 0.1]).T

    found = [quantiles(bench, chance, a, b) for chance in (1e-6, 0.05, 0.5, 0.95, 1 - 1e-6)]

    assert (np.diff([np.zeros_like(a), *found, np.ones_like(a)], axis=0) >= 0).all()


def test_a_narrow_beta_is_a_normal_or_a_gamma(bench):
    normal, gamma = quantiles(bench, 0.95, np.array([1e12, 3]), np.array([1e12, 1e14]))
    assert (normal - 0.5) * np.sqrt(8e12) == pytest.approx(stats.norm.ppf(0.95), rel=1e-4)
    assert gamma * 1e14 == pytest.approx(stats.gamma.ppf(0.95, 3), rel=1e-4)
