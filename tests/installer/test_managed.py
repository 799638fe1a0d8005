"""The methods where the server is like a managed service: no superuser, and no PL/Python."""

from dataclasses import replace

import pytest
from psycopg.types.json import Jsonb

import arealinterp_db as ai
from arealinterp_db.errors import translated
from tests import village
from tests.village import METHODS, PEOPLE, TOTAL, move, people

IN_SQL = (
    "SELECT * FROM arealinterp.interpolate('town.tracts', 'town.wards', %s, '{pop}', method => %s)"
)


@pytest.fixture(scope="module")
def guest(new_database, managed_template, new_role):
    """A role that has only the grants in the manual, and a schema `mine`."""
    managed = replace(managed_template, dsn=new_database(managed_template.dsn))
    role = new_role()
    with managed.connect("postgres") as admin:
        admin.connection.execute(f"""
            CREATE SCHEMA mine AUTHORIZATION "{role}";
            GRANT USAGE ON SCHEMA town TO "{role}";
            GRANT SELECT ON ALL TABLES IN SCHEMA town TO "{role}" """)
    with managed.connect(role, "mine,town") as db:
        yield db


def test_constrained_needs_only_sql(guest):
    guest.connection.execute("CREATE TEMP VIEW counted AS SELECT *, 1050 AS known FROM wards")
    method = ai.methods.constrained(METHODS["binary_dasymetric"], "known")
    with pytest.raises(ai.DataError, match="cannot both hold"):
        guest.interpolate("tracts", "counted", None, "jobs", method=method)
    rows = guest.connection.execute(
        "SELECT sum(weight * pop) FROM tracts"
        " JOIN arealinterp.weights('tracts', 'counted', %s, 'pop')"
        " ON source_id = id::text GROUP BY target_id",
        [Jsonb(method)],
    )
    assert [total for (total,) in rows] == pytest.approx([1050, 1050])


def test_the_village_has_every_method():
    assert {*METHODS, "constrained", "Method"} == set(ai.methods.__all__)


@pytest.mark.parametrize("name", village.ONE_OF_EACH_KIND)
def test_a_method_gives_from_python_what_a_full_server_gives(guest, village_db, name):
    run = move(guest, name, method=METHODS[name])
    move(village_db, method=METHODS[name])
    assert run.balance["pop"].allocated == pytest.approx(TOTAL, rel=1e-9)
    assert people(guest.connection, name) == pytest.approx(people(village_db.connection), rel=1e-6)


def test_refresh_runs_a_kernel_from_python(guest):
    move(guest, "fitted", method=METHODS["em"])
    before = people(guest.connection, "fitted")
    guest.connection.execute("DELETE FROM fitted")
    guest.refresh("fitted")
    assert people(guest.connection, "fitted") == before


def test_a_kernel_in_sql_fails_with_a_hint(guest):
    with pytest.raises(ai.UnsupportedError, match="needs a numeric kernel") as caught, translated():
        guest.connection.execute(IN_SQL, ["never", Jsonb(METHODS["em"])])
    assert caught.value.sqlstate == "0A000"
    assert "from Python" in caught.value.hint
    assert village.scratch_tables(guest.connection) == []


def test_the_plain_methods_and_their_blend_run_in_sql(guest):
    plain = ("area_weighting", "binary_dasymetric", "weighted", "network", "idm")
    blend = ai.methods.blend([METHODS[name] for name in plain])
    guest.connection.execute(IN_SQL, ["plain", Jsonb(blend)])
    assert sum(people(guest.connection, "plain").values()) == pytest.approx(TOTAL)


def test_maps_and_scores_need_no_rasters(guest):
    smooth = METHODS["pycnophylactic"]
    assert guest.dots("tracts", "pop", method=smooth, per_dot=100).row_count == TOTAL / 100
    assert guest.contours("tracts", "pop", method=smooth, levels=[350]).row_count > 0
    (score,) = guest.compare("tracts", "tracts", "pop", "pop", [smooth])
    assert score.misplaced == pytest.approx(0, abs=1e-9)
    with pytest.raises(ai.UnsupportedError, match="postgis_raster"):
        guest.surface("tracts", "pop", format="raster")


def test_sql_needs_no_search_path(guest):
    method = Jsonb(ai.methods.binary_dasymetric("town.landuse"))
    with guest.connection.transaction():
        guest.connection.execute("SET LOCAL search_path = ''")
        guest.connection.execute(IN_SQL, ["mine.pathless", method])
        guest.connection.execute("CALL arealinterp.refresh('mine.pathless')")
        with pytest.raises(ai.NotFoundError, match="no schema to hold"):
            move(guest, "nowhere")
    assert people(guest.connection, "pathless") == PEOPLE


def test_frames_need_no_search_path_and_no_schema(guest):
    with guest.connection.transaction():
        guest.connection.execute("SET LOCAL search_path = ''")
        tracts, wards = guest.read("town.tracts"), guest.read("town.wards")
        result = move(guest, None, source=tracts, target=wards, target_id="ward").to_geodataframe()
    assert dict(zip(result["ward"], result["pop"], strict=True)) == pytest.approx(PEOPLE)
    move(guest, "after_frames")


def test_the_callers_objects_do_not_stand_in_for_those_of_postgis(guest):
    with guest.connection.transaction(force_rollback=True):
        guest.connection.execute("""
            CREATE FUNCTION mine.st_area("Spatial Things".geometry) RETURNS float8
                LANGUAGE sql RETURN 1 / (random() * 0);
            CREATE TABLE mine.spatial_ref_sys (); CREATE TABLE mine._sources ()""")
        move(guest, "shadowed")
        assert people(guest.connection, "shadowed") == PEOPLE
