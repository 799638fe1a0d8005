"""A routine's volatility and parallel label hold for everything that it calls.

The server takes a label on trust. A VOLATILE routine starts a command before each statement, and an
EXCEPTION block starts a subtransaction. A parallel plan allows neither.
"""

import re
from collections import defaultdict

import pytest

FUNCTIONS = """
SELECT lower(proname) AS name, pronamespace = 'arealinterp'::regnamespace AS is_ours,
       provolatile <> 'v' AS is_stable, proparallel = 's' AS is_safe,
       CASE WHEN pronamespace = 'arealinterp'::regnamespace AND lanname <> 'plpython3u'
                 AND prokind <> 'a'
            THEN coalesce(pg_get_function_sqlbody(p.oid), prosrc)
                 || ' ' || pg_get_function_arguments(p.oid) END AS source
FROM pg_proc p JOIN pg_language l ON l.oid = prolang WHERE prokind <> 'p'
UNION ALL
SELECT viewname, true, true, true, definition FROM pg_views
WHERE schemaname = 'arealinterp' AND starts_with(viewname, '_')
"""
CATCHES = re.compile(r"\bEXCEPTION\s+WHEN\b")


def calls_in(source):
    """Return the names that are called or read from, in SQL that is run by EXECUTE too."""
    source = re.sub(r"^\s*--.*|  -- .*", "", source, flags=re.M)
    return {name.lower() for name in re.findall(r"(?:\$s)?(\w+(?=\()|\b_\w+)", source)}


def breaches(bench):
    """Return what the public routines reach against their labels, each with one way to it.

    A name of PostGIS or the server passes if any of its overloads does. Which one is called is
    known only at run time, and `tests/sql/queries` looks at that.
    """
    overloads = defaultdict(list)
    for function in bench.sql(FUNCTIONS):
        overloads[function["name"]].append(function)
    ours = {name: each[0] for name, each in overloads.items() if each[0]["is_ours"]}
    found = {}
    for root, labels in ours.items():
        if root.startswith("_") or not (labels["is_stable"] or labels["is_safe"]):
            continue
        ways = [[root]]
        seen = {root}
        for way in ways:
            name = way[-1]
            source = ours.get(name, {}).get("source") or ""
            if not any(each["is_stable"] for each in overloads[name]):
                found.setdefault(f"{name} is volatile", way)
            if labels["is_safe"] and not any(each["is_safe"] for each in overloads[name]):
                found.setdefault(f"{name} is not parallel safe", way)
            if labels["is_safe"] and CATCHES.search(source):
                found.setdefault(f"{name} catches errors", way)
            called = sorted(calls_in(source) & overloads.keys() - seen)
            seen.update(called)
            ways.extend([*way, each] for each in called)
    return found


def test_public_routines_reach_nothing_against_their_labels(bench):
    found = breaches(bench)
    assert not found, "\n".join(f"{what}: {' > '.join(way)}" for what, way in found.items())


@pytest.mark.parametrize(
    ("statement", "breach"),
    [
        ("PERFORM arealinterp._progress('', 0)", "_progress is volatile"),
        ("EXECUTE 'SELECT nextval(1)'", "nextval is not parallel safe"),
        ("EXCEPTION WHEN OTHERS THEN NULL", "_fail catches errors"),
    ],
)
def test_the_walk_finds_a_breach_far_down(bench, statement, breach):
    with bench.db.connection.transaction(force_rollback=True):
        bench.sql(f"""
            CREATE OR REPLACE FUNCTION arealinterp._fail(code text, message text, hint text)
            RETURNS void LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$ BEGIN {statement}; END $$""")
        assert breach in breaches(bench)
