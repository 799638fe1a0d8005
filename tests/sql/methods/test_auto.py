from itertools import pairwise

import numpy as np
import pytest

import arealinterp_db as ai
from arealinterp_db import methods
from tests.bench import box, note_codes, point
from tests.sql import ground
from tests.sql.checks import noted

SIDE = 8
SQUARES = [(x, y) for y in range(SIDE) for x in range(SIDE)]


@pytest.fixture
def truth(bench):
    """Sixteen `zones` of four `squares`, whose people follow their class, as `homes` do."""
    random = np.random.RandomState(1)
    classes = random.randint(0, 3, (SIDE, SIDE))
    people = np.array([0, 40, 200])[classes]
    totals = people.reshape(4, 2, 4, 2).sum(axis=(1, 3))
    zones = [box(2 * x, 2 * y, 2 * x + 2, 2 * y + 2) for y in range(4) for x in range(4)]
    bench.table("zones", zones, pop=totals.ravel().tolist())
    squares = [box(x, y, x + 1, y + 1) for x, y in SQUARES]
    bench.table("squares", squares, **{"class": classes.ravel().tolist()})
    homes = np.repeat(SQUARES, people.ravel() // 10, axis=0)
    bench.table("homes", [point(*xy) for xy in (homes + random.rand(*homes.shape)).tolist()])
    return people.ravel()


def move(bench, target="squares", **layers):
    return bench.db.interpolate("zones", target, None, "pop", method=methods.auto(**layers))


def shares(run):
    return {row["candidate"]: row["share"] for row in run.candidates}


def misplaced(bench, run, truth):
    return 50 * np.abs(bench.column(run, "pop") - truth).sum() / truth.sum()


def test_counts_that_follow_the_classes_are_recovered(bench, truth):
    run = move(bench, layer="squares")
    assert misplaced(bench, run, truth) < 4
    assert sum(shares(run).values()) == pytest.approx(1)


def test_geom_column_is_that_of_the_layer_of_classes(bench, truth):
    bench.sql("CREATE VIEW twice AS SELECT class, ST_Centroid(geom), geom AS land FROM squares")
    run = move(bench, layer="twice", geom_column="land", points="homes")
    plain = move(bench, layer="squares", points="homes")
    assert bench.column(run, "pop") == pytest.approx(bench.column(plain, "pop"))


def test_many_zones_are_fitted_on_a_sample(bench):
    """Each zone is town in its west and farm in its east, which hold 9 and 1 to the km²."""
    bench.sql("""
        CREATE TABLE shares AS SELECT i, j, 1000 * i AS x, 1000 * j AS y,
            (1 + (7 * i + j) % 3) / 4.0 AS town
        FROM generate_series(0, 47) i, generate_series(0, 47) j;
        CREATE TABLE zones AS SELECT 48 * i + j AS id, 100 + 800 * town AS pop,
            ST_MakeEnvelope(x, y, x + 1000, y + 1000) AS geom FROM shares;
        CREATE TABLE land AS
        SELECT 'town' AS class, ST_MakeEnvelope(x, y, x + 1000 * town, y + 1000) AS geom FROM shares
        UNION ALL
        SELECT 'farm', ST_MakeEnvelope(x + 1000 * town, y, x + 1000, y + 1000) FROM shares""")
    bench.table("corners", [box(0, 0, 0.25, 1), box(11, 2, 11.25, 3)])  # in the sample, and not
    run = move(bench, "corners", layer="land")
    assert bench.column(run, "pop") == pytest.approx([225, 225], rel=0.03)


def test_zones_outside_the_sample_lean_as_the_others_do_in_any_parts(bench):
    """People double from each column of zones to the next, and from each row to the one below."""
    bench.sql("""
        CREATE TABLE zones AS SELECT 48 * i + j AS id, 1000 * 2.0 ^ (i % 4 - j % 4) AS pop,
            ST_MakeEnvelope(1000 * i, 1000 * j, 1000 * i + 1000, 1000 * j + 1000) AS geom
        FROM generate_series(0, 47) i, generate_series(0, 47) j""")
    quarters = [(x, y) for x in (0, 0.5) for y in (0, 0.5)]
    corners = [(i + x, 41 + y) for i in (6, 10) for x, y in quarters]  # in the sample, and not
    bench.table("squares", [box(x, y, x + 0.5, y + 0.5) for x, y in corners])
    people = bench.column(move(bench), "pop")
    south_west, north_west, south_east, _ = people[4:]
    assert south_east > 1.1 * south_west > 1.2 * north_west
    assert people[4:] == pytest.approx(people[:4], rel=0.03)
    apart = bench.db.interpolate("zones", "squares", None, "pop", method=methods.auto(), parts=3)
    assert bench.column(apart, "pop") == pytest.approx(people, rel=1e-9)


def test_one_zone_has_only_the_prior_for_a_road(bench):
    """Its cells are 50 m wide, and the manual gives their density."""
    bench.table("zones", [box(0, 0, 1, 1)], pop=[1000])
    bench.table("squares", [box(x / 20, 0, (x + 1) / 20, 1) for x in range(20)])
    bench.sql("CREATE TABLE road AS SELECT 'LINESTRING(310 -900, 310 1900)'::geometry AS geom")
    away = (np.arange(25, 1000, 50) - 310) / np.sqrt(40**2 + 50**2 / 12)
    along = np.linspace(-3, 3, 601)[:, None]
    near = (np.exp(-(away**2 + along**2) / 2) - np.exp(-(2.5**2) / 2)).clip(0).sum(axis=0)
    density = (near / near.mean() + 0.25) ** 0.6
    people = bench.column(move(bench, roads="road"), "pop")
    assert people == pytest.approx(1000 * density / density.sum(), rel=0.03)


def test_points_that_mark_homes_are_used(bench, truth):
    run = move(bench, points="homes")
    assert shares(run)["with dwellings"] > 0.5
    assert misplaced(bench, run, truth) < 10


@pytest.mark.parametrize("number", [5, 5000])
def test_random_points_change_nothing(bench, truth, number):
    places = SIDE * np.random.RandomState(number).rand(number, 2)
    bench.table("noise", [point(*xy) for xy in places.tolist()])
    run = move(bench, points="noise")
    assert bench.column(run, "pop") == pytest.approx(bench.column(move(bench), "pop"))
    assert note_codes(run) == ["points_ignored"]


@pytest.mark.parametrize(
    ("legend", "is_doubted"), [({0: 0, 1: 1, 2: 5}, False), ({0: 5, 1: 1, 2: 0}, True)]
)
def test_a_legend_is_followed_only_if_the_counts_bear_it_out(bench, truth, legend, is_doubted):
    run = move(bench, layer="squares", legend=legend)
    assert ("legend_doubted" in note_codes(run)) == is_doubted
    assert misplaced(bench, run, truth) < 4


def test_one_zone_has_only_the_legend_to_go_by(bench):
    bench.table("zones", [box(0, 0, 4, 4)], pop=[1000])
    strips = [box(x, 0, x + 1, 4) for x in range(4)]
    bench.table("squares", strips, **{"class": [23, 22, 41, 90]})
    run = move(bench, layer="squares")
    assert "NLCD" in noted(run, "legend_recognised").message
    assert bench.column(run, "pop") == pytest.approx([800, 170, 20, 10], abs=25)
    assert bench.column(move(bench, layer="squares", legend="none"), "pop") == pytest.approx(
        [250] * 4
    )


@pytest.fixture
def built(bench, truth):
    """Homes with a storey for every 20 people of a square, and works where nobody lives."""
    floors = [max(people // 20, 1) for people in truth.tolist()]
    shapes = [box(x + 0.45, y + 0.45, x + 0.55, y + 0.55) for x, y in SQUARES]
    bench.table("houses", shapes, floors=floors, use=["home" if n else "works" for n in truth])
    bench.sql("UPDATE houses SET geom = ST_Expand(geom, 250)")
    return {"buildings": "houses", "use_column": "use", "floors_column": "floors"}


def test_uses_and_floors_say_who_lives_in_a_building(bench, truth, built):
    run = move(bench, **built)
    assert shares(run)["with buildings"] > 0.99
    assert misplaced(bench, run, truth) < 4 < 25 < misplaced(bench, move(bench), truth)


def test_buildings_that_are_missing_from_half_the_place_lose_their_say(bench, truth, built):
    bench.sql("DELETE FROM houses WHERE ST_XMin(geom) > 4000")
    run = move(bench, layer="squares", **built)
    assert misplaced(bench, run, truth) < 5


def test_census_targets_are_dense_where_they_are_small(bench):
    """Each zone is cut into targets of 100 people, of which one is as large as all the others."""
    cuts = [[0, *np.linspace(1, 2, 2 + n % 5)] for n in range(12)]
    zones = [box(0, n, 2, n + 1) for n in range(12)]
    bench.table("zones", zones, pop=[100 * (len(each) - 1) for each in cuts])
    edges = [(float(a), float(b), n) for n, each in enumerate(cuts) for a, b in pairwise(each)]
    bench.table("squares", [box(a, n, b, n + 1) for a, b, n in edges])
    truth = np.full(len(edges), 100)
    declared, plain = (move(bench, census_targets=each) for each in (True, None))
    assert misplaced(bench, declared, truth) < 0.5 * misplaced(bench, plain, truth)


def test_with_no_layers_people_lean_towards_dense_neighbours(bench):
    bench.table("zones", [box(0, 0, 2, 2), box(2, 0, 4, 2)], pop=[1000, 100])
    bench.table("strips", [box(x, 0, x + 1, 2) for x in range(4)])
    people = bench.column(move(bench, "strips"), "pop")
    assert people == sorted(set(people), reverse=True)
    assert sum(people[:2]) == pytest.approx(1000)


def test_a_target_gets_the_same_whichever_others_are_asked_for(bench):
    ground.town(bench)
    bench.sql("ALTER TABLE tracts RENAME TO zones")
    bench.sql(
        "CREATE TABLE south AS SELECT 1 AS id, ST_Union(geom) AS geom FROM wards WHERE id < 3"
    )
    layers = {"layer": "landuse", "roads": "roads", "buildings": "houses"}
    wards, south = (bench.column(move(bench, each, **layers), "pop") for each in ("wards", "south"))
    assert south == pytest.approx([sum(wards[:2])], rel=1e-6)


def test_a_raster_and_its_polygons_agree(bench):
    ground.town(bench)
    bench.sql("ALTER TABLE tracts RENAME TO zones")
    polygons, raster = (move(bench, "wards", layer=layer) for layer in ("landuse", "landcover"))
    assert bench.column(raster, "pop") == pytest.approx(bench.column(polygons, "pop"), rel=1e-6)


@pytest.mark.parametrize(
    ("counts", "total"),
    [([80], 80), ([80, 20], 100), ([80, None, 5], 85), ([0, 0, 0], 0), ([None, None], 0)],
    ids=["one zone", "two", "a missing count", "nobody", "no counts"],
)
def test_few_zones_and_odd_counts_keep_their_totals(bench, counts, total):
    ground.town(bench)
    zones = [box(2 * x, 0, 2 * x + 2, 2) for x in range(len(counts))]
    ground.HOME.table(bench, "zones", zones, pop=counts)
    ground.HOME.table(bench, "all", [box(-1, -1, 9, 9)])
    run = move(bench, "all", layer="landuse", roads="roads", points="addresses", buildings="houses")
    assert run.balance["pop"].allocated == pytest.approx(total)
    assert run.converged


@pytest.mark.parametrize(
    ("layers", "error", "words"),
    [
        ({"roads": "squares"}, ai.DataError, "holds polygons, not lines"),
        ({"points": "far"}, ai.DataError, "does not overlap"),
        ({"class_column": "class"}, ai.ArgumentError, "without a layer"),
        ({"use_column": "class"}, ai.ArgumentError, "without buildings"),
        ({"layer": "squares", "legend": "usgs"}, ai.ArgumentError, "nlcd, corine"),
        ({"layer": "squares", "legend": {"1": -1}}, ai.ArgumentError, "not negative"),
        ({"buildings": "squares", "height_column": "absent"}, ai.NotFoundError, "no column"),
    ],
)
def test_a_wrong_layer_is_refused(bench, truth, layers, error, words):
    bench.table("far", [point(500, 500)])
    with pytest.raises(error, match=words):
        move(bench, **layers)


@pytest.mark.parametrize(
    ("area", "layers", "prototype"),
    [
        ("cambridge", {"layer": "landuse", "roads": "roads", "points": "parcel_points"}, 26.2),
        ("providence", {"layer": "landcover"}, 34.7),
    ],
)
def test_it_matches_the_prototype_in_real_places(bench, study_area, area, layers, prototype):
    bench.sql(f"SET search_path = {study_area(area)}, public")
    (row,) = bench.db.compare("coarse", "fine", "pop", "pop", [methods.auto(**layers)])
    assert row.misplaced <= 1.03 * prototype
