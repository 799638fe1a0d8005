"""What can be known of the container without an engine to run it."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import psycopg
import pytest
import yaml
from psycopg.conninfo import conninfo_to_dict

ROOT = Path(__file__).resolve().parents[1]
SERVICE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["db"]
CITUS = yaml.safe_load((ROOT / "docker-compose.citus.yml").read_text())["services"]
DOCKERFILE = ROOT / SERVICE["build"]["context"] / SERVICE["build"]["dockerfile"]


def instructions(keyword):
    lines = DOCKERFILE.read_text().replace("\\\n", " ").splitlines()
    return [line.removeprefix(keyword) for line in lines if line.startswith(f"{keyword} ")]


def copied():
    return [Path(source) for copy in instructions("COPY") for source in copy.split()[:-1]]


@pytest.mark.parametrize("file", ["docker-compose.yml", "docker-compose.citus.yml"])
def test_compose_accepts_the_file(file):
    for compose in (["docker", "compose"], ["docker-compose"]):
        if not shutil.which(compose[0]):
            continue
        if subprocess.run([*compose, "version"], capture_output=True).returncode == 0:
            command = [*compose, "--file", file, "config"]
            done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            return
    pytest.skip("Docker Compose is not installed")


def test_the_port_is_bound_to_loopback():
    for services in ([SERVICE], CITUS.values()):
        ports = [port for service in services for port in service.get("ports", [])]
        assert [port.split(":")[0] for port in ports] == ["127.0.0.1"]


def test_the_setup_of_citus_waits_for_each_node_that_it_joins():
    script, *nodes = CITUS["setup"]["entrypoint"]
    assert CITUS["setup"]["volumes"] == [f"./docker{script}:{script}:ro"]
    assert os.access(ROOT / f"docker{script}", os.X_OK)
    assert [node.split(":")[0] for node in nodes] == list(CITUS["setup"]["depends_on"])
    assert CITUS.keys() == {"setup", *CITUS["setup"]["depends_on"]}


@pytest.mark.parametrize("source", copied(), ids=str)
def test_each_copied_file_is_in_the_build_context(source):
    assert (ROOT / source).exists()
    assert f"!{source.parts[0]}" in (ROOT / ".dockerignore").read_text().splitlines()


def test_commands_are_valid_shell():
    script = "\n".join(instructions("RUN"))
    assert "apt-get" in script
    assert subprocess.run(["sh", "-n"], input=script, text=True).returncode == 0


def test_the_first_start_installs_the_toolkit(new_database, drop_database):
    dsn = new_database()
    parts = conninfo_to_dict(dsn)
    environment = {
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.defpath]),
        "PGHOST": parts["host"],
        "POSTGRES_USER": parts["user"],
        "POSTGRES_DB": parts["dbname"],
    }
    subprocess.run([ROOT / "docker/install-toolkit.sh"], env=environment, check=True)
    with psycopg.connect(dsn) as connection:
        method = connection.execute("SELECT arealinterp.area_weighting() ->> 'name'").fetchone()
    assert method == ("area_weighting",)
    drop_database(dsn)


def test_a_windows_clone_keeps_the_line_ends_of_scripts(tmp_path):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    script = Path(shutil.copy(ROOT / "docker/install-toolkit.sh", tmp_path))
    git = ["git", "-C", tmp_path, "-c", "core.autocrlf=true"]
    subprocess.run([*git, "init", "--quiet"], check=True)
    subprocess.run([*git, "add", "."], check=True)
    script.unlink()
    subprocess.run([*git, "checkout-index", "--all", "--force"], check=True)
    assert b"\r" not in script.read_bytes()
