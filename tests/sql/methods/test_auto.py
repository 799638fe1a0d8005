import numpy as np
import pytest

import arealinterp_db as ai
from arealinterp_db import methods
from tests.bench import box, line, note_codes, point
from tests.sql import ground
from tests.sql.checks import thorough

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
    assert bench.column(run, "pop") == pytest.approx(truth, abs=0.01)
    assert sum(shares(run).values()) == pytest.approx(1)


def test_geom_column_is_that_of_the_layer_of_classes(bench, truth):
    bench.sql("CREATE VIEW twice AS SELECT class, ST_Centroid(geom), geom AS land FROM squares")
    run = move(bench, layer="twice", geom_column="land", points="homes")
    plain = move(bench, layer="squares", points="homes")
    assert bench.column(run, "pop") == pytest.approx(bench.column(plain, "pop"))


def test_above_25000_zones_the_model_is_left_out_with_a_note(bench):
    bench.sql("""CREATE TABLE zones AS
        SELECT id, 4 AS pop, ST_MakeEnvelope(2000 * id, 0, 2000 * id + 1000, 1000) AS geom
        FROM generate_series(0, 25000) id""")
    bench.table("corner", [box(0, 0, 0.5, 0.5)])
    run = move(bench, "corner")
    assert bench.column(run, "pop") == pytest.approx([1])
    assert shares(run) == {"area_weighting": 1}
    assert "model_skipped" in note_codes(run)


def test_scores_are_those_of_compare(bench, truth):
    scores = {row["candidate"]: row["score"] for row in move(bench, points="homes").candidates}
    listed = ["area_weighting", methods.weighted("homes")]
    for row in bench.db.compare("zones", None, "pop", None, listed, trials=3):
        assert scores[row.method] == pytest.approx(row.misplaced, abs=1e-9)


def test_points_that_mark_homes_are_used(bench, truth):
    run = move(bench, points="homes")
    assert shares(run)["weighted"] > 0
    assert misplaced(bench, run, truth) < 10


@pytest.mark.parametrize("number", [5, 200, 5000])
def test_random_points_change_nothing(bench, truth, number):
    places = SIDE * np.random.RandomState(number).rand(number, 2)
    bench.table("noise", [point(*xy) for xy in places.tolist()])
    run = move(bench, points="noise")
    assert bench.column(run, "pop") == pytest.approx(bench.column(move(bench), "pop"))
    assert note_codes(run) == ["points_ignored"]


def test_a_layer_that_does_harm_is_dropped(bench, truth):
    lanes = [line((x + 0.1, y + 0.5), (x + 0.9, y + 0.5)) for x, y in SQUARES]
    bench.table("roads", [lane for lane, people in zip(lanes, truth, strict=True) if not people])
    run = move(bench, roads="roads")
    assert shares(run)["network"] == 0
    assert "candidates_dropped" in note_codes(run)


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


def test_a_zone_that_the_layer_only_touches_goes_by_area(bench):
    bench.table("zones", [box(0, 0, 2.03, 1), box(2.03, 0, 4, 1)], pop=[80, 20])
    bench.table("east", [box(2.03, 0, 4, 1)], **{"class": ["town"]})
    bench.table("half", [box(0, 0, 1.015, 1)])
    run = move(bench, "half", layer="east")
    assert bench.column(run, "pop") == pytest.approx([40])
    assert set(note_codes(run)) == {"area_fallback"}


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
    run = move(
        bench, "landuse", layer="landuse", roads="roads", points="addresses", buildings="houses"
    )
    assert run.balance["pop"].allocated == pytest.approx(total)
    assert run.converged


@pytest.mark.parametrize(
    ("layers", "error", "words"),
    [
        ({"roads": "squares"}, ai.DataError, "holds polygons, not lines"),
        ({"points": "far"}, ai.DataError, "does not overlap"),
        ({"class_column": "class"}, ai.ArgumentError, "without a layer"),
    ],
)
def test_a_wrong_layer_is_refused(bench, truth, layers, error, words):
    bench.table("far", [point(500, 500)])
    with pytest.raises(error, match=words):
        move(bench, **layers)


@pytest.mark.parametrize(
    ("area", "layers", "best_single_method"),
    [
        ("cambridge", {"layer": "landuse", "roads": "roads", "points": "parcel_points"}, 27.93),
        thorough("providence", {"layer": "landcover"}, 35.0),
        thorough("rhode_island", {"layer": "landcover"}, 13.5),
    ],
)
def test_it_is_near_the_best_single_method_in_real_places(
    bench, study_area, area, layers, best_single_method
):
    bench.sql(f"SET search_path = {study_area(area)}, public")
    (row,) = bench.db.compare("coarse", "fine", "pop", "pop", [methods.auto(**layers)])
    assert row.misplaced <= 1.05 * best_single_method
