import numpy as np
import pytest
from mgwr.gwr import GWR
from scipy import optimize

import arealinterp_db as ai
from tests.bench import note_codes
from tests.sql.methods.layers import interpolate, mosaic, noisy, people, scaled, statistics

PLACES = np.array([(x * 1.3, y * 1.1 + 0.013 * x * x) for x in range(8) for y in range(6)])


def drifting(bench, third=400):
    """The first class grows denser towards the east."""
    areas, _ = noisy(len(PLACES))
    densities = np.column_stack([500 + 100 * PLACES[:, 0], *np.outer([600, third], np.ones(48))])
    counts = (areas * densities).sum(axis=1) + np.random.RandomState(1).normal(0, 12, 48)
    mosaic(bench, areas, counts, places=PLACES.tolist())
    return areas, counts


def peer(areas, counts, bandwidth):
    return GWR(PLACES, counts[:, None], areas, bandwidth, constant=False, n_jobs=1).fit()


def test_each_zone_has_the_densities_that_mgwr_gives(bench):
    areas, counts = drifting(bench)
    local = peer(areas, counts, 20).params
    assert local.min() > 0
    method = "regression('land', model => 'gwr', bandwidth => 20"
    assert people(bench, method + ", scale => false)") == pytest.approx((areas * local).ravel())
    run = interpolate(bench, method + ")")
    assert bench.column(run, "pop") == pytest.approx(scaled(areas, counts, local))
    assert [each["sample_mean"] for each in run.classes] == pytest.approx(local.mean(axis=0))


def test_the_bandwidth_has_the_least_error_of_cross_validation(bench):
    areas, counts = drifting(bench)
    fits = {width: peer(areas, counts, width) for width in range(7, 30)}
    errors = {
        w: np.sum((fit.resid_response / (1 - fit.influ.ravel())) ** 2) for w, fit in fits.items()
    }
    found = statistics(interpolate(bench, "regression('land', model => 'gwr')"))["bandwidth"]
    assert errors[found] <= 1.02 * min(errors.values())


def test_a_density_at_its_bound_is_that_of_weighted_nnls(bench):
    areas, counts = drifting(bench, third=0)
    distances = np.linalg.norm(PLACES[:, None] - PLACES, axis=2)
    roots = (1 - (distances / np.sort(distances)[:, 14:15]) ** 2).clip(0)
    local = np.array([optimize.nnls(areas * root[:, None], counts * root)[0] for root in roots])
    assert (local == 0).any()
    found = people(bench, "regression('land', model => 'gwr', bandwidth => 15, scale => false)")
    assert found == pytest.approx((areas * local).ravel(), abs=1e-3)


def test_too_few_zones_share_the_global_fit(bench):
    mosaic(bench, *noisy(5))
    run = interpolate(bench, "regression('land', model => 'gwr')")
    assert "global_fit" in note_codes(run)
    assert bench.column(run, "pop") == pytest.approx(people(bench, "regression('land')"))


@pytest.mark.parametrize(
    "settings",
    ["bandwidth => 9", "model => 'gwr', bandwidth => 1", "model => 'gwr', regions => 'zones'"],
)
def test_settings_that_do_not_go_together(bench, settings):
    mosaic(bench, *noisy(5))
    with pytest.raises(ai.ArgumentError):
        people(bench, f"regression('land', {settings})")
