"""Fixtures for every test: a private PostgreSQL server, and databases in it."""

import functools
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

import psycopg
import pytest
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict

import arealinterp_db as ai
from arealinterp_db.server import Cluster
from tests import real_data, village
from tests.bench import Bench
from tests.citus import Citus, citus_cluster, has_citus
from tests.servers import FAST, server_folder

# A backend remembers every table that it has made, and goes through them all whenever it makes or
# drops another. Within a hundred tests, that doubles the time of a run.
TESTS_PER_CONNECTION = 12
_bench_uses = itertools.count(1)


@pytest.fixture(scope="session")
def cluster() -> Iterator[Cluster]:
    """A running server. Each xdist worker has its own."""
    with server_folder() as folder:
        # Each connection would otherwise link PostGIS and GDAL anew.
        libraries = {"shared_preload_libraries": "postgis-3,postgis_raster-3"}
        cluster = Cluster(folder, FAST | libraries | {"max_connections": 100})
        cluster.start()
        yield cluster


@pytest.fixture(scope="session")
def new_database(cluster: Cluster) -> Callable[..., str]:
    """A function that makes a database and returns its DSN.

    `template` is the name or the DSN of a database that nobody is connected to.
    """
    numbers = itertools.count(1)

    def create(template: str = "template0") -> str:
        name = f"test_{next(numbers)}"
        statement = sql.SQL("CREATE DATABASE {} TEMPLATE {}").format(
            sql.Identifier(name), sql.Identifier(_database_name(template))
        )
        if cluster.installation.version >= 15:
            statement += sql.SQL(" STRATEGY file_copy")  # Faster while fsync is off.
        _execute(cluster.dsn(), statement)
        return cluster.dsn(name)

    return create


@pytest.fixture(scope="session")
def drop_database(cluster: Cluster) -> Callable[[str], None]:
    """A function that drops the database of a DSN, whoever is connected to it."""

    def drop(dsn: str) -> None:
        name = sql.Identifier(_database_name(dsn))
        _execute(cluster.dsn(), sql.SQL("DROP DATABASE {} WITH (FORCE)").format(name))

    return drop


@pytest.fixture(scope="session")
def postgis_template(new_database: Callable[..., str]) -> str:
    """The DSN of a database to clone, with PostGIS and its rasters in `public`."""
    dsn = new_database()
    _execute(dsn, sql.SQL("CREATE EXTENSION postgis; CREATE EXTENSION postgis_raster"))
    return dsn


@pytest.fixture
def postgis_dsn(
    new_database: Callable[..., str], drop_database: Callable[[str], None], postgis_template: str
) -> Iterator[str]:
    """A database for this test alone, with PostGIS and without the toolkit."""
    dsn = new_database(template=postgis_template)
    yield dsn
    drop_database(dsn)


@pytest.fixture(scope="session")
def toolkit_template(new_database: Callable[..., str], postgis_template: str) -> str:
    """The DSN of a database to clone, with the toolkit installed."""
    dsn = new_database(template=postgis_template)
    with ai.connect(dsn) as db:
        db.install()
    return dsn


@pytest.fixture
def toolkit_dsn(
    new_database: Callable[..., str], drop_database: Callable[[str], None], toolkit_template: str
) -> Iterator[str]:
    """A database for this test alone, with the toolkit. `bench` is much quicker."""
    dsn = new_database(template=toolkit_template)
    yield dsn
    drop_database(dsn)


@pytest.fixture(scope="session")
def session_bench(new_database: Callable[..., str], toolkit_template: str) -> Iterator[Bench]:
    """The database that most tests share.

    Wider fixtures keep their tables in other schemas, and do not keep `db`, which is replaced.
    """
    bench = Bench(new_database(template=toolkit_template))
    yield bench
    bench.db.close()


@pytest.fixture
def bench(session_bench: Bench) -> Bench:
    """A connection whose search path starts with an empty schema, `work`."""
    if next(_bench_uses) % TESTS_PER_CONNECTION == 0:
        session_bench.reconnect()
    session_bench.clear()
    return session_bench


@pytest.fixture
def village_db(bench: Bench) -> ai.Database:
    """The bench's connection, with the layers of `tests.village` in `work`."""
    village.build(bench.db.connection, "work")
    return bench.db


@pytest.fixture(scope="session")
def new_role(cluster: Cluster) -> Callable[[], str]:
    """A function that makes an ordinary role, and returns its name."""
    numbers = itertools.count(1)

    def create() -> str:
        name = f"Role {next(numbers)}"  # It needs quotes, wherever it is used.
        _execute(cluster.dsn(), sql.SQL("CREATE ROLE {} LOGIN").format(sql.Identifier(name)))
        return name

    return create


@pytest.fixture(scope="session")
def citus() -> Iterator[Citus]:
    """A coordinator and two workers, with the toolkit. The test is skipped without Citus."""
    if not has_citus():
        pytest.skip("the server lacks the extension citus")
    with citus_cluster() as running:
        yield running


@pytest.fixture(scope="session")
def study_area(session_bench: Bench, shared_data: Path) -> Callable[[str], str]:
    """A function that loads a real study area into a schema of its name, once, and returns that."""

    @functools.cache
    def load(name: str) -> str:
        real_data.load_area(session_bench.db, name)
        return name

    return load


@pytest.fixture(scope="session")
def shared_data() -> Path:
    """The folder of the real study areas. The test is skipped where they are absent."""
    return real_data.folder_or_skip()


def _database_name(name_or_dsn: str) -> str:
    return str(conninfo_to_dict(name_or_dsn)["dbname"]) if "=" in name_or_dsn else name_or_dsn


def _execute(dsn: str, statement: sql.SQL | sql.Composed) -> None:
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute(statement)
