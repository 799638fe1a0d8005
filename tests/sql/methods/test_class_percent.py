import pytest

import arealinterp_db as ai
from tests.bench import note_codes
from tests.sql.methods.layers import classed, interpolate, people, row

SHARES = """class_percent('land', '{"urban": 0.7, "farm": 0.2, "forest": 0.1}')"""


@pytest.fixture
def land(bench):
    edges = (0, 0.1, 2, 3, 3.5, 4, 5, 6)
    classed(
        bench, "land", row(*edges), ["urban", "forest", "water", *["urban"] * 2, "farm", "forest"]
    )
    bench.table("targets", row(*edges))
    bench.table("zones", row(0, 3, 6), pop=[1000, 100])
    return bench


def test_the_shares_of_the_classes_present_are_scaled_to_one(land):
    assert people(land, SHARES) == pytest.approx([875, 125, 0, 35, 35, 20, 10])


def test_one_target_gets_its_part_of_a_class_that_lies_partly_outside_it(land):
    land.table("targets", row(3, 3.25))
    assert people(land, SHARES) == pytest.approx([17.5])


def test_a_merged_zone_has_one_share_for_each_class(land):
    (score,) = land.db.compare(
        "zones", variable="pop", methods=[land.value(f"SELECT arealinterp.{SHARES}")]
    )
    first = 1100 * (0.7 * 0.1 / 1.1 + 0.1 * 1.9 / 2.9)
    assert score.mae == pytest.approx(1000 - first)


def test_a_zone_with_no_listed_class_goes_by_area(land):
    run = interpolate(land, """class_percent('land', '{"farm": 1}')""")
    assert land.column(run, "pop")[:3] == pytest.approx([100 / 3, 1900 / 3, 1000 / 3])
    assert "area_fallback" in note_codes(run)


@pytest.mark.parametrize(
    "shares", ["NULL", "'{}'", """'{"farm": -1}'""", """'{"farm": 0}'""", "'[1]'"]
)
def test_shares_that_place_nobody_are_refused(land, shares):
    with pytest.raises(ai.ArgumentError, match="shares"):
        people(land, f"class_percent('land', {shares})")
