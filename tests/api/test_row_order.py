"""A result has the order of the file or frame that was its target, and a frame's index."""

import geopandas
import numpy as np
import pandas
import pytest
from shapely import Point, box

import arealinterp_db as ai

NAMES = ["Quay", "Mill", "Tor", "Abbey"]
PEOPLE = [7, 300, 41, 19]
STRIP = [box(100 * x, 0, 100 * x + 100, 100) for x in range(4)]
INDEXES = [
    pandas.RangeIndex(4),
    pandas.Index([9, 2, 2, 5]),
    pandas.Index(list("zaxb"), name="letter"),
    pandas.MultiIndex.from_tuples([(2, "b"), (1, "z"), (2, "a"), (1, "z")], names=["x", None]),
]


def strip(index=None, **columns):
    frame = geopandas.GeoDataFrame(columns, geometry=STRIP, crs=5070)
    return frame if index is None else frame.set_axis(index)


@pytest.fixture
def db(bench):
    bench.db.load(strip(id=[1, 2, 3, 4], pop=PEOPLE), "tracts")
    return bench.db


@pytest.mark.parametrize("index", INDEXES, ids=["range", "repeated", "named", "multi"])
def test_a_frame_gets_its_order_and_index_back(db, index):
    result = db.interpolate("tracts", strip(index, name=NAMES), extensive="pop").to_geodataframe()
    pandas.testing.assert_index_equal(result.index, index)
    assert result["pop"].tolist() == pytest.approx(PEOPLE)


def test_an_index_that_is_the_id_is_named_only_as_a_column(db):
    wards = strip(name=NAMES).set_index("name")
    result = db.read(db.interpolate("tracts", wards, "people", "pop"))
    assert result.index.tolist() == result["name"].tolist() == NAMES
    assert result.sort_values("name")["pop"].tolist() == pytest.approx([19, 300, 7, 41])


def test_groups_repeat_the_index(db):
    years = pandas.concat([strip(year=2021, pop=PEOPLE), strip(year=2011, pop=[1, 2, 3, 4])])
    wards = strip([8, 6, 7, 5], a=[2, 2, 1, 1], b=["y", "x", 'q,"', "%s"])
    run = db.interpolate(years, wards, extensive="pop", by="year", target_id=["a", "b"])
    result = run.to_geodataframe()
    assert result.index.tolist() == [8, 8, 6, 6, 7, 7, 5, 5]
    assert result["pop"].tolist() == pytest.approx([1, 7, 2, 300, 3, 41, 4, 19])


def test_apply_and_evaluate_keep_the_order(db, tmp_path):
    wards = strip([4, 3, 9, 1], name=NAMES)
    run = db.apply(db.weights("tracts", wards), "tracts", extensive="pop", target=wards)
    assert run.to_geodataframe()["pop"].to_dict() == pytest.approx({4: 7, 3: 300, 9: 41, 1: 19})
    truth = pandas.DataFrame({"name": NAMES, "n": [8, 300, 40, 19]})
    for result in run, run.to_geodataframe():
        db.evaluate(result, "pop", truth, "n", output=tmp_path / "e.csv", if_exists="replace")
        assert pandas.read_csv(tmp_path / "e.csv")["name"].tolist() == NAMES


def test_building_heights_keep_the_order(db):
    houses = geopandas.GeoDataFrame(
        {"id": [5, 2]}, geometry=[box(0, 0, 4, 4), box(8, 0, 12, 4)], crs=5070
    ).set_axis(["low", "high"])
    returns = [
        Point(x, y, (3 if x < 6 else 9) * houses.contains(Point(x, y)).any())
        for x in np.arange(-1.5, 14)
        for y in np.arange(-1.5, 6)
    ]
    run = db.building_heights(houses, geopandas.GeoDataFrame(geometry=returns, crs=5070))
    assert list(run.to_geodataframe()["height"].items()) == [("low", 3), ("high", 9)]


@pytest.mark.parametrize("suffix", ["gpkg", "fgb"])
def test_a_file_gets_its_order_back(db, tmp_path, suffix):
    strip(name=NAMES).iloc[[2, 0, 3, 1]].to_file(tmp_path / "wards.gpkg")
    run = db.interpolate("tracts", tmp_path / "wards.gpkg", tmp_path / f"out.{suffix}", "pop")
    for result in geopandas.read_file(tmp_path / f"out.{suffix}"), run.to_geodataframe():
        assert result["pop"].tolist() == pytest.approx([41, 7, 19, 300])


@pytest.mark.parametrize("has_id", [True, False])
def test_rows_of_uneven_size_stay_in_order(db, has_id):
    random = np.random.default_rng(3)
    slices = random.permutation(400)
    wards = geopandas.GeoDataFrame(
        {"id" if has_id else "Slice": random.permutation(400)},
        geometry=[box(x, 0, x + 1, 100).segmentize(random.choice([3, 200])) for x in slices],
        crs=5070,
    )
    run = db.interpolate("tracts", wards, extensive="pop")
    warned = [note.code for note in run.notes if note.level == "warning"]
    assert warned == ([] if has_id else ["rows_numbered"])
    assert run.to_geodataframe()["pop"].tolist() == pytest.approx(
        np.take(PEOPLE, slices // 100) / 100
    )


def test_a_run_whose_table_was_replaced_does_not_guess_an_index(db):
    first = db.interpolate("tracts", strip(name=NAMES), "people", "pop")
    db.interpolate("tracts", strip(name=list("abcd")), "people", "pop", if_exists="replace")
    with pytest.raises(ai.DataError, match="has changed"):
        first.to_geodataframe()
