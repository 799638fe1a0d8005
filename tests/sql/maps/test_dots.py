import numpy as np
import pytest
import shapely
from scipy import stats

from arealinterp_db import methods
from tests.bench import box, point
from tests.sql.checks import noted, refused
from tests.sql.maps.reading import geometries, shapes, totals
from tests.sql.methods.layers import row, united


def coordinates(bench, table="dots"):
    return shapely.get_coordinates(geometries(bench, table))


def test_dots_are_shared_out_by_largest_remainder(bench):
    bench.table("zones", row(0, 1, 2, 3, 4), pop=[26, 14, 47, 3])

    run = bench.db.dots("zones", "pop", "dots", per_dot=10)

    assert totals(bench, "dots") == {1: 30, 2: 10, 3: 50}
    assert noted(run, "no_dots").sample_ids == ["4"]


def test_small_zones_are_not_all_rounded_away(bench):
    bench.table("zones", row(*range(11)), pop=[3] * 10)

    assert bench.db.dots("zones", "pop", per_dot=10).row_count == 3


def test_dots_follow_the_mass(bench):
    bench.table("zones", row(0, 4), pop=[14000])
    bench.table("schools", [point(0.5, 0.5)])

    bench.db.dots("zones", "pop", "dots", methods.control_points("schools", cell_size=1000))

    x, y = coordinates(bench).T
    counts, _ = np.histogram(x, [0, 1000, 2000, 3000, 4000])
    assert counts[3] == 0
    assert stats.chisquare(counts[:3], [9000, 4000, 1000]).pvalue > 1e-3
    assert stats.kstest(y / 1000, "uniform").pvalue > 1e-3


def test_lone_dots_lie_evenly_within_their_cells(bench):
    bench.table("zones", row(0, 1), pop=[500])

    bench.db.dots("zones", "pop", "dots", cell_size=20)

    for within_cell in (coordinates(bench) % 20 / 20).T:
        assert stats.kstest(within_cell, "uniform").pvalue > 1e-3


def test_dots_stay_on_habitable_land(bench):
    bench.table("zones", row(0, 2), pop=[500])
    bench.table("land", [united(box(0, 0, 0.3, 0.3), box(1.2, 0.5, 1.3, 0.9))])
    (land,) = geometries(bench, "land")

    for method in (methods.binary_dasymetric("land"), methods.pycnophylactic(1000, mask="land")):
        bench.db.dots("zones", "pop", "dots", method, if_exists="replace")

        assert land.covers(geometries(bench, "dots")).sum() == 500


@pytest.mark.parametrize("srid", [5070, 2249, 3857])
def test_awkward_zones_get_every_dot(bench, srid):
    specks = united(*(box(x, 3, x + 0.001, 3.001) for x in range(7)))
    diagonal = "POLYGON((0 5000, 9000 14000, 9000 14001, 0 5001, 0 5000))"
    narrow = [box(0, y / 10, 5, y / 10 + 0.001) for y in range(20)]
    zones = [specks, diagonal, *narrow]
    bench.table("zones", zones, srid, pop=[10, 200] + [1] * 20)

    bench.db.dots("zones", "pop", "dots")

    assert list(totals(bench, "dots").values()).count(1) == 20
    dots = shapes(bench, "dots", "source_id")
    assert len(dots) == 230
    for dot in dots:
        assert dot["geom"].distance(shapely.from_wkt(zones[dot["source_id"] - 1])) < 1


def test_the_seed_alone_decides_the_draw(bench):
    bench.table("zones", row(0, 1, 2), pop=[40, 60])
    next_random = bench.sql("SELECT setseed(0.5), random()")[0]["random"]
    bench.sql("SELECT setseed(0.5)")

    for table, seed in (("first", 1), ("again", 1), ("other", -1)):
        bench.db.dots("zones", "pop", table, seed=seed, cell_size=100)

    assert (coordinates(bench, "first") == coordinates(bench, "again")).all()
    assert not (coordinates(bench, "first") == coordinates(bench, "other")).any()
    assert bench.value("SELECT random()") == next_random


def test_a_zone_keeps_its_dots_when_another_changes(bench):
    bench.table("zones", row(0, 1, 2), pop=[40, 60])
    bench.db.dots("zones", "pop", "dots")
    before = coordinates(bench)[-60:]

    bench.sql("DELETE FROM zones WHERE id = 1; CALL arealinterp.refresh('dots')")

    assert (coordinates(bench) == before).all()


def test_a_large_count_gets_a_round_number_per_dot(bench):
    bench.table("zones", row(0, 1), pop=[5_100_000])

    run = bench.db.dots("zones", "pop", "dots")

    assert (run.row_count, bench.value("SELECT DISTINCT count FROM dots")) == (51_000, 100)


def test_bad_input_is_refused(bench):
    bench.table("zones", row(0, 1, 2), pop=[3e8, 5.0], change=[4, -2])

    with refused("54000", "10,000,000 dots", "per_dot of 50"):
        bench.db.dots("zones", "pop", per_dot=1)
    with refused("22023", "per_dot"):
        bench.db.dots("zones", "pop", per_dot=0)
    with refused("22000", "negative", ": 2"):
        bench.db.dots("zones", "change")


@pytest.mark.parametrize("count", [2, 5, 10, 20])
def test_a_few_dots_reach_every_side_of_a_square(bench, count):
    squares = [box(i, 0, i + 1, 1) for i in range(1000 // count)]
    bench.table("zones", squares, pop=[count] * len(squares))
    bench.db.dots("zones", "pop", "dots", per_dot=1)
    for axis in "XY":  # 1,000 fair draws: a quarter is 250, with a standard deviation of 14
        quarters = f"SELECT count(*) FROM dots GROUP BY floor(ST_{axis}(geom) / 250)::integer % 4"
        drawn = [found for (found,) in bench.db.connection.execute(quarters)]
        assert drawn == pytest.approx([250] * 4, abs=55)
