"""An export that runs out of room says so, and leaves the old file as it was."""

from contextlib import contextmanager

import numpy as np
import pytest

from arealinterp_db.errors import FileError
from tests.files.rasters import geotiff
from tests.files.workspace import zones

resource = pytest.importorskip("resource")


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    "suffix", ["gpkg", "zip", "shp", "geojson", "fgb", "csv", "xlsx", "parquet", "tif"]
)
def test_no_format_is_cut_short_or_blames_a_column(db, suffix):
    random = np.random.default_rng(5)
    if suffix == "tif":
        geotiff(db.folder / "cells.tif", random.random((1, 90, 90))).close()
        db.load(db.folder / "cells.tif")
    else:
        db.load(zones(5070, share=random.random(900)))
    db.export(f"out.{suffix}")
    before = {path: path.read_bytes() for path in db.folder.iterdir()}
    size = max(len(content) for path, content in before.items() if path.stem == "out")
    for room in size // 3, size - 30:
        with pytest.raises(FileError, match="free space"), room_for(room):
            db.export(f"out.{suffix}", if_exists="replace")
        assert {path: path.read_bytes() for path in db.folder.iterdir()} == before
