"""What a run in parts refuses, and that it judges each layer as a whole."""

import pytest

import arealinterp_db as ai
from arealinterp_db import methods
from tests import village
from tests.bench import box, point
from tests.parts import country
from tests.parts.comparing import assert_same
from tests.sql.checks import refused
from tests.village import PEOPLE, move, people, scratch_tables


@pytest.fixture
def db(site):
    village.build(site.db.connection, "work")
    country.scatter(site)
    return site.db


@pytest.mark.parametrize("name", ["control_points", "pycnophylactic"])
def test_a_method_that_cannot_be_split_says_why(village_db, name):
    with refused("0A000", "cannot run in parts", "all zones at once", "auto"):
        move(village_db, method=village.METHODS[name], parts=2)


@pytest.mark.parametrize(
    "asked", [{"parts": 0}, {"parts": "many"}, {"parts": 2.5}, {"parts": True}, {"jobs": -1}]
)
def test_bad_numbers(village_db, asked):
    with pytest.raises(ai.ArgumentError, match="whole number"):
        move(village_db, **asked)


def test_a_transaction_is_refused(village_db):
    with village_db.connection.transaction(), pytest.raises(ai.ArgumentError, match="transaction"):
        move(village_db, parts=2)


def test_auto_runs(db):
    move(db, method=village.METHODS["auto"], parts=2)
    assert sum(people(db.connection).values()) == pytest.approx(sum(PEOPLE.values()))


@pytest.mark.parametrize("parts", ["auto", 1, 9])
def test_even_more_parts_than_zones(db, parts):
    move(db, parts=parts)
    assert people(db.connection) == PEOPLE


@pytest.mark.parametrize(
    "call",
    [
        {"target": "elsewhere"},
        {"method": methods.binary_dasymetric("elsewhere")},
        {"method": methods.idm("landuse", regions="elsewhere")},
        {"method": methods.binary_dasymetric("landuse", include=["moor"])},
        {"method": methods.network("schools")},
        {"method": methods.em("houses")},
        {"method": methods.weighted("houses", "absent")},
        {"source_id": "jobs"},
    ],
    ids=str,
)
def test_the_error_is_that_of_one_run_and_nothing_is_left(site, db, call):
    site.table("elsewhere", [box(600, 4600, 601, 4601)], 32619, **{"class": ["a"]})
    errors = []
    for parts in (None, 2):
        with pytest.raises(ai.Error) as caught:
            db.interpolate(
                **{"source": "tracts", "target": "wards"} | call, extensive="pop", parts=parts
            )
        errors.append((caught.value.sqlstate, str(caught.value)))
    assert errors[1] == errors[0]
    assert (db.unfinished_runs(), scratch_tables(db.connection)) == ([], [])


def test_what_only_one_part_has_is_enough(site, db):
    site.table("corner", [box(500, 4600, 500.5, 4600.5)], 32619)
    shapes = [box(500, 4600, 500.2, 4601), point(502.5, 4601.5)]
    site.table("mixed", shapes, 32619, **{"class": ["town", "well"]})
    call = {"extensive": "pop", "method": methods.binary_dasymetric("mixed", include=["town"])}
    run = db.interpolate("tracts", "corner", **call, parts=4)
    assert site.column(run, "pop") == [pytest.approx(50)]
    assert_same(site, run, db.interpolate("tracts", "corner", **call))


@pytest.mark.parametrize("kind", ["geometry", "geography"])
def test_many_zones_of_which_the_targets_need_few(site, kind):
    site.sql(
        f"""CREATE TABLE cells AS
            SELECT i || ' ' || j AS geoid, 5 + i + j AS pop, geom::{kind}
            FROM ST_SquareGrid(0.01, ST_MakeEnvelope(0, 0, 0.5, 0.5, 4326));
            CREATE TABLE rings AS
            SELECT n AS id, ST_Buffer(ST_Transform(middle, 32631), 7000) AS geom
            FROM generate_series(1, 2) n, ST_SetSRID(ST_Point(0.1 * n, 0.2), 4326) middle"""
    )
    country.scatter(site)
    call = {"extensive": "pop", "coverage": True}
    run = site.db.interpolate("cells", "rings", **call, parts=3)
    assert_same(site, run, site.db.interpolate("cells", "rings", **call))
