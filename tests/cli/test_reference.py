"""What the command knows of the routines is what the server has."""

import inspect
from dataclasses import fields

import pytest
import typer

import arealinterp_db as ai
from arealinterp_db.cli import reference
from arealinterp_db.cli.app import application
from arealinterp_db.files import LoadOptions

COMMANDS = typer.main.get_command(application()).commands

ARGUMENTS = """
SELECT proname, name, typname, place <= pronargs - pronargdefaults AS required
FROM pg_proc,
unnest(proargnames[:pronargs], proargtypes::oid[]) WITH ORDINALITY a (name, type, place),
LATERAL (SELECT replace(format_type(type, NULL), 'double precision', 'float8')) t (typname)
WHERE pronamespace = 'arealinterp'::regnamespace AND proname !~ '^_' AND name <> 'search_path'
ORDER BY proname, place
"""


def names_in(command):
    parameters = COMMANDS[command].params
    return {spelling.lower() for each in parameters for spelling in each.opts}


def test_arguments_are_those_of_the_installed_routines(bench):
    read = [
        (routine.name, each.name, each.type, each.required)
        for routine in reference.routines().values()
        for each in routine.arguments.values()
    ]
    installed = [tuple(row.values()) for row in bench.sql(ARGUMENTS)]
    assert sorted(read) == sorted(installed)


def test_methods_are_those_that_the_server_and_python_know(bench):
    assert list(reference.methods()) == bench.value("SELECT arealinterp._method_names()")
    assert {*reference.methods(), "Method"} == set(ai.methods.__all__)


def test_every_sql_argument_is_a_flag_or_a_positional_of_its_command(bench):
    wanted = [row for row in bench.sql(ARGUMENTS) if row["proname"] not in reference.methods()]
    assert len(wanted) > 80
    for row in wanted:
        spellings = {row["name"], "--" + row["name"].replace("_", "-")}
        assert spellings & names_in(row["proname"].replace("_", "-")), row


@pytest.mark.parametrize(
    "routine",
    [each for each in reference.routines().values() if not each.is_method],
    ids=lambda routine: routine.name,
)
def test_python_takes_every_flag_and_each_has_help(routine):
    taken = inspect.signature(getattr(ai.Database, routine.name)).parameters
    assert routine.arguments.keys() <= taken.keys()
    assert all(each.help for each in routine.arguments.values())


def test_load_has_a_flag_for_every_option():
    wanted = {"--" + each.name.replace("_", "-") for each in fields(LoadOptions)}
    assert wanted <= names_in("load")
    assert wanted <= names_in("interpolate")


def test_no_flag_of_a_routine_has_a_default_of_its_own():
    for name in COMMANDS.keys() - {"demo"}:
        for each in COMMANDS[name].params:
            assert each.required or each.default in (None, False), (name, each.name)


def test_help_shows_the_defaults_of_sql(offline):
    text = " ".join(offline.run("interpolate --help").out.split())
    for default in ("whole", "skip", "fail", "area_weighting"):
        assert f"[default: {default}]" in text
