import pytest

from arealinterp_db.errors import UnsupportedError
from arealinterp_db.server import Cluster, binaries


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A function that lays out a PostgreSQL, on a machine that has no other."""
    monkeypatch.delenv("AREALINTERP_PG_BIN", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "nothing"))
    monkeypatch.setattr(binaries, "_PACKAGED_FOLDERS", [f"{str(tmp_path).lstrip('/')}/*/bin"])

    def lay_out(version, postgis=True):
        folder = tmp_path / str(version) / "bin"
        folder.mkdir(parents=True)
        for program in ("postgres", "initdb", "pg_ctl"):
            (folder / program).write_text(f"#!/bin/sh\necho '{program} (PostgreSQL) {version}.2'\n")
            (folder / program).chmod(0o755)
        if postgis:
            (folder.parent / "share/extension").mkdir(parents=True)
            (folder.parent / "share/extension/postgis.control").touch()
        return folder

    return lay_out


def test_takes_the_newest_with_postgis(install):
    install(9), install(14), install(16), install(17, postgis=False)
    assert binaries.find_installation().version == 16


def test_an_existing_cluster_keeps_its_version(install, tmp_path):
    install(14), install(16)
    (tmp_path / "home/postgres/data").mkdir(parents=True)
    (tmp_path / "home/postgres/data/PG_VERSION").write_text("14\n")
    assert Cluster(tmp_path / "home").installation.version == 14


def test_a_cluster_whose_version_is_gone_is_told_both_ways_on(install):
    install(17)
    with pytest.raises(UnsupportedError, match="needs PostgreSQL 15") as caught:
        binaries.find_installation(15)
    assert "set AREALINTERP_HOME to a new folder" in caught.value.hint
    assert "own repository has the others" in caught.value.hint


def test_the_variable_wins(install, monkeypatch):
    install(16)
    monkeypatch.setenv("AREALINTERP_PG_BIN", str(install(14)))
    assert binaries.find_installation().version == 14


def test_path_is_searched(install, monkeypatch):
    monkeypatch.setattr(binaries, "_PACKAGED_FOLDERS", [])
    monkeypatch.setenv("PATH", str(install(15)))
    assert binaries.find_installation().version == 15


def test_a_wrong_variable_is_not_passed_over(install, monkeypatch, tmp_path):
    install(16)
    monkeypatch.setenv("AREALINTERP_PG_BIN", str(tmp_path))
    with pytest.raises(UnsupportedError, match="holds no PostgreSQL"):
        binaries.find_installation()


def test_too_old_says_what_to_install_and_makes_no_folder(install, tmp_path):
    install(13)
    with pytest.raises(UnsupportedError, match="14 or later") as raised:
        Cluster(tmp_path / "home").start()
    assert "apt-get install postgresql " in raised.value.hint
    assert not (tmp_path / "home").exists()


def test_missing_postgis_names_its_package(install):
    install(16, postgis=False)
    with pytest.raises(UnsupportedError, match="has no PostGIS") as raised:
        binaries.find_installation()
    assert "postgresql-16-postgis-3" in raised.value.hint
