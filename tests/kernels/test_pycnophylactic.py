import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, ndimage, optimize, sparse
from scipy.sparse.linalg import spsolve

from arealinterp_db.kernels import pycnophylactic
from arealinterp_db.kernels.contract import KernelError
from tests.kernels.lattices import random_cover, random_labels, run, zones_of

ROW = [[0, 0, 0, 0, 1, 1, 1, 1, 1]]
SQUARE = [[0, 0, 0], [0, 1, 1], [1, 1, 1]]

criteria = pytest.mark.parametrize("smoothness", ["laplacian", "biharmonic"])
boundaries = pytest.mark.parametrize("boundary", ["neumann", "dirichlet"])
bounds = pytest.mark.parametrize("nonnegative", [True, False])


def surface(labels, counts, **options):
    density, solution = run(pycnophylactic, zones_of(labels), counts, **options)
    assert solution.converged
    return density.sum(axis=0)


def programme(labels, smoothness, boundary):
    """Return R and B of: minimise |Rz|^2 subject to Bz = counts, over the land's cells."""
    land = np.pad(labels >= 0, 1)
    number = np.cumsum(land).reshape(land.shape) - 1
    differences = sparse.lil_matrix((2 * land.size, land.sum()))
    for index, (row, column) in enumerate(np.ndindex(land.shape[0] - 1, land.shape[1] - 1)):
        for axis, beside in enumerate([(row + 1, column), (row, column + 1)]):
            if boundary == "dirichlet" or (land[row, column] and land[beside]):
                for cell, sign in (((row, column), 1), (beside, -1)):
                    if land[cell]:
                        differences[2 * index + axis, number[cell]] = sign
    differences = differences.tocsr()
    root = differences if smoothness == "laplacian" else differences.T @ differences
    return root, zones_of(labels)[:, labels >= 0]


def lakeland(rng, shape, zones):
    """Return random zones on one piece of land, with lakes and a ragged coast."""
    pieces, _ = ndimage.label(rng.random(shape) > 0.15)
    land = pieces == np.bincount(pieces[pieces > 0]).argmax()
    labels = np.full(shape, -1)
    labels[land] = np.unique(random_labels(rng, shape, zones)[land], return_inverse=True)[1]
    return labels


@pytest.mark.parametrize(
    ("labels", "counts", "expected"),
    [
        (ROW, [8, 5], [2.2033, 2.1220, 1.9593, 1.7154, 1.3902, 1.1301, 0.9350, 0.8049, 0.7398]),
        (ROW, [5, 8], [1.1789, 1.2073, 1.2642, 1.3496, 1.4634, 1.5545, 1.6228, 1.6683, 1.6911]),
        (ROW, [80, 5], [25.1205, 23.0723, 18.9759, 12.8313, 4.6386, 0.3614, 0, 0, 0]),
        (SQUARE, [8, 5], [2.2479, 2.0598, 1.9402, 1.7521, 1.3077, 1.1368, 1.0171, 0.8291, 0.7094]),
    ],
)
def test_solves_the_examples_of_toblers_appendix(labels, counts, expected):
    assert_allclose(surface(labels, counts).ravel(), expected, atol=6e-5)


def test_reports_toblers_measure_of_roughness():
    _, solution = run(pycnophylactic, zones_of(ROW), [8, 5])
    assert solution.statistics["roughness"] == pytest.approx(0.3254, abs=1e-3)
    assert solution.iterations[-1].objective == solution.statistics["roughness"]
    assert solution.iterations[-1].number == solution.statistics["iterations"]


