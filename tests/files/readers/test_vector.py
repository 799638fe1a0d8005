import json
import zipfile

import geopandas
import pytest
import shapely

from arealinterp_db.errors import FileError, NotFoundError
from tests.files.workspace import zones


def save(frame, path, **options):
    (frame.to_parquet if path.suffix == ".parquet" else frame.to_file)(path, **options)
    return path


def zipped(folder, members):
    with zipfile.ZipFile(folder / "download.zip", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return folder / "download.zip"


def shapefile_parts(folder, frame, prefix):
    save(frame, folder / "part.shp")
    return {prefix + part.suffix: part.read_bytes() for part in folder.glob("part.*")}


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".fgb", ".parquet"])
def test_each_format_gives_the_same_typed_and_indexed_table(db, suffix):
    frame = zones(3857, geoid=["01", "Añasco"], pop=[2**40, 7], rate=[0.25, None])
    loaded = db.load(save(frame, db.folder / f"zones{suffix}"))
    assert (loaded.kind, loaded.rows, loaded.srid, loaded.notes) == ("vector", 2, 3857, ())
    assert db.types() == {
        "geoid": "text",
        "pop": "bigint",
        "rate": "double precision",
        "geom": "gis.geometry(Polygon,3857)",
    }
    assert sorted(db.rows("geoid, pop, rate, gis.ST_XMin(geom), gis.ST_Area(geom)")) == [
        ("01", 2**40, 0.25, 0, 1),
        ("Añasco", 7, None, 1, 1),
    ]
    assert db.indexes() == ["gist (geom)"]
    assert db.run("SELECT reltuples FROM pg_class WHERE oid = '{t}'::regclass").fetchone() == (2,)


def test_layers_are_listed_and_chosen(db):
    path = save(zones(), db.folder / "city.gpkg", layer="Tracts")
    save(zones(name=["only"]), path, layer="wards: 2020")
    with pytest.raises(FileError, match=r"(?s)'Tracts', 'wards: 2020'.*--layer"):
        db.load(path)
    with pytest.raises(NotFoundError, match="'Tracts'"):
        db.load(path, layer="blocks")
    assert db.load(path, "a", layer="tracts").rows == 3
    assert db.load(f"{path}:wards: 2020", "b").rows == 1


def test_a_geopackage_keeps_a_key_that_is_data(db):
    db.load(save(zones(ward=[7, 12]), db.folder / "wards.gpkg", FID="ward"))
    assert db.column("ward") == [7, 12]


def test_geojson_keeps_the_ids_of_its_features(db):
    point = {"type": "Point", "coordinates": [1, 2]}
    features = [{"type": "Feature", "id": n, "properties": {}, "geometry": point} for n in (7, 12)]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    db.load_text(text.encode("utf-16"), "wards.geojson")
    assert db.column("id") == [7, 12]


def test_a_malformed_geojson_feature_is_not_dropped_in_silence(db):
    text = zones().to_json().replace('"Feature"', '"feature"', 1)
    assert "3 features, but only 2" in db.load_text(text, "a.geojson").notes[0]


def test_geojson_in_metres_with_no_crs_asks_for_the_srid(db):
    text = json.dumps({"type": "Point", "coordinates": [233000, 901000]})
    with pytest.raises(FileError, match=r"(?s)901000.*--srid"):
        db.load_text(text, "school.geojson")
    assert db.load_text(text, "school.geojson", srid=26986).srid == 26986


def test_geoparquet_defaults_to_degrees_and_hides_its_covering(db):
    db.load(save(zones("OGC:CRS84"), db.folder / "a.parquet", write_covering_bbox=True))
    assert list(db.types().items())[2:] == [("geom", "gis.geometry(Polygon,4326)")]


def test_a_zipped_shapefile_in_a_subfolder(db):
    members = shapefile_parts(db.folder, zones(26986), "../data/2020/Tracts")
    members = {name.replace(".dbf", ".DBF"): content for name, content in members.items()}
    loaded = db.load(zipped(db.folder, members | {"__MACOSX/._Tracts.shp": "", "README.txt": ""}))
    assert (loaded.srid, db.column("pop")) == (26986, [10, 20, 30])


def test_the_parts_of_a_zipped_shapefile_may_differ_in_letter_case(db):
    members = shapefile_parts(db.folder, zones(), "Tracts")
    members["TRACTS.DBF"] = members.pop("Tracts.dbf")
    db.load(zipped(db.folder, members))
    assert db.column("pop") == [10, 20, 30]


def test_a_zipped_file_geodatabase(db):
    path = save(zones(pop=[1.5]), db.folder / "city.gdb", driver="OpenFileGDB", layer="wards")
    members = {f"gis/city.gdb/{part.name}": part.read_bytes() for part in path.iterdir()}
    db.load(zipped(db.folder, members), layer="wards")
    assert db.rows('"OBJECTID", pop, gis.ST_Area(geom)') == [(1, 1.5, pytest.approx(1))]


