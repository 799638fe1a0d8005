"""Arguments are data: hostile ones stay text, and wrong ones get a clear error."""

import json

import pytest
from psycopg import sql

from arealinterp_db import methods
from tests.bench import box
from tests.sql.checks import approximately, refused, rows_of

HOSTILE = [
    'O\'B "Jr" 100% %s %1$I %L',
    "$1 $$ $sql$; DROP TABLE t; --",
    "a.b, {c} (NULL) 人é🙂\\",
]


@pytest.fixture(autouse=True)
def zones(bench):
    bench.table("source", [box(0, 0, 4, 1)], pop=[100], rate=[0.5], use=["farm"])
    bench.table("target", [box(0, 0, 1, 1), box(1, 0, 4, 1)], pop=[1, 2])


def quoted(name):
    return sql.Identifier(name).as_string()


def call(bench, routine="interpolate", **arguments):
    """Call a routine with arguments that are written in SQL."""
    usual = {"source": "'source'", "target": "'target'"}
    if routine != "weights":
        usual |= {"output": "'result'", "extensive": "'{pop}'"}
    listed = ", ".join(f"{name} => {value}" for name, value in (usual | arguments).items())
    return bench.sql(f"SELECT * FROM arealinterp.{routine}({listed})")


@pytest.mark.parametrize("name", HOSTILE)
def test_hostile_names_stay_text(bench, name):
    key, count, margin, rate, use, kept, shape = (f"{name}{suffix}" for suffix in "1234567")
    source, target, guide, output = (f"{name}{suffix}" for suffix in "stgo")
    values = {key: [name], count: [100], margin: [8], rate: [0.5], use: [name]}
    bench.table(source, [box(0, 0, 4, 1)], **values)
    bench.table(target, [box(0, 0, 1, 1)], **{key: [name], kept: [name]})
    bench.table(guide, [box(0, 0, 2, 1), box(2, 0, 4, 1)], **{use: [name, "lake"]})
    for table in (source, target, guide):
        bench.sql(f"ALTER TABLE {quoted(table)} RENAME geom TO {quoted(shape)}")
    method = methods.idm(quoted(guide), use, presets={name: 1, "lake": 0})
    ids = {"source_id": key, "target_id": key, "basis": count}
    options = ids | {"moe": {count: margin}, "keep": kept, "whole_numbers": True}
    layers, variables = (quoted(source), quoted(target)), (count, rate, use)

    run = bench.db.interpolate(*layers, quoted(output), *variables, method, **options)
    run = bench.db.refresh(run)
    crosswalk = bench.db.weights(*layers, method, **ids)
    applied = bench.db.apply(crosswalk, layers[0], None, *variables, layers[1], **options)

    expected = {key: name, kept: name, count: 50, margin: 4, rate: 0.5, use: name}
    expected |= {f"{use}_{name}": 1, shape: bench.value(f"SELECT {quoted(shape)} FROM {layers[1]}")}
    assert rows_of(bench, run) == rows_of(bench, applied) == approximately([expected])


@pytest.mark.parametrize("name", ["source", "target", "shape", "v1", "c1", "fit", "kept1", "t"])
def test_the_names_of_scratch_columns_are_free_to_use(bench, name):
    bench.table("source", [box(0, 0, 4, 1)], **{name: [100]})
    bench.table("target", [box(0, 0, 1, 1)], **{name: ["key"]})

    as_count = bench.db.interpolate("source", "target", None, name)
    as_id = bench.db.interpolate("source", "target", None, "id", source_id=name, target_id=name)

    assert rows_of(bench, as_count) == [{"id": 1, name: 25}]
    assert rows_of(bench, as_id) == [{name: "key", "id": 0.25}]


def test_a_temporary_table_may_start_with_an_underscore_unless_the_name_is_taken(bench):
    bench.sql("CREATE TEMP TABLE _mine AS TABLE source; CREATE TABLE _sources AS TABLE target")
    call(bench, source="'_mine'", target="'_sources'")
    assert bench.column("_mine", "pop") == [100]

    bench.sql("CREATE TEMP TABLE _weights ()")
    with refused("42P07", "_weights"):
        call(bench, "weights")


def test_a_column_is_found_in_another_letter_case_if_only_one_matches(bench):
    assert call(bench, extensive="'{POP}'")[0]["variable"] == "pop"

    bench.sql('ALTER TABLE source ADD "Pop" integer')
    with refused("42703", '"POP"', "pop, rate"):
        call(bench, extensive="'{POP}'", output="'other'")


