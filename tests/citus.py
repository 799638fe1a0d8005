"""A throwaway Citus cluster on loopback: a coordinator and two workers."""

import secrets
import socket
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from arealinterp_db.server import Cluster
from arealinterp_db.server.binaries import find_installation
from tests.servers import FAST, server_folder
from tests.sessions import connect, execute

ROLE = "Analyst 1"  # It needs quotes, wherever it is used.
DATABASE = "postgres"
LOOPBACK = "127.0.0.1"

_SETTINGS = FAST | {
    "shared_preload_libraries": "citus",
    "citus.enable_statistics_collection": "off",
    "citus.local_hostname": LOOPBACK,
    "citus.node_conninfo": "sslmode=disable",
    "citus.shard_count": 4,
}
# Every account on this machine can reach loopback, so the nodes give each other a password.
_ACCESS = f"local all all trust\nhost all all {LOOPBACK}/32 scram-sha-256\n"


@dataclass(frozen=True)
class Citus:
    """A running cluster. A node's `pid` is its postmaster's, and its `dsn()` is a superuser's."""

    coordinator: Cluster
    workers: tuple[Cluster, ...]
    password: str

    @property
    def nodes(self) -> tuple[Cluster, ...]:
        return (self.coordinator, *self.workers)

    @property
    def dsn(self) -> str:
        """The ordinary role on the coordinator. Its search path starts with its schema, `work`."""
        return self.coordinator.dsn(DATABASE, ROLE)

    @property
    def pids(self) -> list[int]:
        """The postmasters, with the coordinator's first. A restart changes a worker's."""
        return [node.pid for node in self.nodes]

    def kill(self, worker: int) -> None:
        """Stop worker 0 or 1 as a crash does."""
        self.workers[worker].stop("immediate")

    def restart(self, worker: int) -> None:
        """Start a worker again, and settle the commits that it was in the middle of.

        A session that had used the worker may fail once more, on the connection that it kept.
        """
        self.workers[worker].start()
        execute(self.coordinator.dsn(DATABASE), "SELECT recover_prepared_transactions()")

    def add_citus(self, database: str, extensions: str = "") -> None:
        """Add Citus, and then run `extensions`, in the database of this name on every node."""
        # Citus takes node 0 for all the others, and -1 for the node itself.
        preparation = f"""
            CREATE EXTENSION citus;
            INSERT INTO pg_dist_authinfo
            SELECT node, rolname, 'password={self.password}'
            FROM pg_roles, unnest('{{0, -1}}'::integer[]) node WHERE rolcanlogin;
            {extensions}"""
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda node: execute(node.dsn(database), preparation), self.nodes))

    def register(self, database: str, *nodes: Cluster) -> None:
        """Make nodes a part of the cluster in one database."""
        for node in nodes:
            routine = "citus_set_coordinator_host" if node is self.coordinator else "citus_add_node"
            execute(self.coordinator.dsn(database), f"SELECT {routine}('{LOOPBACK}', {node.port})")


def has_citus() -> bool:
    return find_installation().has_extension("citus")


@contextmanager
def citus_cluster(settings: dict[str, str | int] | None = None) -> Iterator[Citus]:
    """Yield a cluster with the toolkit, which the ordinary role owns. `settings` go to each node.

    A superuser installs it, so that it has the PL/Python routines if the server can run them.
    """
    with ExitStack() as stack:
        coordinator, *workers = [
            stack.enter_context(_node(port, settings or {})) for port in _free_ports(3)
        ]
        citus = Citus(coordinator, tuple(workers), secrets.token_hex())
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda node: _start(node, citus.password), citus.nodes))
        citus.add_citus(DATABASE, "CREATE EXTENSION postgis; CREATE EXTENSION postgis_raster")
        citus.register(DATABASE, *citus.nodes)
        execute(
            coordinator.dsn(DATABASE),
            f"""
            CREATE SCHEMA work AUTHORIZATION "{ROLE}";
            CREATE SCHEMA arealinterp AUTHORIZATION "{ROLE}";
            GRANT CREATE ON DATABASE {DATABASE} TO "{ROLE}";
            ALTER ROLE "{ROLE}" SET search_path = work, public""",
        )
        with connect(coordinator.dsn(DATABASE)) as db:
            db.install()
        yield citus


@contextmanager
def _node(port: int, settings: dict[str, str | int]) -> Iterator[Cluster]:
    with server_folder() as folder:
        rules = folder / "pg_hba.conf"
        rules.write_text(_ACCESS)
        rules.chmod(0o644)
        node = Cluster(folder, _SETTINGS | {"hba_file": str(rules)} | settings, loopback_port=port)
        try:
            yield node
        finally:
            node.stop("immediate")


def _start(node: Cluster, password: str) -> None:
    node.start()
    execute(
        node.dsn(),
        f"""ALTER ROLE CURRENT_USER PASSWORD '{password}';
            CREATE ROLE "{ROLE}" LOGIN PASSWORD '{password}'""",
    )


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(count)]
        # Citus tries the nodes in this order, which must not differ from one run to the next.
        return sorted(each.getsockname()[1] for each in held)
