"""Nobody vanishes, and the product checks that itself."""

import numpy as np
import pytest
import rasterio

import arealinterp_db as ai
from tests.bench import box, note_codes

CENSUS = ai.methods.auto(census_targets=True)
CUTS = [(0, 0.03), (0.03, 0.15), (0.15, 0.4), (0.4, 1)]


def blocks(bench, cuts, **options):
    bench.table("tracts", [box(x, 0, x + 1, 1) for x in range(6)], 5070, pop=[700] * 6)
    bench.table("blocks", [box(x + a, 0, x + b, 1) for x in range(6) for a, b in cuts], 5070)
    run = bench.db.interpolate("tracts", "blocks", None, "pop", method=CENSUS, **options)
    return np.reshape(bench.column(run, "pop"), (6, -1)), run.balance["pop"]


@pytest.mark.parametrize("options", [{}, {"min_overlap": 0.2}, {"denominator": "covered"}])
def test_census_targets_that_overlap_by_a_centimetre_get_what_they_would_without(bench, options):
    apart, _ = blocks(bench, CUTS, **options)
    overlapping, balance = blocks(bench, [CUTS[0], (0.03, 0.15001), *CUTS[2:]], **options)
    assert overlapping == pytest.approx(apart, abs=0.1)
    assert balance.allocated + balance.unallocated == pytest.approx(4200, abs=0.5)


def test_a_census_target_holds_the_people_of_those_inside_it(bench):
    people, balance = blocks(bench, [*CUTS, (0, 0.15), (0, 1)])
    assert people[:, 5] == pytest.approx([700] * 6)
    assert people[:, :4].sum(axis=1) == pytest.approx([700] * 6, rel=0.02)
    assert people[:, 4] == pytest.approx(people[:, :2].sum(axis=1), rel=0.1)
    assert balance.unallocated == 0


def test_a_method_that_loses_people_writes_nothing(bench):
    bench.table("tracts", [box(0, 0, 1, 1)], 5070, pop=[90])
    bench.table("wards", [box(0, 0, 0.6, 1), box(0.4, 0, 1, 1)], 5070)
    with bench.db.connection.transaction(force_rollback=True):
        bench.sql("""
            CREATE FUNCTION arealinterp.leaky() RETURNS jsonb RETURN '{"name": "leaky"}'::jsonb;
            CREATE FUNCTION arealinterp._leaky_mass(this arealinterp._fit)
            RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql AS $$ BEGIN RETURN QUERY
                SELECT piece, NULL, NULL, 1 + 3 * counted::integer::float8, NULL::geometry
                FROM _pieces; END $$""")
        with (
            pytest.raises(ai.Error, match=r"do not add up: 1 \(50.0000%\)") as caught,
            bench.db.connection.transaction(),
        ):
            bench.sql(
                "SELECT arealinterp.interpolate('tracts', 'wards', 'lost', '{pop}',"
                " method => arealinterp.leaky())"
            )
        assert caught.value.sqlstate == "XX000"
        assert bench.value("SELECT to_regclass('lost')") is None


def test_cells_that_go_missing_are_not_taken_for_unallocated(bench):
    bench.table("wards", [box(0, 0, 1.5, 1)], 5070)
    bench.sql("""
        CREATE SEQUENCE reads;
        CREATE VIEW dwindling AS SELECT ST_AddBand(
            ST_MakeEmptyRaster(4, 1, 0, 1000, 1000, -1000, 0, 0, 5070), '32BF'::text,
            100 - nextval('reads'), -1) AS rast""")
    with pytest.raises(ai.Error, match="were accounted for"):
        bench.db.interpolate("dwindling", "wards", None, "pop")


@pytest.mark.parametrize("options", [{}, {"min_overlap": 0.01}])
def test_a_target_on_empty_tiles_is_null(bench, tmp_path, options):
    cells = np.full((700, 700), -1, "float32")
    cells[300, 5] = 8
    grid = rasterio.Affine(100, 0, 0, 0, -100, 70000)
    path = tmp_path / "people.tif"
    with rasterio.open(path, "w", "GTiff", 700, 700, 1, "EPSG:5070", grid, "float32", -1) as file:
        file.write(cells, 1)
    bench.table("inside", [box(30, 30, 31, 31)], 5070)
    bench.table("beyond", [box(130, 30, 131, 31)], 5070)
    run = bench.db.interpolate(path, "inside", None, "pop", **options)
    assert bench.column(run, "pop") == [None]
    assert (run.balance["pop"].allocated, run.balance["pop"].unallocated) == (0, 8)
    with pytest.raises(ai.DataError, match="does not overlap"):
        bench.db.interpolate(path, "beyond", None, "pop", **options)


