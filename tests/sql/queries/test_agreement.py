"""estimate and shares against interpolate, on generated layers and areas."""

import numpy as np
import pytest
import shapely

from tests import village
from tests.village import METHODS

POLYGONS = ["area_weighting", "binary_dasymetric", "buildings", "em", "idm", "regression"]
CELLS = ["network", "pycnophylactic", "weighted"]
SYSTEMS = ["32619", "4326", "4326::geography", "3857", "2249", "54009"]


def store_areas(bench, seed):
    """Make `areas`: discs, rings and stars in and around the village."""
    random = np.random.default_rng(seed)
    centres = shapely.points(random.uniform([499_500, 4_599_500], [503_500, 4_602_500], (9, 2)))
    areas = shapely.buffer(centres, random.uniform(50, 1500, 9), quad_segs=4)
    areas[:2] = shapely.difference(areas[:2], shapely.buffer(centres[:2], 40))
    areas[2] = shapely.make_valid(
        shapely.Polygon(random.uniform([5e5, 4.6e6], [503_000, 4_602_000], (5, 2)))
    ).buffer(0)
    bench.table("areas", shapely.to_wkb(areas, hex=True), 32619)


def project(bench, table, system):
    srid, _, kind = system.partition("::")
    bench.sql(
        f"ALTER TABLE {table} ALTER geom TYPE {kind or 'geometry'} USING ST_Transform(geom, {srid})"
    )


@pytest.fixture
def db(village_db, bench):
    bench.sql("ALTER TABLE tracts ADD rate float8; UPDATE tracts SET rate = sin(id), jobs = 7 - id")
    bench.sql("UPDATE tracts SET pop = 0 WHERE id = 2")
    return village_db


def both(bench, method, surface):
    """Return rows of jobs and rate for each area: by interpolate, by estimate, and by shares."""
    bench.db.interpolate("tracts", "areas", "result", "jobs", "rate", method=method, basis="pop")
    rows = bench.sql(f"""
        SELECT ARRAY[jobs, rate] AS interpolated,
               ARRAY[arealinterp.estimate(geom, 'tracts', 'jobs', surface => {surface}),
                     arealinterp.estimate(geom, 'tracts', 'rate', 'intensive', 'pop', {surface})],
               ARRAY[(SELECT sum(weight * t.jobs)
                      FROM arealinterp.shares(r.geom, 'tracts', {surface})
                      JOIN tracts t ON t.id::text = source_id), rate] AS shared
        FROM result r ORDER BY id""")
    return np.array([list(row.values()) for row in rows], float).transpose(1, 0, 2)


@pytest.mark.parametrize("seed", [0, 1, *range(6, 12)])
def test_by_area_in_any_two_systems(bench, db, seed):
    store_areas(bench, seed)
    project(bench, "tracts", SYSTEMS[seed % 6])
    project(bench, "areas", SYSTEMS[(seed + seed // 6 * 2) % 6])

    interpolated, estimated, shared = both(bench, None, "NULL")

    for answers in (estimated, shared):
        np.testing.assert_allclose(answers, interpolated, rtol=1e-6, atol=1e-6 * 6)


@pytest.mark.parametrize(
    ("name", "system"), list(zip(POLYGONS, ["32619", "4326"] * 3, strict=True))
)
def test_a_surface_of_polygons(bench, db, name, system):
    store_areas(bench, POLYGONS.index(name))
    project(bench, "tracts", system)
    db.surface("tracts", "pop", "map", METHODS[name])

    interpolated, estimated, shared = both(bench, METHODS[name], "'map'")

    for answers in (estimated, shared):
        np.testing.assert_allclose(answers, interpolated, rtol=1e-6, atol=1e-6 * 6)


@pytest.mark.parametrize("name", CELLS)
def test_a_surface_of_cells_is_off_by_no_more_than_the_cells_that_are_cut(bench, village_db, name):
    store_areas(bench, CELLS.index(name))
    village_db.surface("tracts", "pop", "map", METHODS[name], cell_size=125)
    village_db.interpolate("tracts", "areas", "result", "pop", method=METHODS[name])

    rows = bench.sql("""
        SELECT abs(arealinterp.estimate(r.geom, 'tracts', 'pop', surface => 'map') - pop) AS error,
               (SELECT coalesce(sum(count), 0) FROM map
                WHERE ST_Intersects(map.geom, ST_Boundary(r.geom))) AS bound
        FROM result r WHERE pop IS NOT NULL""")

    assert min(row["bound"] for row in rows) < village.TOTAL / 10
    assert [row for row in rows if not row["error"] <= row["bound"] + 1e-6] == []
