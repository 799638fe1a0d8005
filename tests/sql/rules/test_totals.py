"""Seeded properties: totals hold, the input comes back, and weights do what interpolate does."""

import random

import pytest
import shapely

from arealinterp_db import methods
from tests.sql.checks import approximately, assert_balanced, noted, rows_of
from tests.sql.every_method import METHODS, each_kind, each_method, some_kinds
from tests.sql.ground import HOME, TOWN_HEIGHT, TOWN_WIDTH, attributes

VARIABLES = {"extensive": ["pop", "jobs"], "intensive": "rate", "categorical": "party"}
MARGINS = {"moe": {"jobs": "margin"}}


def mosaic(draw, cells, inset=0):
    """Return random polygons that tile the town, less `inset` metres on each side."""
    east, north = 1000 * TOWN_WIDTH, 1000 * TOWN_HEIGHT
    frame = shapely.box(inset, inset, east - inset, north - inset)
    seeds = shapely.MultiPoint(
        [(draw.uniform(900, east - 900), draw.uniform(900, north - 900)) for _ in range(cells)]
    )
    return [cell & frame for cell in shapely.voronoi_polygons(seeds, extend_to=frame).geoms]


def random_zones(bench, seed):
    """Make a `source` that has an empty zone, and a `target` that leaves gaps. Return both."""
    draw = random.Random(seed)
    sources, targets = mosaic(draw, 9), mosaic(draw, 8, inset=350)[1:]
    people = [0] + [draw.randint(1, 5000) for _ in sources[1:]]
    columns = attributes(draw, len(sources))
    HOME.table(bench, "source", [each.wkt for each in sources], pop=people, **columns)
    HOME.table(bench, "target", [each.wkt for each in targets])
    return sources, targets


def test_every_method_is_in_the_table(bench):
    listed = {entry.method["name"] for entry in METHODS.values()}

    assert set(bench.value("SELECT arealinterp._method_names()")) == listed


@each_method()
def test_the_input_comes_back_when_the_target_is_the_source(town, entry, request):
    random_zones(town, request.node.name)

    run = town.db.interpolate(
        "source", "source", method=entry.method, basis="pop", **VARIABLES, **MARGINS
    )

    columns = "id, pop, jobs, margin, rate, party"
    given = town.sql(f"SELECT {columns} FROM source ORDER BY id")
    assert town.sql(f"SELECT {columns} FROM {run.output} ORDER BY id") == approximately(given)
    assert run.balance["pop"].unallocated == 0


@some_kinds(lambda entry: entry.is_free)
def test_the_unallocated_are_those_whom_the_gaps_would_get(town, entry, request):
    _, targets = random_zones(town, request.node.name)
    options = {"extensive": ["pop", "jobs"], "method": entry.method}
    run = town.db.interpolate("source", "target", **options)
    gaps = shapely.box(-1, -1, 9000, 9000) - shapely.union_all(targets)
    HOME.table(town, "gaps", [gaps.wkt])

    rest = town.db.interpolate("source", "gaps", **options)

    assert_balanced(run)
    for name, balance in run.balance.items():
        assert balance.source_total == sum(town.column("source", name))
        assert balance.allocated == pytest.approx(sum(town.column(run, name)))
        assert [balance.unallocated] == pytest.approx(town.column(rest, name))
        assert min(town.column(run, name)) >= 0


@pytest.mark.parametrize(
    ("denominator", "whole_numbers"), [("whole", True), ("covered", False)], ids=str
)
@some_kinds()
def test_applying_weights_is_interpolating(town, entry, denominator, whole_numbers, request):
    random_zones(town, request.node.name)
    weighing = {"method": entry.method, "basis": "pop", "denominator": denominator}
    moving = VARIABLES | MARGINS | {"whole_numbers": whole_numbers}

    direct = town.db.interpolate("source", "target", **weighing, **moving)
    crosswalk = town.db.weights("source", "target", **weighing)
    applied = town.db.apply(crosswalk, "source", target="target", basis="pop", **moving)

    assert rows_of(town, applied) == approximately(rows_of(town, direct))
    assert [vars(each) for each in applied.balance.values()] == approximately(
        [vars(each) for each in direct.balance.values()]
    )
    assert_balanced(direct)


