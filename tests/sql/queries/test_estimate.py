"""estimate and shares against sums done by hand."""

import pytest

import arealinterp_db as ai
from tests.bench import box, line, point


@pytest.fixture(autouse=True)
def zones(bench):
    shapes = [box(0, 0, 2, 1), box(2, 0, 4, 1)]
    bench.table("zones", shapes, id=["west", "east"], pop=[900, 100], rate=[0.1, 0.5], jobs=[8, 4])


@pytest.fixture
def heard(bench):
    said = []

    def listen(notice):
        if notice.sqlstate == "01AI1":
            said.append((notice.severity_nonlocalized.lower(), notice.message_primary))

    bench.db.connection.add_notice_handler(listen)
    yield said
    bench.db.connection.remove_notice_handler(listen)


def estimate(bench, area, arguments="'pop'", srid=0, source="zones"):
    return bench.value(
        f"SELECT arealinterp.estimate(ST_GeomFromText(%s, {srid}), '{source}', {arguments})", area
    )


def shares(bench, area, arguments="", source="zones"):
    rows = bench.sql(
        f"SELECT * FROM arealinterp.shares(%s::geometry, '{source}' {arguments}) ORDER BY 1", area
    )
    return [tuple(row.values()) for row in rows]


def test_counts_and_rates(bench):
    middle = box(1, 0, 3, 1)
    assert estimate(bench, middle) == 500
    assert estimate(bench, middle, "'rate', 'intensive'") == pytest.approx(0.3)
    assert estimate(bench, middle, "'rate', 'intensive', 'pop'") == pytest.approx(0.14)
    assert estimate(bench, box(-1, -1, 9, 9)) == 1000
    assert shares(bench, box(1, -1, 9, 9)) == [("east", 1, 2e6), ("west", 0.5, 1e6)]


@pytest.mark.parametrize("area", [box(5, 0, 6, 1), box(4, 0, 6, 1), "POLYGON EMPTY", None])
def test_an_area_that_overlaps_nothing_is_unknown(bench, area):
    assert estimate(bench, area) is None
    assert shares(bench, area) == []


def test_degrees_are_measured_on_the_ellipsoid(bench):
    bench.table("zones", [box(0, 0, 1, 60, unit=1)], 4326, pop=[100])
    assert estimate(bench, box(-1, -1, 2, 30, unit=1), srid=4326) == pytest.approx(57.6, abs=0.05)


@pytest.mark.parametrize("east", [181, -179])
@pytest.mark.parametrize("area", [(179.5, 185), (179.5, -175), (-180.5, -175)])
def test_across_the_antimeridian(bench, east, area):
    bench.table("zones", [box(179, 0, east, 1, unit=1)], 4326, pop=[100])
    assert estimate(bench, box(area[0], -1, area[1], 2, unit=1), srid=4326) == pytest.approx(75)


def test_bow_ties_are_repaired(bench, heard):
    bow_tie = "POLYGON((0 0, 4000 1000, 4000 0, 0 1000, 0 0))"
    assert estimate(bench, bow_tie) == pytest.approx(500)
    bench.table("zones", [bow_tie], pop=[100])
    assert estimate(bench, box(-1, -1, 2, 2)) == pytest.approx(50)
    assert estimate(bench, box(-1, -1, 5, 2)) == pytest.approx(100)
    assert "repaired" in heard[0][1]


def test_missing_values(bench, heard):
    bench.sql("UPDATE zones SET pop = NULL WHERE id = 'east'")
    both = box(1, 0, 3, 1)
    assert estimate(bench, box(0, 0, 1, 1), "'pop', missing => 'error'") == 450
    assert heard == []
    assert estimate(bench, both) == 450
    assert [level for level, _ in heard] == ["warning"]
    assert estimate(bench, both, "'pop', missing => 'propagate'") is None
    assert estimate(bench, box(3, 0, 4, 1)) is None
    with pytest.raises(ai.DataError, match="missing in 1 zones"):
        estimate(bench, both, "'pop', missing => 'error'")


def test_a_code_for_suppressed_is_named(bench, heard):
    bench.sql("UPDATE zones SET pop = -99997 WHERE id = 'east'")
    estimate(bench, box(1, 0, 3, 1))
    assert "-99997" in heard[0][1]


