"""confidence, against the model worked with scipy.

Two tracts of 2 km² have 100 and 60 people. Merged, area weighting gives each a half, where the
truth is 5/8 and 3/8. So the mean error is (1/8) / (1/2).
"""

import random
from math import ceil, floor, hypot, pi, sqrt

import pytest
from scipy import stats

from arealinterp_db import methods
from tests.bench import Bench, box, line, note_codes, point
from tests.sql.checks import approximately, noted, refused, rows_of
from tests.sql.ground import Place, raster

TRACTS = [box(0, 0, 2, 1), box(2, 0, 4, 1)]


def z_from(error, zones=2):
    return error * (1 + sqrt((pi - 2) / zones)) + 0.8 / zones


Z = z_from(0.25)


def share_variance(count, p, area_share=None, z=Z):
    mix = 0.9 * p + 0.1 * (p if area_share is None else area_share)
    u = mix * (1 - mix)
    return min((1.55 * z) ** 2 * u * (4 * u) ** 0.45 + 2 * u / abs(count), 0.9 * p * (1 - p))


def beta(mean, variance, lowest, highest, confidence=0.9):
    span = highest - lowest
    middle = (mean - lowest) / span
    size = max(middle * (1 - middle) * span**2 / variance - 1, 0.1)
    return stats.beta.interval(confidence, middle * size, (1 - middle) * size, lowest, span)


def near(*ends):
    return pytest.approx(ends, abs=2e-3)


@pytest.fixture
def tracts(bench):
    bench.table("tracts", TRACTS, 5070, pop=[100, 60], jobs=[90, 10], margin=[20, 12])


def intervals(bench, *targets, source="tracts", **options):
    """Return the run, and the interval of `pop` in each target."""
    bench.table("targets", targets, 5070)
    options = {"extensive": "pop", "confidence": 0.9} | options
    run = bench.db.interpolate(source, "targets", **options)
    return run, [(row["pop_low"], row["pop_high"]) for row in rows_of(bench, run)]


def z_of(bench, run):
    rows = bench.sql(
        "SELECT variable, value FROM arealinterp.run_statistics"
        " WHERE run_id = %s AND statistic = 'interval_z'",
        run.id,
    )
    return {row["variable"]: row["value"] for row in rows}


@pytest.mark.parametrize("confidence", [0.5, 0.7])
def test_a_target_that_cuts_two_zones(bench, tracts, confidence):
    run, found = intervals(
        bench,
        box(1, 0, 2.5, 1),
        extensive=["pop", "jobs"],
        intensive="margin",
        confidence=confidence,
    )

    variance = 100**2 * share_variance(100, 0.5) + 60**2 * share_variance(60, 0.25)
    assert found == [near(*beta(65, variance, 0, 160, confidence))]
    assert z_of(bench, run) == pytest.approx({"pop": Z, "jobs": z_from(0.4 / 0.5)})
    assert " ".join(rows_of(bench, run)[0]) == (
        "id pop pop_low pop_high jobs jobs_low jobs_high margin"
    )


def test_zones_that_are_alike_give_narrow_intervals(bench):
    """Every trial is exact, so only the number of zones tried and of people is left to doubt."""
    bench.table("row", [box(x, 0, x + 1, 1) for x in range(8)], 5070, pop=[400] * 8)
    run, found = intervals(bench, box(0.7, 0, 3.5, 1), source="row")

    variance = sum(400**2 * share_variance(400, p, z=0.1) for p in (0.3, 0.5))
    assert z_of(bench, run) == {"pop": pytest.approx(0.1)}
    assert found == [near(*beta(1120, variance, 800, 1600))]


def test_a_zone_that_a_target_contains_is_certain(bench, tracts):
    _, found = intervals(
        bench,
        box(0, 0, 3, 1),
        box(-1, -1, 2, 2),
        box(0, 0, 4, 1),
        box(9, 9, 10, 10),
        confidence=0.6,
    )

    cut = beta(130, 60**2 * share_variance(60, 0.5), 100, 160, 0.6)
    assert found == [near(*cut), (100, 100), (160, 160), (None, None)]


def test_an_end_within_half_a_person_of_its_bound_is_the_bound(bench, tracts):
    bench.sql("UPDATE tracts SET pop = 100")
    low, high = beta(10, 100**2 * share_variance(100, 0.1, z=0.4), 0, 100)
    assert 0 < low < 0.5

    _, found = intervals(bench, box(0, 0, 0.2, 1), box(0.2, 0, 2, 1))

    assert found == [(0, pytest.approx(high, abs=2e-3)), (pytest.approx(100 - high, abs=2e-3), 100)]