@some_kinds(lambda entry: entry.is_free)
def test_a_target_gets_the_same_whatever_overlaps_it(town, entry, people_at):
    town.sql(
        """CREATE VIEW crowded AS SELECT id, geom FROM wards UNION ALL
           SELECT 5, ST_Buffer('SRID=5070;POINT(3500 2900)'::geometry, 1700)"""
    )

    run = town.db.interpolate("tracts", "crowded", None, "pop", method=entry.method)

    balance, tiling = run.balance["pop"], people_at(entry)
    assert town.column(run, "pop")[:4] == pytest.approx(tiling)
    assert balance.unallocated == pytest.approx(balance.source_total - sum(tiling))
    assert noted(run, "targets_overlap").level == "warning"


@pytest.mark.parametrize("denominator", ["whole", "covered"])
@pytest.mark.parametrize("whole_numbers", [False, True])
def test_signed_counts_keep_their_totals(bench, denominator, whole_numbers):
    random_zones(bench, "signed")
    bench.sql("UPDATE source SET pop = -pop WHERE id % 2 = 0")
    signed = methods.pycnophylactic(500, nonnegative=False)
    options = {"denominator": denominator, "whole_numbers": whole_numbers}

    run = bench.db.interpolate("source", "target", None, "pop", method=signed, **options)

    assert_balanced(run)
    assert run.balance["pop"].allocated == pytest.approx(sum(bench.column(run, "pop")))


@pytest.mark.parametrize("seed", range(2))
def test_area_weighting_is_the_share_of_area_that_shapely_measures(bench, seed):
    sources, targets = random_zones(bench, seed)
    people, rates = bench.column("source", "pop"), bench.column("source", "rate")
    areas = shapely.area(shapely.intersection([[each] for each in targets], sources))
    denominator, whole_numbers = ("whole", "covered")[seed % 2], seed >= 4
    totals = shapely.area(sources) if denominator == "whole" else areas.sum(axis=0)
    reached = totals > 0

    run = bench.db.interpolate(
        "source",
        "target",
        None,
        "pop",
        "rate",
        denominator=denominator,
        whole_numbers=whole_numbers,
    )
    crosswalk = bench.db.weights("source", "target", denominator=denominator)
    applied = bench.db.apply(
        crosswalk, "source", None, "pop", "rate", target="target", whole_numbers=whole_numbers
    )

    exact = areas[:, reached] @ (reached * people / (totals + ~reached))[reached]
    slack = 1 if whole_numbers else 1e-6
    assert (abs(bench.column(run, "pop") - exact) < slack).all()
    assert bench.column(run, "rate") == pytest.approx(areas @ rates / areas.sum(axis=1))
    assert rows_of(bench, applied) == approximately(rows_of(bench, run))
    assert_balanced(run)


@some_kinds(lambda entry: entry.fitted)
def test_a_model_is_fitted_on_whole_zones_whatever_the_targets_cover(town, entry, people_at):
    town.sql("CREATE VIEW one_ward AS SELECT * FROM wards WHERE id = 2")

    run = town.db.interpolate("tracts", "one_ward", None, "pop", method=entry.method)

    assert town.column(run, "pop") == [pytest.approx(people_at(entry)[1])]


@some_kinds(lambda entry: entry.fitted)
def test_parts_add_up_to_their_total_under_a_basis(town, entry):
    town.sql(
        "CREATE VIEW ages AS SELECT *, pop * rate AS young, pop * (1 - rate) AS old FROM tracts"
    )

    run = town.db.interpolate(
        "ages", "wards", None, ["pop", "young", "old"], "rate", method=entry.method, basis="pop"
    )

    for row in rows_of(town, run):
        assert row["young"] + row["old"] == pytest.approx(row["pop"])
        assert row["young"] == pytest.approx(row["rate"] * row["pop"])


@each_kind()
def test_the_same_input_gives_the_same_result(town, entry, people_at):
    run = town.db.interpolate("tracts", "wards", None, "pop", method=entry.method)

    assert town.column(run, "pop") == people_at(entry)
