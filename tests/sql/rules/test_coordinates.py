"""A town gets the same answer wherever it is, and however its coordinates are written."""

import pytest

from arealinterp_db import methods
from tests.bench import note_codes
from tests.sql import ground
from tests.sql.checks import assert_balanced, refused
from tests.sql.every_method import each_kind, some_kinds
from tests.sql.ground import HOME, Place

IN_FEET = Place(2249, 750_000, 2_950_000, kilometre=1000 * 3937 / 1200)
UNLABELLED = Place(0)
IN_AFRICA = Place(4326, 20, 50, kilometre=1 / 128)
ON_THE_ANTIMERIDIAN = Place(4326, 180 - 3.5 / 128, 50, kilometre=1 / 128)
GUIDES = ["landuse", "roads", "addresses", "houses", "schools"]


def people(bench, entry):
    run = bench.db.interpolate("tracts", "wards", None, "pop", method=entry.method)
    assert_balanced(run)
    assert not {"geometry_repaired", "geometry_skipped"} & set(note_codes(run))
    return bench.column(run, "pop")


def shadow(bench, table, expression):
    """Hide a table of the town behind a copy whose geometry is `expression`."""
    bench.sql(f"CREATE TABLE work.{table} AS SELECT * FROM {table}")
    bench.sql(f"UPDATE work.{table} SET geom = {expression}")


@pytest.mark.parametrize("place", [IN_FEET, UNLABELLED], ids=["feet", "srid 0"])
@some_kinds()
def test_units_do_not_matter(bench, people_at, entry, place):
    assert people_at(entry, place) == pytest.approx(people_at(entry, HOME), rel=1e-6)


@pytest.mark.parametrize(
    "method",
    [
        methods.network("roads", buffer=250),
        methods.idm("landuse", presets={"1": 40}, min_samples=1),
        methods.regression("landcover"),
    ],
    ids=lambda method: method["name"],
)
def test_lengths_are_metres_and_densities_per_square_kilometre(enter, method):
    def figures(place):
        bench = enter(ground.town, place)
        run = bench.db.interpolate("tracts", "wards", None, "pop", method=method)
        return bench.column(run, "pop") + [row["density"] for row in run.classes]

    assert figures(IN_FEET) == pytest.approx(figures(HOME), rel=1e-6)


@each_kind()
def test_the_antimeridian_is_a_meridian_like_any_other(bench, people_at, entry):
    expected = people_at(entry, IN_AFRICA)

    assert people_at(entry, ON_THE_ANTIMERIDIAN) == pytest.approx(expected, rel=1e-5)


@some_kinds()
def test_every_layer_may_have_its_own_srid(enter, people_at, entry):
    bench = enter(ground.town, IN_AFRICA)
    shadow(bench, "tracts", "ST_Transform(geom, 3857)")
    shadow(bench, "wards", "ST_Transform(ST_Segmentize(geom, 1.0 / 1280), 3035)")
    for guide in set(entry.layers) & set(GUIDES):
        shadow(bench, guide, "ST_Transform(geom, 32634)")

    assert people(bench, entry) == pytest.approx(people_at(entry, IN_AFRICA), rel=1e-3)


@some_kinds(lambda entry: entry.layers)
def test_a_guide_that_lies_elsewhere_is_an_error(town, entry):
    for layer in entry.layers:
        if layer in GUIDES:
            shadow(town, layer, "ST_Translate(geom, 900000, 0)")
        else:
            ground.raster(town, f"work.{layer}", Place(x=900_000), [[1, 2, 3]])

    with refused("22000", "does not overlap", "SRID", "work."):
        people(town, entry)


@some_kinds(lambda entry: set(entry.layers) & set(GUIDES))
def test_flawed_guides_are_repaired_and_empty_ones_skipped(town, people_at, entry):
    for layer in set(entry.layers) & set(GUIDES):
        shadow(town, layer, "ST_ForceCollection(ST_Force4D(geom, 9, 9))")
        town.sql(f"INSERT INTO {layer} (id, geom) VALUES (-1, NULL), (-2, 'POLYGON EMPTY')")

    run = town.db.interpolate("tracts", "wards", None, "pop", method=entry.method)

    assert town.column(run, "pop") == pytest.approx(people_at(entry))
    assert "geometry_repaired" in note_codes(run)
