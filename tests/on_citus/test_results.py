"""Writing again a result that the user has distributed."""

import pytest

from tests import village
from tests.sessions import execute
from tests.sql.checks import refused
from tests.village import PEOPLE, doubled, move, people

DISTRIBUTIONS = {
    "distributed": "SELECT create_distributed_table('people', 'ward')",
    "reference": "SELECT create_reference_table('people')",
}


@pytest.fixture(params=DISTRIBUTIONS)
def town(citus, analyst, request):
    analyst.sql("CREATE SCHEMA town; SET search_path = town, public")
    village.build(analyst.db.connection, "town")
    move(analyst.db)
    analyst.sql(DISTRIBUTIONS[request.param])
    yield analyst
    execute(citus.dsn, "DROP SCHEMA town CASCADE")


def test_refresh_changes_adds_and_removes_rows(town):
    town.sql("CREATE VIEW crowded AS TABLE people")
    town.sql("UPDATE tracts SET pop = 2 * pop; UPDATE wards SET ward = 'far' WHERE ward = 'east'")
    town.sql("CALL arealinterp.refresh('people')")
    assert people(town.db.connection, "crowded") == {"west": 1700, "far": doubled()["east"]}
    assert town.value("SELECT arealinterp._is_distributed('people')")


def test_replacing_changes_columns_and_kinds_of_shape(town):
    town.sql("UPDATE wards SET geom = ST_Multi(geom)")
    move(town.db, extensive="jobs", intensive="id", keep="number", if_exists="replace")
    assert town.column("people", "jobs", "ward") == pytest.approx([30, 30])
    kind = "SELECT type FROM geometry_columns WHERE f_table_schema = %s AND f_table_name = %s"
    assert town.value(kind, "town", "people") == "MULTIPOLYGON"


def test_a_new_key_is_refused_until_the_result_is_local_again(town):
    with refused("55000", "is distributed", "undistribute_table"):
        move(town.db, target_id="number", if_exists="replace")
    assert people(town.db.connection) == PEOPLE
    town.sql("SELECT undistribute_table('people')")
    assert move(town.db, target_id="number", if_exists="replace").row_count == 2


def test_a_distributed_result_is_refreshed_from_a_distributed_source(town):
    town.sql("SELECT create_distributed_table('tracts', 'id')")
    town.sql("UPDATE tracts SET pop = 2 * pop")
    town.db.refresh("people")
    assert people(town.db.connection) == doubled()
