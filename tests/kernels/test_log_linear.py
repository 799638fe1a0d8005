import numpy as np
import pytest
from scipy import optimize, sparse, stats

from arealinterp_db.kernels import legends, log_linear, smoothing

DENSITIES = np.array([50.0, 1000.0, 4000.0])
PRIORS = np.array([[0, 1.5]] * 3 + [[0.3, 0.5]])


def idle(share):
    pass


def place(zones, exponent, noise=0.0):
    """Return the design, the areas and the sample for a row of zones of eight elements."""
    random = np.random.RandomState(zones)
    elements = np.arange(8 * zones)
    kinds, term = random.randint(0, 3, len(elements)), random.normal(0, 1, len(elements))
    counts = np.bincount(elements // 8, DENSITIES[kinds] * np.exp(exponent * term))
    counts *= random.lognormal(0, noise, zones)
    ones = np.ones(len(elements))
    cover = sparse.csr_matrix((ones, (elements, kinds)))
    design = log_linear.Design(cover, sparse.csr_matrix(term[:, None]), 0 * ones, PRIORS)
    centres = np.column_stack([4.0 * np.arange(zones), np.zeros(zones)])
    sample = log_linear.Sample(counts, centres, np.full(zones, 8.0))
    return design, sparse.csr_matrix((ones, (elements // 8, elements)))[sample.zones], sample


@pytest.mark.parametrize(("zones", "exponent"), [(300, 0.7), (5000, -0.4)])
def test_known_densities_and_exponents_are_recovered(zones, exponent):
    design, areas, sample = place(zones, exponent)
    fit = log_linear.fit(design, areas, sample, idle)
    assert fit.converged
    assert len(sample.zones) <= 2048
    assert fit.parameters[-1] == pytest.approx(exponent, abs=0.02)
    np.testing.assert_allclose(design.factors(fit.parameters)[0][1:], DENSITIES[1:], rtol=0.05)


def test_the_fit_is_the_mode_under_its_own_weights_and_variance():
    """The fixed point is found here by general solvers, with dense matrices."""
    design, areas, sample = place(15, 0.5, noise=0.3)
    shifted = sample.counts + 0.05 * sample.counts.mean()
    distances = 4.0 * abs(np.arange(15)[:, None] - np.arange(15))
    likeness = 0.7 * np.exp(-distances / (2 * np.sqrt(8))) * (distances > 0)

    def residuals(values):
        logs = design.cover @ values[1:4] + values[0] + design.terms @ values[4:]
        return np.log(shifted / (areas @ np.exp(logs) + 0.05 * sample.counts.mean()))

    means, deviations = np.vstack([[0, 3], PRIORS]).T
    means[0] = np.log(shifted.sum() / (areas @ np.exp(design.terms @ [0.3])).sum())
    values, shared = means.copy(), 0.09
    for _ in range(40):
        variances = shared + 0.04 + 1 / shifted
        weights = 5 / (4 + residuals(values) ** 2 / variances)
        root = np.linalg.cholesky(np.linalg.inv(np.diag(variances / weights) + shared * likeness))
        found = optimize.least_squares(
            lambda trial, root=root: [*root.T @ residuals(trial), *(trial - means) / deviations],
            values,
        )
        values, spent = found.x, np.sum(np.linalg.qr(found.jac)[0][:15] ** 2)
        q = residuals(values) * np.sqrt(weights)
        shared = (q @ np.linalg.solve(np.eye(15) + likeness, q) + 0.18) / (15 - spent + 2)
    fit = log_linear.fit(design, areas, sample, idle)
    np.testing.assert_allclose(fit.parameters, values, atol=1e-3)


def test_the_evidence_prefers_the_design_that_made_the_counts():
    design, areas, sample = place(60, 0.7, noise=0.1)
    blind = log_linear.Design(design.cover, design.terms[::-1], design.offset, PRIORS)
    right, wrong = (log_linear.fit(each, areas, sample, idle) for each in (design, blind))
    assert right.log_evidence > wrong.log_evidence + 10


def test_smoothing_follows_a_sum_of_gaussians():
    random = np.random.RandomState(1)
    spots, centres = 400 * random.rand(60, 2), 400 * random.rand(200, 2)
    found = smoothing.around(spots, np.ones((60, 1)), centres, np.ones(200), 40, idle)[:, 0]
    exact = sum(stats.multivariate_normal(spot, 40**2).pdf(centres) for spot in spots)
    assert np.corrcoef(found, exact)[0, 1] > 0.98


@pytest.mark.parametrize(
    ("classes", "name"),
    [
        ("11 21 22 23 41 90", "nlcd"),
        ("11 12 21 22 23 24 31 41 51", None),  # CORINE's second level
        ("21 22 23 82 99", None),
        ("111 211 311", "corine"),
        ("1 2 3 12", None),
        ("Residential_low park shops", "the words in their names"),
        ("non-residential park water", None),
    ],
)
def test_a_legend_is_recognised_only_where_there_is_no_doubt(classes, name):
    assert legends.choose(None, classes.split()).name == name


def test_the_grid_codes_of_corine_are_in_the_order_of_its_classes():
    assert legends.choose("corine", ["1", "2", "3", "23", "44"]).densities == {
        "1": 2, "2": 1, "3": 0.1, "23": 0.002, "44": 0.0003,
    }  # fmt: skip


def test_words_are_read_with_what_qualifies_them():
    legend = legends.choose(None, ["residential", "Mixed Forest", "mixed use"])
    assert [legend.densities[name] for name in ("Mixed Forest", "mixed use")] == [0.02, 0.4]
    assert not any(map(legends.names_homes, ["other non-residential", "not residential"]))
