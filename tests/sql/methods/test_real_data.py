"""The methods on real places, against tobler and figures that were computed with Shapely."""

import pytest

from tests.sql.methods.layers import interpolate, people

HOMES = "include => '{residential_low,residential_medium,residential_high}'"
BUILT_UP = "include => '{22,23,24}'"
EXACT, ON_A_GRID = 0.011, 0.5

PRESETS = """presets => '{"11": 0, "24": 0}'"""
REGIONS = "regions => 'counties'"
CASE_STUDY = [
    f"idm('thinned', sampling => 'containment', {PRESETS})",
    f"idm('thinned', sampling => 'centroid', {REGIONS}, {PRESETS})",
    f"idm('thinned', sampling => 'percent_cover', threshold => 0.8, {REGIONS})",
]
"""A map of Mennis & Hultgren (2006) for each sampling. Presets empty water and non-residential."""


@pytest.fixture
def visit(bench, study_area):
    return lambda area: bench.sql(f"SET search_path = work, {study_area(area)}, public")


def misplaced(bench, method):
    interpolate(bench, method, "coarse", "fine", "source_id => 'id', target_id => 'id'")
    return bench.value(
        "SELECT 50 * sum(abs(coalesce(result.pop, 0) - fine.pop)) / sum(fine.pop)"
        " FROM fine JOIN result USING (id)"
    )


@pytest.mark.parametrize(
    ("area", "method", "expected", "margin"),
    [
        ("cambridge", f"binary_dasymetric('landuse', {HOMES})", 27.93, EXACT),
        ("cambridge", "weighted('parcel_points')", 33.04, EXACT),
        # Many roads lie within a centimetre of a border, and are shared between its sides.
        ("cambridge", "network('roads')", 36.6, 0.15),
        ("cambridge", "network('roads', buffer => 25)", 33.6, 0.05),
        ("cambridge", "regression('landuse')", 30.0, ON_A_GRID),
        ("kendall", "area_weighting()", 49.82, EXACT),
        ("kendall", "binary_dasymetric('buildings', 'usage', '{R}')", 26.24, EXACT),
        ("providence", "em('landcover')", 35.0, ON_A_GRID),
        ("rhode_island", f"binary_dasymetric('landcover', {BUILT_UP})", 13.57, EXACT),
    ],
)
def test_the_share_of_people_misplaced(bench, visit, area, method, expected, margin):
    visit(area)
    assert misplaced(bench, method) == pytest.approx(expected, abs=margin)


@pytest.mark.parametrize(("size", "expected"), [("footprint", 25.34), ("volume", 31.43)])
def test_plain_shares_of_the_kendall_homes_that_have_a_height(bench, visit, size, expected):
    visit("kendall")
    bench.sql(
        "CREATE VIEW homes AS SELECT geom, footprint, footprint * height_m AS volume"
        " FROM buildings, ST_Area(ST_Transform(geom, 26986)) footprint"
        " WHERE usage = 'R' AND height_m IS NOT NULL"
    )
    assert misplaced(bench, f"weighted('homes', '{size}')") == pytest.approx(expected, abs=EXACT)


@pytest.mark.filterwarnings("ignore")
def test_the_binary_method_agrees_with_tobler(bench, visit, shared_data):
    import geopandas
    from tobler.dasymetric import masked_area_interpolate

    visit("rhode_island")
    coarse, fine = (
        geopandas.read_file(
            shared_data / "rhode_island.gpkg", layer=layer, where=f"{column} LIKE '44001%'"
        )
        .to_crs(5070)
        .sort_values("id")
        for layer, column in (("coarse", "id"), ("fine", "coarse_id"))
    )
    bench.db.load(coarse, "zones")
    bench.db.load(fine, "targets")
    # tobler drops cells whose centres are outside all sources, so an empty zone surrounds them.
    land = coarse.union_all()
    coarse.loc[len(coarse), ["pop", "geometry"]] = 0, land.buffer(60) - land
    peer = masked_area_interpolate(
        coarse,
        fine,
        str(shared_data / "rhode_island_landcover.tif"),
        pixel_values=[22, 23, 24],
        extensive_variables=["pop"],
        n_jobs=1,
    )
    found = people(
        bench, f"binary_dasymetric('landcover', {BUILT_UP})", options="target_id => 'id'"
    )
    assert found == pytest.approx(peer["pop"].tolist(), rel=1e-6)


@pytest.fixture(scope="module")
def case_study(session_bench, study_area):
    """Counties, and the land cover thinned to 120 m cells, on which runs are quick."""
    session_bench.sql(
        f"SET search_path = {study_area('rhode_island')}, public;"
        "CREATE TABLE IF NOT EXISTS counties AS"
        " SELECT left(id, 5) AS id, ST_Union(geom) AS geom FROM coarse GROUP BY 1;"
        "CREATE TABLE IF NOT EXISTS thinned AS"
        " SELECT ST_Rescale(rast, 120, -120) AS rast FROM landcover"
    )


@pytest.mark.usefixtures("case_study")
@pytest.mark.parametrize("method", CASE_STUDY)
def test_each_map_of_the_idm_case_study_keeps_every_tracts_total(bench, visit, method):
    visit("rhode_island")
    run = interpolate(bench, method, "coarse", "fine", "target_id => 'id', keep => '{coarse_id}'")
    tracts = bench.sql(
        "SELECT coarse.pop, sum(result.pop) FROM coarse JOIN result ON coarse_id = coarse.id"
        " GROUP BY coarse.id, coarse.pop"
    )
    assert len(tracts) == 233
    assert [each["sum"] for each in tracts] == pytest.approx([each["pop"] for each in tracts], 1e-6)
    assert len({each["region"] for each in run.classes} - {None}) == (5 if REGIONS in method else 0)
