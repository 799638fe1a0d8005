"""Targets that overlap each other, under every method and option, followed zone by zone.

Each zone's people have a column of their own, so a result shows where they went, and the balance
shows how many of them were left. AREALINTERP_SEEDS names other seeds to try.
"""

import functools
import itertools
import random

import numpy as np
import pytest
import shapely

import arealinterp_db as ai
from tests import village
from tests.oracle import overlaps
from tests.oracle.overlaps import COUNTS, Shares
from tests.oracle.test_generated_jobs import seeds

m = ai.methods
METHODS = village.METHODS | {"constrained": m.constrained(village.METHODS["network"], "known")}
# Their mass depends on the targets' shapes, so atoms say nothing of it.
CENSUS = m.auto("landuse", roads="roads", census_targets=True)
SHAPED = {"census_targets": CENSUS, "blended": m.blend([CENSUS, m.area_weighting()])}
KINDS = [
    ["binary_dasymetric", "class_percent", "network", "weighted"],
    ["buildings", "em", "idm", "limiting_variable", "quantile_regression", "regression"],
    ["control_points", "kriging", "pycnophylactic"],
    ["auto", "blend", "constrained"],
]
OPTIONS = {
    "covered": {"denominator": "covered"},
    "min_overlap": {"min_overlap": 0.1},
    "covered, min_overlap": {"denominator": "covered", "min_overlap": 0.1},
    "whole_numbers": {"whole_numbers": True},
    "by": {"by": "year"},
    "parts": {"parts": 2},
    "apply": {"stored": True},
    "apply, covered": {"stored": True, "denominator": "covered"},
    "apply, min_overlap": {"stored": True, "min_overlap": 0.1},
}
COLUMNS = [f"from_{zone}" for zone in range(1, 7)]
LONE_TOTAL = 170  # of the target that overlaps no other


def is_allowed(name, option):
    """Whether the manual says that a method takes an option."""
    whole = ["control_points", "kriging", "pycnophylactic"]
    refused = {(each, "parts") for each in whole}
    refused |= {("constrained", each) for each in ("by", "covered", "covered, min_overlap")}
    return (name, option) not in refused


def paired(kinds):
    """Yield a method of each kind with every other option, and the seed that drew it."""
    for seed, (turn, kind) in itertools.product(seeds([0]), enumerate(kinds)):
        waiting = random.Random(seed).sample(kind, len(kind))
        for place, option in enumerate(OPTIONS):
            if name := next((each for each in waiting if is_allowed(each, option)), None):
                waiting.append(waiting.pop(waiting.index(name)))
                if (seed + turn + place) % 2:
                    yield name, option, seed


@pytest.fixture(autouse=True)
def zones(bench, village_db):
    own = ", ".join(f"pop * (id = {n})::int AS {title}" for n, title in enumerate(COLUMNS, 1))
    bench.sql(f"""
        CREATE TABLE zones AS SELECT id, pop, {own}, geom FROM tracts;
        CREATE TABLE years AS SELECT * FROM zones, generate_series(2020, 2021) year""")


def measured(bench, targets, method, stored=False, **options):
    """Run the toolkit, and return the Shares that it gave."""
    is_lone = shapely.within(targets, overlaps.ZONES[-1])
    known = [LONE_TOTAL if each else None for each in is_lone]
    bench.table("targets", shapely.to_wkt(targets, -1).tolist(), 32619, known=known)
    asked = {"extensive": COLUMNS, "basis": "pop"}
    if stored:
        sliver = options.pop("min_overlap", None)
        pairs = bench.db.weights("zones", "targets", method, "pop", min_overlap=sliver)
        run = bench.db.apply(pairs, "zones", target="targets", **asked, **options)
    else:
        source = "years" if "by" in options else "zones"
        run = bench.db.interpolate(source, "targets", method=method, **asked, **options)
    rows = bench.sql(f"SELECT {', '.join(COLUMNS)} FROM {run.output} ORDER BY id")
    taken = np.array([[value or 0 for value in row.values()] for row in rows], float)
    left = bench.sql(
        "SELECT unallocated FROM arealinterp.run_variables"
        " WHERE run_id = %s AND variable = ANY (%s) ORDER BY variable",
        run.id,
        COLUMNS,
    )
    groups = len(rows) // len(targets)
    return Shares(
        taken.reshape(len(targets), groups, -1).mean(axis=1).T / COUNTS[:, None],
        np.array([row["unallocated"] for row in left]) / groups / COUNTS,
    )


