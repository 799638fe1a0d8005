"""The demo with every extra. `tests/test_packaging.py` ranks every method with none."""

import re
import shlex
import subprocess
from pathlib import Path

import psycopg
import pytest

import arealinterp_db as ai
from arealinterp_db.demo.tour import Tour


def test_the_demo_writes_a_report_and_says_how_to_see_more(offline, embedded_home, monkeypatch):
    monkeypatch.setattr(Tour, "_methods", lambda _: [ai.methods.area_weighting()])
    said = offline.run("demo").out
    assert "synthetic" in said
    assert "Everything was allocated." in said
    assert "Synthetic town" in Path("arealinterp-demo.html").read_text()

    *program, command = shlex.split(re.search(r"^  (.* serve)$", said, re.M)[1])
    assert subprocess.run([*program, command, "--help"], capture_output=True).returncode == 0
    with ai.connect() as db:
        _, dsn = shlex.split(re.search(r"psql '.*", said)[0])
        with psycopg.connect(dsn) as connection:
            districts = connection.execute(said.splitlines()[-1]).fetchall()
            asked = re.search(r"SELECT id AS school.*?;", said, re.S)[0]
            schools = connection.execute(asked).fetchall()
        ((people,),) = db.connection.execute("SELECT sum(pop) FROM arealinterp_demo.blocks")
    assert sum(pop for _, pop in districts) == pytest.approx(people, abs=len(districts) / 2)
    assert len(schools) == 5
    for school, by_area, by_buildings in schools:
        assert re.search(rf"^ +{school} +{by_area:,.2f} +{by_buildings:,.2f}$", said, re.M)