def test_a_guided_share_takes_a_little_doubt_from_its_area(bench, tracts):
    """The homes are 5 to 3, as the people are, so the trial is exact."""
    bench.table("homes", [box(0, 0, 1, 1), box(2, 0, 2.6, 1)], 5070)
    run, found = intervals(
        bench, box(0, 0, 0.5, 1), box(1, 0, 2, 1), method=methods.binary_dasymetric("homes")
    )

    assert z_of(bench, run) == {"pop": pytest.approx(0.4)}
    assert found == [near(*beta(50, 100**2 * share_variance(100, 0.5, 0.25, 0.4), 0, 100)), (0, 0)]


def test_margins_widen_it(bench, tracts):
    _, found = intervals(bench, box(0, 0, 4, 1), box(0, 0, 3, 1), moe={"pop": "margin"})

    error = hypot(20, 12) / 1.645
    assert found[0] == near(*beta(160, error**2, 160 - 4 * error, 160 + 4 * error))
    variance = share_variance(60, 0.5)
    error = sqrt(20**2 + (0.25 + variance) * 12**2) / 1.645
    assert found[1] == near(
        *beta(130, 60**2 * variance + error**2, 100 - 4 * error, 160 + 4 * error)
    )


@pytest.mark.parametrize(("rule", "margin"), [("all", hypot(20, 12)), ("census", 20)])
def test_a_margin_takes_no_count_below_zero(bench, tracts, rule, margin):
    bench.sql("UPDATE tracts SET pop = 0")
    _, found = intervals(bench, box(0, 0, 4, 1), moe={"pop": "margin"}, moe_rule=rule)

    error = margin / 1.645
    assert found == [near(0, beta(0, error**2, -4 * error, 4 * error)[1])]


def test_whole_numbers_are_rounded_outwards(bench, tracts):
    targets = box(1, 0, 2.5, 1), box(2, 0, 4, 1)
    _, [(low, high), _] = intervals(bench, *targets)
    _, found = intervals(bench, *targets, whole_numbers=True)

    assert found == [(floor(low), ceil(high)), (60, 60)]
    assert {type(end) for ends in found for end in ends} == {int}


def test_covered_gives_a_zone_to_its_targets_for_certain(bench, tracts):
    targets = box(0, 0, 1, 1), box(2, 0, 2.5, 1), box(2.5, 0, 3, 1)
    _, found = intervals(bench, *targets, denominator="covered", confidence=0.6)

    half = beta(30, 60**2 * share_variance(60, 0.5), 0, 60, 0.6)
    assert found == [(100, 100), near(*half), near(*half)]


def test_hairlines_bring_no_doubt(bench, tracts):
    bench.sql(
        "CREATE TABLE redrawn AS SELECT id, pop,"
        " ST_SnapToGrid(ST_Transform(ST_Segmentize(geom, 50), 4326), 1e-8) AS geom FROM tracts"
    )
    _, found = intervals(bench, *TRACTS, source="redrawn")
    assert found == [(100, 100), (60, 60)]


def test_rounding_in_the_weights_does_not_put_a_whole_zone_outside(bench):
    """Where targets overlap each other, a whole zone's weight is 1 only to rounding."""
    wests = range(0, 18, 2)
    shapes = [f"POLYGON(({x} 0.1, {x + 1.3} 0.7, {x + 0.3} 9.{x}, {x} 0.1))" for x in wests]
    bench.table("shards", shapes, 5070, pop=[1000] * 9)
    _, found = intervals(bench, *shapes, box(0, 0, 20, 3, unit=1), source="shards")
    assert all(1000 - 1e-6 < low <= 1000 <= high < 1000 + 1e-6 for low, high in found[:-1])


def test_ignored_overlaps_bring_no_doubt(bench, tracts):
    _, found = intervals(bench, box(0, 0, 1.999, 1), box(1.999, 0, 4, 1), min_overlap=0.01)
    assert found == [(100, 100), (60, 60)]


def test_unscaled_estimates_are_taken_into_the_interval_of_the_count(bench, tracts):
    bench.table("land", [box(0, 0, 4, 1)], 5070, **{"class": ["town"]})
    _, found = intervals(bench, *TRACTS, method=methods.regression("land", scale=False))
    assert found == [near(80, 100), near(60, 80)]


def test_negative_counts_mirror_positive_ones(bench, tracts):
    _, [(low, high)] = intervals(bench, box(1, 0, 2.5, 1))
    bench.sql("UPDATE tracts SET pop = -pop")
    run, found = intervals(bench, box(1, 0, 2.5, 1))

    assert found == [near(-high, -low)]
    assert noted(run, "signed_intervals").count == 2


