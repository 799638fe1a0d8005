"""Groups, rasters as the source and the other options hold under every kind of method."""

import pytest

from tests.bench import box
from tests.sql.checks import approximately, assert_balanced
from tests.sql.every_method import some_kinds
from tests.sql.ground import HOME, Place, raster

MEDIANS = {"half": {"columns": ["pop", "jobs"], "breaks": [0, 10, 30]}}


@some_kinds(lambda entry: entry.is_free)
def test_a_group_gets_what_a_run_of_its_own_would(town, entry):
    """In the second year, the counts have changed and two tracts have become one."""
    town.sql("""
        CREATE TABLE long AS
        SELECT 1 AS year, id, pop, jobs, rate, geom FROM tracts UNION ALL
        SELECT 2, greatest(id, 2), sum(pop + 9 * id)::integer, min(jobs), min(rate), ST_Union(geom)
        FROM tracts GROUP BY 2;
        CREATE VIEW later AS SELECT * FROM long WHERE year = 2""")
    options = {"method": entry.method, "basis": "pop", "intensive": "rate", "medians": MEDIANS}
    options |= {"coverage": True, "min_overlap": 0.25}

    both = town.db.interpolate("long", "wards", by="year", **options)
    alone = town.db.interpolate("later", "wards", **options)

    query = "SELECT id, pop, jobs, rate, half, coverage FROM {} ORDER BY id"
    found = town.sql(query.format(f"{both.output} WHERE year = 2"))
    expected = town.sql(query.format(alone.output))
    if entry.method["name"] == "auto":  # Its cells depend on the zones of every year.
        assert found == [pytest.approx(each, rel=0.05) for each in expected]
    else:
        assert found == approximately(expected)
        assert both.groups[2]["unallocated"] == pytest.approx(alone.balance["pop"].unallocated)
    assert_balanced(both)


@some_kinds(lambda entry: entry.is_free)
def test_cells_are_zones(town, entry):
    counts = [[10 * x + 7 * y + 1 for x in range(4)] for y in range(3)]
    raster(town, "grid", Place(kilometre=2000), counts)
    cells = [(x, y) for y in (2, 1, 0) for x in range(4)]
    shapes = [box(2 * x, 2 * y, 2 * x + 2, 2 * y + 2) for x, y in cells]
    HOME.table(town, "zones", shapes, pop=[counts[y][x] for x, y in cells])

    cells, zones = (
        town.db.interpolate(source, "wards", None, "pop", method=entry.method)
        for source in ("grid", "zones")
    )

    assert town.column(cells, "pop") == pytest.approx(town.column(zones, "pop"), rel=1e-9)
    assert cells.balance["pop"].unallocated == pytest.approx(zones.balance["pop"].unallocated)


@some_kinds(lambda entry: entry.is_free)
def test_intervals_hold_the_estimate_and_lie_within_the_sources(town, entry):
    town.sql("CREATE TABLE few AS SELECT * FROM tracts WHERE id <= 3")
    HOME.table(town, "cuts", [box(0, 0, 2, 2), box(0, 2, 2, 4.7), box(0, 4.7, 2, 6)])
    first, second, third = town.column("few", "pop")

    method = entry.method
    if method["name"] == "class_percent":  # With one class, a cut may be sure to have nobody.
        method = method | {"shares": {"1": 0.1, "2": 0.2, "3": 0.7}}

    plain, run = (
        town.db.interpolate("few", "cuts", None, "pop", method=method, confidence=confidence)
        for confidence in (None, 0.9)
    )

    lows, estimates, highs = (town.column(run, name) for name in ("pop_low", "pop", "pop_high"))
    assert estimates == pytest.approx(town.column(plain, "pop"), rel=1e-9)
    assert lows[0] == estimates[0] == highs[0] == pytest.approx(first)
    assert second <= lows[1] < estimates[1] < highs[1] <= second + third
    assert 0 <= lows[2] < estimates[2] < highs[2] <= third
    assert run.notes == plain.notes
