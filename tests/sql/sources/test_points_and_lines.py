"""Points and lines as the source."""

import pytest

from arealinterp_db import methods
from tests.bench import box, line, note_codes, point
from tests.sql.checks import approximately, noted, refused, rows_of
from tests.sql.methods.layers import row


@pytest.fixture
def db(bench):
    bench.table("targets", row(0, 1, 2, 3))
    return bench.db


def test_a_point_goes_to_the_target_that_holds_it(bench, db):
    spots = [point(0.2, 0.5), point(0.2, 0.5), point(1.5, 0.1), point(8, 8), None]
    bench.table("stops", spots, riders=[1, 2, 4, 8, 16], wait=[3, 5, 9, 1, 1], kind=list("aabab"))

    run = db.interpolate("stops", "targets", None, "riders", "wait", "kind")

    assert rows_of(bench, run) == approximately(
        [
            {"id": 1, "riders": 3, "wait": 4, "kind": "a", "kind_a": 1, "kind_b": 0},
            {"id": 2, "riders": 4, "wait": 9, "kind": "b", "kind_a": 0, "kind_b": 1},
            {"id": 3} | dict.fromkeys(["riders", "wait", "kind", "kind_a", "kind_b"]),
        ]
    )
    assert run.balance["riders"].unallocated == 24
    assert note_codes(run) == ["geometry_skipped"]


def test_a_point_on_a_border_is_counted_once(bench, db):
    spots = [point(1, 0.5), point(3, 0.5), "MULTIPOINT(500 500, 1500 500, 1600 500, 9000 0)"]
    bench.table("stops", spots, pop=[10, 100, 1000])

    run = db.interpolate("stops", "targets", None, "pop")

    assert bench.column(run, "pop") == pytest.approx([5 + 250, 5 + 500, 100])
    assert run.balance["pop"].unallocated == pytest.approx(250)
    assert noted(run, "shared_on_border").sample_ids == ["1"]


@pytest.mark.parametrize(
    ("denominator", "people", "left"), [("whole", [25, 25 + 6, 4], 50), ("covered", [50, 56, 4], 0)]
)
def test_a_line_is_split_by_length(bench, db, denominator, people, left):
    roads = [line((-2, 0.5), (1.5, 0.5), (1.5, 1)), line((1.7, 0.1), (2.2, 0.1))]
    bench.table("roads", roads, trips=[100, 10], speed=[30, 60])

    run = db.interpolate("roads", "targets", None, "trips", "speed", denominator=denominator)

    assert bench.column(run, "trips") == pytest.approx(people)
    assert bench.column(run, "speed") == pytest.approx([30, (30 + 60 * 0.3) / 1.3, 60])
    assert run.balance["trips"].unallocated == pytest.approx(left)


def test_overlapping_targets_each_get_their_share(bench, db):
    bench.table("targets", [box(0, 0, 2, 1), box(1, 0, 3, 1)])
    bench.table("roads", [line((0, 0.5), (4, 0.5))], trips=[100])

    run = db.interpolate("roads", "targets", None, "trips")
    stored = db.apply(db.weights("roads", "targets"), "roads", extensive="trips")

    for each in (run, stored):
        assert bench.column(each, "trips", order="trips") == pytest.approx([50, 50])
        assert each.balance["trips"].unallocated == pytest.approx(25)
        assert "targets_overlap" in note_codes(each)


def test_events_by_year_may_share_a_place(bench, db):
    spots = [point(0.5, 0.5)] * 3 + [point(2.5, 0.5)]
    bench.table("calls", spots, year=[1, 1, 2, 2], n=[1, 2, 4, 8])

    run = db.interpolate("calls", "targets", None, "n", by="year", whole_numbers=True)

    rows = bench.sql(f"SELECT id, year, n FROM {run.output} WHERE n IS NOT NULL ORDER BY 1, 2")
    assert [tuple(each.values()) for each in rows] == [(1, 1, 3), (1, 2, 4), (3, 2, 8)]


def test_one_point_in_degrees(bench):
    bench.table("stops", ["POINT(-179.9 -17)"], 4326, pop=[7])
    bench.table("targets", ["POLYGON((179 -18, -179 -18, -179 -16, 179 -16, 179 -18))"], 4326)

    assert bench.column(bench.db.interpolate("stops", "targets", None, "pop"), "pop") == [7]


@pytest.mark.parametrize(
    "option",
    [{"method": methods.weighted("targets")}, {"per_km2": True}, {"coverage": True}],
    ids=lambda option: next(iter(option)),
)
def test_what_needs_an_area_is_refused(bench, db, option):
    bench.table("stops", [point(0.5, 0.5)], pop=[1])

    with refused("22023", "holds points", *option):
        db.interpolate("stops", "targets", None, "pop", **option)
