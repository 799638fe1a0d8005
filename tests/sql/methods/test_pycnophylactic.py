import re

import numpy as np
import pytest
import shapely
from scipy import optimize

import arealinterp_db as ai
from tests.bench import Bench, box, note_codes
from tests.kernels.test_pycnophylactic import lakeland, programme
from tests.sql.methods.layers import (
    holed,
    interpolate,
    people,
    raster,
    row,
    squares,
    statistics,
    united,
)

ROW = [[0, 0, 0, 0, 1, 1, 1, 1, 1]]
FIRST_SOLUTION = [2.2033, 2.1220, 1.9593, 1.7154, 1.3902, 1.1301, 0.9350, 0.8049, 0.7398]
every_smoothness = pytest.mark.parametrize("smoothness", ["laplacian", "biharmonic", "window"])


def draw(bench, labels, counts):
    """Make zones from a picture of their numbers, -1 being water. Each cell is a target."""
    labels = np.array(labels)
    cells = shapely.from_wkt(squares(*labels.shape[::-1])).reshape(labels.shape)[::-1]
    zones = [shapely.union_all(cells[labels == zone]).wkt for zone in range(len(counts))]
    bench.table("zones", zones, pop=[float(count) for count in counts])
    bench.table("targets", [cell.wkt for cell in cells[labels >= 0]])


def suggested_size(error):
    return float(re.search(r"cell_size of ([\d.]+)", error.value.hint)[1])


@pytest.mark.parametrize(
    ("labels", "counts", "expected"),
    [
        (ROW, [8, 5], FIRST_SOLUTION),
        (ROW, [5, 8], [1.1789, 1.2073, 1.2642, 1.3496, 1.4634, 1.5545, 1.6228, 1.6683, 1.6911]),
        (ROW, [80, 5], [25.1205, 23.0723, 18.9759, 12.8313, 4.6386, 0.3614, 0, 0, 0]),
        (
            [[0, 0, 0], [0, 1, 1], [1, 1, 1]],
            [8, 5],
            [2.2479, 2.0598, 1.9402, 1.7521, 1.3077, 1.1368, 1.0171, 0.8291, 0.7094],
        ),
    ],
)
def test_the_four_solutions_of_toblers_appendix(bench, labels, counts, expected):
    draw(bench, labels, counts)
    assert people(bench, "pycnophylactic(1000)") == pytest.approx(expected, abs=1e-4)


def test_the_lattice_starts_at_the_corner_of_the_sources_and_is_in_metres(bench):
    draw(bench, ROW, [8, 5])
    for table in ("zones", "targets"):
        bench.sql(
            f"UPDATE {table} SET geom = ST_SetSRID(ST_Translate("
            "ST_Scale(geom, 3937 / 1200.0, 3937 / 1200.0), 751234.5, 2951234.5), 2249)"
        )
    assert people(bench, "pycnophylactic(1000)") == pytest.approx(FIRST_SOLUTION, abs=1e-4)


@pytest.mark.parametrize("smoothness", ["laplacian", "biharmonic"])
@pytest.mark.parametrize("boundary", ["neumann", "dirichlet"])
def test_random_lattices_agree_with_an_independent_solver(bench, smoothness, boundary):
    random = np.random.default_rng(len(smoothness + boundary))
    labels = lakeland(random, (6, 7), 4)
    root, sums = programme(labels, smoothness, boundary)
    counts = random.lognormal(2, 2, len(sums))
    draw(bench, labels, counts)
    # Lawson and Hanson's active-set method, with the totals as very heavy equations.
    expected, _ = optimize.nnls(
        np.vstack([1e6 * sums, root.toarray()]),
        np.concatenate([1e6 * counts, np.zeros(root.shape[0])]),
        maxiter=10_000,
    )
    found = people(bench, f"pycnophylactic(1000, '{smoothness}', '{boundary}')")
    assert found == pytest.approx(expected, abs=1e-6 * expected.max())


@pytest.mark.parametrize(("size", "means"), [(3, [6, 5, 4, 3]), (2, [6, 5.25, 3.75, 3])])
def test_the_window_is_one_pass_and_then_a_scaling(bench, size, means):
    draw(bench, [[0, 0, 1, 1]], [12, 6])
    halves = np.reshape(means, (2, 2))
    expected = (halves / halves.sum(axis=1, keepdims=True) * [[12], [6]]).ravel()
    found = people(bench, f"pycnophylactic(1000, 'window', window_size => {size})")
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("counts", [[8, -5], [8, 0], [-8, -5], [80, 5]])
def test_signed_counts_are_the_first_solution_stretched_and_shifted(bench, counts):
    """With no bound the solution is linear in the counts, and equal densities are flat."""
    draw(bench, ROW, counts)
    west, east = counts[0] / 4, counts[1] / 5
    expected = east + (west - east) * (np.array(FIRST_SOLUTION) - 1)
    run = interpolate(bench, "pycnophylactic(1000, nonnegative => false)")
    assert bench.column(run, "pop") == pytest.approx(expected, abs=1e-3)
    assert run.balance["pop"].allocated == pytest.approx(sum(counts), rel=1e-9)


def test_a_negative_count_is_refused_with_the_setting_that_allows_it(bench):
    draw(bench, ROW, [8, -5])
    with pytest.raises(ai.DataError, match="negative in source zones: 2") as error:
        interpolate(bench, "pycnophylactic(1000)")
    assert "nonnegative => false" in error.value.hint


