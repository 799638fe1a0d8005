"""What the maps show, read off their pixels."""

import pytest

import arealinterp_db as ai
from tests.bench import box
from tests.report.reading import holds

SOURCE, RESULT = 0, 1
SQUARES = (0.15, 0.38, 0.62, 0.85)


def labels(maps, place):
    return [maps.label_at(place, across, 0.4) for across in SQUARES]


def shows(maps, place, values):
    return all(map(holds, labels(maps, place), values))


def test_source_and_result_have_one_scale_of_density(homes_run, page):
    maps = page(homes_run).sections["maps"]
    assert maps.captions == ["Source halves, 2 zones", "Result squares, 4 zones"]
    assert shows(maps, SOURCE, [100, 100, 3000, 3000])
    assert shows(maps, RESULT, [200, 0, 0, 6000])
    assert len({*labels(maps, SOURCE), *labels(maps, RESULT)}) == 5
    assert maps.descriptions[RESULT].endswith("pop per km², from 0 to 6,000")


def test_rates_and_classes_are_shown_as_they_are(halves, page):
    run = halves.interpolate("halves", "squares", "both", intensive="rate", categorical="tenure")
    rates, classes = page(run).all(kind="plate")
    assert shows(rates, RESULT, [0.1, 0.1, 0.4, 0.4])
    assert labels(classes, RESULT) == ["owned", "owned", "rented", "rented"]


def test_a_zone_with_no_value_is_hatched_and_not_zero(bench, halves, page):
    bench.sql("UPDATE halves SET pop = NULL WHERE id = 1")
    maps = page(halves.interpolate("halves", "squares", "people", "pop")).sections["maps"]
    assert list(maps.legend.values()) == ["3,000", "no value"]
    assert labels(maps, RESULT) == [None, None, "3,000", "3,000"]
    assert maps.pixels(RESULT)[100:200, 100:200].std() > 10


def test_a_run_with_no_value_at_all_still_has_maps(bench, halves, page):
    bench.sql("UPDATE halves SET pop = NULL")
    maps = page(halves.interpolate("halves", "squares", "people", "pop")).sections["maps"]
    assert len(maps.captions) == 2
    assert list(maps.legend.values()) == ["no value"]


def test_holes_stay_empty_and_invalid_zones_are_repaired(bench, page):
    bow_tie = "POLYGON((2000 0, 4000 1000, 4000 0, 2000 1000, 2000 0))"
    hole = "(1000 250, 1800 250, 1800 750, 1000 750, 1000 250)"
    ring = f"POLYGON((0 0, 2000 0, 2000 1000, 0 1000, 0 0), {hole})"
    bench.table("zones", [ring, bow_tie], pop=[160, 700])
    maps = page(bench.db.interpolate("zones", "zones", "people", "pop")).sections["maps"]
    assert maps.descriptions[SOURCE].endswith("from 100 to 700")
    assert [label is None for label in labels(maps, SOURCE)[:2]] == [False, True]


@pytest.mark.parametrize(
    ("kind", "west", "middle", "east"),
    [("geography", 9, (10, 10), 11), ("geometry", 179, (180, -180), -179)],
)
def test_degrees_are_measured_on_the_ground_and_joined_at_the_antimeridian(
    bench, page, kind, west, middle, east
):
    # A square degree from 60 to 61 degrees north is 6,123 km² on WGS 84.
    zones = [box(west, 60, middle[0], 61, unit=1), box(middle[1], 60, east, 61, unit=1)]
    bench.table("zones", zones, srid=4326, pop=[61_230, 612_300])
    bench.sql(f"ALTER TABLE zones ALTER geom TYPE {kind}")
    maps = page(bench.db.interpolate("zones", "zones", "people", "pop")).sections["maps"]
    assert maps.descriptions[RESULT].endswith("from 10 to 100")
    assert shows(maps, RESULT, [10, 10, 100, 100])


