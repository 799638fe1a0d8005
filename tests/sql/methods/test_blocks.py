"""Zones go to a kernel in blocks, and a problem that cannot is refused when it is too large."""

from contextlib import contextmanager

import pytest

import arealinterp_db as ai
from arealinterp_db import methods
from tests.bench import box
from tests.sql.methods.layers import mosaic, noisy

SMALL_BLOCKS = "_block_of(zone integer) RETURNS integer LANGUAGE sql IMMUTABLE RETURN zone / 3"
FEW_ZONES = "_{}_most_zones(settings jsonb) RETURNS integer LANGUAGE sql RETURN 23"


@pytest.fixture(autouse=True)
def town(bench):
    areas, counts = noisy(24)
    areas[8:11] = 0  # A whole block has no class, and another has no count.
    mosaic(bench, areas, [None if 1 < zone < 6 else count for zone, count in enumerate(counts)])
    bench.table("counties", [box(0, 0, 3, 4), box(3, 0, 6, 4)])


@contextmanager
def replaced(bench, function):
    with bench.db.connection.transaction(force_rollback=True):
        bench.sql(f"CREATE OR REPLACE FUNCTION arealinterp.{function}")
        yield


def move(bench, method):
    return bench.db.interpolate("zones", "targets", None, "pop", method=method)


@pytest.mark.parametrize(
    "method",
    [
        methods.em("land"),
        methods.buildings("land"),
        methods.quantile_regression("land"),
        methods.regression("land", model="sem", regions="counties"),
    ],
    ids=lambda method: method["name"],
)
def test_many_small_blocks_give_what_one_does_in_either_host(bench, method, monkeypatch):
    expected = bench.column(move(bench, method), "pop")
    with replaced(bench, SMALL_BLOCKS):
        for host in ("server", "client"):
            monkeypatch.setattr(bench.db._session, "kernels", host)
            assert bench.column(move(bench, method), "pop") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "most"),
    [
        ("quantile_regression('land')", 2_000_000),
        ("regression('land', model => 'sem')", 2_000_000),
        ("regression('land')", None),
    ],
)
def test_only_methods_that_hold_all_zones_have_a_limit(bench, method, most):
    asked = f"SELECT arealinterp._ask_hook(m, 'most_zones', m)::integer FROM arealinterp.{method} m"
    assert bench.value(asked) == most


@pytest.mark.parametrize("blended", [False, True])
def test_too_many_zones_are_refused_before_the_overlay(bench, blended):
    bench.table("targets", [box(90, 90, 91, 91)])  # The overlay would refuse these.
    method = methods.quantile_regression("land")
    with (
        replaced(bench, FEW_ZONES.format("quantile_regression")),
        pytest.raises(ai.LimitError, match="at most 23 source zones, not 24"),
    ):
        move(bench, methods.blend([method]) if blended else method)


def test_a_problem_that_jsonb_cannot_hold_is_refused_with_a_hint(bench):
    oversized = """_pycnophylactic_problem(this arealinterp._fit) RETURNS jsonb LANGUAGE sql
                   RETURN to_jsonb(repeat(repeat('x', 1 << 14), 1 << 14))"""
    with replaced(bench, oversized), pytest.raises(ai.LimitError, match="too large") as caught:
        move(bench, methods.pycnophylactic(500))
    assert "larger cells" in caught.value.hint
