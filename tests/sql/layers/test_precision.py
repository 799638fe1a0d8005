"""Borders stay where they were drawn, at the poles too, or the run says how far they may not."""

import pytest

from tests.bench import box, line, point

approx = pytest.approx

UTM = 32632


def run(bench, method="area_weighting()"):
    """Return each target's people, and the codes of the notes."""
    (balance,) = bench.sql(
        "SELECT * FROM arealinterp.interpolate('source', 'target', 'result', '{pop}',"
        f" method => arealinterp.{method}, if_exists => 'replace')"
    )
    notes = bench.sql("SELECT code FROM arealinterp.run_notes WHERE run_id = %s", balance["run_id"])
    people = [row["pop"] for row in bench.sql("SELECT pop FROM result ORDER BY id")]
    return people, {note["code"] for note in notes}


def store(bench, table, srid, kind="geometry"):
    bench.sql(f"ALTER TABLE {table} ALTER geom TYPE {kind} USING ST_Transform(geom, {srid})")


@pytest.mark.parametrize("srid", [3031, 3995])
def test_a_thin_overlap_beside_a_pole_counts(bench, srid):
    bench.table("source", [box(-0.5, -0.5, 1.5, 1.5)], srid, pop=[1000])
    bench.table("target", [box(0.1, 0.1, 0.5001, 1), box(0.5, 0.1, 1, 1)], srid)
    for table in ("source", "target"):
        store(bench, table, 4326, "geography")

    people, notes = run(bench)

    assert people == approx([1000 * 0.4001 * 0.9 / 4, 1000 * 0.5 * 0.9 / 4], rel=1e-6)
    assert notes == {"targets_overlap"}


def test_roads_on_a_polar_plane_have_their_length_on_the_ground(bench):
    roads = [line((10, 50), (10, 51), unit=1), line((100, 50), (101, 50), unit=1)]
    bench.table("source", [box(0, 45, 120, 90, unit=1)], 4326, pop=[1000])
    bench.table("target", [box(5, 48, 15, 53, unit=1), box(95, 48, 105, 53, unit=1)], 4326)
    bench.table("roads", roads, 4326)
    meridian, parallel = 111_238.7, 71_695.8  # a degree of each there, on WGS 84
    shares = [1000 * each / (meridian + parallel) for each in (meridian, parallel)]

    for method in ("network('roads')", "network('roads', buffer => 500)"):
        assert run(bench, method)[0] == approx(shares, rel=2e-4)


@pytest.mark.parametrize(("far", "notes"), [(0, set()), (-60, {"near_pole"})])
def test_a_polar_zone_that_cannot_have_its_plane_is_noted(bench, far, notes):
    zones = [box(0, 89, 2, 90, unit=1), box(0, far, 1, far + 1, unit=1)]
    bench.table("source", zones, 4326, pop=[100, 0])
    bench.table("target", [box(0, 89, 1, 90, unit=1)], 4326)

    assert run(bench) == (approx([50], rel=1e-6), notes)


@pytest.mark.parametrize("shape", ["square", "hexagon"])
def test_a_grid_over_a_pole_has_whole_cells_that_hold_everybody(bench, shape):
    bench.table("source", [box(-3, -2, 2, 3)], 3031, pop=[1000])
    store(bench, "source", 4326, "geography")
    bench.sql("SELECT arealinterp.grid('source', 'target', 2000, %s)", shape)

    people, notes = run(bench)

    assert sum(each or 0 for each in people) == approx(1000, rel=1e-6)
    assert not notes
    areas = bench.sql("SELECT ST_Area(ST_Transform(geom, 6932)) / 2000 ^ 2 AS area FROM target")
    area = 1 if shape == "square" else 1.5 * 3**0.5
    assert [row["area"] for row in areas] == approx([area] * len(areas), rel=1e-3)


def test_a_mask_that_only_shares_a_border_holds_nobody(bench):
    bench.table("source", [box(500, 5500, 501, 5501), box(499, 5500, 500, 5501)], UTM, pop=[100, 0])
    bench.table("target", [box(500, 5500, 500.5, 5501), box(500.5, 5500, 501, 5501)], UTM)
    bench.table("mask", [box(499, 5500, 500.000001, 5501)], UTM)
    bench.sql("UPDATE mask SET geom = ST_Transform(ST_Segmentize(geom, 10), 4326)")

    assert run(bench, "binary_dasymetric('mask')") == (approx([50, 50]), {"area_fallback"})


