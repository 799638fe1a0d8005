from arealinterp_db.installer import sources
from scripts import sql_reference


def test_the_reference_is_up_to_date(bench):
    written = sql_reference.PAGE.read_text()
    assert written == sql_reference.render(bench.db.connection), "run `make reference`"


def test_the_package_knows_the_installed_interface(bench):
    written = sources.INTERFACE.read_text()
    assert written == sql_reference.interface(bench.db.connection), "run `make reference`"
