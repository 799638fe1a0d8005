"""What holds for every layer that guides a method."""

import numpy as np
import pytest
import shapely

import arealinterp_db as ai
from tests.bench import box, line, point
from tests.sql.checks import noted
from tests.sql.methods.layers import classed, interpolate, people, raster

UTM, EAST, NORTH = 32619, 300, 4600
"""The zones' SRID, and their corner in kilometres."""

CELLS = np.random.RandomState(0).choice([0, 11, 22, 23], (10, 12), p=[0.1, 0.2, 0.4, 0.3])
# A method for each way in which a layer is read.
METHODS = {
    "binary_dasymetric('{}', include => '{{22,23}}')": "land",
    "em('{}')": "land",
    "pycnophylactic(500, mask => '{}', exclude => '{{11}}')": "land",
    "buildings('{}')": "land",
    "network('{}')": "roads",
    "network('{}', buffer => 200)": "roads",
    "weighted('{}')": "spots",
    "control_points('{}', cell_size => 500)": "spots",
}
ONE_FOR_EACH_LAYER = [("em('{}')", "land"), ("network('{}')", "roads"), ("weighted('{}')", "spots")]
every_layer = pytest.mark.parametrize(
    ("method", "layer"), [*METHODS.items(), ("em('{}')", "cover"), ("weighted('{}')", "cover")]
)


def place(bench, table):
    bench.sql(
        f"ALTER TABLE {table} ALTER geom TYPE geometry(Geometry, {UTM})"
        f" USING ST_SetSRID(ST_Translate(geom, {EAST * 1000}, {NORTH * 1000}), {UTM})"
    )


@pytest.fixture(autouse=True)
def town(bench):
    """Slanted zones that cut the 500 m cells of `cover`, whose polygons are `land`."""
    random = np.random.RandomState(1)
    zones = [box(x, y, x + 1.5, y + 2) for x in (0.6, 2.1, 3.6) for y in (0.1, 2.1)]
    bench.table("zones", zones, pop=[120, 900, 40, 310, 500, 75])
    bench.table("targets", [box(x, y, x + 2, y + 1.3) for x in (0.5, 2.5) for y in (0, 1.3, 2.6)])
    bench.sql("UPDATE zones SET geom = ST_Rotate(geom, 0.1)")
    filled = np.argwhere(CELLS[::-1]).tolist()
    squares = [box(x, y, x + 1, y + 1, unit=500) for y, x in filled]
    classed(bench, "land", squares, CELLS[::-1][CELLS[::-1] > 0].tolist())
    bench.table("roads", [line(*each) for each in random.uniform(0, 5, (12, 3, 2)).tolist()])
    bench.table("spots", [point(*each) for each in random.uniform(0, 5, (60, 2)).tolist()])
    for table in ("zones", "targets", "land", "roads", "spots"):
        place(bench, table)
    raster(bench, "cover", CELLS, corner=(EAST * 1000, NORTH * 1000), size=500, srid=UTM, tile=5)


@pytest.mark.parametrize("method", [*list(METHODS)[:3], "idm('{}', min_samples => 1)"])
def test_a_raster_and_its_polygons_give_the_same(bench, method):
    expected = people(bench, method.format("land"))
    assert people(bench, method.format("cover")) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("srid", "grid"),
    [
        (4326, "-71.42, 41.58, 0.009, -0.007, 0, 0"),
        (3857, "-7950000, 5098000, 900, -900, 0, 0"),
        (UTM, "299000, 4598000, 700, 800, 60, 90"),
    ],
    ids=["degrees", "web mercator", "skewed, from the bottom row"],
)
@pytest.mark.parametrize(
    ("on_raster", "on_polygons"),
    [
        ("binary_dasymetric('turned', include => '{22}')",) * 2,
        ("weighted('turned')", "weighted('turned', 'class')"),
    ],
    ids=["binary", "weighted"],
)
def test_a_raster_may_have_any_grid(bench, srid, grid, on_raster, on_polygons):
    bench.sql(
        f"CREATE TABLE turned AS SELECT ST_SetSRID(ST_SetGeoReference(ST_Union(rast), {grid}),"
        f" {srid}) AS rast FROM cover;"
        "CREATE TABLE cells AS SELECT val AS class, geom FROM turned, ST_PixelAsPolygons(rast)"
    )
    expected = people(bench, on_polygons.replace("turned", "cells"))
    assert people(bench, on_raster) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("seed", "side"), list(enumerate([500, 500, 250, 370])))
def test_ragged_targets_take_exact_fractions_of_cells(bench, seed, side):
    """Holes that touch each other, and edges along the cells and tiles, are the hard cases."""
    corner = 1000 * np.array([EAST, NORTH])
    filled = corner + side * np.argwhere(np.random.RandomState(seed).rand(12, 10) < 0.7)
    ragged = shapely.union_all(shapely.box(*filled.T, *(filled + side).T))
    bench.table(
        "zones", [box(EAST, NORTH, EAST + 6, NORTH + 5)], srid=UTM, pop=[CELLS.sum().item()]
    )
    bench.table("targets", [ragged.wkt], srid=UTM)
    cells = corner + 500 * np.argwhere(np.ones((12, 10)))
    fractions = shapely.area(shapely.box(*cells.T, *(cells + 500).T) & ragged) / 500**2
    assert people(bench, "weighted('cover')") == pytest.approx([fractions @ CELLS[::-1].T.ravel()])


