"""A run leaves its result and its record, and nothing else. A run that fails leaves nothing."""

import pytest
from psycopg.types.json import Jsonb

import arealinterp_db as ai
from tests.sql.every_method import each_kind

RELATIONS = "SELECT array_agg(oid::regclass::text ORDER BY oid) FROM pg_class"
RUNS = "SELECT count(*) FROM arealinterp.runs"
# A library that is loaded on the way adds settings of its own.
SETTINGS = "SELECT array_agg(name || '=' || setting) FROM pg_settings WHERE name !~ '[.]'"


def call(bench, entry, if_exists):
    """Call from SQL, so that the server runs the kernels."""
    return bench.sql(
        """SELECT * FROM arealinterp.interpolate(
               'tracts', 'wards', 'result', '{pop}', method => %s, if_exists => %s)""",
        Jsonb(entry.method),
        if_exists,
    )


@each_kind()
def test_a_reader_can_run_it_and_leaves_only_the_result(town, entry, people_at):
    expected = people_at(entry)
    world = town.value("SELECT (current_schemas(false))[2]")
    with town.db.connection.transaction(force_rollback=True):
        town.sql(
            f"""CREATE ROLE reader; GRANT ALL ON SCHEMA work TO reader;
                GRANT USAGE ON SCHEMA {world} TO reader;
                GRANT SELECT ON ALL TABLES IN SCHEMA {world} TO reader; SET LOCAL ROLE reader"""
        )
        relations, settings = set(town.value(RELATIONS)), town.value(SETTINGS)

        call(town, entry, "fail")

        made = set(town.value(RELATIONS)) - relations
        assert {name for name in made if not name.startswith(("pg_toast", "arealinterp_"))} == {
            "result",
            "result_geom_idx",
        }
        assert town.value(SETTINGS) == settings
        assert town.column("result", "pop") == pytest.approx(expected)


@each_kind()
def test_a_failure_at_the_last_step_leaves_nothing(town, entry):
    town.db.interpolate("tracts", "wards", "result", "pop")
    town.sql("ALTER TABLE result ADD CHECK (pop < 0) NOT VALID")
    before = town.value(RELATIONS), town.value(RUNS), town.sql("TABLE result")

    with pytest.raises(ai.Error, match="check constraint"):
        call(town, entry, "replace")

    assert (town.value(RELATIONS), town.value(RUNS), town.sql("TABLE result")) == before
