"""Points, lines and rasters as the source of a run in parts."""

import pytest

from tests.bench import box
from tests.parts import country
from tests.parts.comparing import assert_same
from tests.sql import ground

DEGREES = ground.Place(4326, 10, 50, 0.01)
# Most parts of the source then have no target, and some targets no source.
TARGETS = """
DELETE FROM wards WHERE id < 5;
CREATE TABLE far_wards AS
SELECT id, ST_Transform(geom, 32632) AS geom FROM wards
UNION ALL SELECT 99, ST_Transform(ST_Buffer(geom, 0.001), 32632) FROM wards WHERE id = 9
UNION ALL SELECT 100, ST_Transform(geom, 32632) FROM tracts WHERE id = 42;
CREATE TABLE trips AS SELECT *, id % 2 AS year, 10 + id AS pop FROM roads
"""
CALLS = {
    "points": ("addresses", "wards", {"extensive": "dwellings", "whole_numbers": True}),
    "points-projected": ("addresses", "far_wards", {"intensive": "dwellings"}),
    "lines": ("trips", "wards", {"extensive": "pop", "denominator": "covered"}),
    "lines-projected": ("trips", "far_wards", {"extensive": "pop", "by": "year"}),
    "cells": ("landcover", "wards", {"extensive": "pop", "denominator": "covered"}),
    "cells-projected": ("landcover", "far_wards", {"extensive": "pop", "coverage": True}),
    "classes": ("landcover", "wards", {"categorical": "cover"}),
    "cells-as-zones": ("landcover", "far_wards", {"extensive": "pop", "min_overlap": 0.1}),
}


@pytest.mark.parametrize("names", [list(CALLS)[:4], list(CALLS)[4:]], ids=["vector", "raster"])
def test_each_kind_of_source(site, names):
    country.build(site, 4, DEGREES)
    site.sql(TARGETS)
    for source, target, call in map(CALLS.get, names):
        run = site.db.interpolate(source, target, **call, parts=4, jobs=2)
        assert_same(site, run, site.db.interpolate(source, target, **call), within=1e-6)


def test_tiles_that_overlap_are_noted_though_each_is_in_a_part_of_its_own(bench):
    ground.raster(bench, "cells", ground.HOME, [[1] * 4] * 4)
    bench.sql("INSERT INTO cells SELECT ST_SetUpperLeft(rast, 3000, 4000) FROM cells")
    ground.HOME.table(bench, "wards", [box(0, 0, 7, 4)])
    run = bench.db.interpolate("cells", "wards", extensive="pop", parts=4)
    assert [(note.code, note.count) for note in run.notes] == [("tiles_overlap", 2)]
    assert bench.column(run, "pop") == [pytest.approx(32)]
