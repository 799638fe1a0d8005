"""estimate and shares from Python, on a connection that may not write."""

import math

import geopandas
import pandas
import pytest
import shapely
from geoalchemy2 import WKTElement
from geoalchemy2.shape import from_shape

import arealinterp_db as ai
from tests.bench import box

UTM = 32631
MIDDLE = shapely.from_wkt(box(501, 0, 503, 1))  # half of each tract
WEST = shapely.from_wkt(box(500, 0, 500.5, 1))
FAR = shapely.from_wkt(box(600, 0, 601, 1))


@pytest.mark.parametrize(
    "area",
    [
        shapely.set_srid(MIDDLE, UTM),
        from_shape(MIDDLE, UTM),
        from_shape(MIDDLE, UTM, extended=True),
        WKTElement(MIDDLE.wkt, UTM),
        WKTElement(f"SRID={UTM};{MIDDLE.wkt}"),
        f"SRID={UTM};{MIDDLE.wkt}",
    ],
    ids=lambda area: type(area).__name__,
)
def test_a_shape_brings_its_own_srid(reader, area):
    assert reader.db.estimate(area, "tracts", "pop") == pytest.approx(70)
    assert reader.heard == []


def test_a_rate_is_weighted_by_its_basis(reader):
    rate = reader.db.estimate(MIDDLE, "tracts", "rate", "intensive", "pop", srid=UTM)
    assert rate == pytest.approx((50 * 0.1 + 20 * 0.5) / 70)


def test_an_srid_is_never_assumed_or_overruled_in_silence(reader, bench):
    assert reader.db.estimate(MIDDLE, "tracts", "pop") == pytest.approx(70)
    mislabelled = shapely.set_srid(MIDDLE, 3857)
    assert reader.db.estimate(mislabelled, "tracts", "pop", srid=UTM) == pytest.approx(70)
    (_, assumed), (_, overruled) = reader.heard
    assert f"the source's, {UTM}" in assumed
    assert "3857" in overruled

    reader.heard.clear()
    bench.table("plain", [MIDDLE.wkt], pop=[6])
    assert reader.db.estimate(MIDDLE, "plain", "pop") == pytest.approx(6)
    assert reader.heard == []


@pytest.mark.parametrize("crs", [UTM, 4326, "+proj=laea +lat_0=1 +lon_0=2 +datum=WGS84"])
def test_a_frame_gets_a_value_for_each_row(reader, crs):
    frame = geopandas.GeoDataFrame(
        geometry=[MIDDLE, None, FAR, WEST, shapely.Polygon()], index=list("zyxzw"), crs=UTM
    ).to_crs(crs)
    expected = pandas.Series([70, None, None, 25, None], frame.index, float, "pop")
    pandas.testing.assert_series_equal(reader.db.estimate(frame, "tracts", "pop"), expected)

    shares = reader.db.shares(frame.geometry, "tracts")
    assert list(zip(shares.index, shares.source_id, shares.weight.round(5), strict=True)) == [
        ("z", "1", 0.5),
        ("z", "2", 0.5),
        ("z", "1", 0.25),
    ]
    assert reader.db.estimate(frame[:0], "tracts", "pop").empty
    assert list(reader.db.shares(frame[:0], "tracts")) == ["source_id", "weight", "mass"]


def test_one_area_and_a_list_of_them(reader):
    db = reader.db
    assert db.estimate(FAR, "tracts", "pop", srid=UTM) is None
    assert db.estimate([WEST, FAR], "tracts", "pop", srid=UTM) == [25, None]
    elements = pandas.Series({"west": from_shape(WEST, UTM)})
    assert db.estimate(elements, "tracts", "pop").to_dict() == {"west": 25}
    assert db.shares(WEST, "tracts", srid=UTM) == [ai.Share("1", 0.25, 500_000)]
    assert db.shares([FAR, WEST], "tracts", srid=UTM) == [[], [("1", 0.25, 500_000)]]


