"""Faults that users of other tools have reported, over the methods that each can touch."""

import math

import pytest

from tests.bench import box, note_codes
from tests.sql.checks import assert_balanced, noted, refused, rows_of
from tests.sql.every_method import METHODS, each_method, some_kinds
from tests.sql.ground import HOME, Place, raster

approx = pytest.approx

S = box(0, 0, 10, 10)
HALVES = [box(0, 0, 5, 10), box(5, 0, 10, 10)]


def repeats_on_a_raster(entry):
    """Fitted methods read rasters through the same code, for which `idm-raster` stands."""
    return any(
        entry is METHODS[f"{name}-raster"] for name in ("regression", "em", "quantile", "auto")
    )


def move(bench, entry, sources, targets, pop=(100,), columns=None, **options):
    HOME.table(bench, "source", sources, pop=pop, **(columns or {}))
    HOME.table(bench, "target", targets)
    return again(bench, entry, **options)


def again(bench, entry, **options):
    options = {"extensive": "pop"} | options
    return bench.db.interpolate("source", "target", method=entry.method, **options)


@some_kinds()
def test_a_sliver_gets_a_sliver_unless_the_targets_take_all(even, entry):
    run = move(even, entry, [S], [box(9.999, 0, 20, 10)])

    assert_balanced(run)
    assert run.balance["pop"].unallocated == approx(99.99, abs=1e-6 if entry.fine else 0.011)
    assert even.column(run, "pop") == [approx(0.01, abs=1e-6 if entry.fine else 0.011)]
    assert even.column(again(even, entry, denominator="covered"), "pop") == [approx(100)]


@some_kinds()
def test_identical_targets_each_get_everyone_or_share_them(even, entry):
    whole = move(even, entry, [S], [S, S])
    covered = again(even, entry, denominator="covered")

    assert even.column(whole, "pop") == approx([100, 100])
    assert (whole.balance["pop"].allocated, whole.balance["pop"].unallocated) == approx((200, 0))
    assert noted(whole, "targets_overlap").sample_ids == ["1"]
    assert even.column(covered, "pop") == approx([50, 50])


@some_kinds()
def test_a_target_that_nothing_reaches_is_null(even, entry):
    HOME.table(even, "source", [S], pop=[100])
    HOME.table(even, "target", [box(2, 2, 4, 4), box(900, 0, 901, 1)], id=["inside", "remote"])

    inside, remote = rows_of(even, again(even, entry))

    assert remote == {"id": "remote", "pop": None}
    assert inside["pop"] == approx(4) if entry.even else inside["pop"] > 0


@some_kinds()
def test_a_missing_neighbour_is_left_out_with_a_warning(even, entry):
    columns = {"rate": [10, None]}
    run = move(even, entry, HALVES, [S], [10, None], columns, intensive="rate", basis="pop")

    assert rows_of(even, run) == [approx({"id": 1, "pop": 10, "rate": 10})]
    missing = [note for note in run.notes if note.code == "missing_values"]
    assert [(note.level, note.sample_ids) for note in missing] == [("warning", ["2"])] * 2


@some_kinds()
def test_touching_is_not_overlapping(even, entry):
    overlaps_and_touches = (
        "MULTIPOLYGON(((0 0,2000 0,2000 10000,0 10000,0 0)),"
        "((10000 0,12000 0,12000 5000,10000 5000,10000 0)),"
        "((10000 10000,12000 10000,12000 12000,10000 12000,10000 10000)))"
    )
    HOME.table(even, "source", [S], pop=[100])
    HOME.table(even, "target", [overlaps_and_touches, box(10, 6, 12, 9), box(-2, -2, 0, 0)])

    (pair,) = rows_of(even, even.db.weights("source", "target", entry.method, "pop"))

    assert (pair["source_id"], pair["target_id"]) == ("1", "1")
    assert pair["weight"] == approx(0.2) if entry.even else 0 < pair["weight"] < 1


@some_kinds()
def test_a_bow_tie_keeps_both_halves(even, entry):
    bow_tie = "POLYGON((0 0,10000 10000,10000 0,0 10000,0 0))"

    run = move(even, entry, [bow_tie], HALVES)

    assert sum(even.column(run, "pop")) == approx(100)
    assert noted(run, "geometry_repaired").sample_ids == ["1"]
    if entry.even:
        assert even.column(run, "pop") == approx([50, 50], rel=1e-4)


@some_kinds()
def test_rows_with_no_geometry_are_unallocated(even, entry):
    run = move(even, entry, [S, "POLYGON EMPTY", "POINT EMPTY"], [S], [100, 7, 7])
    even.sql("UPDATE source SET geom = NULL WHERE id = 3")
    run = even.db.refresh(run)

    assert (run.balance["pop"].allocated, run.balance["pop"].unallocated) == approx((100, 14))
    assert noted(run, "geometry_skipped").sample_ids == ["2", "3"]


@some_kinds()
def test_names_that_the_toolkit_uses_itself_are_only_names(even, entry):
    values = {"weight": 10, "mass": 20, "total": 30, "Pop 2020": 40, 'a"b; --': 50}
    columns = {name: [value] for name, value in values.items()}
    HOME.table(even, "source", [S], id=None, geoid=["s"], **columns)
    HOME.table(even, "target", [box(0, 0, 20, 10)], id=None, geoid=["t"])

    run = again(even, entry, extensive=list(values), basis="total")

    assert rows_of(even, run) == [approx({"geoid": "t"} | values)]


