"""A stored crosswalk moves data as interpolate does, and any other says what it cannot know."""

import random

import pytest

import arealinterp_db as ai
from arealinterp_db import methods
from tests.bench import box, note_codes
from tests.sessions import dump, execute, restore
from tests.sql.checks import approximately, noted, rows_of

approx = pytest.approx


def random_layers(bench, seed):
    """Make nine sources, some with no mass or no ground, under targets that cross and nest."""
    draw = random.Random(seed)

    def boxes(count, east):
        corners = [(draw.randint(0, east), draw.randint(0, 9)) for _ in range(count)]
        return [box(x, y, x + draw.randint(1, 7), y + draw.randint(1, 7)) for x, y in corners]

    cells = [box(x, y, x + 4, y + 4) for x in (0, 4, 8) for y in (0, 4, 8)]
    cells[draw.randrange(1, 9)] = None
    bench.table(
        "source",
        cells,
        id=None,
        geoid=[f"25{n:03}" for n in draw.sample(range(999), 9)],
        pop=[draw.choice([0, *(draw.randint(1, 999) for _ in range(4))]) for _ in cells],
        jobs=[draw.choice([None, *(draw.uniform(-9, 99) for _ in range(4))]) for _ in cells],
        margin=[draw.uniform(0, 9) for _ in cells],
        rate=[draw.random() for _ in cells],
        party=[draw.choice("abc") for _ in cells],
    )
    targets = [box(1, 1, 5, 3), *boxes(draw.randint(1, 5), 5), box(50, 50, 51, 51)]
    targets += targets[: draw.randint(0, 1)]
    bench.table("target", targets, id=None, code=[f"w{9 - n}" for n in range(len(targets))])
    bench.table("homes", [box(0, 0, 2, 2), *boxes(2, 9)])
    bench.sql("ALTER TABLE source ADD gid serial PRIMARY KEY")
    bench.sql("ALTER TABLE target ADD gid serial PRIMARY KEY")
    return draw


def said(run):
    return sorted((n.code, n.level, n.message, n.count, n.sample_ids) for n in run.notes)


@pytest.mark.parametrize("seed", range(3))
def test_applying_is_interpolating(bench, seed):
    stored, applied = [("whole", "whole"), ("covered", "whole"), ("whole", "covered")][seed % 3]
    draw = random_layers(bench, f"{seed} {stored} {applied}")
    method = methods.binary_dasymetric("homes") if seed % 4 else None
    moving = {
        "extensive": ["pop", "jobs"],
        "intensive": "rate",
        "categorical": "party",
        "moe": {"jobs": "margin"},
        "basis": draw.choice([None, "pop"]),
        "missing": draw.choice(["skip", "propagate"]),
        "whole_numbers": seed % 2 == 1,
    }
    denominator = "covered" if "covered" in (stored, applied) else "whole"

    direct = bench.db.interpolate(
        "source", "target", method=method, denominator=denominator, **moving
    )
    crosswalk = bench.db.weights("source", "target", method, denominator=stored)
    run = bench.db.apply(crosswalk, "source", target="target", denominator=applied, **moving)

    assert rows_of(bench, run) == approximately(rows_of(bench, direct))
    assert [vars(each) for each in run.balance.values()] == approximately(
        [vars(each) for each in direct.balance.values()]
    )
    assert said(run) == said(direct)


@pytest.fixture
def nested(bench):
    """Buffers over 40% and 60% of a zone of 100, and a zone of 7 that they miss."""
    bench.table("source", [box(0, 0, 10, 10), box(20, 0, 30, 10)], pop=[100, 7])
    bench.table("target", [box(0, 0, 4, 10), box(0, 0, 6, 10)])
    return bench.db.weights("source", "target", output="pairs")


def outcome(db, crosswalk, **options):
    run = db.apply(crosswalk, "work.source", None, "pop", **options)
    return run.balance["pop"].unallocated, note_codes(run)


