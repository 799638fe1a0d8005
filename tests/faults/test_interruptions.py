"""A run that is stopped leaves nothing behind. Locks hold it at the place to stop it."""

import signal
import threading
from contextlib import contextmanager

import pytest

import arealinterp_db as ai
from arealinterp_db.errors import translated
from tests.sessions import PATIENCE, holding, wait_for_blocked, wait_until
from tests.village import METHODS, PEOPLE, doubled, move, people, run_count, scratch_tables

GATES = {
    "reading": "LOCK TABLE work.wards",
    # By then the rows have been written, and the run is half recorded.
    "recording": "LOCK TABLE arealinterp._run_variables IN SHARE MODE",
}
ENDLESS = ai.methods.pycnophylactic(
    cell_size=10, smoothness="biharmonic", tolerance=1e-300, max_iterations=2_000_000_000
)
gates = pytest.mark.parametrize("gate", GATES.values(), ids=GATES)
hosts = pytest.mark.parametrize("host", ["server", "client"])


@contextmanager
def leaving_nothing(db):
    before = run_count(db.connection)
    yield
    assert people(db.connection) == PEOPLE
    assert run_count(db.connection) == before
    assert scratch_tables(db.connection) == []
    assert db.connection.execute("SELECT to_regclass('fresh')").fetchone() == (None,)
    wait_until(lambda: not db.connection.execute("TABLE arealinterp.progress").rowcount)


class Ticks:
    """A progress callback that tells when the kernel has reported from inside its loop."""

    def __init__(self):
        self.reports = 0
        self.in_kernel = threading.Event()

    def __call__(self, stage, done):
        self.reports += stage == "pycnophylactic"
        if self.reports > 1:
            self.in_kernel.set()


@gates
@pytest.mark.parametrize(
    ("stop", "error"),
    [("pg_cancel_backend", ai.CancelledError), ("pg_terminate_backend", ai.ServerError)],
)
@pytest.mark.parametrize("table", ["people", "fresh"])
def test_a_run_is_cancelled_or_killed(db, bench, another, pool, gate, stop, error, table):
    runner = another()
    with leaving_nothing(db), holding(bench.dsn, gate):
        pid = runner.connection.info.backend_pid
        if table == "people":
            running = pool.submit(runner.refresh, table)
        else:
            running = pool.submit(move, runner, table)
        wait_for_blocked(db.connection)
        assert people(db.connection) == PEOPLE
        bench.sql(f"SELECT {stop}(%s)", pid)
        assert isinstance(running.exception(PATIENCE), error)
    db.refresh("people")
    assert people(db.connection) == doubled()


@pytest.mark.parametrize("limit", ["statement_timeout", "lock_timeout"])
def test_a_call_in_sql_times_out(db, bench, another, limit):
    runner = another().connection
    runner.execute(f"SET {limit} = 300")
    with (
        leaving_nothing(db),
        holding(bench.dsn, GATES["recording"]),
        pytest.raises(ai.CancelledError, match="timeout"),
        translated(),
    ):
        runner.execute("CALL arealinterp.refresh('people')")


@hosts
def test_statement_timeout_stops_a_kernel(db, another, host):
    ticks = Ticks()
    runner = another(kernels=host, progress=ticks)
    milliseconds = 1000
    with leaving_nothing(db):
        while not ticks.in_kernel.is_set():  # On a busy machine, it first runs out too soon.
            ticks.reports = 0
            runner.connection.execute(f"SET statement_timeout = {milliseconds}")
            with pytest.raises(ai.CancelledError) as caught:
                move(runner, "fresh", method=ENDLESS)
            milliseconds *= 2
    assert caught.value.message == "canceling statement due to statement timeout"


@pytest.fixture
def press_ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@hosts
def test_ctrl_c_stops_a_kernel(db, another, pool, press_ctrl_c, host):
    ticks = Ticks()
    runner = another(kernels=host, progress=ticks)
    frame = db.read("wards")
    pool.submit(lambda: ticks.in_kernel.wait(PATIENCE) and press_ctrl_c())
    with leaving_nothing(db), pytest.raises(KeyboardInterrupt):
        move(runner, "fresh", target=frame, method=ENDLESS)
    assert runner.refresh("people").row_count == 2


def test_ctrl_c_stops_a_run_that_is_waiting(db, bench, another, pool, press_ctrl_c):
    runner = another()
    with leaving_nothing(db), holding(bench.dsn, GATES["recording"]):
        pool.submit(lambda: wait_for_blocked(db.connection) or press_ctrl_c())
        with pytest.raises(KeyboardInterrupt):
            runner.refresh("people")


@hosts
@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_what_is_raised_while_showing_progress_stops_the_run(db, another, host, error):
    ticks = Ticks()

    def show(stage, done):
        ticks(stage, done)
        if ticks.in_kernel.is_set():
            raise error

    with leaving_nothing(db), pytest.raises(error):
        move(another(kernels=host, progress=show), "fresh", method=ENDLESS)


@hosts
def test_a_kernels_error_reads_the_same_from_both_hosts(db, another, host):
    runner = another(kernels=host)
    with leaving_nothing(db), runner.connection.transaction(force_rollback=True):
        # The SQL refuses bad input before a kernel can, so it is made to pose a bad problem.
        runner.connection.execute("""
            CREATE OR REPLACE FUNCTION arealinterp._em_problem(this arealinterp._fit) RETURNS jsonb
            LANGUAGE sql SET search_path = arealinterp, pg_temp, public
            RETURN jsonb_build_object('classes', '{a}'::text[], 'blocks', ARRAY[
                arealinterp._store_blocks('0', '{zone, count, region, holder, class, area}',
                    'SELECT 0 AS block, 1 AS zone, 1 AS count, 0 AS region, 1 AS holder,
                            0 AS class, -1 AS area')])""")
        with pytest.raises(ai.DataError) as caught:
            move(runner, "fresh", method=METHODS["em"])
    assert vars(caught.value) == {
        "message": "some class areas are negative or not finite",
        "hint": "Check the sizes in the ancillary layer.",
        "sqlstate": "22000",
    }