def test_a_code_in_the_basis_is_named(bench, heard):
    bench.sql("UPDATE zones SET pop = 99999999 WHERE id = 'east'")
    estimate(bench, box(1, 0, 3, 1), "'rate', 'intensive', 'pop'")
    assert '"pop" of the source work.zones holds 99999999' in heard[0][1]


def test_names_stay_names(bench):
    bench.sql("""
        CREATE VIEW "a ""b; --" AS
        SELECT id AS "i%d", pop::numeric AS "Pop'20", geom AS "$1", geom AS other FROM zones""")
    source = 'work."a ""b; --"'
    middle = box(1, 0, 3, 1)
    assert estimate(bench, middle, "'pop''20', source_geom => '$1'", source=source) == 500
    named = shares(bench, middle, ", source_id => 'i%%d', source_geom => '$1'", source)
    assert [row[0] for row in named] == ["east", "west"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("estimate(geom, 'zones', 'absent')", 'no column "absent"'),
        ("estimate(geom, 'zones', 'id')", "not a number"),
        ("estimate(geom, 'zones', NULL)", "needs a variable"),
        ("estimate(geom, 'zones', 'pop', 'categorical')", "kind cannot be"),
        ("estimate(geom, 'zones', 'pop', missing => 'zero')", "missing cannot be"),
        ("estimate(geom, NULL, 'pop')", "not a table"),
        ("estimate(pop, 'zones', 'pop')", "cannot be of type integer"),
        ("estimate(ST_Centroid(geom), 'zones', 'pop')", "the area is a point"),
        ("estimate(ST_SetSRID(geom, 5070), 'zones', 'pop')", "SRID 0"),
        ("estimate(geom, 'zones', 'pop', surface => 'zones')", "not a surface"),
        ("estimate(ST_SetSRID(geom, 4326), 'degrees', 'pop')", "cannot belong to SRID 4326"),
        ("shares(geom, 'twice')", "repeated or missing ids"),
        ("shares(geom, 'nameless')", "no obvious unique column"),
    ],
)
def test_mistakes_get_a_hint(bench, call, words):
    bench.table("degrees", [box(0, 0, 1, 1, unit=1)], 4326, pop=[1])
    bench.sql("CREATE VIEW twice AS TABLE zones UNION ALL TABLE zones")
    bench.sql("CREATE VIEW nameless AS SELECT geom FROM zones")
    with pytest.raises(ai.Error, match=words) as caught:
        bench.sql(f"SELECT arealinterp.{call} FROM zones")
    assert caught.value.hint


class TestWithASurface:
    @pytest.fixture(autouse=True)
    def surface(self, bench):
        """Half of the west is built on, and none of the east. The west has nobody."""
        bench.sql("UPDATE zones SET pop = 0 WHERE id = 'west'")
        bench.table("built", [box(0, 0, 1, 1)])
        bench.db.surface("zones", "pop", "map", ai.methods.binary_dasymetric("built"))

    def test_it_serves_any_column(self, bench):
        assert estimate(bench, box(0.5, 0, 3, 1), "'jobs', surface => 'map'") == 6
        assert shares(bench, box(0.5, 0, 3, 1), ", 'map'") == [("east", 0.5, 0), ("west", 0.5, 5e5)]

    def test_ground_with_no_mass(self, bench):
        def rate(area):
            return estimate(bench, area, "'rate', 'intensive', surface => 'map'")

        assert estimate(bench, box(1, 0, 2, 1), "'jobs', surface => 'map'") == 0
        assert [rate(box(1, 0, 2, 1)), rate(box(0, 0, 4, 1)), rate(box(1, 0, 4, 1))] == [
            None, pytest.approx(0.1), 0.5,
        ]  # fmt: skip

    def test_another_source_is_refused(self, bench):
        bench.sql("CREATE TABLE copied AS TABLE zones")
        with pytest.raises(ai.ArgumentError, match=r"was made from work\.zones, not from"):
            estimate(bench, box(0, 0, 1, 1), "'pop', surface => 'map'", source="copied")