@pytest.mark.parametrize("denominator", ["whole", "covered"])
def test_a_crosswalk_with_a_column_of_by_has_weights_for_each_group(bench, denominator):
    bench.table(
        "crosswalk",
        source_id=["a"] * 4,
        target_id=["east", "west"] * 2,
        Year=[1990, 1990, 2000, 2000],
        weight=[0.7, 0.3, 0.2, 0.8],
    )
    bench.table("counts", code=["a", "a"], year=[1990, 2000], pop=[50, 400])
    run = bench.db.apply("crosswalk", "counts", "result", "pop", by="year", denominator=denominator)
    rows = bench.sql("SELECT pop FROM result ORDER BY year, target_id")
    assert [row["pop"] for row in rows] == pytest.approx([35, 15, 80, 320])
    assert note_codes(run) == []


def test_a_temporary_result_may_start_with_an_underscore(bench):
    bench.table("zones", [box(0, 0, 1, 1)], 5070, pop=[12])
    bench.db.interpolate("zones", "zones", "pg_temp._kept", "pop")
    bench.db.interpolate("zones", "zones", "pg_temp._kept", "pop", if_exists="replace")
    assert bench.column("_kept", "pop") == [12]
    with pytest.raises(ai.OutputError, match="a name that the toolkit needs"):
        bench.db.interpolate("zones", "zones", "pg_temp._pieces", "pop")


def test_a_run_keeps_a_work_mem_that_was_set(bench):
    bench.table("zones", [box(0, 0, 1, 1)], 5070, pop=[12])
    bench.sql("CREATE VIEW seen AS SELECT *, current_setting('work_mem') AS memory FROM zones")
    bench.sql("SET work_mem = '3MB'")
    run = bench.db.interpolate("zones", "seen", None, "pop", keep="memory")
    assert bench.column(run, "memory") == ["3MB"]


def test_a_basis_band_leaves_the_same_unallocated_beside_a_mean(bench):
    bench.sql(
        "CREATE TABLE grid AS SELECT ST_AddBand(ST_AddBand(ST_MakeEmptyRaster("
        "5, 1, 0, 1000, 1000, -1000, 0, 0, 5070), '64BF'::text, 7, -1), '64BF'::text, 2, -1)"
        " AS rast"
    )
    bench.table("wards", [box(0, 0, 2, 1), box(1, 0, 3, 1)], 5070)
    run = bench.db.interpolate("grid", "wards", None, "band1", "band2", basis="band1")
    assert (run.balance["band1"].allocated, run.balance["band1"].unallocated) == (28, 14)


def test_targets_may_overlap_on_ground_whose_mass_is_negative(bench):
    bench.table("tracts", [box(0, 0, 1, 1), box(1, 0, 2, 1)], 5070, pop=[50, 9000])
    bench.table("wards", [box(0, 0, 2, 1), box(0, 0, 0.3, 1)], 5070)
    method = ai.methods.pycnophylactic(100, nonnegative=False)
    whole, end = bench.column(
        bench.db.interpolate("tracts", "wards", None, "pop", method=method), "pop"
    )
    assert whole == pytest.approx(9050)
    assert end < 0


def test_a_negative_row_with_no_target_keeps_its_share_under_covered(bench):
    bench.table("pairs", source_id=[1, 1], target_id=["t", None], weight=[3.0, -1.0])
    bench.table("counts", pop=[80])
    run = bench.db.apply("pairs", "counts", None, "pop", source_id="id", denominator="covered")
    assert (run.balance["pop"].allocated, run.balance["pop"].unallocated) == (120, -40)


def test_a_crosswalk_of_one_year_serves_every_year(bench):
    bench.table(
        "pairs", source_id=["a"] * 2, target_id=[1, 2], weight=[0.25, 0.75], year=[2010] * 2
    )
    bench.table("counts", id=["a", "a"], year=[2010, 2020], pop=[40, 80])
    run = bench.db.apply("pairs", "counts", None, "pop", source_id="id", by="year")
    assert bench.column(run, "pop", order="pop") == [10, 20, 30, 60]
    assert "one_crosswalk_for_all" in note_codes(run)
