"""Area weighting on real census zones."""

import subprocess

import geopandas
import pytest
from tobler.area_weighted import area_interpolate

from tests.sql.checks import assert_balanced

CALIFORNIANS = 33_871_648


@pytest.fixture(scope="module")
def california(session_bench, shared_data):
    """The tracts of 2000 and 2010 in EPSG:3310, as frames and in the schema `albers`."""
    session_bench.sql("CREATE SCHEMA albers")
    frames = []
    for layer in ("source", "target"):
        frame = geopandas.read_file(shared_data / "california.gpkg", layer=layer).to_crs(3310)
        frame = frame.assign(row=range(len(frame)), geometry=frame.make_valid())
        session_bench.db.load(frame, f"albers.{layer}")
        frames.append(frame)
    return frames


def test_every_californian_is_accounted_for_from_psql(bench, study_area):
    study_area("california")
    call = """SELECT source_total, allocated, unallocated FROM arealinterp.interpolate(
                  'california.source', 'california.target', 'work.result', '{pop}')"""

    printed = subprocess.run(
        ["psql", "-XAt", bench.dsn, "-c", call], capture_output=True, text=True, check=True
    ).stdout

    total, allocated, unallocated = map(float, printed.split("|"))
    assert total == CALIFORNIANS
    assert allocated + unallocated == pytest.approx(CALIFORNIANS, rel=1e-9)
    assert bench.value("SELECT sum(pop) FROM result") == pytest.approx(allocated, rel=1e-9)


@pytest.mark.filterwarnings("ignore:Input has data type:FutureWarning")
def test_each_californian_tract_agrees_with_tobler(bench, california):
    theirs = area_interpolate(*california, ["pop"], allocate_total=False)

    run = bench.db.interpolate("albers.source", "albers.target", None, "pop", keep="row")

    ours = [people or 0 for people in bench.column(run, "pop", "row")]
    assert ours == pytest.approx(list(theirs["pop"]), rel=1e-6, abs=1e-6)
    assert_balanced(run)


def test_cambridge_in_degrees(bench, study_area):
    study_area("cambridge")

    run = bench.db.interpolate(
        "cambridge.coarse", "cambridge.fine", "result", "pop", target_id="id"
    )

    misplaced = bench.value(
        """SELECT 100 * sum(abs(coalesce(r.pop, 0) - f.pop)) / (2 * sum(f.pop))
           FROM result r JOIN cambridge.fine f USING (id)"""
    )
    assert misplaced == pytest.approx(40.71, abs=0.005)
    assert_balanced(run)
