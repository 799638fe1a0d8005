"""`by`: a row for each zone and group."""

import pytest

from tests.bench import box, note_codes
from tests.sql.checks import noted, refused
from tests.sql.methods.layers import row, squares


@pytest.fixture
def db(bench):
    """Zone a is split in 2020, and b is gone."""
    bench.table(
        "long",
        [*row(0, 2, 4), *row(0, 2, 4), *row(0, 1, 2)],
        geoid=["a", "b", "a", "b", "a1", "a2"],
        year=[2000, 2000, 2010, 2010, 2020, 2020],
        pop=[100, 40, 200, None, 10, 290],
    )
    bench.table("targets", row(0, 1, 3))
    return bench.db


def table(bench, run, columns):
    rows = bench.sql(f"SELECT {columns} FROM {run.output} ORDER BY 1, 2")
    return [tuple(each.values()) for each in rows]


def test_zones_that_change_from_year_to_year(bench, db):
    run = db.interpolate("long", "targets", "result", "pop", by="year", coverage=True)

    assert table(bench, run, "id, year, pop, coverage") == [
        *[(1, 2000, 50, 1), (1, 2010, 100, 1), (1, 2020, 10, 1)],
        *[(2, 2000, 70, 1), (2, 2010, 100, 1), (2, 2020, 290, 0.5)],
    ]
    assert [tuple(each.values()) for each in run.groups] == [
        ({"year": 2000}, "pop", 140, 120, 20),
        ({"year": 2010}, "pop", 200, 200, 0),
        ({"year": 2020}, "pop", 300, 300, 0),
    ]
    assert (run.balance["pop"].source_total, run.balance["pop"].unallocated) == (640, 20)
    assert note_codes(run) == ["missing_values"]
    assert noted(run, "missing_values").sample_ids == ["b in year 2010"]


def test_refresh_takes_a_new_year(bench, db):
    db.interpolate("long", "targets", "result", "pop", by="year")
    bench.sql("INSERT INTO long SELECT id + 6, geoid, 2030, 2, geom FROM long WHERE year = 2020")

    assert table(bench, db.refresh("result"), "year, id, pop")[-2:] == [(2030, 1, 2), (2030, 2, 2)]


def test_several_columns_with_awkward_names(bench):
    columns = {'a"b %s': ["x", "x", "y"], "grp": [1, 2, 1], "tag": [2, 4, 8]}
    bench.table("long", [box(0, 0, 2, 1)] * 3, **columns)
    bench.table("targets", row(0, 1))

    run = bench.db.interpolate("long", "targets", None, "tag", by=['a"b %s', "grp"])

    assert table(bench, run, "tag, grp") == [(1, 1), (2, 2), (4, 1)]


def test_zones_that_overlap_within_a_group_are_noticed(bench, db):
    bench.sql("INSERT INTO long VALUES (7, 'c', 2020, 5, ST_MakeEnvelope(500, 0, 900, 500))")

    run = db.interpolate("long", "targets", None, "pop", by="year", coverage=True)

    assert noted(run, "sources_overlap").sample_ids == ["a1", "c"]
    assert table(bench, run, "year, id, coverage")[-2:] == [(2020, 1, 1), (2020, 2, 0.5)]


def test_rows_far_away_or_with_no_geometry_are_unallocated(bench):
    zones = squares(30, 10)
    bench.table("long", [*zones, *zones, None], year=[1] * 300 + [2] * 301, pop=[2] * 601)
    bench.table("targets", [box(0, 0, 1.5, 1)])

    run = bench.db.interpolate("long", "targets", None, "pop", by="year", whole_numbers=True)

    assert table(bench, run, "year, pop") == [(1, 3), (2, 3)]
    assert [each["unallocated"] for each in run.groups] == [597, 599]
    assert noted(run, "geometry_skipped").sample_ids == ["601"]


class TestApply:
    @pytest.fixture
    def counts(self, bench, db):
        """The second year lacks zone 02, and the ids have lost their zeros."""
        bench.table("zones", row(0, 2, 4), geoid=["01", "02"])
        db.weights("zones", "targets", output="crosswalk")
        bench.table("counts", geoid=[1, 2, 1], year=[1, 1, 2], pop=[101, 40, 200])

    def test_one_crosswalk_serves_every_group(self, bench, db, counts):
        run = db.apply("crosswalk", "counts", "result", "pop", target="targets", by="year")

        expected = [(1, 1, 50.5), (1, 2, 100), (2, 1, 70.5), (2, 2, 100)]
        assert table(bench, run, "id, year, pop") == expected
        assert table(bench, db.refresh("result"), "id, year, pop") == expected
        assert [each["unallocated"] for each in run.groups] == [20, 0]
        assert noted(run, "sources_absent").sample_ids == ["2 in year 2"]

    def test_a_zone_that_a_group_lacks_is_missing_there(self, bench, db, counts):
        bench.sql("ALTER TABLE counts ADD PRIMARY KEY (geoid, year)")
        options = {"by": "year", "missing": "propagate", "whole_numbers": True}

        run = db.apply("crosswalk", "counts", None, "pop", **options)

        expected = [("1", 1, 51), ("1", 2, 100), ("2", 1, 70), ("2", 2, None)]
        assert table(bench, run, "target_id, year, pop") == expected

    def test_a_crosswalk_for_each_year(self, bench, db):
        db.weights("long", "targets", source_id="geoid,year", output="crosswalk")

        run = db.apply("crosswalk", "long", None, "pop", target="targets", by="year")

        assert [each[2] for each in table(bench, run, "id, year, pop")] == [
            50,
            100,
            10,
            70,
            100,
            290,
        ]
        assert note_codes(run) == ["missing_values"]

    def test_a_crosswalk_for_each_year_may_have_a_zone_that_the_table_lacks(self, bench, db):
        db.weights("long", "targets", source_id="geoid,year", output="crosswalk")
        bench.sql("DELETE FROM long WHERE pop = (SELECT max(pop) FROM long)")

        run = db.apply("crosswalk", "long", None, "pop", target="targets", by="year")

        assert "sources_absent" in note_codes(run)
        assert run.balance["pop"].source_total == bench.value("SELECT sum(pop) FROM long")

    def test_a_zone_twice(self, bench, db, counts):
        bench.sql("UPDATE counts SET year = 1")
        with refused("22000", "a zone twice in one group", "1 in year 1"):
            db.apply("crosswalk", "counts", None, "pop", by="year")


def test_bad_groups(bench, db):
    def move(**options):
        return db.interpolate("long", "targets", None, "pop", **{"by": "year"} | options)

    with refused("42703", '"decade"'):
        move(by="decade")
    bench.sql("CREATE VIEW spelled AS SELECT *, round(1, year % 7) AS wave FROM long")
    with refused("22000", "several ways"):
        db.interpolate("spelled", "targets", None, "pop", by="wave")
    with refused("22023", "twice"):
        move(by=["year", "YEAR"])
    with refused("22023", 'two columns called "id"'):
        move(by="id")
    bench.sql("UPDATE long SET geoid = 'a1' WHERE geoid = 'a2'")
    with refused("22000", "a zone twice in one group", "a1 in year 2020"):
        move(source_id="geoid")
    bench.sql("UPDATE long SET year = 2000 WHERE year = 2010")
    with refused("22000", "a zone twice in one group", "a in year 2000, b in year 2000"):
        move()
    bench.sql("UPDATE long SET year = NULL WHERE id = 1")
    with refused("22000", "no value for by"):
        move()
