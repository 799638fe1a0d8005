"""estimate and shares for one group of a long table."""

import datetime

import pytest

import arealinterp_db as ai
from tests.bench import box

AREA = box(1, 0, 3, 1)


@pytest.fixture(autouse=True)
def long(bench):
    """The border between the two zones moves east in 2021."""
    bench.table(
        "long",
        [box(0, 0, 2, 1), box(2, 0, 4, 1), box(0, 0, 2.5, 1), box(2.5, 0, 4, 1)],
        id=[1, 2, 3, 4],
        geoid=["w", "e", "w", "e"],
        year=[2016, 2016, 2021, 2021],
        code=["011", "011", "it's 100%", "it's 100%"],
        pop=[800, 200, 500, 300],
        rate=[0.1, 0.6, 0.2, 0.6],
    )
    bench.sql("ALTER TABLE long ADD day date; UPDATE long SET day = make_date(year, 4, 1)")
    bench.table("areas", [AREA])


def test_a_group_gets_what_interpolate_gives_it(bench):
    bench.db.interpolate("long", "areas", "result", "pop", "rate", basis="pop", by="year")
    rows = bench.sql("""
        SELECT pop, rate, arealinterp.estimate(geom, 'long', 'pop', by => chosen) AS count,
               arealinterp.estimate(geom, 'long', 'rate', 'intensive', 'pop', by => chosen) AS mean
        FROM result, jsonb_build_object('year', year) chosen ORDER BY year""")
    assert [list(row.values()) for row in rows] == [
        pytest.approx([500, 0.2] * 2),
        pytest.approx([400, 0.3] * 2),
    ]


@pytest.mark.parametrize(
    ("by", "people"),
    [
        ({"YEAR": "2021"}, 400),
        ({"year": 2016.0, "code": "011"}, 500),
        ({"code": "it's 100%"}, 400),
        ({"day": datetime.date(2016, 4, 1)}, 500),
    ],
)
def test_values_of_any_type(bench, by, people):
    assert bench.db.estimate(AREA, "long", "pop", by=by) == pytest.approx(people)


def test_shares_name_zones_within_the_group(bench):
    shares = bench.db.shares(AREA, "long", by={"year": 2021})
    assert {id: weight for id, weight, _ in shares} == pytest.approx({"w": 0.6, "e": 1 / 3})


def test_a_group_elsewhere_is_no_mistake(bench):
    assert bench.db.estimate(box(8, 8, 9, 9), "long", "pop", by={"year": 2021}) is None


@pytest.mark.parametrize(
    ("by", "words"),
    [
        ('{"year": 1999}', "has no group"),
        ('{"year": "1 OR true"}', "has no group"),
        ('{"year": 2021, "code": "011"}', "has no group"),
        ('{"month": 4}', 'no column "month"'),
        ('{"year": null}', "by cannot be"),
        ('["year"]', "by cannot be"),
        ('{"sex": "f"}', "a zone twice in one group"),
    ],
)
def test_mistakes_get_a_hint(bench, by, words):
    bench.sql("CREATE VIEW both_years AS SELECT *, 'f'::text AS sex FROM long, (VALUES (1), (2)) n")
    with pytest.raises(ai.Error, match=words) as caught:
        bench.sql("SELECT arealinterp.estimate(geom, 'both_years', 'pop', by => %s) FROM areas", by)
    assert caught.value.hint


def test_a_surface_of_all_the_rows(bench):
    bench.table("built", [box(0, 0, 1, 1), box(2, 0, 3, 1)])
    bench.db.surface("long", "pop", "map", ai.methods.binary_dasymetric("built"))
    found = bench.db.estimate(AREA, "long", "pop", surface="map", by={"year": 2021})
    assert found == pytest.approx(500 / 3 + 300)


def test_a_raster_for_each_year(bench):
    bench.sql("""
        CREATE TABLE cells AS SELECT year, ST_AddBand(
            ST_MakeEmptyRaster(4, 1, 0, 1000, 1000, -1000, 0, 0), '16BUI'::text, year) AS rast
        FROM generate_series(2016, 2017) year""")
    assert bench.db.estimate(AREA, "cells", "band1", by={"year": 2017}) == 2 * 2017
    with pytest.raises(ai.ArgumentError, match="has no group"):
        bench.db.estimate(AREA, "cells", "band1", by={"year": 2018})


def test_a_surface_for_each_group(bench):
    bench.table("built", [box(0, 0, 1, 1), box(2, 0, 3, 1)])
    bench.db.surface("long", "pop", "map", ai.methods.binary_dasymetric("built"), by="year")
    found = [
        bench.db.estimate(AREA, "long", "pop", surface="map", by={"year": year})
        for year in (2016, 2021)
    ]
    assert found == pytest.approx([200, 500 / 3 + 300])
    with pytest.raises(ai.ArgumentError, match="a map for each year"):
        bench.db.estimate(AREA, "long", "pop", surface="map")
