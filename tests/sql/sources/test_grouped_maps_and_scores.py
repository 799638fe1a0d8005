"""`by` in maps and in compare: each group gets what a run of its own would give."""

from dataclasses import asdict

import pytest

import arealinterp_db as ai
from tests.village import METHODS

# In 2020 the north-east tract is gone, and the two in the west are one.
CENSUSES = """
CREATE TABLE censuses AS
SELECT 2010 AS "Year", id AS tract, pop, geom FROM tracts
UNION ALL SELECT 2020, id, 900 - 130 * id, geom FROM tracts WHERE id IN (2, 3, 5)
UNION ALL SELECT 2020, 1, 250, ST_Union(geom) FROM tracts WHERE id IN (1, 4);
CREATE VIEW later AS SELECT tract, pop, geom FROM censuses WHERE "Year" = 2020;
CREATE TABLE truths AS
SELECT "Year", id, 9 * id + "Year" - 2000 AS pop, ST_Expand(ST_Centroid(geom), 300) AS geom
FROM tracts, unnest('{2010, 2020}'::integer[]) "Year";
CREATE VIEW later_truths AS SELECT id, pop, geom FROM truths WHERE "Year" = 2020
"""


@pytest.fixture
def db(bench, village_db):
    bench.sql(CENSUSES)
    return village_db


@pytest.mark.parametrize(
    ("routine", "method", "options", "figures"),
    [
        ("surface", "em", {}, "source_id, class, count::real, weight::real, source_checksum"),
        ("surface", "pycnophylactic", {}, "source_id, count::real, ST_AsText(geom)"),
        ("surface", "idm", {"format": "raster"}, "ST_DumpValues(rast, 2)::real[]"),
        ("contours", "idm", {"levels": [200, 400]}, "level, ST_Length(geom)::real"),
    ],
)
def test_a_group_has_the_map_of_its_own_run(bench, db, routine, method, options, figures):
    options = options | {"method": METHODS[method], "source_id": "tract"}
    if method == "idm":
        options["cell_size"] = 250
    draw = getattr(db, routine)
    draw("censuses", "pop", "both_years", by="Year", **options)
    draw("later", "pop", "alone", **options)
    alone = bench.sql(f"SELECT {figures} FROM alone ORDER BY {figures}")
    query = f'SELECT {figures} FROM both_years WHERE "Year" = 2020 ORDER BY {figures}'
    assert alone
    assert bench.sql(query) == alone


def test_dots_lie_in_the_zones_of_their_group_and_are_refreshed(bench, db):
    db.dots("censuses", "pop", "dots", per_dot=10, by="Year")
    bench.sql('UPDATE censuses SET pop = 70 WHERE "Year" = 2020 AND tract = 2')
    run = db.refresh("dots")
    assert [row["allocated"] for row in run.groups] == pytest.approx([2100, 1080])
    zones = bench.sql(
        'SELECT pop, (SELECT sum(count) FROM dots d WHERE d."Year" = c."Year"'
        " AND ST_Within(d.geom, c.geom)) AS drawn FROM censuses c"
    )
    assert [zone["drawn"] for zone in zones] == [zone["pop"] for zone in zones]
    assert bench.value("SELECT count(*) = count(DISTINCT geom) FROM dots")
    assert "Year 2020" in run._repr_html_()


def test_a_geotiff_takes_one_group(bench, db, tmp_path):
    with pytest.raises(ai.ArgumentError, match="one for each group"):
        db.surface("censuses", "pop", tmp_path / "a.tif", by="Year")
    run = db.surface("censuses", "pop", "tiles", format="raster", cell_size=500, by="Year")
    with pytest.raises(ai.DataError, match="several tiles for one place"):
        run.export(tmp_path / "a.tif")
    assert not list(tmp_path.iterdir())
    bench.sql('CREATE VIEW one AS SELECT * FROM tiles WHERE "Year" = 2010')
    db.export("one", tmp_path / "a.tif")
    assert "a raster, Year 2010" in run.report(tmp_path / "a.html", group=2010).read_text()


def test_a_group_cannot_take_the_name_of_a_column_of_the_map(bench, db):
    bench.sql('ALTER TABLE censuses RENAME "Year" TO class')
    with pytest.raises(ai.ArgumentError, match='two columns called "class"'):
        db.surface("censuses", "pop", by="class")


def test_a_group_has_the_scores_of_its_own_comparison(db):
    methods = [METHODS[name] for name in ("area_weighting", "idm", "weighted")]
    both = db.compare("censuses", "truths", "pop", "pop", methods, target_id="id", by="Year")
    assert [row.group_values["Year"] for row in both] == [2010] * 3 + [2020] * 3
    alone = db.compare("later", "later_truths", "pop", "pop", methods)
    for row, own in zip(map(asdict, both[3:]), map(asdict, alone), strict=True):
        for name in own.keys() - {"settings", "group_values"}:
            assert row[name] == pytest.approx(own[name]), name


def test_groups_with_other_targets(bench, db):
    arguments = ("censuses", "truths", "pop", "pop", [METHODS["area_weighting"]])
    bench.sql('DELETE FROM truths WHERE "Year" = 2010 AND id = 2')
    assert [row.n for row in db.compare(*arguments, by="Year")] == [5, 5]
    with pytest.raises(ai.ArgumentError, match="same targets in every group"):
        db.compare(*arguments, by="Year", denominator="covered")
    bench.sql('DELETE FROM truths WHERE "Year" = 2010')
    assert len(db.compare(*arguments, by="Year")) == 1
    assert any("nothing to score. (1 in all: Year 2010)" in words for _, words in bench.heard)
