import laspy
import numpy as np
import pytest
import shapely
from pyproj import CRS, Transformer

from arealinterp_db import methods
from tests.bench import box, note_codes
from tests.sql.checks import noted, refused

SRID, ORIGIN = 26986, np.array([230_000, 900_000])
US_FOOT = 1200 / 3937
TERRACE = [shapely.box(5 + 6 * n, 5, 11 + 6 * n, 16) for n in range(5)]
ACROSS_AN_ALLEY = shapely.box(35.5, 5, 43, 16)
L_SHAPED = shapely.box(5, 22, 20, 34).difference(shapely.box(12, 28, 20, 34))
COURTYARD = shapely.box(25, 21, 43, 36).difference(shapely.box(30, 26, 38, 31))
HOUSES = [*TERRACE, ACROSS_AN_ALLEY, L_SHAPED, COURTYARD]
HEIGHTS = [6, 12, 7, 15, 9, 21, 4, 10]


def footprints(bench, outlines, **columns):
    placed = shapely.transform(outlines, lambda corners: corners + ORIGIN)
    bench.table("houses", shapely.to_wkt(placed).tolist(), SRID, **columns)


def cloud(bench, x, y, z, classes=None):
    columns = {"x": x + ORIGIN[0], "y": y + ORIGIN[1], "z": z}
    columns = {name: np.asarray(values, float).tolist() for name, values in columns.items()}
    if classes is not None:
        columns["classification"] = np.asarray(classes).tolist()
    bench.table("points", **columns)
    bench.sql(
        f"ALTER TABLE points ADD geom geometry(PointZ, {SRID});"
        f"UPDATE points SET geom = ST_SetSRID(ST_MakePoint(x, y, z), {SRID})"
    )


