"""A fitted method's hook `measure` does all that needs geometry, for any choice of zones."""

from contextlib import contextmanager

import pytest

import arealinterp_db as ai
from arealinterp_db import methods
from tests.bench import box
from tests.sql.methods.layers import mosaic, noisy, raster

METHODS = {
    "idm": methods.idm("land", regions="counties", min_samples=1),
    "idm-raster": methods.idm("cover", min_samples=1),
    "regression": methods.regression("land", regions="counties", scale=False),
    "em": methods.em("land"),
    "quantile_regression": methods.quantile_regression("land"),
    "buildings": methods.buildings("land", "height"),
}

# Measures the west, no zones and the east in turn, and leaves the fits only what they are promised.
IN_PARTS = """
ALTER FUNCTION arealinterp._request_fits RENAME TO _request_measured_fits;
CREATE FUNCTION arealinterp._request_fits(method jsonb) RETURNS void LANGUAGE plpgsql
SET search_path = pg_catalog, arealinterp, pg_temp, public AS $$
DECLARE
    part text;
    tables name[];
    scratch name;
BEGIN
    CREATE TEMP TABLE _all_sources AS TABLE _sources;
    CREATE TEMP TABLE _all_pieces AS TABLE _pieces;
    FOREACH part IN ARRAY ARRAY['ST_XMin(geom) < 2000', 'false', 'ST_XMin(geom) >= 2000'] LOOP
        DROP TABLE IF EXISTS _measures;
        TRUNCATE _sources, _pieces;
        EXECUTE 'INSERT INTO _sources SELECT * FROM _all_sources WHERE ' || part;
        INSERT INTO _pieces SELECT * FROM _all_pieces WHERE source IN (SELECT source FROM _sources);
        UPDATE _frame SET extent = (SELECT ST_Extent(geom) FROM _sources);
        EXECUTE format('SELECT %s($1)', _hook(method, 'measure')) INTO tables USING method;
        PERFORM _take_doubts();
        FOREACH scratch IN ARRAY tables LOOP
            EXECUTE format('CREATE TEMP TABLE IF NOT EXISTS _all%1$s (LIKE %1$s);
                            INSERT INTO _all%1$s TABLE %1$s; DROP TABLE %1$s', scratch);
        END LOOP;
    END LOOP;
    DROP TABLE IF EXISTS _sources, _pieces, _frame, _targets, _features, _patches, _placed;
    FOREACH scratch IN ARRAY tables || '{_sources, _pieces}' LOOP
        EXECUTE format('ALTER TABLE _all%1$s RENAME TO %1$s', scratch);
        IF EXISTS (SELECT FROM _columns(scratch::regclass) WHERE column_name = 'geom') THEN
            EXECUTE format('UPDATE %s SET geom = NULL', scratch);
        END IF;
    END LOOP;
    PERFORM _request_measured_fits(method);
END $$
"""


@pytest.fixture(autouse=True)
def town(bench):
    mosaic(bench, *noisy(24))
    bench.sql("ALTER TABLE land ADD height float8")
    bench.sql("UPDATE land SET height = id % 7 + 1 WHERE id > 6 AND id % 5 > 0")
    # They have no ids, and each is the first row near some of the zones.
    bench.table("counties", [box(0, 0, 1.7, 4), box(2.3, 0, 5, 4)], id=None)
    raster(bench, "cover", [[1, 2, 2, 1, 1, 2], [2, 1, 1, 1, 2, 2]] * 2)


@contextmanager
def in_parts(bench):
    with bench.db.connection.transaction(force_rollback=True):
        bench.sql(IN_PARTS)
        yield


def outcome(bench, method):
    run = bench.db.interpolate("zones", "targets", None, "pop", method=method)
    numbers = bench.column(run, "pop") + [each["density"] for each in run.classes]
    return numbers, [(each["region"], each["class"]) for each in run.classes]


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_zones_measured_in_parts_are_fitted_without_geometry(bench, method):
    numbers, names = outcome(bench, method)
    with in_parts(bench):
        assert outcome(bench, method) == (pytest.approx(numbers), names)


@pytest.mark.parametrize("method", [METHODS["idm"], METHODS["regression"]], ids=["idm", "nnls"])
def test_regions_that_meet_no_zone_are_refused(bench, method):
    bench.table("counties", [box(90, 90, 91, 91)])
    with pytest.raises(ai.DataError, match="does not overlap any source zone"):
        outcome(bench, method)
