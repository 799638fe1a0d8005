import numpy as np
import pytest
from pyproj import CRS, Transformer

from arealinterp_db.errors import ArgumentError, FileError, PermissionDeniedError
from tests.files.rasters import geotiff
from tests.files.workspace import zones

# The National Land Cover Database's projection: that of EPSG:5070, but on WGS 84.
NLCD = "+proj=aea +lat_0=23 +lon_0=-96 +lat_1=29.5 +lat_2=45.5 +datum=WGS84 +units=m"
HOME_MADE = "+proj=laea +lat_0=41.7 +lon_0=-71.5 +x_0=500 +datum=WGS84 +units=m"


def shapefile(folder, crs):
    zones().to_file(folder / "a.shp")
    (folder / "a.prj").write_text(CRS(crs).to_wkt("WKT1_ESRI"))
    return folder / "a.shp"


@pytest.mark.parametrize(
    ("crs", "srid"),
    [
        (4326, 4326),
        (4269, 4269),
        (2249, 2249),
        (27700, 27700),
        (3035, 3035),
        ("ESRI:102003", 102003),
    ],
)
def test_an_esri_prj_is_recognised(db, crs, srid):
    assert db.load(shapefile(db.folder, crs)).srid == srid


def test_the_land_cover_projection_is_matched_for_an_ordinary_role(db):
    geotiff(db.folder / "a.tif", np.ones((2, 2), "uint8"), NLCD).close()
    loaded = db.load(db.folder / "a.tif")
    assert loaded.srid == 5070
    assert "matched to SRID 5070" in loaded.notes[0]


def test_the_same_projection_on_a_distant_datum_is_not_matched(db):
    shifted = NLCD.replace("+datum=WGS84", "+ellps=GRS80 +towgs84=100,0,0")
    assert "Reprojected" in db.load(zones(shifted)).notes[0]


@pytest.mark.parametrize("may_register", [True, False])
def test_a_crs_with_no_code_is_registered_or_else_reprojected(db, may_register):
    if may_register:
        db.run("RESET ROLE")
    loaded = db.load(shapefile(db.folder, HOME_MADE))
    assert ("registered" if may_register else "Reprojected") in loaded.notes[0]
    assert loaded.srid >= 910_000 if may_register else loaded.srid == 4326
    assert db.load(db.folder / "a.shp", "again").srid == loaded.srid
    corner = "gis.ST_Transform(gis.ST_PointN(gis.ST_ExteriorRing(geom), 1), 4326)"
    expected = Transformer.from_crs(HOME_MADE, 4326, always_xy=True).transform(1, 0)
    # The server and pyproj may have different versions of PROJ, which agree to a millimetre.
    assert db.rows(f"gis.ST_X({corner}), gis.ST_Y({corner})")[0] == pytest.approx(
        expected, abs=1e-8
    )
    assert db.frame().to_crs(HOME_MADE).total_bounds == pytest.approx([0, 0, 3, 1], abs=0.01)


def test_a_raster_is_never_resampled_to_get_an_srid(db):
    geotiff(db.folder / "a.tif", np.ones((2, 2), "uint8"), HOME_MADE).close()
    with pytest.raises(PermissionDeniedError, match="--srid"):
        db.load(db.folder / "a.tif")


def test_srid_labels_the_coordinates(db):
    with pytest.raises(FileError, match="--srid"):
        db.load(zones(None))
    with pytest.raises(ArgumentError, match="not in spatial_ref_sys"):
        db.load(zones(None), srid=123)
    assert db.load(zones(None), "plane", srid=0).srid == 0
    assert db.frame("plane").crs is None
    assert "not reprojected" in db.load(zones(4326), srid=3857).notes[0]
    assert db.rows("gis.ST_SRID(geom), gis.ST_XMax(geom)")[0] == (3857, 1)