@criteria
@boundaries
@bounds
@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_a_dense_solver(smoothness, boundary, nonnegative, seed):
    rng = np.random.default_rng(seed)
    labels = lakeland(rng, tuple(rng.integers(4, 11, 2)), rng.integers(2, 8))
    root, sums = programme(labels, smoothness, boundary)
    counts = rng.lognormal(2, 2, len(sums))
    counts[rng.integers(len(counts))] *= seed % 2
    if nonnegative:
        # Lawson and Hanson's active-set method, with the totals as very heavy equations.
        system = np.vstack([1e6 * sums, root.toarray()])
        right = np.concatenate([1e6 * counts, np.zeros(root.shape[0])])
        expected, _ = optimize.nnls(system, right, maxiter=10_000)
    else:
        counts *= rng.choice([-1, 1], len(counts))
        start, moves = linalg.lstsq(sums, counts)[0], linalg.null_space(sums)
        expected = start - moves @ linalg.lstsq(root @ moves, root @ start)[0]

    found = surface(
        labels, counts, smoothness=smoothness, boundary=boundary, nonnegative=nonnegative
    )
    assert_allclose(found[labels >= 0], expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("smoothness", "boundary", "side", "zones"),
    [
        ("laplacian", "neumann", 60, 150),
        ("biharmonic", "dirichlet", 60, 150),
        ("laplacian", "dirichlet", 135, 12),
        ("biharmonic", "neumann", 135, 12),
    ],
)
def test_is_optimal_on_lattices_that_need_coarse_levels(smoothness, boundary, side, zones):
    rng = np.random.default_rng(side)
    labels = lakeland(rng, (side, side), zones)
    root, sums = programme(labels, smoothness, boundary)
    counts = rng.lognormal(5, 2, len(sums))
    found = surface(labels, counts, smoothness=smoothness, boundary=boundary)[labels >= 0]

    # The Karush-Kuhn-Tucker conditions, with the empty cells as found and a direct solver.
    hessian, full = (root.T @ root).tocsr(), found > 0
    assert 0 < full.mean() < 1
    kept = sparse.csr_matrix(sums[:, full])
    system = sparse.bmat([[hessian[full][:, full], kept.T], [kept, None]], format="csc")
    answer = spsolve(system, np.concatenate([np.zeros(full.sum()), counts]))
    expected = np.zeros(len(found))
    expected[full], multipliers = np.split(answer, [full.sum()])
    assert_allclose(found, expected, atol=1e-6 * found.mean())
    assert (hessian @ expected + multipliers @ sums).min() > -1e-8 * found.mean()


@pytest.mark.parametrize("smoothness", ["laplacian", "biharmonic", "window"])
@boundaries
@bounds
@pytest.mark.parametrize("seed", range(4))
def test_keeps_totals_over_partial_cells(smoothness, boundary, nonnegative, seed):
    rng = np.random.default_rng(seed)
    cover = random_cover(rng)
    counts = rng.lognormal(3, 3, len(cover)) * (1 if nonnegative else rng.choice([-1, 1], 10))
    counts[2] = 0
    options = {"smoothness": smoothness, "boundary": boundary, "nonnegative": nonnegative}
    density, solution = run(pycnophylactic, cover, counts, **options)
    assert solution.converged
    assert_allclose((cover * density).sum(axis=(1, 2)), counts * cover.any(axis=(1, 2)), atol=1e-9)
    assert not nonnegative or density.min() >= 0


@pytest.mark.parametrize("smoothness", ["laplacian", "biharmonic", "window"])
def test_an_even_density_stays_even_over_partial_cells(smoothness):
    cover = random_cover(np.random.default_rng(0))[:-3]
    density, _ = run(pycnophylactic, cover, 3 * cover.sum(axis=(1, 2)), smoothness=smoothness)
    assert_allclose(density[cover > 0], 3)


def test_a_zone_smaller_than_a_cell_is_even():
    cover = [[[1, 0.9, 0, 0]], [[0, 0, 0.7, 1]], [[0, 0.1, 0.3, 0]]]
    density, solution = run(pycnophylactic, cover, [100, 10, 2])
    assert_allclose(density[2, 0], [0, 5, 5, 0])
    assert [note.code for note in solution.notes] == ["uniform_zones"]