@pytest.mark.parametrize(
    ("method", "layer"), [*ONE_FOR_EACH_LAYER, ("network('{}', buffer => 200)", "roads")]
)
def test_a_layer_may_be_in_any_srid(bench, method, layer):
    expected = people(bench, method.format(layer))
    for shape in ("ST_Transform(geom, 4326)::geography", "ST_Multi(ST_Transform(geom, 2249))"):
        bench.sql(f"DROP TABLE IF EXISTS other; CREATE TABLE other AS TABLE {layer}")
        kind = "geography" if "geography" in shape else "geometry"
        bench.sql(f"ALTER TABLE other ALTER geom TYPE {kind} USING {shape}")
        assert people(bench, method.format("other")) == pytest.approx(expected, rel=1e-5)


def test_a_mask_as_wide_as_the_world_serves_a_local_projection(bench):
    bench.table("north", [box(-180, 41.54, 180, 90, unit=1)], srid=4326)
    bench.table("near", [box(-72, 41.54, -71, 42, unit=1)], srid=4326)
    expected = people(bench, "binary_dasymetric('near')")
    assert expected[0] == 0
    assert people(bench, "binary_dasymetric('north')") == pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize(("method", "layer"), ONE_FOR_EACH_LAYER)
def test_rows_with_no_shape_are_skipped_with_a_note(bench, method, layer):
    expected = people(bench, method.format(layer))
    extra = ", class" if layer == "land" else ""
    bench.sql(
        f"INSERT INTO {layer} (id, geom {extra}) VALUES (901, NULL {extra and ', 22'}),"
        f" (902, 'SRID={UTM};MULTIPOLYGON EMPTY' {extra and ', 22'})"
    )
    run = interpolate(bench, method.format(layer))
    assert bench.column(run, "pop") == pytest.approx(expected)
    assert sorted(noted(run, "geometry_skipped").sample_ids) == ["901", "902"]


@pytest.mark.parametrize(("method", "layer"), [*METHODS.items(), ("weighted('{}')", "cover")])
def test_only_the_part_near_the_sources_is_read(bench, method, layer):
    column, key, moved = "geom", "geom", "ST_Translate(geom, 1e5 + 1e3 * copy, 0)"
    if layer == "cover":
        column, key = "rast", "ST_ConvexHull(rast)"
        moved = "ST_SetUpperLeft(rast, 1e6 + 1e4 * copy, 0)"
    bench.sql(
        f"INSERT INTO {layer} ({column}) SELECT {moved}"
        f" FROM (TABLE {layer} LIMIT 1) one, generate_series(1, 2000) copy;"
        f"CREATE INDEX ON {layer} USING gist ({key}); ANALYZE {layer}"
    )
    rows_read = (
        "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables"
        f" WHERE relid = '{layer}'::regclass"
    )
    with bench.db.connection.transaction():
        before = bench.value(rows_read)
        interpolate(bench, method.format(layer))
        assert 0 < bench.value(rows_read) - before < 500


@every_layer
def test_a_layer_that_lies_elsewhere_is_refused(bench, method, layer):
    for table in ("zones", "targets"):
        bench.sql(f"UPDATE {table} SET geom = ST_Translate(geom, 2e5, 0)")
    with pytest.raises(ai.DataError, match=f"{layer} does not overlap any source") as error:
        interpolate(bench, method.format(layer))
    assert "SRID" in error.value.hint


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("network('land')", "holds polygons, not lines"),
        ("network('cover')", "is a raster"),
        ("binary_dasymetric('roads')", "holds lines, not polygons"),
        ("buildings('spots')", "holds points, not polygons"),
        ("buildings('cover')", "is a raster"),
        ("control_points('roads')", "holds lines, not points"),
        ("pycnophylactic(mask => 'spots')", "holds points, not polygons"),
        ("idm('land', regions => 'roads')", "holds lines, not polygons"),
        ("weighted('cover', 'rast')", "is a raster"),
    ],
)
def test_a_layer_of_the_wrong_kind_is_refused(bench, method, message):
    with pytest.raises(ai.Error, match=message) as error:
        interpolate(bench, method)
    assert error.value.sqlstate.startswith("22")
    assert error.value.hint


@pytest.mark.parametrize("layer", ["land", "cover"])
@pytest.mark.parametrize(
    "method",
    [
        "binary_dasymetric('{}', include => '{{22,99}}')",
        "em('{}', exclude => '{{99}}')",
        """idm('{}', presets => '{{"99": 0}}')""",
    ],
)
def test_a_class_that_does_not_occur_is_refused_with_those_that_do(bench, method, layer):
    with pytest.raises(ai.ArgumentError, match="has no class 99") as error:
        interpolate(bench, method.format(layer))
    assert "11, 22, 23" in error.value.hint


def test_geometry_is_refused_as_classes(bench):
    bench.table("land", [box(0, 0, 4, 1)])
    with pytest.raises(ai.DataError, match="is geometry, so it holds no ids or classes"):
        interpolate(bench, "em('land', 'geom')")
