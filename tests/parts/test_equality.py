"""Any number of parts gives the result, the balance and the notes of one run."""

import os
import random

import pytest

from arealinterp_db import methods
from tests.parts import country
from tests.parts.comparing import assert_same
from tests.sql.ground import HOME, Place

METHODS = {
    "area": methods.area_weighting(),
    "binary": methods.binary_dasymetric("landuse", exclude=["wood"]),
    "binary-outside": methods.binary_dasymetric("landuse", include=["wood"], outside=True),
    "weighted-points": methods.weighted("addresses", "dwellings"),
    "weighted-polygons": methods.weighted("houses", "height", per_km2=True),
    "network": methods.network("roads", class_weights={"main": 0.5, "lane": 1}),
    "network-buffer": methods.network("roads", buffer=400),
    "idm": methods.idm("landuse", presets={"wood": 0}, regions="counties", region_column="title"),
    "idm-raster": methods.idm("landcover", sampling="percent_cover", threshold=0.6),
    "nnls": methods.regression("landuse", regions="counties"),
    "ols": methods.regression("landcover", model="ols", scale=False),
    "em": methods.em("landcover"),
    "quantile": methods.quantile_regression("landuse"),
    "buildings": methods.buildings("houses", height_column="height"),
    "class_percent": methods.class_percent("landcover", {"1": 0.7, "2": 0.3}),
    "limiting_variable": methods.limiting_variable("landuse", {"wood": 5}),
}
PLACES = [HOME, Place(4326, 10, 50, 0.01), Place(4326, 179.95, -17, 0.01), Place(3857, 1e6, 7e6)]
BINS = {"m": {"columns": ["pop", "jobs"], "breaks": [0, 10, None]}}
OPTIONS = [
    {"denominator": "covered"},
    {"missing": "propagate"},
    {"moe": {"pop": "margin"}, "moe_rule": "census"},
    {"whole_numbers": True},
    {"per_km2": True},
    {"medians": BINS},
    {"coverage": True},
    {"min_overlap": 0.05},
    {"intensive": "rate", "categorical": "party", "basis": "pop"},
]
# The seed of the job that is drawn for a method. The tests below have the other methods.
SEEDS = {
    "area": 0,
    "binary-outside": 2,
    "weighted-polygons": 5,
    "network-buffer": 8,
    "idm-raster": 10,
    "quantile": 14,
    "buildings": 15,
    "class_percent": 16,
    "limiting_variable": 17,
}
ROUNDS = int(os.environ.get("AREALINTERP_ROUNDS", "1"))


@pytest.mark.parametrize("round_", range(ROUNDS))
@pytest.mark.parametrize("name", SEEDS)
def test_a_drawn_job(site, name, round_):
    seed = SEEDS[name] + 100 * round_
    draw = random.Random(seed)
    country.build(site, seed, PLACES[(seed + round_) % len(PLACES)])
    call = {"extensive": ["pop", "jobs"], "method": METHODS[name]}
    for option in draw.sample(OPTIONS, 4):
        call |= option
    whole = site.db.interpolate("tracts", "wards", **call)
    run = site.db.interpolate("tracts", "wards", **call, parts=draw.randint(2, 6), jobs=2)
    assert len(whole.notes) >= 4
    assert_same(site, run, whole)


@pytest.mark.parametrize("name", ["weighted-points", "em"])
def test_years_whose_zones_change(site, name):
    country.build(site, 1)
    call = {"extensive": "pop", "by": "year", "coverage": True, "method": METHODS[name]}
    run = site.db.interpolate("years", "wards", **call, parts=3)
    assert_same(site, run, site.db.interpolate("years", "wards", **call))


@pytest.mark.parametrize("name", ["area", "idm"])
def test_a_crosswalk(site, name):
    country.build(site, 2)
    call = {"method": METHODS[name], "basis": "pop"}
    stored, whole = (site.db.weights("tracts", "wards", **call, parts=n) for n in (3, None))
    assert_same(site, stored, whole)
    assert_same(site, *(site.db.apply(each, "tracts", None, "jobs") for each in (stored, whole)))


@pytest.mark.parametrize("name", ["nnls", "ols"])
def test_a_pooled_fit_whose_classes_and_regions_some_parts_lack(site, name):
    country.build(site, 3)
    site.sql("DELETE FROM landuse WHERE ST_XMin(geom) < 5000")
    call = {"extensive": ["pop", "jobs"], "method": METHODS[name], "denominator": "covered"}
    run = site.db.interpolate("tracts", "wards", **call, parts=6)
    assert run.classes
    assert_same(site, run, site.db.interpolate("tracts", "wards", **call))


BLEND = methods.blend([METHODS["network"], METHODS["em"]])
TOGETHER = {
    "blend": ("tracts", {"method": BLEND, "coverage": True}),
    "constrained": ("tracts", {"method": methods.constrained(METHODS["binary"], "known")}),
    "intervals": ("years", {"method": METHODS["em"], "confidence": 0.9, "by": "year"}),
}


@pytest.mark.parametrize("name", TOGETHER)
def test_a_job_that_is_weighed_with_all_its_pieces_together(site, name):
    country.build(site, 5)
    site.sql(
        "CREATE TABLE zones AS SELECT id, CASE id WHEN 2 THEN 4000 END AS known,"
        " ST_Transform(geom, 4326) AS geom FROM wards WHERE id < 7"
    )
    source, call = TOGETHER[name]
    target = "zones" if name == "constrained" else "wards"
    run = site.db.interpolate(source, target, None, "pop", **call, parts=3)
    assert_same(site, run, site.db.interpolate(source, target, None, "pop", **call))


def test_a_crosswalk_with_intervals(site):
    country.build(site, 6)
    call = {"method": METHODS["weighted-points"], "intervals": True}
    both = [site.db.weights("tracts", "wards", **call, parts=n) for n in (3, None)]
    assert_same(site, *both)
    assert_same(site, *(site.db.apply(w, "tracts", None, "pop", confidence=0.8) for w in both))


def test_groups_in_parts_that_get_no_zone_or_no_target(site):
    country.build(site, 7)
    site.sql("DELETE FROM years WHERE id % 100 > 3; DELETE FROM wards WHERE id <> 8")
    call = {"extensive": "pop", "by": "year", "confidence": 0.9, "coverage": True}
    run = site.db.interpolate("years", "wards", **call, parts=10)
    assert_same(site, run, site.db.interpolate("years", "wards", **call))
