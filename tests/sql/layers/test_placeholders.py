"""Codes for "suppressed" are named, and ordinary numbers are left in peace."""

import numpy as np
import pytest

from tests.bench import note_codes
from tests.sql.checks import noted, refused

CODES = [
    *(-1, -2, -9, -99, -999, -8888, -9999, -99995, -99997, -99999, -99999999, -666666666, -32768),
    *(-99.9, -999.99, 9999, 99998, 99999, 65535, 999999999, 2147483647, 1e20),
]


def move(bench, values, declared="float8", **roles):
    bench.table("source", n=[float(each) for each in values], people=[10] * len(values))
    bench.sql(f"ALTER TABLE source ALTER n TYPE {declared}")
    bench.sql(
        "CREATE TABLE pairs AS"
        " SELECT id AS source_id, 1 AS target_id, 1 AS weight, 1 AS mass FROM source"
    )
    return bench.db.apply("pairs", "source", source_id="id", **(roles or {"extensive": "n"}))


def found(bench, values, kind="extensive"):
    query = "SELECT arealinterp._placeholders(%s::float8[], %s)"
    return bench.value(query, [float(each) for each in values], kind) or []


@pytest.mark.parametrize("kind", ["extensive", "intensive", "basis", "margin"])
def test_the_codes_of_many_offices(bench, kind):
    for code in CODES:
        assert found(bench, [1200, code, 3400, 0], kind) == [code]
        single = float(np.float32(code))
        assert found(bench, [1200, single, 3400, 0], kind) == [single]


@pytest.mark.parametrize(
    "roles",
    [
        {"extensive": "n"},
        {"intensive": "n"},
        {"intensive": "people", "basis": "n"},
        {"extensive": "people", "moe": {"people": "n"}},
    ],
    ids=str,
)
def test_the_warning_names_the_column_the_values_and_the_rows(bench, roles):
    note = noted(move(bench, [1200, -99997, 3400, 999999], **roles), "placeholder_values")

    assert (note.level, note.sample_ids) == ("warning", ["2", "4"])
    assert '"n"' in note.message
    assert "-99997, 999999," in note.message


@pytest.mark.parametrize(
    ("values", "kind", "expected"),
    [
        ([0, 3, 1, -1, 2, -1], "extensive", [-1]),
        ([40, -1, -2, -9, 12], "extensive", [-9, -2, -1]),
        ([120, -45, -99999, 80], "extensive", [-99999]),
        ([25000, -31000, -9999, 80], "extensive", [-9999]),
        ([500, -100, 70, -100, -100], "extensive", [-100]),
        ([500, -12345, 70], "extensive", [-12345]),
        ([500, -100, 70], "extensive", []),
        ([12, 40, 999], "extensive", [999]),
        ([0.1, 0.4, -1], "intensive", [-1]),
        ([12.5, 40.1, -1, -1], "intensive", [-1]),
        ([-12.5, 20.1, -99.9], "intensive", [-99.9]),
        ([30, -17], "margin", [-17]),
        ([1200, 999, 3400, 9999, 12000], "extensive", []),
        ([999], "extensive", []),
        ([120, -45, -1, -99, -310, 80], "extensive", []),
        ([-3, -2, -1, 0, 1, 2, 4], "extensive", []),
        ([12, -1, 8, -9, 21], "intensive", []),
        ([12.5, -1, 8.2], "intensive", []),
        ([12, 99, 99.9], "intensive", []),
    ],
)
def test_a_value_is_judged_by_the_rest_of_its_column(bench, values, kind, expected):
    assert found(bench, values, kind) == expected


def test_generated_columns_rarely_raise_a_false_alarm(bench):
    random = np.random.default_rng(0)
    alarms = 0
    for _ in range(100):
        size, scale = random.integers(20, 500), 10 ** random.uniform(0, 5)
        alarms += bool(found(bench, random.lognormal(np.log(scale), 1, size).round()))
        alarms += bool(found(bench, random.normal(0, scale, size).round()))
        alarms += bool(found(bench, random.normal(8, 9, size).round(1), "intensive"))

    assert alarms <= 3


def test_net_migration_has_no_warning(bench):
    assert note_codes(move(bench, [120, -45, -99, 80, -1])) == []


def test_the_end_of_single_precision_is_refused_by_name(bench):
    with refused("22000", "-3.39999", "e+38", "rows: 2"):
        move(bench, [1200, -3.4e38], "real")
