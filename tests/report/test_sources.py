"""Reports on sources that are not one set of zones, and on columns that the source lacks."""

import numpy as np
import pytest
from rasterio.transform import Affine

import arealinterp_db as ai
from tests.bench import box, line, point
from tests.files.rasters import geotiff
from tests.report.reading import parse
from tests.report.test_plates import RESULT, SOURCE, shows


@pytest.fixture
def years(bench, halves):
    zones = [box(0, 0, 2, 1), box(2, 0, 4, 1)]
    bench.table("years", zones * 2, id=[1, 2, 1, 2], year=[9, 9, 10, 10], pop=[2, 8, 200, 6000])
    return halves.interpolate("years", "squares", "people", "pop", by="year", source_id="id")


def test_one_group_is_mapped_and_all_are_in_the_balance(years, page):
    last = page(years).sections
    assert last["maps"].captions == [
        "Source years, 2 zones, year 10",
        "Result squares, 4 zones, year 10",
    ]
    assert all(shows(last["maps"], side, [100, 100, 3000, 3000]) for side in (SOURCE, RESULT))
    assert last["balance"].rows[1:] == [
        ["year 9", "pop", "10", "10", "0", "100%"],
        ["year 10", "pop", "6,200", "6,200", "0", "100%"],
    ]
    assert "year 9" in years.plot(group=9).axes[0].get_title()
    with pytest.raises(ai.NotFoundError, match='no group "11"'):
        years.plot(group=11)


def test_groups_are_scored_against_a_truth_with_the_same_key(bench, years, page):
    truths = [1, 1, 4, 8, 100, 100, 3000, 3000]
    bench.table("truth", id=[1, 2, 3, 4] * 2, year=[9] * 4 + [10] * 4, pop=truths)
    error = page(years, truth="truth", group=9).sections["error"]
    assert error.figures["MAE"] == "0.5"
    assert error.descriptions[0].endswith("from \N{MINUS SIGN}4 to 0")
    bench.db.evaluate(years, "pop", "truth", "pop", output="errors")
    assert bench.db.run("errors").plot().axes[0].get_title().endswith("year 10")
    with pytest.raises(ai.ArgumentError, match="has groups"):
        page(years, truth_column="actual")


def test_only_the_fit_of_the_mapped_group_is_shown(bench, halves, years, page):
    bench.table("kinds", [box(0, 0, 2, 1), box(2, 0, 4, 1)], **{"class": ["a", "b"]})
    run = halves.interpolate(
        "years", "squares", None, "pop", by="year", method=ai.methods.em("kinds")
    )
    text = page(run).text
    assert "pop (year 10)" in text
    assert "pop (year 9)" not in text


def test_a_summary_cuts_a_long_list_of_groups(bench, halves):
    bench.table("days", [box(0, 0, 4, 1)] * 14, day=range(14), kind=["<b>"] * 14, pop=[4] * 14)
    run = halves.interpolate("days", "squares", extensive="pop", by=["kind", "day"])
    assert "kind <b>, day 11, pop: 4.00 = 4.00 allocated" in repr(run)
    assert "day 12" not in repr(run)
    notebook = parse(run._repr_html_())
    assert notebook.rows[-1][0] == "kind <b>, day 11"
    assert "and 2 more groups" in notebook.text


@pytest.mark.parametrize(("per_km2", "scale"), [(False, 40_000), (True, 1)])
def test_a_fine_raster_is_mapped_in_blocks_of_the_same_density(
    halves, page, tmp_path, per_km2, scale
):
    cells = np.repeat([[1.0, 3, 7, 9]], 200, axis=1).repeat(200, axis=0)
    geotiff(tmp_path / "fine.tif", cells, None, Affine(5, 0, 0, 0, -5, 1000)).close()
    source = ai.File(tmp_path / "fine.tif", srid=0)
    run = halves.interpolate(source, "squares", extensive="pop", per_km2=per_km2)
    maps = page(run).sections["maps"]
    assert maps.captions[SOURCE] == "Source fine.tif, a raster"
    densities = [scale * each for each in (1, 3, 7, 9)]
    assert all(shows(maps, side, densities) for side in (SOURCE, RESULT))
    assert "has changed" not in maps.text


@pytest.mark.parametrize(
    ("shapes", "caption"),
    [
        ([point(0.5, 0.5), point(3.5, 0.5)], "2 points, sized by count"),
        ([line((0.2, 0.2), (0.8, 0.2)), line((3.2, 0.2), (3.8, 0.2))], "2 lines"),
    ],
)
def test_counts_with_no_area_are_not_coloured_as_densities(bench, halves, page, shapes, caption):
    bench.table("marks", shapes, n=[5, 70], rate=[0.1, None])
    whole = page(halves.interpolate("marks", "squares", "out", "n", "rate"))
    counts, rates = whole.all(kind="plate")
    assert "spread evenly" not in whole.text
    assert counts.descriptions[SOURCE] == f"Source map: marks, {caption}"
    assert "coloured by rate" in rates.descriptions[SOURCE]
    assert counts.descriptions[RESULT].endswith("n per km², from 5 to 70")


def test_a_median_and_the_coverage_are_mapped_alone(bench, halves, page):
    bench.table("bins", [box(0, 0, 2, 1), box(2, 0, 3.5, 1)], low=[10, 0], high=[0, 10])
    medians = {"age": {"columns": ["low", "high"], "breaks": [0, 20, 40]}}
    run = halves.interpolate("bins", "squares", "out", medians=medians, coverage=True)
    for variable, values in (("age", [10, 10, 30, 30]), ("coverage", [1, 1, 1, 0.5])):
        maps = page(run, variable=variable).sections["maps"]
        assert maps.captions == ["Result squares, 4 zones"]
        assert shows(maps, 0, values)
