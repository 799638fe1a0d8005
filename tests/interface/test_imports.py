"""Which Python module may import which, read off the source.

An import counts wherever it stands: in a function too, or under TYPE_CHECKING.
"""

import ast
import graphlib
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = "arealinterp_db"
PACKAGE = Path(__file__).parents[2] / ROOT

# From the bottom up. Those in one row know nothing of each other.
LAYERS = [
    {"wording"},
    {"errors", "progress", "methods", "kernels"},
    {"tables", "extras"},
    {"records"},
    {"summary"},
    {"report", "installer", "server"},
    {"files"},
    {"api"},
    {"__init__"},
    {"demo"},
    {"cli"},
    {"__main__"},
]
HEIGHTS = {part: height for height, layer in enumerate(LAYERS) for part in layer}


def read():
    """Return the code of each module by its path in the package."""
    files = PACKAGE.rglob("*.py")
    return {file.relative_to(PACKAGE): file.read_text(encoding="utf-8") for file in files}


def module_name(file):
    return ".".join([ROOT, *Path(file).with_suffix("").parts]).removesuffix(".__init__")


def imported_names(file, code):
    package = ".".join([ROOT, *Path(file).parent.parts])
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{home}.{alias.name}" for alias in node.names)


def import_graph(files):
    """Return the modules of the package that each of them imports."""
    modules = set(map(module_name, files))
    return {
        module_name(file): modules
        & {
            name if name in modules else name.rpartition(".")[0]
            for name in imported_names(file, code)
        }
        for file, code in files.items()
    }


def part_of(module):
    return [*module.split("."), "__init__"][1]


def imports_from_above(graph):
    return sorted(
        (module, other)
        for module, others in graph.items()
        for other in others
        if part_of(other) != part_of(module) and HEIGHTS[part_of(other)] >= HEIGHTS[part_of(module)]
    )


def circle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return set(error.args[1])
    return set()


def test_every_part_has_a_layer():
    assert {part_of(module_name(file)) for file in read()} == set(HEIGHTS)


def test_a_part_imports_only_those_below_it():
    assert imports_from_above(import_graph(read())) == []


def test_no_modules_import_each_other_in_a_circle():
    assert circle(import_graph(read())) == set()


def test_the_report_imports_no_database_library():
    libraries = {
        name.partition(".")[0]
        for file, code in read().items()
        if file.parts[0] == "report"
        for name in imported_names(file, code)
    }
    assert "matplotlib" in libraries
    assert not libraries & {"psycopg", "sqlalchemy"}


@pytest.mark.parametrize(
    "fault",
    [
        "from ..api.run import Run",
        "from ..api import run",
        "import arealinterp_db.api.run",
        "def draw():\n    from ..api.run import Run",
        "if TYPE_CHECKING:\n    from arealinterp_db.api.run import Run",
    ],
)
def test_faults_are_noticed(fault):
    graph = import_graph({"api/run.py": "from .. import report", "report/__init__.py": fault})
    assert imports_from_above(graph) == [(f"{ROOT}.report", f"{ROOT}.api.run")]
    assert circle(graph) == {f"{ROOT}.report", f"{ROOT}.api.run"}