def test_a_zip_of_several_files_lists_them(db):
    members = shapefile_parts(db.folder, zones(), "tracts") | {"more/counts.csv": "id,pop\na,1\n"}
    path = zipped(db.folder, members)
    with pytest.raises(FileError, match=r"'more/counts\.csv', 'tracts\.shp'"):
        db.load(path)
    assert db.load(f"{path}:tracts", "a").rows == 3
    assert db.load(f"{path}:more/counts.csv", "b").rows == 1


def test_a_zipped_census_download(db):
    members = {
        "ACS-Data.csv": '\ufeff"GEO_ID","B01",\n"Geography","Total",\n"0400000US01","5",\n',
        "ACS-Column-Metadata.csv": "Column Name,Label\n",
        "ACS-Table-Notes.txt": "Notes",
    }
    db.load(zipped(db.folder, members))
    assert db.rows() == [("0400000US01", 5)]


@pytest.mark.parametrize("keeps_cpg", [True, False])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_shapefile_encodings(db, encoding, keeps_cpg):
    path = save(zones(año=["Añasco", "Œuf"]), db.folder / "a.shp", encoding=encoding)
    if not keeps_cpg:
        path.with_suffix(".cpg").unlink()
    db.load(path)
    assert db.column("año") == ["Añasco", "Œuf"]


def test_a_cpg_that_is_wrong_can_be_overruled(db):
    path = save(zones(name=["Añasco"]), db.folder / "a.shp", encoding="cp1252")
    path.with_suffix(".cpg").write_text("UTF-8")
    with pytest.raises(FileError, match="--encoding"):
        db.load(path)
    db.load(path, encoding="cp1252")
    assert db.column("name") == ["Añasco"]


def test_a_shapefile_in_an_unnamed_code_page_asks_for_it(db):
    path = save(zones(name=["Łódź"]), db.folder / "a.shp", encoding="cp1250")
    path.with_suffix(".cpg").unlink()
    with pytest.raises(FileError, match="--encoding"):
        db.load(path)
    db.load(path, encoding="cp1250")
    assert db.column("name") == ["Łódź"]


@pytest.mark.parametrize(("part", "message"), [(".prj", "--srid"), (".dbf", r"no \.dbf")])
def test_a_shapefile_that_lacks_a_part(db, part, message):
    path = save(zones(), db.folder / "a.shp")
    path.with_suffix(part).unlink()
    with pytest.raises(FileError, match=message):
        db.load(path)


@pytest.mark.parametrize("part", [".shp", ".dbf", ".gpkg", ".geojson", ".fgb", ".parquet"])
def test_a_file_that_was_cut_short_leaves_no_table(db, part):
    path = save(zones(3857, pop=range(500)), db.folder / f"a{part.replace('dbf', 'shp')}")
    content = path.with_suffix(part).read_bytes()
    path.with_suffix(part).write_bytes(content[: len(content) * 3 // 4])
    with pytest.raises(FileError):
        db.load(path)
    assert db.tables() == []


@pytest.mark.parametrize("name", ["wow!/a.shp", "a; b?/c!d;e.shp", "名前 (2)/it's 100%.shp"])
def test_any_file_name(db, name):
    (db.folder / name).parent.mkdir()
    for suffix, content in shapefile_parts(db.folder, zones(), "").items():
        (db.folder / name).with_suffix(suffix).write_bytes(content)
    assert db.load(db.folder / name).rows == 3
    assert db.load(db.export(name.replace(".shp", ".gpkg")), "again").rows == 3


@pytest.mark.parametrize(
    ("shapes", "declared"),
    [
        (["POINT (0 0)", "MULTIPOINT (0 0, 1 1)", None], "MultiPoint"),
        (["POINT Z (0 0 5)"], "PointZ"),
        (["POINT Z (0 0 5)", "POINT (0 0)"], "Point"),
        (["POINT (0 0)", "LINESTRING (0 0, 1 1)"], "Geometry"),
        (["POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))", "POLYGON EMPTY"], "Polygon"),
        ([], "Geometry"),
    ],
)
def test_the_column_gets_the_narrowest_type_and_loses_no_row(db, shapes, declared):
    frame = geopandas.GeoDataFrame(geometry=list(map(shapely.from_wkt, shapes)), crs=4326)
    assert db.load(save(frame, db.folder / "a.gpkg")).rows == len(shapes)
    assert db.types() == {"geom": f"gis.geometry({declared},4326)"}


def test_california(db, shared_data):
    assert db.load(f"{shared_data}/california.gpkg:source").rows == 7049
    assert db.column("sum(pop)") == [33_871_648]
