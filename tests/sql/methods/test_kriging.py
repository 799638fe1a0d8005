import numpy as np
import pytest
from scipy import optimize
from scipy.spatial.distance import cdist

from tests.bench import box
from tests.sql.methods.layers import classed, interpolate, people, row, squares, statistics

MODELS = {
    "exponential": lambda h: np.exp(-3 * h),
    "spherical": lambda h: np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0),
}


def blocks(bench, counts, side, across):
    """Square zones of `side` km, over targets of 1 km. Return the cells and the zone of each."""
    down = len(counts) // across
    corners = [(x * side, y * side) for y in range(down) for x in range(across)]
    bench.table(
        "zones", [box(x, y, x + side, y + side) for x, y in corners], pop=list(map(float, counts))
    )
    bench.table("targets", squares(across * side, down * side))
    cells = np.array([(x, y) for y in range(down * side) for x in range(across * side)])
    return cells, cells[:, 1] // side * across + cells[:, 0] // side


def dense_solve(cells, zone, totals, covariance):
    """Ordinary kriging in its primal form, with every zone and every cell in one system."""
    means = np.eye(len(totals))[zone].T / np.bincount(zone)[:, None]
    points = covariance(cdist(cells, cells))
    matrix = np.pad(means @ points @ means.T, (0, 1), constant_values=1)
    matrix[-1, -1] = 0
    weights = np.linalg.solve(matrix, np.vstack([means @ points, np.ones(len(cells))]))[:-1]
    return totals / np.bincount(zone) @ weights


def cut_and_rescaled(density, zone, counts):
    kept = density.clip(min=0)
    return kept * (counts / np.bincount(zone, kept))[zone]


@pytest.mark.parametrize("model", MODELS)
def test_it_equals_a_dense_solve_with_negative_values_cut(bench, model):
    counts = np.array([900, 20, 300, 5, 700, 60])
    cells, zone = blocks(bench, counts, 3, 3)
    density = dense_solve(cells, zone, counts, lambda h: MODELS[model](h / 7))
    assert density.min() < 0
    method = f"kriging(covariance => '{model}', range => 7000, cell_size => 1000)"
    assert people(bench, method) == pytest.approx(cut_and_rescaled(density, zone, counts), abs=1e-6)


def test_large_zones_stay_close_to_the_dense_solve(bench):
    counts = np.array([9000, 5000, 3000, 7000])
    cells, zone = blocks(bench, counts, 12, 2)
    density = dense_solve(cells, zone, counts, lambda h: np.exp(-3 * h / 30))
    found = people(bench, "kriging(range => 30000, cell_size => 1000)")
    assert np.abs(found / density - 1).max() < 0.015


def test_with_a_layer_it_kriges_the_residual_of_the_regression(bench):
    counts = np.array([400, 90, 260, 30, 500, 140])
    cells, zone = blocks(bench, counts, 3, 3)
    kinds = np.random.RandomState(3).randint(2, size=len(cells))
    classed(bench, "land", squares(9, 6), kinds.tolist())
    areas = np.eye(6)[zone].T @ np.eye(2)[kinds]
    trend, _ = optimize.nnls(areas, counts)
    residual = dense_solve(cells, zone, counts - areas @ trend, lambda h: np.exp(-3 * h / 5))

    run = interpolate(bench, "kriging('land', range => 5000, cell_size => 1000)")

    expected = cut_and_rescaled(trend[kinds] + residual, zone, counts)
    assert bench.column(run, "pop") == pytest.approx(expected, abs=1e-6)
    assert [each["density"] for each in run.classes] == pytest.approx(trend)


def test_a_map_keeps_to_the_classes(bench):
    blocks(bench, [90, 40], 3, 2)
    classed(bench, "land", [box(0.2, 0, 4.3, 3)], ["homes"])
    bench.sql(
        "SELECT arealinterp.surface('zones', 'pop', 'map', arealinterp.kriging('land'),"
        " cell_size => 1000)"
    )
    assert bench.value("SELECT sum(ST_Area(geom)) FROM map") == pytest.approx(4.1 * 3e6)


def test_a_zone_hears_only_its_neighbours(bench):
    found = []
    for far in (10, 9000):
        bench.table("zones", row(0, 2, 4, 6.5, 9), pop=[100, 40, 70, far])
        bench.table("targets", row(0, 1, 2))
        found.append(people(bench, "kriging(range => 9000, neighbours => 1, cell_size => 500)"))
    assert found[0] == pytest.approx(found[1])
    assert found[0][0] > 50


def test_the_range_follows_that_of_a_random_field_and_beats_area(bench):
    cells, zone = blocks(bench, np.ones(144), 3, 12)
    noise, found = np.random.RandomState(0).normal(size=len(cells)), []
    for true_range in (3, 12):
        field = 10 + np.linalg.cholesky(np.exp(-3 * cdist(cells, cells) / true_range)) @ noise
        blocks(bench, np.bincount(zone, field), 3, 12)
        run = interpolate(bench, "kriging(cell_size => 1000)")
        found.append(statistics(run)["range"] / 1000)
        even = np.bincount(zone, field)[zone] / 9
        assert np.std(bench.column(run, "pop") - field) < np.std(even - field)
    assert np.log2(found) == pytest.approx(np.log2([3, 12]), abs=1)
    assert found[0] < found[1]
