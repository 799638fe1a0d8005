"""Single steps, on pieces that the test builds. No layer is overlaid and no result is written."""

import pytest
from psycopg.types.json import Jsonb

import arealinterp_db as ai
from arealinterp_db import methods
from tests.bench import box, line, point

# Zone 1 is 4 km by 1. Targets 1 and 2 have its first two squares, and the rest lies outside them.
PIECES = [(1, box(0, 0, 1, 1)), (2, box(1, 0, 2, 1)), (None, box(2, 0, 4, 1))]
JOB = """
SET LOCAL search_path = pg_catalog, arealinterp, pg_temp, public;
SELECT _open_job('test'), _list_groups(NULL, '{}'), _new_survey_table('_variables');
SELECT _new_piece_table('_pieces');
CREATE TEMP TABLE _source_rows AS
SELECT 1 AS source, 'z' AS id, ST_MakeEnvelope(0, 0, 4000, 1000, 5070) AS shape
"""


@pytest.fixture
def steps(bench):
    """A function that starts a job on PIECES with a method, and returns one that runs a step."""

    def start(method, **fields):
        checked = bench.value("SELECT arealinterp._checked_method(%s, '{work}')", Jsonb(method))
        guides = bench.value("SELECT arealinterp._guides_of(ARRAY[%s::jsonb])", Jsonb(checked))
        plan = {"methods": [checked], "guides": guides, "learns": False, "denominator": "whole"}

        def run(call):
            query = f"SELECT {call} FROM jsonb_populate_record(NULL::_plan, %s) plan"
            bench.sql(query, Jsonb(plan | fields))

        bench.sql(JOB)
        layer = "(NULL, 'source', 'shape', 'geometry', 5070)::_layer"
        run(f"_settle(plan, {layer}, NULL, '_source_rows')")
        run("_lay_out_zones(plan), _start_fits(plan)")
        for piece, (target, shape) in enumerate(PIECES, 1):
            bench.sql(
                "INSERT INTO _pieces SELECT %s, 1, %s, %s, true, ST_Area(geom), geom"
                " FROM CAST(%s::text AS geometry) geom",
                *(piece, target, target is not None, shape),
            )
        return run

    with bench.db.connection.transaction(force_rollback=True):
        yield start


@pytest.fixture(autouse=True)
def guides(bench):
    spots = [point(0.5, 0.5), point(1, 0.5), point(3, 0.5)]
    bench.table("homes", spots, 5070, beds=[1.0, 4.0, 2.0])
    bench.table("roads", [line((0.5, 0.5), (3.5, 0.5))], 5070)
    bench.table(
        "land", [box(0.5, 0, 1.25, 1), box(3, 0, 9, 1)], 5070, **{"class": ["town", "lake"]}
    )


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        (methods.weighted("homes"), [1.5, 0.5, 1]),  # The middle one is on a border.
        (methods.weighted("homes", "beds"), [3, 2, 2]),
        (methods.network("roads"), [500, 1000, 1500]),
        (methods.binary_dasymetric("land", include=["town"]), [5e5, 2.5e5, 0]),
        (methods.binary_dasymetric("land", outside=True), [5e5, 7.5e5, 1e6]),
    ],
)
def test_the_mass_of_each_piece(bench, steps, method, expected):
    steps(method)("_find_mass('plain')")
    found = bench.sql(
        "SELECT coalesce(mass, 0) AS mass FROM _pieces LEFT JOIN _mass USING (piece) ORDER BY piece"
    )
    assert [row["mass"] for row in found] == pytest.approx(expected)


def weights(bench, steps, masses, denominator):
    run = steps(methods.weighted("homes"), denominator=denominator)
    run("_new_mass_table('_mass')")
    bench.sql(
        "INSERT INTO _mass (fit, mass, piece)"
        " SELECT 1, * FROM unnest(%s::float8[]) WITH ORDINALITY",
        masses,
    )
    run("_weigh_pieces(plan)")
    return {row["target"]: row["weight"] for row in bench.sql("TABLE _weights")}


@pytest.mark.parametrize(
    ("masses", "denominator", "expected"),
    [
        ([1, 3, 4], "whole", {1: 1 / 8, 2: 3 / 8, None: 1 / 2}),
        ([1, 3, 4], "covered", {1: 1 / 4, 2: 3 / 4}),
        ([0, 0, 0], "whole", {1: 1 / 4, 2: 1 / 4, None: 1 / 2}),  # by area
        ([0, 0, 5], "covered", {1: 1 / 2, 2: 1 / 2}),  # by the area that is covered
        ([-1, 3, 2], "covered", {1: -1 / 4 + 1 / 8, 2: 3 / 4 + 3 / 8}),  # half is shared 1 to 3
    ],
)
def test_from_mass_to_weights(bench, steps, masses, denominator, expected):
    assert weights(bench, steps, masses, denominator) == pytest.approx(expected)


def test_a_zone_that_has_lost_its_pieces_stops_the_run(bench, steps):
    run = steps(methods.area_weighting())
    bench.sql("TRUNCATE _pieces")
    with pytest.raises(ai.Error, match=r"do not add up: z \(0"):
        run("_weigh_pieces(plan)")
