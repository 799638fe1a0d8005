import pytest

import arealinterp_db as ai
from arealinterp_db import methods
from tests.bench import box, note_codes, point
from tests.sql import ground

AREA, HOMES = methods.area_weighting(), methods.weighted("homes")


@pytest.fixture
def db(bench):
    """Area splits the first zone 50 : 50, and homes 100 : 0. The second has no homes."""
    bench.table("zones", [box(0, 0, 2, 1), box(2, 0, 8, 1)], pop=[100, 60], rate=[0.1, 0.5])
    bench.table("parts", [box(0, 0, 1, 1), box(1, 0, 2, 1), box(2, 0, 4, 1)])
    bench.table("homes", [point(0.5, 0.5)])
    return bench.db


@pytest.mark.parametrize(
    ("shares", "expected"),
    [(None, [75, 25, 20]), ([1, 3], [87.5, 12.5, 20]), ([2, 0], [50, 50, 20])],
)
def test_weights_are_averaged(db, bench, shares, expected):
    run = db.interpolate("zones", "parts", None, "pop", method=methods.blend([AREA, HOMES], shares))
    assert bench.column(run, "pop") == pytest.approx(expected)
    assert run.balance["pop"].unallocated == pytest.approx(40)


def test_the_run_records_the_shares_and_a_members_fallback(db):
    run = db.interpolate("zones", "parts", None, "pop", method=methods.blend([AREA, HOMES], [1, 3]))
    shares = {row["candidate"]: row["share"] for row in run.candidates}
    assert shares == {"weighted": 0.75, "area_weighting": 0.25}
    assert note_codes(run) == ["area_fallback"]
    assert run.notes[0].sample_ids == ["2"]


def test_a_blend_may_hold_a_blend(db, bench):
    method = methods.blend([methods.blend([AREA, HOMES]), HOMES])
    run = db.interpolate("zones", "parts", None, "pop", method=method)
    assert bench.column(run, "pop") == pytest.approx([87.5, 12.5, 20])


def test_a_rate_is_weighted_as_the_members_would_weight_it(db, bench):
    bench.table("whole", [box(0, 0, 8, 1)])
    run = db.interpolate("zones", "whole", intensive="rate", method=methods.blend([AREA]))
    assert bench.column(run, "rate") == pytest.approx([(2 * 0.1 + 6 * 0.5) / 8])


def test_each_count_gets_its_own_fit_of_a_fitted_member(bench):
    ground.town(bench)
    members = [methods.em("landuse"), methods.network("roads")]
    first, second, blended = (
        bench.db.interpolate("tracts", "wards", None, ["pop", "jobs"], method=method)
        for method in (*members, methods.blend(members))
    )
    for variable in ("pop", "jobs"):
        pairs = zip(bench.column(first, variable), bench.column(second, variable), strict=True)
        assert bench.column(blended, variable) == pytest.approx([(a + b) / 2 for a, b in pairs])


def test_layers_of_hand_written_members_are_found_on_the_callers_path_and_refresh(db, bench):
    bench.sql(
        """SELECT arealinterp.interpolate('zones', 'parts', 'result', '{pop}', method =>
               arealinterp.blend(ARRAY['{"name": "weighted", "layer": "homes"}'::jsonb]))"""
    )
    bench.sql("UPDATE zones SET pop = 2 * pop; SET search_path = public")
    db.refresh("work.result")
    assert bench.column("work.result", "pop") == pytest.approx([200, 0, 40])


@pytest.mark.parametrize(
    ("members", "shares", "words"),
    [
        ([], None, "from 1 to 100"),
        ([AREA, HOMES], [1], "2 methods and 1 shares"),
        ([AREA, HOMES], [2, -1], "shares cannot be"),
        ([AREA, HOMES], [0, 0], "shares cannot be"),
        ([{"name": "elements"}], None, "no method"),
        ([AREA | {"layer": "homes"}], None, "no setting"),
    ],
)
def test_bad_members_and_shares_are_refused(db, members, shares, words):
    with pytest.raises(ai.ArgumentError, match=words):
        db.interpolate("zones", "parts", None, "pop", method=methods.blend(members, shares))
