"""The bounds that whole numbers keep, against amounts worked out in numpy."""

import numpy as np
import pytest

from arealinterp_db import methods
from tests.bench import box
from tests.sql.checks import assert_balanced, noted, refused


def rounded(bench, counts, weights, order=None, **options):
    """Apply a matrix of sources by targets, and return the run and what each target gets."""
    pairs = np.argwhere(weights)
    pairs = pairs if order is None else order.permutation(pairs)
    bench.table("source", n=[None if np.isnan(each) else float(each) for each in counts])
    bench.table("target", label=["zone"] * len(weights[0]))
    bench.table(
        "pairs",
        source_id=(pairs[:, 0] + 1).tolist(),
        target_id=(pairs[:, 1] + 1).tolist(),
        weight=np.asarray(weights, float)[tuple(pairs.T)].tolist(),
    )
    options |= {"target": "target", "source_id": "id", "target_id": "id", "whole_numbers": True}
    run = bench.db.apply("pairs", "source", None, "n", **options)
    return run, bench.column(run, "n")


def random_job(seed):
    """Few people to a pair, and the same few splits again and again, so that errors pile up."""
    random = np.random.default_rng(seed)
    sources, targets = random.integers(50, 400), random.integers(4, 60)
    splits = random.integers(1, 6, (3, 4)).astype(float)
    splits[0, 3] = 0  # the last share is outside every target
    splits /= splits.sum(axis=1, keepdims=True)
    weights = np.zeros((sources, targets))
    for row in weights:
        first = random.integers(targets - 2)
        row[first : first + 3] = splits[random.integers(3), :3]
    return random, random.integers(0, 4, sources).astype(float), weights


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("twist", ["plain", "signed", "fractional", "missing", "overlapping"])
def test_every_target_and_the_unallocated_part_end_within_one(bench, seed, twist):
    random, counts, weights = random_job(seed)
    some = random.random(len(counts)) < 0.4
    if twist == "signed":
        counts[some] *= -1
    elif twist == "fractional":
        counts[some] += 0.4
    elif twist == "missing":
        counts[some] = np.nan
    elif twist == "overlapping":
        weights[some] = np.minimum(weights[some] * 1.7, 1)

    run, result = rounded(bench, counts, weights)

    known = np.nan_to_num(counts)
    amounts = known[:, None] * weights
    result = np.array([each or 0 for each in result])
    assert abs(result - amounts.sum(axis=0)).max() < 1 - 1e-9
    assert (result >= np.floor(amounts + 1e-9).sum(axis=0)).all()
    assert (result <= np.ceil(amounts - 1e-9).sum(axis=0)).all()
    outside = known @ np.maximum(1 - weights.sum(axis=1), 0)
    assert abs(run.balance["n"].unallocated - outside) < 1 - 1e-9
    assert run.balance["n"].allocated == result.sum()
    if twist != "overlapping":
        assert_balanced(run)


@pytest.mark.parametrize("seed", range(5))
def test_each_giver_raises_as_many_edges_as_before(bench, seed):
    _, _, weights = random_job(seed)
    weights = np.c_[weights, (1 - weights.sum(axis=1)).round(12)]
    givers, takers = np.nonzero(weights)
    raised = takers == weights.argmax(axis=1)[givers]
    remainders = weights[givers, takers]
    errors = np.bincount(takers, raised - remainders, weights.shape[1])
    graph = (givers + len(errors) + 1, takers + 1, remainders, raised, errors)

    evened = bench.value(
        "SELECT arealinterp._even_out(%s::int[], %s::int[], %s, %s, %s)",
        *(each.tolist() for each in graph),
    )

    assert abs(errors).max() > 1
    assert (np.bincount(givers, evened) == 1).all()
    assert abs(np.bincount(takers, evened - remainders)).max() < 1 - 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_neither_the_order_of_rows_nor_the_last_bits_decide(bench, seed):
    random, counts, weights = random_job(seed)
    noisy = weights * (1 + random.uniform(-1e-15, 1e-15, weights.shape))

    assert rounded(bench, counts, noisy, random)[1] == rounded(bench, counts, weights)[1]


