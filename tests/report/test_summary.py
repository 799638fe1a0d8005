"""What is said of a run is true, and names the user's own files and frames."""

import geopandas
import pandas
import pytest
from shapely import box

import arealinterp_db as ai

pytestmark = pytest.mark.filterwarnings("ignore::arealinterp_db.DataWarning")


def layer(*spans, **columns):
    shapes = [box(west, 0, east, 100) for west, east in spans]
    return geopandas.GeoDataFrame({"id": range(len(spans)), **columns}, geometry=shapes, crs=5070)


TRACTS = layer((0, 400), (400, 500), pop=[80, None])


def test_overlapping_targets_give_a_true_equation(bench, tmp_path):
    run = bench.db.interpolate(TRACTS, layer((0, 300), (100, 300)), extensive="pop")
    assert (
        "pop: 80.00 = 100.00 allocated + 20.00 unallocated - 40.00 in excess, since targets overlap"
    ) in repr(run)
    page = run.report(tmp_path / "page.html").read_text()
    for text in run._repr_html_(), page:
        assert "hold 40 more of pop than the sources gave them, since targets overlap." in text
    for text in repr(run), run._repr_html_(), page:
        assert "of the source data frame has missing values" in text
        assert "pg_temp" not in text
        assert "frame #" not in text


def test_weights_over_one_give_a_true_equation(bench):
    walk = pandas.DataFrame({"source_id": [0, 0], "target_id": [1, 2], "weight": [0.75, 0.5]})
    run = bench.db.apply(walk, TRACTS, extensive="pop")
    assert "+ 0.00 unallocated - 20.00 in excess, since the crosswalk's weights" in repr(run)


def test_errors_name_files_and_frames(bench, tmp_path):
    TRACTS.to_file(tmp_path / "my tracts.gpkg")
    for source, name in (
        (TRACTS, "the source data frame"),
        (tmp_path / "my tracts.gpkg", '"my tracts.gpkg"'),
    ):
        with pytest.raises(ai.NotFoundError) as raised:
            bench.db.interpolate(source, TRACTS, extensive="Lot #2")
        assert raised.value.message == f'{name} has no column "Lot #2"'
