"""A test that takes `site` runs on a plain server, and on Citus where the machine has it."""

import pytest

from tests.bench import Bench


@pytest.fixture
def citus_bench(citus):
    """An ordinary role's. It is new each time, since a test may have killed a worker."""
    bench = Bench(citus.dsn)
    bench.clear()
    yield bench
    bench.db.close()


@pytest.fixture(params=["plain", "citus"])
def site(request):
    """A bench whose schema `work` is empty."""
    bench = request.getfixturevalue("bench" if request.param == "plain" else "citus_bench")
    bench.db.discard_unfinished()
    return bench