class TestAStaleSurface:
    """The west has its 900 people in its first kilometre, and the east its 100 in its last."""

    def write(self, bench):
        bench.table("built", [box(0, 0, 1, 1), box(3, 0, 4, 1)])
        bench.db.surface("zones", "pop", "map", ai.methods.binary_dasymetric("built"))

    def ask(self, bench, west, east):
        return estimate(bench, box(west, 0, east, 1), "'pop', surface => 'map'")

    ADDED = f"INSERT INTO zones VALUES ('new', 60, 0, 0, '{box(4, 0, 7, 1)}')"
    RENAMED = "UPDATE zones SET id = 'new' WHERE id = 'east'"
    SWAPPED = "UPDATE zones SET id = CASE id WHEN 'east' THEN 'west' ELSE 'east' END"
    GROWN = f"UPDATE zones SET geom = '{box(2, 0, 6, 1)}' WHERE id = 'east'"
    SHRUNK = f"UPDATE zones SET geom = '{box(2.5, 0, 3.5, 1)}' WHERE id = 'east'"

    @pytest.mark.parametrize(
        ("change", "has_checksums", "people", "named"),
        [
            (ADDED, True, 100 + 20, "new"),
            (ADDED, False, 100 + 20, "new"),
            (RENAMED, True, 50, "new"),
            (SWAPPED, True, 50, "west"),
            (SWAPPED, False, 50, "west"),
            (GROWN, True, 50, "east"),
            (SHRUNK, True, 50, "east"),
        ],
        ids=["added", "added, old", "renamed", "swapped", "swapped, old", "grown", "shrunk"],
    )
    def test_a_changed_zone_goes_by_area(self, bench, heard, change, has_checksums, people, named):
        self.write(bench)
        if not has_checksums:
            bench.sql("""
                ALTER TABLE map DROP source_checksum;
                UPDATE arealinterp._runs SET result_columns = result_columns[:9]
                WHERE result_oid = 'map'::regclass""")
        bench.sql(change)
        heard.clear()
        assert self.ask(bench, 3, 5) == people
        assert named in [row[0] for row in shares(bench, box(3, 0, 5, 1), ", 'map'") if row[1]]
        assert [level for level, _ in heard] == ["warning"] * 2
        assert all(words.endswith(f"('work.map'). (1 in all: {named})") for _, words in heard)

        bench.db.refresh("map")
        heard.clear()
        assert self.ask(bench, 2, 9) == bench.value(
            "SELECT sum(pop) FROM zones WHERE ST_XMin(geom) > 0"
        )
        assert heard == []

    def test_other_changes_need_no_refresh(self, bench, heard):
        self.write(bench)
        heard.clear()
        bench.sql("UPDATE zones SET pop = 2 * pop, geom = ST_Multi(geom)")
        assert [self.ask(bench, 0.5, 3), self.ask(bench, 1.5, 2.5)] == [900, 0]
        bench.sql(f"DELETE FROM zones WHERE id = 'east'; {self.ADDED}")
        assert [self.ask(bench, 0.5, 4), self.ask(bench, 3, 4)] == [900, None]
        assert heard == []

    @pytest.mark.parametrize("kind", ["geometry", "geography"])
    def test_a_zone_across_the_antimeridian_is_not_stale(self, bench, heard, kind):
        bench.table("zones", [box(179, 0, -179, 1, unit=1)], 4326, pop=[100])
        bench.sql(f"ALTER TABLE zones ALTER geom TYPE {kind}")
        bench.table("built", [box(179.4, 0.2, 179.6, 0.4, unit=1)], 4326)
        bench.db.surface("zones", "pop", "map", ai.methods.binary_dasymetric("built"))
        heard.clear()
        found = estimate(bench, box(179.5, 0, 180, 1, unit=1), "'pop', surface => 'map'", 4326)
        assert (found, heard) == (pytest.approx(50), [])


