"""The options of apply that measure ground: per_km2, coverage and min_overlap."""

import pytest

import arealinterp_db as ai
from tests.bench import box, note_codes


@pytest.fixture
def db(bench):
    """Zone 1 has 2 km² and zone 2 has 4. Target b takes 1% of zone 1, and no target meets 3."""
    zones = [box(0, 0, 2, 1), box(2, 0, 6, 1), box(20, 0, 21, 1)]
    bench.table("zones", zones, 5070, code=["p", "q", "r"], density=[50, 30, 7])
    bench.table("targets", [box(-2, 0, 1.98, 1), box(1.98, 0, 5, 1)], 5070, id=["a", "b"])
    bench.sql("CREATE VIEW bare AS SELECT code, density FROM zones")
    return bench.db


OPTIONS = {"target": "targets", "per_km2": True, "coverage": True, "min_overlap": 0.02}


def check(bench, run):
    assert bench.column(run, "density") == pytest.approx([100, 90])
    assert bench.column(run, "coverage") == pytest.approx([1.98 / 3.98, 1])
    assert run.balance["density"].unallocated == pytest.approx(37)
    assert "overlaps_ignored" in note_codes(run)


def test_a_stored_crosswalk_lends_its_layer_to_a_table_with_no_polygons(bench, db):
    db.weights("zones", "targets", output="crosswalk", source_id="code")
    db.apply("crosswalk", "bare", "result", "density", **OPTIONS)
    check(bench, db.refresh("result"))


def test_a_crosswalk_from_elsewhere_needs_the_polygons(bench, db):
    bench.table(
        "published", source_id=["p", "p", "q"], target_id=["a", "b", "b"], weight=[0.99, 0.01, 0.75]
    )
    check(bench, db.apply("published", "zones", None, "density", **OPTIONS))
    with pytest.raises(ai.ArgumentError, match="areas of the source zones"):
        db.apply("published", "bare", None, "density", **OPTIONS)
    with pytest.raises(ai.ArgumentError, match="areas of the targets"):
        db.apply("published", "zones", None, "density", coverage=True)


@pytest.mark.parametrize("denominator", ["whole", "covered"])
def test_apply_gives_what_interpolate_does(bench, db, denominator):
    """All the mass of zone 1 is in its sliver, so the rest of it goes by area."""
    bench.table("homes", [box(1.985, 0, 1.995, 1), box(4, 0, 5.5, 1)], 5070)
    method = ai.methods.binary_dasymetric("homes")
    options = OPTIONS | {"extensive": "density", "denominator": denominator, "confidence": 0.9}
    db.weights("zones", "targets", method, output="crosswalk", intervals=True)
    applied = db.apply("crosswalk", "zones", **options)
    direct = db.interpolate("zones", method=method, **options)
    for name in ("density", "density_low", "density_high", "coverage"):
        assert bench.column(applied, name) == pytest.approx(bench.column(direct, name)), name
    assert set(note_codes(applied)) == set(note_codes(direct))


def test_a_sliver_among_overlapping_targets_is_refused(bench, db):
    bench.sql("INSERT INTO targets SELECT 'c', geom FROM targets WHERE id = 'a'")
    db.weights("zones", "targets", output="crosswalk")
    with pytest.raises(ai.DataError, match="only slivers cover"):
        db.apply("crosswalk", "zones", None, "density", **OPTIONS)
