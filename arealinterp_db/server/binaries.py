"""Finding the PostgreSQL installations on this machine."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import UnsupportedError

OLDEST_VERSION = 14

_PACKAGED_FOLDERS = (
    "usr/lib/postgresql/*/bin",  # Debian, Ubuntu
    "usr/pgsql-*/bin",  # the PostgreSQL project's RPMs
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
    "home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
    "Applications/Postgres.app/Contents/Versions/*/bin",
)


@dataclass(frozen=True)
class Installation:
    """The programs of one major version of PostgreSQL."""

    bin_folder: Path
    version: int

    def has_extension(self, name: str) -> bool:
        prefix = self.bin_folder.parent
        # Fedora ships pg_config apart from the server, so the usual places are tried as well.
        folders = [prefix / "share", prefix / "share/pgsql", prefix / "share/postgresql"]
        if configured := _output(self.bin_folder / "pg_config", "--sharedir"):
            folders = [Path(configured)]
        return any((folder / "extension" / f"{name}.control").is_file() for folder in folders)


def find_installation(version: int | None = None) -> Installation:
    """Return $AREALINTERP_PG_BIN, or else the newest PostgreSQL that has PostGIS.

    An existing cluster passes its major `version`, since no other can read its files.
    """
    if chosen := os.environ.get("AREALINTERP_PG_BIN"):
        installation = _inspect(Path(chosen))
        if installation is None:
            raise UnsupportedError(
                f"AREALINTERP_PG_BIN is {chosen}, which holds no PostgreSQL server",
                "Set it to the folder that holds postgres, initdb and pg_ctl, or unset it.",
            )
        found = [installation]
    else:
        found = [each for each in map(_inspect, dict.fromkeys(_candidate_folders())) if each]

    suitable = [
        each for each in found if each.version >= OLDEST_VERSION and version in (None, each.version)
    ]
    if not suitable:
        wanted = f"PostgreSQL {version or f'{OLDEST_VERSION} or later'}"
        place = f"AREALINTERP_PG_BIN ({chosen})" if chosen else "this machine"
        raise UnsupportedError(
            f"the embedded server needs {wanted}, which {place} does not have",
            _what_to_install(None) if version is None else _how_to_get_back(version),
        )
    suitable.sort(key=lambda each: each.version, reverse=True)
    for each in suitable:
        if each.has_extension("postgis"):
            return each
    raise UnsupportedError(
        f"PostgreSQL {suitable[0].version} in {suitable[0].bin_folder} has no PostGIS",
        _what_to_install(suitable[0].version),
    )


def _candidate_folders() -> Iterator[Path]:
    for pattern in _PACKAGED_FOLDERS:
        yield from (folder.resolve() for folder in sorted(Path("/").glob(pattern)))
    if configured := _output("pg_config", "--bindir"):
        yield Path(configured).resolve()
    if on_path := shutil.which("postgres"):
        yield Path(on_path).resolve().parent


def _inspect(folder: Path) -> Installation | None:
    if not all((folder / program).is_file() for program in ("postgres", "initdb", "pg_ctl")):
        return None
    version = re.search(r"\(PostgreSQL\) (\d+)", _output(folder / "postgres", "--version"))
    return Installation(folder.resolve(), int(version[1])) if version else None


def _output(program: str | Path, option: str) -> str:
    """Return what a program prints, or nothing if it is absent or fails."""
    try:
        done = subprocess.run([program, option], capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return ""
    return done.stdout.strip()


def _what_to_install(version: int | None) -> str:
    if version is None:
        debian = "postgresql postgresql-postgis"
    else:
        debian = (
            f"postgresql-{version} postgresql-{version}-postgis-3 postgresql-plpython3-{version}"
            " python3-numpy python3-scipy"
        )
    homebrew = f"postgresql@{version}" if version else "postgresql"
    return (
        f"On Debian or Ubuntu: `sudo apt-get install {debian}`."
        " On Fedora: `sudo dnf install postgresql-server postgis`."
        f" With Homebrew: `brew install {homebrew} postgis`."
        " Or set AREALINTERP_PG_BIN to the folder that holds initdb,"
        " or use another server with --dsn."
    )


def _how_to_get_back(version: int) -> str:
    """A system's upgrade can take away the version that made a cluster, and its packages too."""
    return (
        f"Its tables were made by version {version}, and no other can read them. To start afresh,"
        " set AREALINTERP_HOME to a new folder. To keep them, install that version with PostGIS"
        " and dump them. Debian and Ubuntu offer one version each, and the PostgreSQL project's"
        f" own repository has the others. {_what_to_install(version)}"
    )