@pytest.mark.parametrize(
    ("missing", "expected"), [("skip", (100, 100)), ("propagate", (None,) * 2)]
)
def test_missing_counts(bench, tracts, missing, expected):
    bench.sql("UPDATE tracts SET pop = NULL WHERE id = 2")
    run, found = intervals(bench, box(0, 0, 3, 1), box(3, 0, 4, 1), missing=missing)

    assert found == [expected, (None, None)]
    assert z_of(bench, run) == {}


@pytest.mark.parametrize("shape", [box(0, 0, 2, 1), line((0, 0.5), (2, 0.5)), point(1, 0.5)])
def test_with_nothing_to_try_any_split_is_allowed_for(bench, shape):
    bench.table("lone", [shape], 5070, pop=[100])
    run, found = intervals(bench, box(-1, 0, 1, 1), box(1, 0, 3, 1), source="lone")

    assert found == [(0, 100), (0, 100)]
    assert noted(run, "intervals_untried").sample_ids == ["pop"]


def test_points_have_no_error(bench):
    bench.table("homes", [point(0.5, 0.5), point(1.5, 0.5), point(3, 0.5)], 5070, pop=[1, 2, 4])
    run, found = intervals(bench, *TRACTS, source="homes")
    assert (found, note_codes(run)) == ([(3, 3), (4, 4)], [])


@pytest.mark.parametrize("method", [None, methods.em("land")], ids=["by area", "fitted"])
def test_each_group_learns_from_its_own_zones(bench, method):
    bench.table("land", [box(0, 0, 4, 1)], 5070, **{"class": ["town"]})
    shapes = [*TRACTS, *TRACTS, box(0, 0, 1, 1), box(1, 0, 4, 1)]
    bench.table("long", shapes, 5070, year=[1, 1, 2, 2, 3, 3], pop=[100, 60, 90, 10, 25, 75])
    bench.table("targets", [box(0, 0, 1, 1)], 5070)

    run = bench.db.interpolate(
        "long", "targets", None, "pop", method=method, by="year", confidence=0.6
    )

    assert z_of(bench, run) == pytest.approx(
        {"pop (year 1)": Z, "pop (year 2)": z_from(0.8), "pop (year 3)": 0.4}
    )
    found = zip(*(bench.column(run, end, "year") for end in ("pop_low", "pop_high")), strict=True)
    first = beta(50, 100**2 * share_variance(100, 0.5), 0, 100, 0.6)
    assert list(found) == [near(*first), (0, 90), (25, 25)]


def test_each_group_learns_from_the_trials_of_a_crosswalk(bench, tracts):
    bench.table("long", id=[1, 2, 1, 2, 1], year=[1, 1, 2, 2, 3], pop=[100, 60, 90, 10, 5])
    bench.table("targets", [box(0, 0, 1, 1)], 5070)
    crosswalk = bench.db.weights("tracts", "targets", intervals=True)

    run = bench.db.apply(crosswalk, "long", None, "pop", by="year", confidence=0.9)

    assert z_of(bench, run) == pytest.approx({"pop (year 1)": Z, "pop (year 2)": z_from(0.8)})
    assert noted(run, "intervals_untried").sample_ids == ["pop (year 3)"]


def test_the_client_can_run_the_kernels_of_the_trials(bench, tracts):
    bench.table("land", [box(0, 0, 4, 1)], 5070, **{"class": ["town"]})
    client = Bench(bench.dsn, kernels="client")
    with client.db:
        client.sql("SET search_path = work, public")
        run, _ = intervals(client, box(0, 0, 1, 1), method=methods.em("land"))
        assert z_of(client, run) == {"pop": pytest.approx(Z)}


def test_an_interval_does_not_depend_on_the_other_targets(bench):
    """There are enough zones that, without intervals, only those near the targets are read."""
    cells = [(x, y) for x in range(25) for y in range(24)]
    counts = [100 + (x * 37 + y * 11) % 23 * x for x, y in cells]
    bench.table("cells", [box(x, y, x + 1, y + 1) for x, y in cells], 5070, pop=counts)

    _, alone = intervals(bench, box(0.5, 0.5, 3.5, 3.5), source="cells")
    _, beside = intervals(bench, box(0.5, 0.5, 3.5, 3.5), box(9.5, 0, 25, 20), source="cells")

    assert beside[0] == pytest.approx(alone[0], rel=1e-9)


def test_refresh_keeps_them(bench, tracts):
    intervals(bench, TRACTS[0], output="people")
    bench.sql("UPDATE tracts SET pop = 2 * pop; CALL arealinterp.refresh('people')")
    assert bench.column("people", "pop_high") == [200]


@pytest.mark.parametrize("confidence", ["0", "1", "90", "-0.5", "'NaN'"])
def test_confidence_is_a_share(bench, tracts, confidence):
    with refused("22023", "confidence cannot be", "0.9"):
        bench.sql(
            "SELECT arealinterp.interpolate('tracts', 'tracts', 'out', '{pop}',"
            f" confidence => {confidence})"
        )