class TestACodeInARaster:
    def lay(self, bench, code, band=1):
        rows = {band: [4, 9, 2, code, code, 6], 3 - band: [1] * 6}
        bench.sql(f"""
            CREATE TABLE cells AS SELECT ST_SetValues(ST_SetValues(ST_AddBand(
                ST_MakeEmptyRaster(6, 1, 0, 1000, 1000, -1000, 0, 0),
                array_fill((NULL, '64BF', 0, NULL)::addbandarg, '{{2}}')),
                1, 1, 1, ARRAY[ARRAY{rows[1]}]::float8[]),
                2, 1, 1, ARRAY[ARRAY{rows[2]}]::float8[]) AS rast""")

    @pytest.mark.parametrize("code", [-99999, -300, -1, 255, 65535, -32768, 2147483647])
    def test_it_is_named_where_the_area_has_it(self, bench, heard, code):
        self.lay(bench, code)
        assert estimate(bench, box(0, 0, 3, 1), "'band1'", source="cells") == 15
        assert heard == []
        assert estimate(bench, box(0, 0, 6, 1), "'band1'", source="cells") == 21 + 2 * code
        assert estimate(bench, box(3, 0, 3.5, 1), "'band1'", source="cells") == code / 2
        assert [f"holds {code} in band 1" in words for _, words in heard] == [True] * 2

    def test_it_is_named_in_the_basis(self, bench, heard):
        self.lay(bench, 65535, band=2)
        estimate(bench, box(0, 0, 6, 1), "'band1', 'intensive', 'band2'", source="cells")
        assert "holds 65535 in band 2" in heard[0][1]

    def test_the_end_of_a_float_is_refused(self, bench):
        self.lay(bench, -3.4e38, band=2)
        with pytest.raises(ai.DataError, match=r"band 2 .* beyond 1e30"):
            estimate(bench, box(0, 0, 6, 1), "'band1', 'intensive', 'band2'", source="cells")


class TestARaster:
    @pytest.fixture(autouse=True, params=[100, 2, 1], ids="tiles of {}".format)
    def cells(self, bench, request):
        bench.sql(f"""
            CREATE TABLE cells AS SELECT ST_Tile(ST_SetValues(ST_SetValues(ST_AddBand(
                ST_MakeEmptyRaster(3, 2, 0, 2000, 1000, -1000, 0, 0),
                array_fill((NULL, '32BF', 0, -1)::addbandarg, '{{2}}')),
                1, 1, 1, '{{{{1, 2, 4}}, {{8, 16, -1}}}}'::float8[]),
                2, 1, 1, '{{{{0, 0, 0}}, {{3, 1, 0}}}}'::float8[]),
                {request.param}, {request.param}) AS rast""")

    def test_cells_are_shared_by_area(self, bench):
        def ask(area, arguments):
            return estimate(bench, area, arguments, source="cells")

        assert ask(box(0.5, 0, 9, 1.5), "'band1'") == 0.25 + 1 + 2 + 4 + 16
        assert ask(box(0, 0, 9, 1), "'band1', 'intensive'") == 12
        assert ask(box(0, 0, 9, 9), "'band1', 'intensive', 'band2'") == 10
        assert ask(box(2, 0, 3, 1), "'band1'") is None
        assert shares(bench, box(0.5, 0, 1, 2), source="cells") == [
            ("500 1500", 0.5, 5e5), ("500 500", 0.5, 5e5),
        ]  # fmt: skip

    def test_a_band_must_be_there(self, bench):
        for name in ("band3", "pop"):
            with pytest.raises(ai.Error, match="has no band"):
                estimate(bench, box(0, 0, 1, 1), f"'{name}'", source="cells")


def test_a_large_untiled_raster_in_degrees(bench):
    bench.sql(
        "CREATE TABLE cells AS SELECT ST_AddBand(ST_MakeEmptyRaster("
        "720, 360, 0, 90, 0.5, -0.5, 0, 0, 4326), '8BUI'::text, 3)"
    )
    area = box(-1, 10, 1.25, 11, unit=1)
    assert estimate(bench, area, srid=4326, source="cells") == pytest.approx(3 * 9)


def test_other_kinds_of_source_are_refused(bench):
    for shape in (point(1, 0.5), line((0, 0), (1, 1))):
        bench.table("zones", [shape], pop=[1])
        with pytest.raises(ai.DataError, match="Zones must be polygons"):
            estimate(bench, box(0, 0, 2, 1))