def test_it_remembers_after_a_rename_and_a_refresh(bench, nested):
    bench.sql("ALTER TABLE pairs RENAME TO renamed")
    assert outcome(bench.db, "renamed") == (approx(47), ["targets_overlap"])

    bench.sql("UPDATE target SET geom = %s WHERE id = 2", box(0, 0, 9, 10))
    bench.db.refresh("renamed")

    assert outcome(bench.db, "renamed") == (approx(17), ["targets_overlap"])
    assert list(bench.sql("TABLE renamed")[0])[:4] == ["source_id", "target_id", "weight", "mass"]


def test_it_remembers_after_a_restore(bench, nested, cluster, new_database):
    restored = new_database()
    execute(restored, "CREATE EXTENSION postgis; CREATE EXTENSION postgis_raster")
    restore(cluster, restored, dump(cluster, bench.dsn, "--schema=arealinterp", "--schema=work"))

    with ai.connect(restored) as db:
        assert outcome(db, "work.pairs") == (approx(47), ["targets_overlap"])


@pytest.mark.parametrize("form", ["csv", "gpkg", "frame"])
def test_a_copy_remembers_its_keys_and_overlaps(bench, nested, tmp_path, form):
    bench.sql("ALTER TABLE source ADD geoid text; UPDATE source SET geoid = '0100' || id")
    run = bench.db.refresh("pairs")
    bench.sql("UPDATE source SET id = 3 - id")

    copy = run.to_geodataframe() if form == "frame" else run.export(tmp_path / f"pairs.{form}")

    unallocated, codes = outcome(bench.db, copy)
    assert unallocated == approx(47)
    assert "targets_overlap" in codes


def test_rows_that_were_taken_out_are_not_remembered(bench, nested):
    bench.sql("DELETE FROM pairs WHERE target_id = '2'")

    assert outcome(bench.db, "pairs") == (approx(67), [])


def test_the_share_of_an_absent_target_is_unallocated(bench):
    bench.table("source", [box(0, 0, 10, 1)], pop=[200])
    bench.table("target", [box(0, 0, 2, 1), box(2, 0, 5, 1)])
    bench.db.weights("source", "target", output="pairs")
    bench.sql("DELETE FROM target WHERE id = 2")

    balance = bench.db.apply("pairs", "source", None, "pop", target="target").balance["pop"]

    assert (balance.allocated, balance.unallocated) == approx((40, 160))


def test_an_absent_target_leaves_an_overlap_unknown(bench, nested):
    bench.sql("INSERT INTO target VALUES (3, %s)", box(0, 0, 9, 10))
    bench.db.refresh("pairs")
    bench.sql("DELETE FROM target WHERE id = 3")

    assert "overlap_unknown" in outcome(bench.db, "pairs", target="target")[1]


def test_four_columns_cannot_tell_of_overlaps(bench, nested):
    bench.sql("CREATE TABLE returned AS SELECT * FROM arealinterp.weights('source', 'target')")
    bench.sql(
        """ALTER TABLE pairs DROP area, DROP total_weight, DROP uncovered, DROP targets_overlap,
           DROP source_keys, DROP target_keys"""
    )

    for crosswalk, level in (("returned", "notice"), ("pairs", "warning")):
        run = bench.db.apply(crosswalk, "source", None, "pop")
        assert bench.column(run, "pop", "target_id") == approx([40, 60])
        note = noted(run, "overlap_unknown")
        assert (note.level, note.sample_ids) == (level, ["1"])


@pytest.mark.parametrize("nowhere", [None, ""])
@pytest.mark.parametrize(
    ("denominator", "weights"), [("covered", [300, 500, 200]), ("whole", [0.3, 0.5, 0.2])]
)
def test_a_row_with_no_target_is_unallocated(bench, denominator, weights, nowhere):
    bench.table("pairs", source_id=["t"] * 3, target_id=["city", nowhere, nowhere], weight=weights)
    bench.table("source", id=["t"], pop=[1000])

    run = bench.db.apply("pairs", "source", None, "pop", denominator=denominator)

    assert rows_of(bench, run) == [{"target_id": "city", "pop": approx(300)}]
    assert (run.balance["pop"].unallocated, note_codes(run)) == (approx(700), [])