def test_what_has_no_intervals_is_refused(bench, tracts):
    raster(bench, "grid", Place(), [[1, 2]])
    with refused("0A000", "raster", "Leave out confidence"):
        intervals(bench, *TRACTS, source="grid")
    with refused("22023", "no count"):
        intervals(bench, *TRACTS, extensive=None, intensive="pop")
    bench.sql("ALTER TABLE tracts ADD pop_low integer DEFAULT 1")
    with refused("22023", 'two columns called "pop_low"'):
        intervals(bench, *TRACTS, extensive=["pop", "pop_low"])


def test_a_crosswalk_that_cannot_say_is_refused(bench, tracts):
    def apply(crosswalk):
        bench.db.apply(crosswalk, "tracts", extensive="pop", confidence=0.9)

    bench.table("targets", [box(0, 0, 1, 1), box(1, 0, 4, 1)], 5070)
    bench.db.weights("tracts", "targets", output="plain")
    bench.db.weights("tracts", "targets", output="tried", intervals=True)
    bench.sql("CREATE TABLE copied AS TABLE tried")
    bench.sql("UPDATE tried SET weight = 0.1 WHERE target_id = '1'")
    for crosswalk in ("plain", "copied"):
        with refused("55000", crosswalk, "intervals => true"):
            apply(crosswalk)
    with refused("22000", "weights were changed: 1"):
        apply("tried")
    apply(bench.db.refresh("tried"))

    with refused("22023", "output"):
        bench.sql("SELECT arealinterp.weights('tracts', 'targets', intervals => true)")
    with refused("22023", "not shares"):
        unscaled = methods.regression("tracts", "jobs", scale=False)
        bench.db.weights("tracts", "targets", unscaled, "pop", intervals=True)


@pytest.mark.parametrize("seed", range(2))
def test_any_job_has_ordered_intervals_and_its_crosswalk_has_the_same(bench, seed):
    draw = random.Random(seed)

    def boxes(count):
        corners = [(draw.randint(0, 7), draw.randint(0, 9)) for _ in range(count)]
        return [box(x, y, x + draw.randint(1, 7), y + draw.randint(1, 7)) for x, y in corners]

    def column(value):
        return [draw.choice([None, 0 * value(), *(value() for _ in range(9))]) for _ in cells]

    cells = [box(x, y, x + 4, y + 4) for x in (0, 4, 8, 12) for y in (0, 4, 8)]
    bench.table(
        "source",
        cells,
        pop=[draw.randint(0, 10 ** draw.randint(0, 7)) for _ in cells],
        net=column(lambda: draw.uniform(-50, 99)),
        rare=column(lambda: draw.randint(0, 3)),
        margin=column(lambda: draw.uniform(0, 30)),
    )
    bench.table("target", [box(0, 0, 4, 8), *boxes(draw.randint(1, 5)), box(50, 50, 51, 51)])
    bench.table("land", [box(0, 0, 3, 12), box(3, 0, 16, 5)], **{"class": ["a", "b"]})
    weighing = {
        "method": [None, methods.binary_dasymetric("land"), methods.em("land")][seed % 3],
        "basis": "pop",
        "min_overlap": draw.choice([0, 0.2]),
    }
    stored, applied = draw.choice([("whole", "whole"), ("covered", "whole"), ("whole", "covered")])
    denominator = "covered" if "covered" in (stored, applied) else "whole"
    moving = {
        "extensive": ["pop", "net", "rare"],
        "moe": {draw.choice(["net", "rare"]): "margin"},
        "missing": draw.choice(["skip", "propagate"]),
        "whole_numbers": seed % 2 == 1,
        "confidence": draw.choice([1e-9, 0.5, 0.9, 1 - 1e-15]),
    }

    direct = bench.db.interpolate("source", "target", denominator=denominator, **weighing, **moving)
    crosswalk = bench.db.weights("source", "target", denominator=stored, intervals=True, **weighing)
    again = bench.db.apply(crosswalk, "source", target="target", denominator=applied, **moving)

    rows = rows_of(bench, direct)
    for row in rows:
        for name in moving["extensive"]:
            low, estimate, high = (row[name + end] for end in ("_low", "", "_high"))
            if low is None:
                assert high is None
                assert estimate is None or row.get("margin", 0) is None
            else:
                assert low <= estimate <= high
                assert low >= 0 or name == "net"
    if denominator == "whole":
        assert rows[0]["pop_low"] == pytest.approx(rows[0]["pop_high"], rel=1e-12)
    assert rows_of(bench, again) == approximately(rows)
    assert z_of(bench, again) == pytest.approx(z_of(bench, direct))