def test_a_radius_is_in_metres_on_the_ground(reader):
    shapes = [shapely.Point(501e3, 500), shapely.LineString([(500.5e3, 500), (501.5e3, 500)])]
    found = reader.db.estimate(
        [*shapes, None, shapely.Point()], "tracts", "pop", srid=UTM, radius=400
    )
    circle = 50 * math.pi * 0.4**2
    assert found[0] == pytest.approx(circle * 0.9996**2, rel=1e-4)  # the scale of UTM
    assert found[1] == pytest.approx(circle + 50 * 0.8, rel=1e-3)
    assert found[2:] == [None, None]


@pytest.mark.parametrize("centre", ["180 0", "20 89"])
def test_a_wide_circle_may_cross_the_antimeridian_or_hold_a_pole(reader, bench, centre):
    bench.table("world", [box(x, -90, x + 90, 90, 1) for x in range(-180, 180, 90)], 4326)
    shares = reader.db.shares(f"POINT({centre})", "world", srid=4326, radius=5e5)
    assert sum(each.mass for each in shares) == pytest.approx(math.pi * 5e5**2, rel=1e-3)


def test_the_edges_of_a_geography_are_arcs(reader, bench):
    bench.table("north", [box(-1, 61, 1, 62, 1)], 4326, pop=[9])
    wide = f"SRID=4326;{box(-40, 50, 40, 60, 1)}"  # An arc along its top reaches 66 degrees.
    assert reader.db.estimate(wide, "north", "pop") is None
    assert reader.db.estimate(wide, "north", "pop", geography=True) == pytest.approx(9)


def test_a_note_is_heard_once_for_many_areas(reader):
    assert reader.db.estimate([MIDDLE] * 3, "tracts", "gappy", srid=UTM) == [4] * 3
    ((level, words),) = reader.heard
    assert (level, "missing" in words) == ("warning", True)


def test_a_surface_and_a_source_that_is_a_frame(reader, bench):
    bench.table("homes", [WEST.wkt, box(503, 0, 504, 1)], UTM)
    method = ai.methods.binary_dasymetric("homes")
    surface = bench.db.surface("tracts", "pop", "map", method, source_id="id")
    assert reader.db.estimate(WEST, "tracts", "pop", surface=surface, srid=UTM) == 100
    assert bench.db.estimate(WEST, bench.db.read("tracts"), "pop", srid=UTM) == 25


@pytest.mark.parametrize(
    ("changed", "kind", "words"),
    [
        ({"area": "wards"}, ai.ArgumentError, "db.read"),
        ({"area": pandas.DataFrame({"a": [1]})}, ai.ArgumentError, "no active geometry"),
        ({"area": MIDDLE.centroid}, ai.DataError, "radius="),
        ({"source": "nowhere"}, ai.NotFoundError, "nowhere"),
        ({"source": None}, ai.ArgumentError, "source"),
        ({"variable": None}, ai.ArgumentError, "variable"),
        ({"variable": ["pop"]}, ai.ArgumentError, "one name"),
        ({"srid": "utm"}, ai.ArgumentError, "EPSG"),
        ({"srid": 987654}, ai.DataError, "987654"),
        ({"srid": 987654, "radius": 5}, ai.DataError, "987654"),
        ({"radius": math.nan}, ai.ArgumentError, "metres"),
        ({"radius": 5, "srid": 0}, ai.DataError, "SRID 0"),
        ({"radius": 5, "srid": 4326}, ai.DataError, "longitude and latitude"),
    ],
)
def test_an_error_is_clear_and_leaves_a_transaction_usable(reader, changed, kind, words):
    usual = {"area": MIDDLE, "source": "tracts", "variable": "pop", "srid": UTM}
    with reader.db.connection.transaction():
        with pytest.raises(kind, match=words):
            reader.db.estimate(**usual | changed)
        assert reader.db.estimate(**usual) == pytest.approx(70)


def test_it_needs_no_search_path_and_changes_no_setting(reader):
    settings = "SELECT jsonb_object_agg(name, setting) FROM pg_settings WHERE name !~ '^plpgsql'"
    with reader.db.connection.transaction():
        reader.sql("SET LOCAL search_path = ''")
        before = reader.value(settings)
        found = reader.db.estimate([MIDDLE, MIDDLE.centroid], "work.tracts", "pop", radius=5000)
        assert found == pytest.approx([140, 140])
        assert reader.value(settings) == before
