import pytest

from tests.bench import Bench


@pytest.fixture(scope="module")
def analyst(citus):
    """A bench for the ordinary role on the coordinator. Each module keeps to its own schemas."""
    bench = Bench(citus.dsn)
    yield bench
    bench.db.close()
