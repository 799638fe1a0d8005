"""Where a cluster keeps its files and its socket."""

from __future__ import annotations

import hashlib
import logging
import os
import tempfile
from pathlib import Path

from ..errors import ServerError
from .account import Account

PORT = 5432
"""It only names the socket: no TCP port is opened."""

_LONGEST_SOCKET_PATH = 103  # bytes, on macOS; Linux allows 107
_SYSTEM_STORAGE = Path("/var/lib/arealinterp")

_log = logging.getLogger(__name__)


def make_storage(path: Path, account: Account) -> None:
    """Make `path` a folder that is private to the account, or a link to one.

    Root's own folders are closed to the account that it borrows. The files then go under
    /var/lib, and `path` leads to them.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_symlink() and not path.exists():
        raise ServerError(
            f"the server's files were in {path.readlink()}, which is gone",
            f"Restore that folder, or remove the link {path} to start with an empty server.",
        )
    if not path.exists() and account.is_borrowed and not account.can_enter(path.parent):
        _SYSTEM_STORAGE.mkdir(exist_ok=True)
        _SYSTEM_STORAGE.chmod(0o711)
        storage = Path(tempfile.mkdtemp(prefix="server-", dir=_SYSTEM_STORAGE))
        account.take(storage)
        path.symlink_to(storage)
        _log.warning(
            "PostgreSQL does not run as root and cannot enter %s, so its files are kept in %s.",
            path.parent,
            storage,
        )
    account.make_private_folder(path.resolve())


def socket_name(port: int) -> str:
    return f".s.PGSQL.{port}"


def socket_folder(storage: Path, port: int) -> Path:
    """Return the storage folder or, if it cannot hold a socket, a stand-in with a steady name."""
    fits = len(os.fsencode(storage / socket_name(port))) <= _LONGEST_SOCKET_PATH
    # Both the server and libpq read a comma as the end of one folder in a list.
    if fits and "," not in str(storage):
        return storage
    # Not $TMPDIR, which can be long too, and can differ between two users of one server.
    return Path("/tmp") / f"arealinterp-{hashlib.sha256(os.fsencode(storage)).hexdigest()[:16]}"
