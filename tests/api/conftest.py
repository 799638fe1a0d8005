import pytest
from psycopg.conninfo import make_conninfo

from tests.bench import Bench, box


@pytest.fixture
def reader(bench):
    """A read-only bench. Two tracts of 2 km² hold 100 and 40 people, at the centre of UTM 31N."""
    shapes = [box(500, 0, 502, 1), box(502, 0, 504, 1)]
    bench.table("tracts", shapes, 32631, pop=[100, 40], rate=[0.1, 0.5], gappy=[8, None])
    options = "-c search_path=work,public -c default_transaction_read_only=on"
    reader = Bench(make_conninfo(bench.dsn, options=options))
    with reader.db:
        yield reader