def test_feet_and_a_target_that_spans_the_world(bench, page):
    mile = 5280
    zones = [box(140, 560, 141, 561, unit=mile)]
    bench.table("zones", zones, srid=2249, pop=[2590])
    wards = [box(-71.3, 42.2, -71, 42.5, unit=1), box(100, -90, 120, -80, unit=1)]
    bench.table("wards", wards, srid=4326)
    maps = page(bench.db.interpolate("zones", "wards", "people", "pop")).sections["maps"]
    assert maps.descriptions[SOURCE].endswith("from 1,000 to 1,000")
    assert maps.captions[RESULT] == "Result wards, 1 of 2 zones"
    assert "only the ground near where the two layers meet" in maps.text


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("DROP TABLE halves", "does not exist"),
        ("ALTER TABLE halves DROP pop", 'no column "pop"'),
        ("ALTER TABLE halves ALTER pop TYPE text USING 'many'", "not a number"),
        ("DELETE FROM halves", "no geometry"),
    ],
)
def test_the_result_is_mapped_alone_once_the_source_is_spoilt(
    bench, homes_run, page, change, reason
):
    bench.sql(change)
    maps = page(homes_run).sections["maps"]
    assert maps.captions == ["Result squares, 4 zones"]
    assert shows(maps, 0, [200, 0, 0, 6000])
    assert reason in maps.text


def test_layers_with_no_id_or_with_two_geometries(bench, halves, page):
    bench.sql("CREATE VIEW plain AS SELECT ST_Centroid(geom) AS middle, geom, pop FROM halves")
    run = halves.interpolate("plain", "squares", extensive="pop", source_geom="geom")
    assert shows(page(run).sections["maps"], SOURCE, [100, 100, 3000, 3000])


def test_a_crosswalk_and_what_is_made_with_it(bench, halves, page):
    pairs = halves.weights("halves", "squares", output="pairs")
    maps = page(pairs).sections["maps"]
    assert shows(maps, 0, [2] * 4)
    assert shows(maps, 1, [1] * 4)

    bench.table("counts", pop=[200, 6000])
    maps = page(halves.apply(pairs, "counts", "placed", "pop", target="squares")).sections["maps"]
    assert shows(maps, 0, [100, 100, 3000, 3000])

    bare = halves.apply(pairs, "counts", "bare", "pop")
    report = page(bare)
    assert not report.all("img")
    assert "has no geometry" in report.sections["maps"].text
    assert report.sections["balance"].rows[0][2] == "6,200"
    with pytest.raises(ai.DataError, match="nothing to plot"):
        bare.plot()


@pytest.mark.parametrize("form", ["polygons", "raster"])
def test_a_surface_with_its_source_and_without(bench, halves, page, form):
    bench.sql("UPDATE homes SET geom = ST_Translate(geom, 1000, 0) WHERE id = 1")
    method = ai.methods.binary_dasymetric("homes")
    size = 25 if form == "raster" else None  # Two tiles across.
    run = halves.surface("halves", "pop", "map", method, form, cell_size=size)
    maps = page(run).sections["maps"]
    assert all(map(holds, labels(maps, RESULT)[1::2], [200, 6000]))
    bench.sql("DROP TABLE halves")
    (description,) = page(run).sections["maps"].descriptions
    assert description.endswith("to 6,000")


def test_a_raster_lies_on_its_source_across_the_antimeridian(bench, page):
    zones = [box(179, 60, 180, 61, unit=1), box(-180, 60, -179, 61, unit=1)]
    bench.table("zones", zones, srid=4326, pop=[79_600, 796_000])
    run = bench.db.surface("zones", "pop", "map", format="raster", cell_size=5000)
    maps = page(run).sections["maps"]
    assert shows(maps, RESULT, [13, 13, 130, 130])


def test_contours_dots_and_a_grid(halves, page):
    smooth = ai.methods.pycnophylactic(250)
    contours = page(halves.contours("halves", "pop", "lines", smooth, [1000, 2000]))
    assert contours.descriptions[RESULT].endswith(
        "2 lines, coloured by pop per km², from 1,000 to 2,000"
    )

    dots = page(halves.dots("halves", "pop", "dots", per_dot=10)).sections["maps"]
    assert dots.captions[RESULT] == "Result dots, 620 dots, each standing for 10"
    dark = (dots.pixels(RESULT)[:340] < 110).all(axis=2)
    assert dark[:, 550:].sum() > 10 * dark[:, :550].sum() > 0

    grid = page(halves.grid("halves", "cells", 500, "square"))
    assert grid.captions == ["Source halves, 2 zones", "Result cells, 16 zones"]


def test_building_heights(bench, page):
    bench.table("houses", [box(0, 0, 10, 10, unit=1)])
    bench.sql("""
        CREATE TABLE cloud AS
        SELECT ST_MakePoint(x, y, 7 * (least(x, y) > 0 AND greatest(x, y) < 10)::integer)
        FROM generate_series(-1.5, 11.5) x, generate_series(-1.5, 11.5) y""")
    maps = page(bench.db.building_heights("houses", "cloud", "heights")).sections["maps"]
    assert maps.label_at(0, 0.5, 0.4) == "7"