@pytest.mark.parametrize(
    ("arguments", "sqlstate", "words"),
    [
        ({"source": "NULL"}, "22023", "source"),
        ({"target": "NULL"}, "22023", "target"),
        ({"source": "0"}, "22023", "source"),
        ({"output": "NULL"}, "22023", "table"),
        ({"output": "''"}, "22023", "table"),
        ({"output": "'nowhere.result'"}, "3F000", "nowhere"),
        ({"output": "'target'"}, "42P07", "if_exists"),
        ({"output": "'target'", "if_exists": "'replace'"}, "22023", "input"),
        ({"output": "repeat('é', 32)"}, "42622", "63"),
        ({"if_exists": "'append'"}, "22023", "fail, replace"),
        ({"if_exists": "NULL"}, "22023", "if_exists"),
        ({"denominator": "'all'"}, "22023", "whole, covered"),
        ({"denominator": "NULL"}, "22023", "denominator"),
        ({"missing": "'zero'"}, "22023", "skip, propagate, error"),
        ({"missing": "NULL"}, "22023", "missing"),
        ({"method": "NULL"}, "22023", "area_weighting"),
        ({"extensive": "NULL"}, "22023", "nothing to move"),
        ({"extensive": "'{}'"}, "22023", "nothing to move"),
        ({"extensive": "'{pop,NULL}'"}, "22023", "NULL"),
        ({"extensive": "'{{pop},{rate}}'"}, "22023", "list"),
        ({"extensive": "'{people}'"}, "42703", "id, pop, rate"),
        ({"extensive": "'{pop + 1}'"}, "42703", "pop + 1"),
        ({"extensive": "'{use}'"}, "22000", "categorical"),
        ({"extensive": "'{pop,pop}'"}, "22023", '"pop"'),
        ({"extensive": "'{id}'"}, "22023", '"id"'),
        ({"intensive": "'{pop}'"}, "22023", '"pop"'),
        ({"categorical": "'{geom}'"}, "22000", '"geom"'),
        ({"basis": "'use'"}, "22000", '"use"'),
        ({"basis": "''"}, "42703", "work.source"),
        ({"keep": "'{pop}'"}, "22023", '"pop"'),
        ({"keep": "'{NULL}'"}, "22023", "keep"),
        ({"keep": "'{rate}'"}, "42703", "work.target"),
        ({"target_id": "'geom'"}, "22000", '"geom"'),
        ({"moe": "'[]'"}, "22023", "moe"),
        ({"moe": """'{"rate": "pop"}'"""}, "22023", "not being moved"),
        ({"moe": """'{"pop": null}'"""}, "42703", "work.source"),
        ({"moe": """'{"pop": "use"}'"""}, "22000", '"use"'),
    ],
    ids=str,
)
def test_wrong_arguments(bench, arguments, sqlstate, words):
    with refused(sqlstate, words):
        call(bench, **arguments)


@pytest.mark.parametrize(
    ("routine", "arguments", "words"),
    [
        ("weights", {"source": "NULL"}, "source"),
        ("weights", {"target": "NULL"}, "target"),
        ("weights", {"denominator": "'all'"}, "whole, covered"),
        ("weights", {"method": "arealinterp.pycnophylactic()"}, "basis"),
        ("apply", {"weights": "NULL"}, "crosswalk"),
        ("apply", {"weights": "'target'", "target": "NULL", "keep": "'{pop}'"}, "target"),
    ],
    ids=str,
)
def test_wrong_arguments_of_weights_and_apply(bench, routine, arguments, words):
    with refused("22023", words):
        call(bench, routine, **arguments)


@pytest.mark.parametrize(
    ("method", "sqlstate", "words"),
    [
        ({"name": "guessing"}, "22023", "area_weighting"),
        ({"name": "interpolate"}, "22023", "no method"),
        ({"name": "area_weighting(); --"}, "22023", "no method"),
        ({"name": ["idm"]}, "22023", "no method"),
        ({}, "22023", "no method"),
        ("idm", "22023", "no method"),
        ([{"name": "area_weighting"}], "22023", "no method"),
        ({"name": "area_weighting", "layer": "target"}, "22023", '"layer"'),
        ({"name": "network", "layer": "target", "bufer": 5}, "22023", "buffer"),
        ({"name": "network", "layer": "target", "buffer": "5"}, "22023", "buffer"),
        ({"name": "network", "layer": "target", "buffer": 10**400}, "22023", "buffer"),
        ({"name": "network"}, "22023", "needs layer"),
        ({"name": "network", "layer": None}, "22023", "needs layer"),
        ({"name": "network", "layer": 1259}, "22023", "layer"),
        ({"name": "network", "layer": "(SELECT 1) x"}, "42P01", "(SELECT 1) x"),
        ({"name": "idm", "layer": "target", "min_samples": 1.5}, "22023", "min_samples"),
        ({"name": "idm", "layer": "target", "min_samples": 2**31}, "22023", "min_samples"),
        ({"name": "idm", "layer": "target", "presets": [1]}, "22023", "presets"),
        ({"name": "em", "layer": "target", "include": "a"}, "22023", "include"),
        ({"name": "em", "layer": "target", "include": [["a"]]}, "22023", "include"),
        ({"name": "binary_dasymetric", "layer": "target", "outside": "yes"}, "22023", "outside"),
    ],
    ids=lambda value: str(value)[:60],
)
def test_methods_written_by_hand_are_checked(bench, method, sqlstate, words):
    with refused(sqlstate, words):
        call(bench, method=sql.quote(json.dumps(method)))


def test_a_method_written_by_hand_takes_the_defaults(bench):
    call(bench, method="""'{"name": "weighted", "layer": "target", "weight_column": "pop"}'""")

    assert bench.column("result", "pop") == pytest.approx([100 / 3, 200 / 3])


def test_calls_can_share_a_statement(bench):
    one = "SELECT weight FROM arealinterp.weights('source', 'target')"

    assert bench.value(f"SELECT sum(weight) FROM ({one} UNION ALL {one}) both_calls") == 2
