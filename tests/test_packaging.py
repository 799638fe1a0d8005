"""The package as users get it: installed in a new environment, far from the checkout.

No index is asked. The environment borrows from this one the core dependencies, and no extra.
"""

import os
import re
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from arealinterp_db import methods
from tests.servers import server_folder
from tests.sessions import execute

ROOT = Path(__file__).parent.parent


def run(*command, **options):
    settings = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PG", "PYTHON", "GIT_", "DATABASE_URL"))
    }
    done = subprocess.run(command, env=settings, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def distributions(requirements, extras=()):
    """Yield the installed distributions that requirements bring in."""
    for wanted in map(Requirement, requirements or ()):
        if not wanted.marker or any(wanted.marker.evaluate({"extra": e}) for e in ("", *extras)):
            found = metadata.distribution(wanted.name)
            yield found
            yield from distributions(found.requires, wanted.extras)


@pytest.fixture
def install(tmp_path):
    """A function that installs into a new environment, and returns the path of the command."""
    pytest.importorskip("hatchling")
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    for each in distributions([*metadata.requires("arealinterp"), "hatchling"]):
        for top in {file.parts[0] for file in each.files} - {"..", "__pycache__"}:
            if not (packages / top).exists():
                (packages / top).symlink_to(each.locate_file(top))

    def pip_install(what):
        pip = [sys.executable, "-m", "pip", "--python", home / "bin/python"]
        run(*pip, "install", "--no-index", "--no-build-isolation", what, cwd=tmp_path)
        assert (packages / "arealinterp_db/sql").is_dir()
        return home / "bin/arealinterp"

    return pip_install


def test_the_wheel_installs_the_toolkit_and_runs_the_demo_with_no_extra(
    install, tmp_path, postgis_dsn
):
    # The wheel is built from the source archive, which tests that too.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    (folder := tmp_path / "empty").mkdir()
    execute(postgis_dsn, "CREATE SCHEMA mine")
    done = run(install(wheel), "demo", "--schema", "mine", "--dsn", postgis_dsn, cwd=folder)
    ranking = dict(re.findall(r"^ +\d+  (\w+) +([\d.]+)", done.stdout, re.M))
    assert {*ranking, "constrained", "Method"} == set(methods.__all__)
    assert float(ranking["buildings"]) < float(ranking["em"]) < float(ranking["area_weighting"])
    assert "mine.people_dots" in done.stdout
    assert "serve" not in done.stdout
    assert "[report]" in done.stderr
    assert list(folder.iterdir()) == []
    ((allocated, total),) = execute(
        postgis_dsn,
        "SELECT allocated + unallocated, (SELECT sum(pop) FROM mine.tracts)"
        " FROM arealinterp.run_variables WHERE variable = 'pop' ORDER BY run_id LIMIT 1",
    )
    assert allocated == pytest.approx(total)


def test_an_install_from_git_has_the_same_files_and_an_embedded_server(
    install, tmp_path, monkeypatch
):
    repository = tmp_path / "repository.git"
    run("git", "init", "--bare", repository)
    git = ["git", "--git-dir", repository, "--work-tree", ROOT]
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run(*git, "add", "--all", cwd=ROOT)
    run(*git, *author, "commit", "--no-gpg-sign", "--no-verify", "--message=Test", cwd=ROOT)
    command = install(f"git+{repository.as_uri()}")
    (package,) = command.parents[1].glob("lib/*/site-packages/arealinterp_db")
    tracked = run(*git, "ls-files", "arealinterp_db", "sql", "migrations", cwd=ROOT).stdout.split()
    assert [n for n in tracked if not (package / n.removeprefix("arealinterp_db/")).exists()] == []
    with server_folder() as folder:
        monkeypatch.setenv("AREALINTERP_HOME", str(folder))
        assert "No result of a run" in run(command, "runs", cwd=tmp_path).stdout
