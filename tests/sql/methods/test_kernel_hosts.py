"""Every kernel through both hosts: PL/Python in the server, and this process."""

import pytest

import arealinterp_db as ai
from arealinterp_db import methods
from tests.bench import Bench, box, point
from tests.sql.checks import noted
from tests.sql.methods.layers import mosaic, noisy

LAND, COUNTIES = "work.land", "work.counties"
ITERATIVE = [methods.em(LAND), methods.buildings(LAND), methods.pycnophylactic(250)]
KERNEL_METHODS = [
    *ITERATIVE,
    methods.regression(LAND),
    methods.regression(LAND, model="ols", regions=COUNTIES, scale=False),
    methods.regression(LAND, model="sem"),
    methods.regression(LAND, model="gwr"),
    methods.kriging(cell_size=250),
    methods.kriging(LAND, covariance="spherical"),
    methods.quantile_regression(LAND),
    methods.pycnophylactic(250, "biharmonic", "dirichlet"),
    methods.pycnophylactic(250, nonnegative=False, mask=LAND),
    methods.pycnophylactic(250, "window"),
    methods.control_points("work.schools"),
    methods.control_points("work.schools", "exponential", smoothing=3),
]


def label(method):
    return "-".join(str(value).removeprefix("work.") for value in method.values())


@pytest.fixture(scope="module")
def hosts(session_bench):
    benches = [Bench(session_bench.dsn, kernels=host) for host in ("server", "client")]
    yield benches
    for each in benches:
        each.db.close()


@pytest.fixture(autouse=True)
def town(bench):
    mosaic(bench, *noisy(24))
    bench.table("counties", [box(0, 0, 3, 4), box(3, 0, 6, 4)])
    bench.table("schools", [point(1.2, 0.7), point(4.4, 3.1)])


def run_on(host, method):
    return host.db.interpolate("work.zones", "work.targets", None, "pop", method=method)


@pytest.mark.parametrize("method", KERNEL_METHODS, ids=label)
def test_the_hosts_agree(hosts, method):
    server, client = (run_on(host, method) for host in hosts)
    assert hosts[1].column(client, "pop") == pytest.approx(
        hosts[0].column(server, "pop"), rel=1e-6, abs=1e-6
    )
    for view, column in (("classes", "density"), ("quantiles", "quantile")):
        found, expected = ([row[column] for row in getattr(run, view)] for run in (client, server))
        assert found == pytest.approx(expected, rel=1e-6)
    assert client.notes == server.notes
    assert server.converged
    assert client.converged


@pytest.mark.parametrize("method", ITERATIVE, ids=label)
def test_not_converging_is_a_warning_and_a_flag_and_loses_nobody(hosts, method):
    for host in hosts:
        host.heard.clear()
        run = run_on(host, method | {"max_iterations": 2})
        assert not run.converged
        assert ("warning", noted(run, "not_converged").message) in host.heard
        assert [each["iteration"] for each in run.iterations] == [1, 2]
        balance = run.balance["pop"]
        assert balance.allocated + balance.unallocated == pytest.approx(balance.source_total, 1e-9)


def test_the_client_refuses_a_lattice_that_it_has_no_memory_for(hosts, monkeypatch):
    monkeypatch.setattr("arealinterp_db.kernels.memory.free_bytes", lambda: 1e5)
    with pytest.raises(ai.LimitError, match="9,600 cells of 50 m"):
        run_on(hosts[1], methods.control_points("work.schools", cell_size=50))