@criteria
def test_an_island_keeps_its_share_of_a_zone(smoothness):
    labels = [[0, -1, 0, 0, 0, 0, 1, 1, 1, 1, 1]]
    density, solution = run(pycnophylactic, zones_of(labels), [10, 5], smoothness=smoothness)
    mainland = surface(ROW, [8, 5], smoothness=smoothness)
    assert_allclose(density.sum(axis=0)[0], [2, 0, *mainland[0]])
    assert [note.code for note in solution.notes] == ["islands"]


@pytest.mark.parametrize("smoothness", ["laplacian", "biharmonic", "window"])
def test_the_sea_between_islands_costs_nothing(smoothness):
    far = 10**8
    spans = {
        "zone": [0, 1, 2, 3],
        "row": [0, 0, far, far],
        "first": [0, 4, far, far + 4],
        "last": [3, 8, far + 3, far + 8],
    }
    solution = pycnophylactic.solve(
        tick=lambda share: None,
        spans=spans,
        edges={"span": [], "column": [], "fraction": []},
        counts=[8, 5, 80, 5],
        smoothness=smoothness,
    )
    alone = [surface(ROW, counts, smoothness=smoothness)[0] for counts in ([8, 5], [80, 5])]
    assert_allclose(np.concatenate(solution.arrays["density"]), np.concatenate(alone), atol=1e-7)


@pytest.mark.parametrize("smoothness", ["laplacian", "biharmonic", "window"])
@boundaries
@bounds
@pytest.mark.parametrize(
    ("cover", "counts", "expected"),
    [([[[0]]], [5], 0), ([[[0.5]]], [5], 10), ([[[1, 1, 0]], [[0, 0, 1]]], [0, 0], 0)],
    ids=["no land", "one cell", "nobody"],
)
def test_lattices_with_nothing_to_smooth(
    smoothness, boundary, nonnegative, cover, counts, expected
):
    options = {"smoothness": smoothness, "boundary": boundary, "nonnegative": nonnegative}
    density, solution = run(pycnophylactic, cover, counts, **options)
    assert solution.converged
    assert_allclose(density, expected)


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_the_unit_of_the_counts_does_not_matter(unit):
    assert_allclose(surface(ROW, [80 * unit, 5 * unit]) / unit, surface(ROW, [80, 5]))


def test_window_by_hand():
    # Densities 6 6 0.5 0.5 have the means 6, 25/6, 14/6, 0.5, which are scaled to 12 and 1.
    found = surface([[0, 0, 1, 1]], [12, 1], smoothness="window")
    assert_allclose(found[0], [12 * 36 / 61, 12 * 25 / 61, 14 / 17, 3 / 17])


@boundaries
@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 41])
def test_window_agrees_with_a_convolution(boundary, size):
    rng = np.random.default_rng(size)
    labels = lakeland(rng, (9, 14), 5)
    cover = zones_of(labels)
    counts = rng.uniform(1, 100, len(cover))
    line = np.ones(size) if size % 2 else np.convolve(np.ones(size), [0.5, 0.5])

    def summed(picture):
        return ndimage.convolve(picture, np.outer(line, line), mode="constant")

    mean = summed(np.tensordot(counts / cover.sum(axis=(1, 2)), cover, 1))
    if boundary == "neumann":
        mean /= summed(cover.sum(axis=0)).clip(min=1e-9)
    expected = mean * np.tensordot(counts / (cover * mean).sum(axis=(1, 2)), cover, 1)
    found = surface(labels, counts, smoothness="window", boundary=boundary, window_size=size)
    assert_allclose(found, expected)


def test_negative_counts_need_the_bound_lifted():
    with pytest.raises(KernelError, match="1 source zone") as caught:
        surface(ROW, [8, -5])
    assert "nonnegative => false" in caught.value.hint


def test_stopping_early_is_reported_and_loses_nobody():
    density, solution = run(pycnophylactic, zones_of(ROW), [80, 5], max_iterations=1)
    assert not solution.converged
    assert [iteration.number for iteration in solution.iterations] == [1]
    assert_allclose(density.sum(axis=(1, 2)), [80, 5])
    assert density.min() >= 0


def test_progress_rises_to_one():
    shares = []
    surface(ROW, [80, 5], tick=shares.append)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