@some_kinds()
def test_overlapping_sources_add_up_and_shares_stay_shares(even, entry):
    sources, columns = [S, box(5, 0, 15, 10)], {"kind": ["a", "b"]}
    run = move(
        even,
        entry,
        sources,
        [box(0, 0, 15, 10)],
        [100, 300],
        columns,
        categorical="kind",
        basis="pop",
    )

    expected = {"id": 1, "pop": 400, "kind": "b", "kind_a": 0.25, "kind_b": 0.75}
    assert rows_of(even, run) == [approx(expected)]


@some_kinds()
def test_a_rate_is_weighted_by_mass_or_by_the_basis(even, entry):
    run = move(
        even, entry, HALVES, [S], [900, 100], {"rate": [0.1, 0.5]}, intensive="rate", basis="pop"
    )

    assert even.column(run, "rate") == [approx(0.14)]
    if entry.fitted:
        with refused("22023", "basis"):
            again(even, entry, intensive="rate")
    else:
        (rate,) = even.column(again(even, entry, intensive="rate"), "rate")
        assert rate == approx(0.3) if entry.even else 0.1 < rate < 0.5


@some_kinds()
def test_margins_add_in_quadrature(even, entry):
    run = move(even, entry, HALVES, [S], [500, 500], {"margin": [30, 40]}, moe={"pop": "margin"})

    assert even.column(run, "margin") == [approx(50)]


@some_kinds(lambda entry: entry.even)
def test_whole_numbers_give_the_odd_one_to_the_first_target(even, entry):
    thirds = [box(x, 0, x + 3, 10) for x in (6, 0, 3)]

    run = move(even, entry, [box(0, 0, 9, 10)], thirds, whole_numbers=True)

    assert even.column(run, "pop") == [34, 33, 33]


def test_an_integer_is_split_into_fractions(even):
    run = move(even, METHODS["area_weighting"], [S], HALVES, [1])

    assert even.column(run, "pop") == approx([0.5, 0.5])


@each_method(lambda entry: entry.needs_features and not repeats_on_a_raster(entry))
def test_a_zone_with_no_mass_is_spread_by_area(even, entry):
    bare = box(30, 0, 34, 10)

    run = move(even, entry, [S, bare], [S, box(30, 0, 31, 10), box(31, 0, 34, 10)], [100, 40])

    assert even.column(run, "pop") == approx([100, 10, 30])
    assert noted(run, "area_fallback").sample_ids == ["2"]


@some_kinds()
def test_zones_smaller_than_a_cell_keep_and_get_their_share(even, entry):
    speck, strip = box(12.1, 3.1, 12.2, 3.2), box(1.1, 0, 1.2, 10)

    run = move(even, entry, [S, speck], [strip, box(12, 3, 13, 4)], [100, 7])

    from_strip, from_speck = even.column(run, "pop")
    assert from_speck == approx(7)
    assert from_strip == approx(1) if entry.fine else from_strip is not None
    assert_balanced(run)


@each_method(lambda entry: "cell_size" in entry.method)
def test_islands_far_apart_cost_only_their_land(even, entry):
    # The box around the two would hold a hundred million cells, which is past the limit.
    islands = [box(0, 0, 4, 4), box(5000, 5000, 5004, 5004)]
    halves = [box(x, y, x + 2, y + 4) for x, y in [(0, 0), (2, 0), (5000, 5000), (5002, 5000)]]

    people = even.column(move(even, entry, islands, halves, [100, 40]), "pop")

    assert [sum(people[:2]), sum(people[2:])] == approx([100, 40])
    assert min(people) > 0


@some_kinds()
def test_a_placeholder_for_not_available_is_named(even, entry):
    columns = {"income": [50000, -666666666]}

    run = move(even, entry, HALVES, [S], [1, 1], columns, intensive="income", basis="pop")

    note = noted(run, "placeholder_values")
    assert (note.level, note.sample_ids) == ("warning", ["2"])
    assert "-666666666" in note.message
    assert '"income"' in note.message


@each_method(lambda entry: entry.fitted and entry.is_free and not repeats_on_a_raster(entry))
def test_there_may_be_nothing_to_fit_on(even, entry):
    run = move(even, entry, HALVES, [S], [0, 0], {"jobs": [None, None]}, extensive=["pop", "jobs"])

    assert rows_of(even, run) == [{"id": 1, "pop": 0, "jobs": None}]


def ellipsoid_band(south, north):
    """Return a number proportional to the area between two parallels of WGS 84."""
    e = math.sqrt(0.00669437999014)
    sines = [math.sin(math.radians(latitude)) for latitude in (south, north)]
    low, high = (s / (1 - (e * s) ** 2) + math.atanh(e * s) / e for s in sines)
    return high - low


@pytest.mark.parametrize("srid", [4326, 3857])
@some_kinds(lambda entry: entry.fine and set(entry.layers) <= {"landuse", "landcover"})
def test_a_degree_is_smaller_in_the_north(bench, entry, srid):
    degrees = Place(4326, kilometre=1)
    degrees.table(bench, "source", [box(0, 0, 1, 60)], pop=[100])
    degrees.table(bench, "target", [box(0, 0, 1, 30), box(0, 30, 1, 60)])
    degrees.table(bench, "landuse", [box(0, 0, 1, 60)], **{"class": [1]})
    raster(bench, "landcover", degrees, [[1]] * 60)
    for table in ("source", "target"):
        bench.sql(f"UPDATE {table} SET geom = ST_Transform(geom, {srid})")
    coarser = {"cell_size": 50_000} if "cell_size" in entry.method else {}

    run = bench.db.interpolate("source", "target", None, "pop", method=entry.method | coarser)

    south = 100 * ellipsoid_band(0, 30) / ellipsoid_band(0, 60)
    if entry.method == {"name": "weighted", "layer": "landcover"}:
        south = 50  # Each cell holds as much as any other.
    assert bench.column(run, "pop") == approx([south, 100 - south], rel=1e-4)
    assert note_codes(run) == []
