from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arealinterp_db.kernels import buildings
from arealinterp_db.kernels.contract import KernelError
from tests.kernels.class_tables import codes

COUNTS = [9, 18, 30]
VOLUMES = [[300, 400, 500], [600, 2400], [1000, 5000]]
CONVERGED = {
    "size": [2.6022, 3, 3.3978, 4.4452, 13.5548, 5.9391, 24.0609],
    "ratio": [2.5753, 3, 3.4247, 4.5158, 13.4842, 5.9265, 24.0735],
    "equal": [2.5375, 3, 3.4625, 4.8374, 13.1626, 5.7497, 24.2503],
}
every_setting = pytest.mark.parametrize(
    "setting",
    [
        {"initialization": initialization, "adjustment": adjustment, "stopping": stopping}
        for initialization, adjustment, stopping in product(
            ["size", "equal"], CONVERGED, ["rmse", "parameters"]
        )
    ],
    ids=lambda setting: "-".join(setting.values()),
)


def fit(counts, sizes, block_size=4096, **options):
    """Return the solution and the people in each building."""
    columns = {
        "zone": range(len(sizes)),
        "count": counts,
        "number": [len(zone) for zone in sizes],
        "sum": [sum(zone) for zone in sizes],
        "squares": [sum(size**2 for size in zone) for zone in sizes],
    }
    blocks = [
        {name: np.array(each[first : first + block_size], float) for name, each in columns.items()}
        for first in range(0, len(sizes), block_size)
    ]
    solution = buildings.solve(tick=lambda share: None, blocks=blocks, **options)
    lines = np.hstack([row.reshape(3, -1) for row in solution.arrays["lines"]]).T
    return solution, [a + b * size for zone, a, b in lines for size in sizes[int(zone)]]


def building_by_building(counts, sizes, initialization, adjustment, stopping):
    """Sridharan & Qiu (2013), eq. 2-9, as printed. Return people, and each step's line and RMSE."""
    zone = np.repeat(np.arange(len(sizes)), [len(each) for each in sizes])
    volume = np.concatenate(sizes)
    shares = {
        "size": volume / np.bincount(zone, volume)[zone],
        "equal": 1 / np.bincount(zone)[zone],
    }
    people = counts[zone] * shares[initialization]
    history = []
    watched = slice(2, 3) if stopping == "rmse" else slice(0, 2)
    while len(history) < 2 or np.abs(history[-1] - history[-2])[watched].max() >= 1e-6:
        slope, intercept = np.polyfit(volume, people, 1)
        people = intercept + slope * volume
        totals = np.bincount(zone, people)
        if adjustment == "ratio":
            people *= (counts / totals)[zone]
        else:
            people += (counts - totals)[zone] * shares[adjustment]
        history.append(np.array([intercept, slope, np.sqrt(np.mean((totals - counts) ** 2))]))
    return people, history


@every_setting
def test_the_worked_example(setting):
    solution, people = fit(COUNTS, VOLUMES, **setting)
    assert solution.converged
    assert_allclose(people, CONVERGED[setting["adjustment"]], atol=1e-4)


@every_setting
@pytest.mark.parametrize("block_size", [4, 25])
def test_every_step_matches_the_paper_building_by_building(setting, block_size):
    random = np.random.RandomState(0)
    sizes = [
        random.lognormal(random.uniform(5.5, 7), 0.5, random.randint(1, 40)) for _ in range(25)
    ]
    counts = np.array([(1 + zone / 300).sum() * random.lognormal(0, 0.3) for zone in sizes])
    expected, history = building_by_building(counts, sizes, **setting)
    solution, people = fit(counts, sizes, block_size, **setting)
    assert_allclose(people, expected)
    steps = [[*step.parameters.values(), step.objective] for step in solution.iterations]
    assert_allclose(steps, history, atol=1e-9)


@every_setting
def test_a_fixed_density_is_recovered(setting):
    solution, people = fit([12, 30, 60], VOLUMES, **setting)
    assert_allclose(people, np.concatenate(VOLUMES) / 100, atol=1e-4)
    assert solution.statistics["r_squared"] == pytest.approx(1)


@every_setting
@pytest.mark.parametrize("size", [0, 0.1])
def test_buildings_of_one_size_share_equally(setting, size):
    solution, people = fit([9, 0, 4], [[size] * 3, [size], [size] * 2], **setting)
    assert solution.converged
    assert_allclose(people, [3, 3, 3, 0, 2, 2], atol=1e-12)


def test_a_zone_with_no_buildings_is_left_out():
    solution, people = fit([500, *COUNTS], [[], *VOLUMES], block_size=1)
    assert_allclose(people, CONVERGED["size"], atol=1e-4)
    assert solution.statistics == pytest.approx(fit(COUNTS, VOLUMES)[0].statistics)


def test_a_zone_estimated_below_zero_goes_by_size_and_not_by_ratio():
    counts, sizes = [1, 10, 300], [[10, 20], [500, 520], [1000, 1040]]
    solution, people = fit(counts, sizes, adjustment="ratio")
    intercept, slope = solution.statistics["intercept"], solution.statistics["slope"]
    estimates = intercept + slope * np.array(sizes[0])
    assert estimates.sum() < 0
    assert_allclose(people[:2], estimates + (1 - estimates.sum()) * np.array([1, 2]) / 3)


def test_running_out_of_iterations_is_reported_and_keeps_the_totals():
    solution, people = fit(COUNTS, VOLUMES, max_iterations=2)
    assert (solution.converged, len(solution.iterations)) == (False, 2)
    assert_allclose(np.add.reduceat(people, [0, 3, 5]), COUNTS)


def test_divergence_falls_back_on_plain_shares():
    # One tower among sheds: the size adjustment more than undoes each regression.
    sizes = [[1] * 99 + [901], [100] * 100]
    solution, people = fit([100, 300], sizes)
    assert (solution.converged, codes(solution)) == (False, ["diverged"])
    assert_allclose(people, [0.1] * 99 + [90.1] + [3] * 100)


@pytest.mark.parametrize(
    ("counts", "sizes", "complaint"),
    [
        ([5, -1], [[1], [2]], "negative counts"),
        ([5, 1], [[1], [-2]], "sizes are negative"),
        ([5, 1], [[], []], "holds a building"),
    ],
)
def test_unusable_input_is_refused(counts, sizes, complaint):
    with pytest.raises(KernelError, match=complaint):
        fit(counts, sizes)