@pytest.mark.parametrize("method", ["network('roads')", "weighted('roads')"])
@pytest.mark.parametrize("kind", ["geometry", "geography"])
@pytest.mark.parametrize("targets_too", [False, True])
def test_a_road_with_the_vertices_of_a_border_stays_on_it(bench, method, kind, targets_too):
    bench.table("source", [box(700, 5500, 706, 5508)], UTM, pop=[100])
    bench.table("target", [box(700, 5500, 706, 5504), box(700, 5504, 706, 5508)], UTM)
    bench.table("roads", [line((700, 5504), (706, 5504))], UTM)
    for table in ["roads"] + ["target"] * targets_too:
        store(bench, table, 4326, kind)

    assert run(bench, method)[0] == approx([50, 50], abs=0.01)


def test_a_road_in_the_srid_of_the_targets_stays_on_a_border_of_the_sources(bench):
    zones = [box(700, 5500, 706, 5504), box(700, 5504, 706, 5508)]
    bench.table("source", zones, UTM, pop=[100, 10])
    bench.table("target", [box(699, 5503.5, 706.5, 5504.5)], UTM)
    bench.table("roads", [line((700, 5504), (706, 5504))], UTM)
    for table in ("roads", "target"):
        store(bench, table, 4326)

    assert run(bench, "network('roads')") == (approx([110]), set())


@pytest.mark.parametrize(("over", "notes"), [(0, set()), (5e-6, {"borders_wide"})])
def test_a_wide_hairline_is_noted(bench, over, notes):
    zones = [box(x, y, x + 4, y + 4, unit=1) for x in range(0, 80, 4) for y in range(-32, 32, 4)]
    bench.table("source", zones, 4326, pop=[1] * len(zones))
    bench.table("target", [box(0, 0, 4 + over, 4, unit=1)], 4326)

    assert run(bench) == (approx([1]), notes)

    bench.table("homes", [point(2, 2, unit=1), point(4 - 5e-6, 2, unit=1)], 4326)
    assert "borders_wide" in run(bench, "weighted('homes')")[1]


@pytest.mark.parametrize("fine", ["roads", "target"])
def test_a_road_keeps_its_length_however_close_the_vertices(bench, fine):
    bench.table("source", [box(500_000, 0, 500_010, 10, unit=1)], UTM, pop=[100])
    halves = [box(500_000, y, 500_010, y + 5, unit=1) for y in (0, 5)]
    bench.table("target", halves, UTM)
    roads = [line((500_001, y), (500_009, y), unit=1) for y in (2, 5)]
    bench.table("roads", roads, UTM)
    bench.sql(f"UPDATE {fine} SET geom = ST_Segmentize(geom, 0.01) WHERE id = 2")
    store(bench, "roads", 4326)

    assert run(bench, "network('roads')")[0] == approx([75, 25], abs=0.2)


def test_a_tiny_line_keeps_its_weight(bench):
    bench.table("source", [box(500, 0, 502, 1)], UTM, pop=[100])
    bench.table("target", [box(500, 0, 501, 1), box(501, 0, 502, 1)], UTM)
    tiny, long = line((500.5, 0.5), (500.50001, 0.5)), line((501.2, 0.5), (501.8, 0.5))
    bench.table("roads", [tiny, long], UTM)
    store(bench, "roads", 4326)

    assert run(bench, "weighted('roads')")[0] == approx([50, 50])


def test_a_road_stays_on_the_border_of_targets_that_were_projected(bench):
    bench.table("source", [box(700, 5500, 706, 5508)], UTM, pop=[100])
    bench.table("target", [box(700, 5500, 706, 5504), box(700, 5504, 706, 5508)], UTM)
    bench.table("roads", [line((701, 5504), (705, 5504))], UTM)
    bench.sql("UPDATE target SET geom = ST_Segmentize(geom, 100)")
    store(bench, "target", 4326)

    assert run(bench, "network('roads')")[0] == approx([50, 50], abs=0.01)