@pytest.mark.parametrize("kind", ["polygons", "raster"])
def test_a_mask_is_the_coast_of_the_surface(bench, kind):
    draw(bench, [[0] * 6 + [1] * 6], [8, 5])
    if kind == "raster":
        raster(bench, "land", [[11, 0] + [22] * 9 + [11]])
    else:
        bench.table(
            "land", [*row(0, 1), *row(2, 11, 12), *row(3, 8)], **{"class": [11, 22, 11, 22]}
        )
    found = people(bench, "pycnophylactic(1000, mask => 'land', include => '{22}')")
    assert found == pytest.approx([0, 0, *FIRST_SOLUTION, 0], abs=1e-4)


def test_a_mask_counts_within_a_cell_and_a_zone_without_it_goes_by_area(bench):
    draw(bench, [[0, 0, 1, 1]], [12, 6])
    bench.table("targets", row(0, 0.5, 1, 2, 3, 4))
    bench.table("land", row(0.5, 2))
    run = interpolate(bench, "pycnophylactic(1000, mask => 'land')")
    assert bench.column(run, "pop") == pytest.approx([0, 4, 8, 3, 3])
    assert note_codes(run) == ["area_fallback"]


@every_smoothness
@pytest.mark.parametrize("boundary", ["neumann", "dirichlet"])
def test_islands_holes_empty_zones_and_tiny_zones_keep_their_people(bench, smoothness, boundary):
    zones = {
        holed(box(0, 0, 5.3, 5), box(1.2, 1.2, 3.7, 3.4)): 900.0,
        box(2.1, 2.1, 2.2, 2.2): 40.0,
        box(5.3, 0, 7, 5): 0.0,
        united(box(7, 0, 9.5, 5), box(30.2, 9, 31, 9.4)): 70.0,
        box(9.5, 0, 9.501, 5): 3.0,
        box(50, 50, 52, 52.5): 11.0,
    }
    bench.table("zones", list(zones), pop=list(zones.values()))
    bench.table("targets", [*zones, box(2.1, 2.1, 2.125, 2.2)])
    found = people(bench, f"pycnophylactic(1000, '{smoothness}', '{boundary}')")
    assert found == pytest.approx([*zones.values(), 10], rel=1e-9)


def test_an_island_keeps_its_zones_mean_density(bench):
    draw(bench, [[*ROW[0], -1, 0]], [10, 5])
    run = interpolate(bench, "pycnophylactic(1000)")
    assert bench.column(run, "pop") == pytest.approx([*FIRST_SOLUTION, 2], abs=1e-4)
    assert note_codes(run) == ["islands"]


def test_only_the_land_between_far_islands_is_stored(bench):
    shapes = [*row(0, 4, 9), box(40000, 40000, 40004, 40001), box(40004, 40000, 40009, 40001)]
    bench.table("zones", shapes, pop=[8, 5, 8, 5])
    bench.table("targets", [box(0, 0, 1, 1), box(40008, 40000, 40009, 40001)])
    run = interpolate(bench, "pycnophylactic(1000)")
    assert bench.column(run, "pop") == pytest.approx([2.2033, 0.7398], abs=1e-4)
    assert statistics(run)["cells"] == 18


def test_by_default_a_middling_zone_is_about_ten_cells_across(bench):
    bench.table("zones", squares(3), pop=[1, 5, 2])
    run = interpolate(bench, "pycnophylactic()", target="zones")
    assert (statistics(run)["cell_size"], statistics(run)["cells"]) == (100, 300)
    assert run.iterations[-1]["iteration"] == statistics(run)["iterations"]


def test_too_many_cells_are_refused_with_a_size_within_the_limit(bench):
    bench.table("zones", [box(0, 0, 1000, 1000)], pop=[1])
    with pytest.raises(ai.LimitError, match="50,000,000 cells") as error:
        interpolate(bench, "pycnophylactic(0.001)", target="zones")
    # 1,000 m would make a little over a million cells, and 100 m a hundred million.
    assert suggested_size(error) == 2000
    assert "The limit allows 200." in error.value.hint


def test_too_many_cut_cells_are_refused_with_a_size_within_that_limit(bench):
    bench.table("zones", [box(0, 0, 3000, 0.0005)], pop=[1])
    with pytest.raises(ai.LimitError, match="2,000,000 cells on the borders") as error:
        interpolate(bench, "pycnophylactic(1)", target="zones")
    assert suggested_size(error) == 2


LEAVE_80_MB = """DO LANGUAGE plpython3u $$
import resource
used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()
_, hard = resource.getrlimit(resource.RLIMIT_AS)
resource.setrlimit(resource.RLIMIT_AS, (used + 80_000_000, hard))
$$"""


@pytest.mark.parametrize("smoothness", ["laplacian", "biharmonic"])
def test_a_lattice_beyond_the_servers_memory_is_refused_with_a_size_that_fits(bench, smoothness):
    bench.table("zones", [box(0, 0, 5, 10), box(5, 0, 10, 10)], pop=[100, 120])
    capped = Bench(bench.dsn)
    with capped.db:
        capped.sql("SET search_path = work, public")
        interpolate(capped, f"pycnophylactic(100, '{smoothness}')", target="zones")  # Loads scipy.
        capped.sql(LEAVE_80_MB)
        with pytest.raises(ai.LimitError, match="4,000,000 cells of 5 m need") as error:
            interpolate(capped, f"pycnophylactic(5, '{smoothness}')", target="zones")
        method = f"pycnophylactic({suggested_size(error)}, '{smoothness}')"
        capped.sql(LEAVE_80_MB)  # The first attempt may have kept some.
        assert people(capped, method, target="zones") == pytest.approx([100, 120])
