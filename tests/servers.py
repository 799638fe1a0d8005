"""Throwaway servers for tests."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from arealinterp_db.server import Cluster

# Durability against a power cut is of no use here. A server crash is still survived.
# Each run leaves dead rows in the system catalogs, which would slow the next.
FAST = {"fsync": "off", "full_page_writes": "off", "autovacuum_naptime": "10s"}


@contextmanager
def server_folder() -> Iterator[Path]:
    """Yield a folder for a cluster, then stop the cluster and remove it.

    Unlike `tmp_path`, it can be entered by the account that runs the server for root.
    """
    with tempfile.TemporaryDirectory(prefix="arealinterp-test-") as name:
        folder = Path(name)
        folder.chmod(0o711)
        try:
            yield folder
        finally:
            Cluster(folder).stop("immediate")
