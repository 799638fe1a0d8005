"""Running the command, in this process or in another, and making files for it."""

import json
import os
import shlex
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import geopandas
from psycopg.conninfo import make_conninfo

from arealinterp_db.cli import main

ROOT = Path(__file__).resolve().parents[2]
EXTRAS = ("geopandas", "pandas", "pyarrow", "pyogrio", "pyproj", "rasterio", "shapely")
EXTRAS += ("laspy", "openpyxl", "matplotlib", "jinja2", "h3", "chardet", "python_calamine")


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str


class Shell:
    """Takes a command line without the program's name."""

    def __init__(self, capsys):
        self._capsys = capsys

    def attempt(self, line, *more):
        self._capsys.readouterr()
        status = main([*shlex.split(line), *map(str, more)])
        return Outcome(status, *self._capsys.readouterr())

    def run(self, line, *more):
        outcome = self.attempt(line, *more)
        assert outcome.status == 0, outcome.err
        return outcome

    def json(self, line, *more):
        return json.loads(self.run(line, *more, "--json").out)

    def refused(self, line, *more):
        """Return what a command that must fail says."""
        outcome = self.attempt(line, *more)
        assert (outcome.status != 0, outcome.out) == (True, "")
        return outcome.err


def in_work_schema(dsn):
    return make_conninfo(dsn, options="-c search_path=work,public")


def start(line, *, without=(), **popen):
    """Start the command as a process, in which the libraries in `without` cannot be imported."""
    program = (
        f"import runpy, signal, sys; sys.modules.update(dict.fromkeys({without!r}));"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"  # A background job ignores it.
        "runpy.run_module('arealinterp_db', run_name='__main__', alter_sys=True)"
    )
    return subprocess.Popen(
        [sys.executable, "-c", program, *shlex.split(line)],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | popen,
    )


def finish(process):
    try:
        out, err = process.communicate(timeout=300)
    finally:
        process.kill()
    return Outcome(process.returncode, out, err)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def write_layer(path, shapes, crs=5070, layer=None, **columns):
    geometry = geopandas.GeoSeries.from_wkt(shapes, crs=crs)
    geopandas.GeoDataFrame(columns, geometry=geometry).to_file(path, layer=layer)


def write_shapefile_without_crs(path, shapes, **columns):
    write_layer(path, shapes, **columns)
    Path(path).with_suffix(".prj").unlink()


def read_column(path, name):
    return geopandas.read_file(path)[name].tolist()
