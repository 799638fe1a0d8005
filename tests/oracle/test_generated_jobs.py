"""The toolkit against the oracle, on generated jobs.

AREALINTERP_SEEDS names other seeds to try, as in `0-4999` or `17,230`.
"""

import os

import pytest

import arealinterp_db as ai
from tests.bench import Bench
from tests.oracle.cases import TRAITS, described, job_of, traits_of
from tests.oracle.oracle import expected, is_within
from tests.sessions import PATIENCE

# Few and quick seeds that have every trait between them.
USUAL_SEEDS = sorted({*range(25)} - {1, 5, 7, 8, 15, 18} | {27, 32, 33, 271, 308})
# Each is in docs/limits.md.
KNOWN_FAULTS = {195: "lengths on the ellipsoid are right only to about a part in a million"}


def seeds(usual=USUAL_SEEDS):
    asked = os.environ.get("AREALINTERP_SEEDS")
    if not asked:
        return usual
    spans = [span.split("-") for span in asked.split(",")]
    return [seed for span in spans for seed in range(int(span[0]), int(span[-1]) + 1)]


@pytest.fixture(scope="module")
def bench_without_plpython(new_database, toolkit_template):
    bench = Bench(new_database(template=toolkit_template))
    bench.sql("DROP EXTENSION IF EXISTS plpython3u CASCADE")
    yield bench
    bench.db.close()


def faults(bench, job):
    """Run a job, and yield a line for each way in which the outcome is wrong."""
    bench.clear()
    bench.sql(job.tables_sql())
    bench.sql(f"SET statement_timeout = '{PATIENCE}s'")
    try:
        balance = next(row for row in bench.sql(job.call_sql()) if row["variable"] == "pop")
    except ai.Error as error:
        if not ("does not overlap any source zone" in str(error) and expected(job).may_be_refused):
            yield f"refused: {error}"
        return

    notes = bench.sql("SELECT code FROM arealinterp.run_notes WHERE run_id = %s", balance["run_id"])
    notes = {note["code"] for note in notes}
    right = expected(job, notes)
    rows = bench.sql(f"SELECT id, {', '.join(right.columns)} FROM result ORDER BY id")
    assert [row["id"] for row in rows] == list(range(len(job.target.shapes)))
    low, high = right.unallocated.low, right.unallocated.high
    # The manual lets the balance be out by one part in a billion.
    margin = 1e-9 * sum(job.source.columns["pop"])
    if not is_within(balance["unallocated"], low - margin, high + margin):
        yield f"unallocated is {balance['unallocated']}, not {low:.12g} to {high:.12g}"
    if balance["allocated"] != pytest.approx(sum(row["pop"] or 0 for row in rows), abs=margin):
        yield f"allocated is {balance['allocated']}, which is not the sum of the targets"

    for code, is_due in right.notes.items():
        if is_due not in (None, code in notes):
            yield f"the note {code} is {'missing' if is_due else 'false'}"
    for name, column in right.columns.items():
        for target, value in column.faults([row[name] for row in rows]):
            yield f"{name} of target {target} is {rows[target][name]}, not {value}"


@pytest.mark.parametrize("seed", seeds())
def test_the_toolkit_agrees_with_the_oracle(request, seed):
    if seed in KNOWN_FAULTS:
        request.applymarker(pytest.mark.xfail(reason=KNOWN_FAULTS[seed], strict=True))
    bench = "bench" if traits_of(seed)["plpython"] else "bench_without_plpython"
    job = job_of(seed)

    found = list(faults(request.getfixturevalue(bench), job))

    if found:
        heading = f"{described(seed, job)} has {len(found)} faults"
        again = f"Repeat it with AREALINTERP_SEEDS={seed}, or: python -m tests.oracle.cases {seed}"
        pytest.fail("\n".join([heading, *found[:6], again]), pytrace=False)


def test_the_usual_seeds_have_every_trait():
    dealt = [traits_of(seed) for seed in USUAL_SEEDS]

    for name, deck in TRAITS.items():
        assert {traits[name] for traits in dealt} == set(deck)
    assert {traits["plpython"] for traits in dealt if traits["size"] == "large"} == {True, False}