@functools.cache
def atom_shares(bench, seed, name):
    atoms, _ = overlaps.atoms_of(overlaps.drawn(seed))
    if name == "area_weighting":
        return overlaps.areas(atoms) / shapely.area(overlaps.ZONES)[:, None]
    return measured(bench, atoms, METHODS[name]).taken


def assert_alike(found, right, people):
    """Compare in people, so that a failure reads as who was lost."""
    for part in ("left", "taken"):
        ours, theirs = (getattr(each, part).T * COUNTS for each in (found, right))
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=people, err_msg=part)


def check(bench, seed, name, options):
    targets = overlaps.drawn(seed)
    shares = atom_shares(bench, seed, name)
    rules = {key: options[key] for key in options.keys() & {"denominator", "min_overlap"}}
    assert_alike(
        measured(bench, targets, METHODS[name], **options),
        overlaps.expected(targets, shares, **rules),
        people=1 if "whole_numbers" in options else 1e-3,
    )


@pytest.mark.parametrize("seed", seeds([0]))
@pytest.mark.parametrize("name", METHODS)
def test_every_method(bench, name, seed):
    check(bench, seed + list(METHODS).index(name), name, {})


@pytest.mark.parametrize("seed", seeds([0]))
@pytest.mark.parametrize("option", OPTIONS)
def test_every_option(bench, option, seed):
    check(bench, seed + list(OPTIONS).index(option), "area_weighting", OPTIONS[option])


@pytest.mark.parametrize(("name", "option", "seed"), list(paired(KINDS)))
def test_kinds_of_method_with_options(bench, name, option, seed):
    check(bench, seed + list(METHODS).index(name), name, OPTIONS[option])


def test_a_regression_that_does_not_keep_totals(bench):
    method, targets = m.regression("landuse", scale=False), overlaps.drawn(5)
    atoms, inside = overlaps.atoms_of(targets)
    apart = measured(bench, atoms, method)
    assert_alike(measured(bench, targets, method), Shares(apart.taken @ inside, apart.left), 1e-3)


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("census_targets", None),
        ("census_targets", "covered, min_overlap"),
        ("blended", "whole_numbers"),
        ("blended", "apply, covered"),
    ],
)
def test_a_centimetre_of_overlap_moves_only_its_own_people(bench, name, option):
    options = OPTIONS.get(option, {})
    apart, lapped = (
        measured(bench, overlaps.abutting(3, metres), SHAPED[name], **options)
        for metres in (0, 0.01)
    )
    assert apart.taken.sum(axis=1) + apart.left == pytest.approx(np.ones(6))
    assert_alike(lapped, apart, people=1 if "whole_numbers" in options else 0.1)


@pytest.mark.parametrize("seed", seeds([0]))
@pytest.mark.parametrize("name", SHAPED)
def test_targets_hold_at_least_what_their_union_does(bench, name, seed):
    found = measured(bench, overlaps.drawn(seed), SHAPED[name])
    held = 1 - found.left
    assert held[0] == pytest.approx(1)  # One target holds all of the first zone,
    assert found.taken[0, -1] == pytest.approx(1)
    assert found.taken[-1, 0] == pytest.approx(held[-1])  # and one is alone in the last.
    assert np.all(found.taken.max(axis=1) <= held + 1e-9)
    assert np.all(held <= found.taken.sum(axis=1) + 1e-9)
    assert found.taken[:, 3] == pytest.approx(found.taken[:, 6], abs=1e-5)  # They are one shape.
