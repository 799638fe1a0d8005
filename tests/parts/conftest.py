"""A test that takes `site` runs on a plain server, and on Citus where the machine has it."""

import pytest

from tests.bench import Bench


@pytest.fixture(scope="session")
def citus_bench(citus):
    bench = Bench(citus.dsn)
    yield bench
    bench.db.close()


@pytest.fixture(params=["plain", "citus"])
def site(request):
    """A bench whose schema `work` is empty. On Citus, its role is an ordinary one."""
    bench = request.getfixturevalue("bench" if request.param == "plain" else "citus_bench")
    bench.db.discard_unfinished()
    bench.clear()
    return bench
