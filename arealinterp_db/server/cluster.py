"""Making, starting and stopping one PostgreSQL cluster."""

from __future__ import annotations

import os
import shlex
import shutil
import socket
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Literal

from psycopg.conninfo import make_conninfo

from ..errors import ServerError
from .account import server_account
from .binaries import Installation, find_installation
from .folders import PORT, make_storage, socket_folder, socket_name

_SUPERUSER = "postgres"
_PATIENCE = "--timeout=600"  # seconds: recovery after a crash, or a last checkpoint, can be long
_LOG_LINES_SHOWN = 8

# The server inherits nothing. PL/Python locates its libraries from the first python3 on PATH,
# so an active virtual environment would hide the system's numpy.
_ENVIRONMENT = {
    "PATH": "/usr/bin:/bin",
    "LC_ALL": "C",
    "PYTHONNOUSERSITE": "1",
    "PYTHONUTF8": "1",
    # Each backend is a process of its own already; BLAS threads would only compete with them.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


class Cluster:
    """A PostgreSQL cluster kept in `folder`, and made there when it is first started.

    It listens on a Unix socket only. There are no passwords: the socket lies in a folder that
    only the server's account and root can enter. `settings` are server parameters, and hold for
    the starts made through this object. With a `loopback_port` it also listens on 127.0.0.1, where
    it refuses everybody unless the setting `hba_file` has other rules.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        settings: Mapping[str, str | int] | None = None,
        loopback_port: int | None = None,
    ) -> None:
        self.folder = Path(folder).expanduser().resolve()
        self.port = loopback_port or PORT
        self._address = "127.0.0.1" if loopback_port else ""
        self._settings = dict(settings or {})
        self._account = server_account()

    @cached_property
    def installation(self) -> Installation:
        """The programs that run this cluster; psql and pg_dump are in its `bin_folder`."""
        stamp = self._data / "PG_VERSION"
        return find_installation(int(stamp.read_text()) if stamp.exists() else None)

    @property
    def log_file(self) -> Path:
        return self._storage / "server.log"

    @property
    def pid(self) -> int:
        """The process that starts all the others, while the server is running."""
        return int((self._data / "postmaster.pid").read_text().split()[0])

    @property
    def is_running(self) -> bool:
        # A pid file outlives a crash, and its number may since have gone to another process.
        if not self._account.owns_privately(self._socket_folder):
            return False
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self._socket_folder / socket_name(self.port))) == 0

    def dsn(self, dbname: str = "postgres", user: str = _SUPERUSER) -> str:
        """Return a libpq connection string, which stays the same from one start to the next."""
        host = str(self._socket_folder)
        return make_conninfo(host=host, port=self.port, dbname=dbname, user=user)

    def start(self) -> None:
        """Start the server unless it is running, and wait until it takes connections."""
        if self.is_running:
            return
        _ = self.installation  # If PostgreSQL is missing, say so before making any folder.
        make_storage(self.folder / "postgres", self._account)
        self._account.make_private_folder(self._socket_folder)
        if not self._data.exists():
            self._initialize()
        settings = self._settings | {
            "listen_addresses": self._address,
            "port": self.port,
            "unix_socket_directories": self._socket_folder,
            "unix_socket_permissions": "0700",
        }
        # pg_ctl hands its options to a shell, so they are quoted and the log's name is relative.
        options = shlex.join(f"--{name}={value}" for name, value in settings.items())
        if self.log_file.exists():
            self.log_file.replace(self.log_file.with_suffix(".log.1"))
        done = self._run("pg_ctl", "start", _PATIENCE, "-l", self.log_file.name, "-o", options)
        if done.returncode:
            logged = self.log_file.read_text(errors="replace") if self.log_file.exists() else ""
            raise self._failure("start", logged or done.stdout)

    def stop(self, mode: Literal["fast", "immediate"] = "fast") -> None:
        """Stop the server if it is running. "immediate" skips the checkpoint, as a crash does."""
        if not self.is_running:
            return
        done = self._run("pg_ctl", "stop", _PATIENCE, f"--mode={mode}")
        if done.returncode and self.is_running:
            raise self._failure("stop", done.stdout)
        if self._socket_folder != self._storage:
            with suppress(OSError):
                self._socket_folder.rmdir()

    @property
    def _storage(self) -> Path:
        return (self.folder / "postgres").resolve()

    @property
    def _data(self) -> Path:
        return self._storage / "data"

    @property
    def _socket_folder(self) -> Path:
        return socket_folder(self._storage, self.port)

    def _initialize(self) -> None:
        # Built under another name, so that an interrupted initdb is never taken for a cluster.
        draft = self._storage / "data.draft"
        shutil.rmtree(draft, ignore_errors=True)
        options = [f"--username={_SUPERUSER}", "--auth-local=trust", "--auth-host=reject"]
        options += ["--encoding=UTF8", "--locale=C", f"--lc-ctype={_unicode_locale()}"]
        if self._settings.get("fsync") == "off":
            options.append("--no-sync")
        done = self._run("initdb", f"--pgdata={draft.name}", *options)
        if done.returncode:
            raise self._failure("be made", done.stdout)
        draft.rename(self._data)

    def _run(self, program: str, *arguments: str) -> subprocess.CompletedProcess[str]:
        return self._account.run(
            [self.installation.bin_folder / program, *arguments],
            cwd=self._storage,
            env=_ENVIRONMENT | {"HOME": str(self._storage), "PGDATA": str(self._data)},
        )

    def _failure(self, action: str, output: str) -> ServerError:
        last_lines = "\n".join(output.strip().splitlines()[-_LOG_LINES_SHOWN:])
        return ServerError(
            f"the server in {self.folder} could not {action}:\n{last_lines}",
            f"Its files and its log are in {self._storage}. --dsn uses another server instead.",
        )


def _unicode_locale() -> str:
    """Return a locale in which lower() and regular expressions know letters beyond ASCII."""
    try:
        listed = subprocess.run(["locale", "-a"], capture_output=True, check=False).stdout.split()
    except OSError:
        return "C"
    preferred = ("C.UTF-8", "C.utf8", "en_US.UTF-8", "en_US.utf8")
    return next((name for name in preferred if name.encode() in listed), "C")