def survey(seed=0):
    """Return x, y, z and class of eight noisy returns a square metre, from HOUSES on a slope."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, (48, 40), (8 * 48 * 40, 2)).T

    def ground(east, north):
        return 50 + 0.04 * east + 0.08 * north

    z, classes = ground(x, y), np.full(len(x), 2)
    spots = shapely.points(x, y)
    for house, height in zip(HOUSES, HEIGHTS, strict=True):
        inside = house.contains(spots)
        z[inside], classes[inside] = ground(house.centroid.x, house.centroid.y) + height, 6
    on_wall = (
        shapely.MultiLineString(list(shapely.get_parts(shapely.boundary(HOUSES)))).distance(spots)
        < 0.25
    )
    z[on_wall] = ground(x, y)[on_wall] + random.uniform(0, 6, on_wall.sum())
    in_tree = random.random(len(x)) < 0.03
    z[in_tree], classes[in_tree] = z[in_tree] + random.uniform(1, 8, in_tree.sum()), 5
    return x, y, z + random.normal(0, 0.1, len(x)), classes


def transect(bench, *returns):
    """One house 10 m square, and returns (metres outside its east wall, z, class), each thrice."""
    footprints(bench, [shapely.box(0, 0, 10, 10)])
    outside, z, classes = np.repeat(returns, 3, axis=0).T
    cloud(bench, 10 + outside, np.tile([4, 5, 6], len(returns)), z, classes.astype(int))


def height(bench, **options):
    (only,) = bench.column(bench.db.building_heights("houses", "points", **options), "height")
    return only


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("classified", [True, False])
def test_terraced_houses_on_a_slope_come_back_to_within_30_cm(bench, classified, seed):
    x, y, z, classes = survey(seed)
    footprints(bench, HOUSES)
    cloud(bench, x, y, z, classes if classified else None)

    assert bench.value("SELECT arealinterp.building_heights('houses', 'points', 'sized')") == 8

    heights = bench.column("sized", "height")
    assert heights == pytest.approx(HEIGHTS, abs=0.3)
    assert bench.column("sized", "volume") == pytest.approx(shapely.area(HOUSES) * heights)


def test_a_detached_house_takes_the_medians_of_its_rings(bench):
    x, y, z, _ = survey()
    footprints(bench, [COURTYARD])
    cloud(bench, x, y, z)

    bench.db.building_heights("houses", "points", "sized")

    spots = shapely.points(x, y)
    in_ring = np.abs(COURTYARD.boundary.distance(spots) - 0.6) < 0.3
    roof, ground = z[in_ring & COURTYARD.contains(spots)], z[in_ring & ~COURTYARD.contains(spots)]
    assert bench.sql("SELECT height, ground_elevation, roof_points, ground_points FROM sized") == [
        {
            "height": pytest.approx(np.median(roof) - np.median(ground), abs=1e-5),
            "ground_elevation": pytest.approx(np.median(ground), abs=1e-5),
            "roof_points": len(roof),
            "ground_points": len(ground),
        }
    ]


def test_walls_and_what_lies_beyond_the_rings_are_ignored(bench):
    rings = [(-0.6, 107, 1), (0.6, 100, 1)]
    others = [(-1, 120, 1), (-0.25, 103, 1), (0.25, 103, 1), (1, 90, 1)]
    transect(bench, *rings, *others, *others)

    assert height(bench) == 7
    assert height(bench, wall=0.9, ring=0.2) == 30


def test_classes_keep_trees_cars_and_noise_out(bench):
    clutter = [(-0.5, 115, 5), (-0.5, 111, 1), (-0.5, 300, 18), (0.5, 101.5, 1), (0.5, 60, 7)]
    transect(bench, (-0.6, 107, 6), (0.6, 100, 2), *clutter, *clutter)
    assert height(bench) == 7

    bench.sql("ALTER TABLE points RENAME classification TO kind; DELETE FROM points WHERE kind = 6")
    assert height(bench, class_column="kind") == 11


def test_ground_is_never_a_neighbours_roof(bench):
    hemmed_in = shapely.box(10, 10, 20, 20)
    footprints(bench, [hemmed_in, shapely.box(5, 5, 25, 25).difference(hemmed_in)])
    x, y = np.mgrid[0:30:0.25, 0:30:0.25].reshape(2, -1)
    from_middle = np.maximum(abs(x - 15), abs(y - 15))
    cloud(bench, x, y, np.select([from_middle < 5, from_middle < 10], [30, 8], 0))

    run = bench.db.building_heights("houses", "points")

    assert bench.column(run, "height") == [None, 8]
    assert noted(run, "too_few_points").sample_ids == ["1"]


def test_too_few_points_or_no_rise_give_null_and_a_note(bench):
    transect(bench, (-0.6, 100, 1), (0.6, 100, 1))

    for options, code in (({}, "not_above_ground"), ({"min_points": 4}, "too_few_points")):
        run = bench.db.building_heights("houses", "points", **options)

        assert bench.sql(f"SELECT height, volume FROM {run.output}") == [
            {"height": None, "volume": None}
        ]
        assert note_codes(run) == [code]


@pytest.mark.parametrize(
    ("houses", "points"),
    [
        ("ST_Transform(geom, 4326)", "geom"),
        ("ST_Transform(geom, 2249)", "ST_Transform(geom, 4326)::geography"),
        ("ST_SetSRID(geom, 0)", "ST_Multi(ST_SetSRID(geom, 0))"),
    ],
)
def test_layers_may_be_in_any_srid(bench, houses, points):
    transect(bench, (-0.6, 107, 6), (-0.25, 0, 6), (0.25, 0, 2), (0.6, 100, 2))
    bench.sql(
        f"CREATE VIEW outlines AS SELECT id, {houses} AS geom FROM houses;"
        f"CREATE VIEW returns AS SELECT {points} AS geom FROM points"
    )

    run = bench.db.building_heights("outlines", "returns")

    assert bench.column(run, "volume") == pytest.approx([700], rel=1e-3)


def test_z_may_be_in_feet(bench):
    transect(bench, (-0.6, 130, 6), (0.6, 100, 2))
    bench.sql("ALTER TABLE points ALTER geom TYPE geometry USING ST_Transform(geom, 2249)")

    assert height(bench, z_unit="ft") == pytest.approx(9.144)
    assert note_codes(bench.db.building_heights("houses", "points")) == ["z_in_metres"]


def test_from_a_laz_file_in_feet_to_people_per_building(bench, tmp_path):
    x, y, z, classes = survey()
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales, header.offsets = [0.01] * 3, [700_000, 2_900_000, 0]
    header.add_crs(CRS("EPSG:2249+6360"))
    data = laspy.LasData(header)
    data.x, data.y = Transformer.from_crs(SRID, 2249).transform(x + ORIGIN[0], y + ORIGIN[1])
    data.z, data.classification = z / US_FOOT, classes
    data.write(tmp_path / "survey.laz")
    footprints(bench, HOUSES, usage=["home"] * 7 + ["shop"])
    bench.table("zones", [box(229, 899, 231, 901)], SRID, pop=[70])

    bench.db.building_heights("houses", tmp_path / "survey.laz", "sized", keep="usage")
    method = methods.buildings(
        "sized", volume_column="volume", class_column="usage", include="home"
    )
    bench.db.surface("zones", "pop", "map", method)

    assert bench.column("sized", "height") == pytest.approx(HEIGHTS, abs=0.3)
    volumes = (shapely.area(HOUSES) * HEIGHTS)[:7]
    assert bench.column("map", "count") == pytest.approx(70 * volumes / volumes.sum(), rel=0.06)


def test_refresh_and_rows_without_geometry(bench):
    transect(bench, (-0.6, 107, 6), (0.6, 100, 2))
    bench.db.building_heights("houses", "points", "sized")
    bench.sql("INSERT INTO houses VALUES (2); UPDATE points SET geom = ST_Scale(geom, 1, 1, 2)")

    run = bench.db.refresh("sized")

    assert bench.column(run, "height") == [14, None]
    assert note_codes(run) == ["geometry_skipped"]


def test_bad_input_is_refused(bench):
    transect(bench, (-0.6, 107, 6), (0.6, 100, 2))
    bench.sql(
        "CREATE VIEW flat AS SELECT ST_Force2D(geom) AS geom FROM points;"
        "CREATE VIEW far AS SELECT ST_Translate(geom, 5000, 0) AS geom FROM points;"
        "ALTER TABLE houses ADD height float8"
    )
    measure = bench.db.building_heights

    for layer in ("flat", "houses"):
        with refused("22000", "no points with Z"):
            measure("houses", layer)
    with refused("22000", "SRID"):
        measure("houses", "far")
    with refused("22000", "not polygons"):
        measure("points", "points")
    with refused("22023", 'two columns called "height"'):
        measure("houses", "points", keep="height")
    for options in ({"wall": -1}, {"ring": 0}, {"min_points": 0}, {"z_unit": "yard"}):
        with refused("22023", "cannot be"):
            measure("houses", "points", **options)


def test_small_coordinates_are_not_taken_for_degrees(bench):
    transect(bench, (-0.6, 107, 6), (0.6, 100, 2))
    for table in ("houses", "points"):
        bench.sql(f"UPDATE {table} SET geom = ST_Translate(geom, -229950, -899950)")
    bench.sql("UPDATE houses SET geom = ST_ClipByBox2D(geom, ST_MakeEnvelope(51, 50, 60, 60))")

    assert height(bench) == 7


def test_a_footprints_id_may_have_several_columns(bench):
    transect(bench, (-0.6, 107, 6), (0.6, 100, 2))
    bench.sql("ALTER TABLE houses ADD parcel text DEFAULT 'p'")

    run = bench.db.building_heights("houses", "points", footprint_id=["parcel", "id"])

    rows = bench.sql(f"SELECT parcel, id, height FROM {run.output}")
    assert rows == [{"parcel": "p", "id": 1, "height": 7}]
