"""A real pgbouncer."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from arealinterp_db.server.account import server_account
from tests.servers import server_folder
from tests.sessions import wait_until


@contextmanager
def pooler(dsn, size=1, mode="transaction", in_turn=False):
    """Yield the DSN of a pgbouncer."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if program is None:
        pytest.skip("pgbouncer is not installed")
    account, server = server_account(), conninfo_to_dict(dsn)
    with server_folder() as folder:
        home = folder / "pooler"
        account.make_private_folder(home)
        (home / "pgbouncer.ini").write_text(
            f"[databases]\npooled = {make_conninfo(**server)}\n"
            f"[pgbouncer]\nlisten_addr =\nunix_socket_dir = {home}\nauth_type = any\n"
            f"pool_mode = {mode}\ndefault_pool_size = {size}\n"
            f"server_round_robin = {in_turn:d}\n"
        )
        owner = home.stat()
        with subprocess.Popen(
            [program, "--quiet", home / "pgbouncer.ini"], user=owner.st_uid
        ) as process:
            try:
                wait_until((home / ".s.PGSQL.6432").exists)
                yield make_conninfo(host=str(home), port=6432, dbname="pooled", user="postgres")
            finally:
                process.kill()
