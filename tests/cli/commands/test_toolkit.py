import re
import shlex
import signal

import psycopg

from arealinterp_db.server import Cluster
from tests.cli.shell import finish, start


def test_install_status_and_uninstall(offline, postgis_dsn):
    dsn = ("--dsn", postgis_dsn)
    assert "not installed" in offline.run("status", *dsn).out
    advice = offline.refused("interpolate a b c --extensive pop", *dsn)
    assert "`arealinterp install` with the same --dsn" in advice

    assert "is installed" in offline.run("install", *dsn).out
    status = offline.json("status", *dsn)
    assert (status["installed"], status["is_current"], status["raster"]) == (True, True, True)

    assert "Removed" in offline.run("uninstall", *dsn).out
    assert offline.json("status", *dsn)["installed"] is False


def test_a_toolkit_from_another_build_is_left_alone_with_a_warning(offline, toolkit_dsn):
    with psycopg.connect(toolkit_dsn) as connection:
        connection.execute(
            "CREATE OR REPLACE FUNCTION arealinterp._fingerprint() RETURNS text RETURN 'other'"
        )
    assert "`arealinterp install`" in offline.run("runs --dsn", toolkit_dsn).err
    assert "up to date" in offline.run("status --dsn", toolkit_dsn).out


def test_a_new_embedded_server_needs_no_install(offline, embedded_home):
    offline.run("uninstall")
    said = offline.run("status").out
    assert "the first command that needs it will install it" in said
    assert "`arealinterp install`" not in said


def test_serve_keeps_the_server_up_until_it_is_told_to_stop(offline, embedded_home):
    process = start("serve")
    try:
        said = ""
        while "Ctrl-C" not in said and (line := process.stdout.readline()):
            said += line
        assert "QGIS" in said
        _, dsn = shlex.split(re.search(r"psql '.*", said)[0])
        assert offline.json("status")["installed"]
        with psycopg.connect(dsn) as connection:
            assert connection.execute("SELECT arealinterp.area_weighting()").fetchone()
    finally:
        process.send_signal(signal.SIGTERM)
        done = finish(process)
    assert (done.status, done.err) == (0, "")
    assert not Cluster(embedded_home).is_running
