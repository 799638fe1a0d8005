"""Real clients against a result and against `estimate`. `make test-clients` installs them."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from psycopg.conninfo import conninfo_to_dict

import arealinterp_db as ai
from arealinterp_db.demo.town import SRID, create_town
from tests.sessions import execute

pytestmark = pytest.mark.clients

HERE = Path(__file__).parent
ASKED = (
    "SELECT id, name, arealinterp.estimate(geom, 'town.tracts', 'pop') AS pop, geom"
    " FROM town.districts"
)
BY_HAND = """
SELECT name, sum(t.pop * ST_Area(ST_Intersection(t.geom, d.geom)) / ST_Area(t.geom))
FROM town.districts d, town.tracts t GROUP BY name
"""
queries = pytest.mark.parametrize("query", ["SELECT * FROM result", ASKED], ids=["result", "asked"])


@pytest.fixture(scope="module")
def dsn(new_database, toolkit_template):
    dsn = new_database(toolkit_template)
    with ai.connect(dsn) as db:
        create_town(db.connection, "town")
        db.interpolate("town.tracts", "town.districts", "result", "pop", keep="name")
    return dsn


@pytest.fixture(scope="module")
def expected(dsn):
    return pytest.approx(dict(execute(dsn, BY_HAND)), rel=1e-6)


def output_of(program, *arguments, needs=(), **environment):
    if not shutil.which(program) or (needs and subprocess.call([program, *needs])):
        pytest.skip(f"{program} is not installed, or lacks a package: {' '.join(needs)}")
    done = subprocess.run(
        [program, *arguments], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def people_in(text):
    return {row["name"]: float(row["pop"]) for row in csv.DictReader(text.splitlines())}


@pytest.mark.parametrize(
    "table", ['table="public"."result"', f'key=id table="({ASKED})"'], ids=["result", "asked"]
)
def test_qgis_opens_and_draws_it(dsn, expected, table, tmp_path):
    found = json.loads(
        output_of(
            "/usr/bin/python3",
            HERE / "in_qgis.py",
            f"{dsn} {table} (geom)",
            tmp_path / "qgis.png",
            needs=["-c", "import qgis.core"],
            QT_QPA_PLATFORM="offscreen",
            HOME=str(tmp_path),
        )
    )
    people, lightness = found["people"], found["lightness"]
    assert (found["crs"], people) == (f"EPSG:{SRID}", expected)
    by_people = [lightness[name] for name in sorted(people, key=people.get)]
    assert by_people == sorted(by_people, reverse=True)
    assert len(set(by_people)) == 5


@queries
def test_ogr2ogr_exports_it(dsn, expected, query):
    text = output_of("ogr2ogr", "-f", "GeoJSON", "/vsistdout/", f"PG:{dsn}", "-sql", query)
    layer = json.loads(text)
    assert layer["crs"]["properties"]["name"].endswith(str(SRID))
    rows = [feature["properties"] for feature in layer["features"]]
    assert {row["name"]: row["pop"] for row in rows} == expected


@queries
def test_r_reads_it_with_sf(dsn, expected, query):
    script = f"""
        zones <- sf::st_read(Sys.getenv("SOURCE"), query = Sys.getenv("QUERY"), quiet = TRUE)
        stopifnot(sf::st_crs(zones)$epsg == {SRID}, sf::st_is_valid(zones))
        write.csv(sf::st_drop_geometry(zones))"""
    text = output_of(
        "Rscript", "-e", script, needs=["-e", "library(sf)"], SOURCE=f"PG:{dsn}", QUERY=query
    )
    assert people_in(text) == expected


def test_the_manuals_dbt_project_builds(dsn, expected, tmp_path):
    project = shutil.copytree(HERE.parents[1] / "docs" / "dbt", tmp_path / "project")
    server = conninfo_to_dict(dsn)
    output = server | {"type": "postgres", "schema": "marts", "password": ""}
    output["port"] = int(server["port"])
    profile = {"gis": {"target": "test", "outputs": {"test": output}}}
    (tmp_path / "profiles.yml").write_text(yaml.safe_dump(profile))
    for _ in range(2):  # The second build replaces the first.
        log = output_of(
            Path(sys.prefix, "dbt", "bin", "dbt"),
            *("build", "--project-dir", project, "--profiles-dir", tmp_path),
        )
        assert "PASS=2" in log
    assert dict(execute(dsn, "SELECT name, pop FROM marts.district_people")) == expected