@pytest.mark.parametrize("seed", range(5))
def test_a_lone_source_goes_by_largest_remainder(bench, seed):
    random = np.random.default_rng(seed)
    parts, count = random.integers(1, 6, 12), int(random.integers(1, 10**6))
    expected, remainders = np.divmod(count * parts, parts.sum())
    expected[np.argsort(-remainders, kind="stable")[: count - expected.sum()]] += 1

    assert rounded(bench, [count], [parts / parts.sum()])[1] == expected.tolist()


@pytest.mark.parametrize(
    ("zones", "expected"), [(1000, [450, 550]), (1001, [450, 551]), (1002, [451, 551])]
)
def test_many_small_sources_give_each_target_its_nearer_number(bench, zones, expected):
    bench.table("source", [box(0, y, 10, y + 1) for y in range(zones)], n=[1] * zones)
    bench.table("target", [box(0, 0, 4.5, zones), box(4.5, 0, 10, zones)])

    run = bench.db.interpolate("source", "target", None, "n", whole_numbers=True)

    assert bench.column(run, "n") == expected


def test_an_error_is_passed_along_a_chain_of_targets(bench):
    links = 0.4 * np.eye(30, 31) + 0.6 * np.eye(30, 31, 1)

    assert rounded(bench, [1] * 300, np.repeat(links, 10, axis=0))[1] == [4, *[10] * 29, 6]


def test_an_error_is_passed_further_than_any_neighbour(bench):
    """Two halves join each target to the next, and their order leaves errors far apart."""
    links = np.random.default_rng(1).permutation(np.repeat(np.arange(1, 121), 2))
    givers, takers = np.repeat(np.arange(122, 362), 2), np.c_[links, links + 1].ravel()
    raised = np.tile([True, False], 240)
    errors = np.bincount(takers, raised - 0.5)[1:]
    graph = (givers, takers, np.full(480, 0.5), raised, errors)

    evened = bench.value(
        "SELECT arealinterp._even_out(%s::int[], %s::int[], %s, %s, %s)",
        *(each.tolist() for each in graph),
    )

    assert not np.bincount(takers, np.array(evened) - 0.5).any()


def test_fractional_counts_do_not_vanish(bench):
    run, result = rounded(bench, [0.4] * 100, [[0.25, 0.75]] * 100)

    assert result == [10, 30]
    assert run.balance["n"].unallocated == pytest.approx(0, abs=1e-9)
    assert noted(run, "fractional_counts").count == 100


def test_overlapping_targets_beside_uncovered_ground(bench):
    bench.table("source", [box(0, y, 10, y + 1) for y in range(100)], n=[1] * 100)
    bench.table("target", [box(0, 0, 7, 100), box(0, 0, 7, 100), box(2, 0, 6, 100)])

    run = bench.db.interpolate("source", "target", None, "n", whole_numbers=True)

    assert bench.column(run, "n") == [70, 70, 40]
    assert run.balance["n"].unallocated == 30


def test_unscaled_estimates_are_rounded_as_they_stand(bench):
    random = np.random.default_rng(0)
    cuts = random.uniform(1, 9, 60).tolist()
    homes = [box(0, y, x, y + 1) for y, x in enumerate(cuts)]
    farms = [box(x, y, 10, y + 1) for y, x in enumerate(cuts)]
    bench.table("land", homes + farms, **{"class": ["home"] * 60 + ["farm"] * 60})
    people = (np.array(cuts) + random.uniform(0, 3, 60)).round().tolist()
    bench.table("source", [box(0, y, 10, y + 1) for y in range(60)], n=people)
    bench.table("target", [box(x, 0, x + 3, 60) for x in (0, 3, 6)])
    method = methods.regression("land", scale=False)

    plain, whole = (
        bench.db.interpolate("source", "target", None, "n", method=method, whole_numbers=each)
        for each in (False, True)
    )

    assert bench.column(whole, "n") == pytest.approx(bench.column(plain, "n"), abs=0.999)
    assert abs(whole.balance["n"].unallocated - plain.balance["n"].unallocated) < 1


def test_a_missing_count_still_propagates(bench):
    weights = [[0.5, 0.5, 0], [0, 0.5, 0.5]]

    assert rounded(bench, [3, np.nan], weights, missing="propagate")[1] == [2, None, None]


def test_a_count_beyond_bigint_is_refused(bench):
    with refused("22000", "too large for whole numbers"):
        rounded(bench, [2e19], [[1.0]])
