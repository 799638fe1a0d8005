"""The table of methods that the shared suite runs. A new method joins by adding one entry.

The layers that the entries name are those of `tests.sql.ground`.
"""

import random
import zlib
from dataclasses import dataclass

import pytest

from arealinterp_db import methods


@dataclass(frozen=True)
class Entry:
    method: dict
    fitted: bool = False
    """It learns from the counts."""
    even: bool = True
    """On even ground, it gives what area weighting does for cuts at whole kilometres."""
    fine: bool = True
    """That holds for a north-south cut anywhere, too."""
    needs_features: bool = True
    """It finds no mass where its layer has nothing."""

    @property
    def is_free(self):
        """It needs no totals of the targets, so it takes groups, several counts and overlaps."""
        return "totals" not in self.method

    @property
    def kind(self):
        """What the pipeline does for it. Entries of a kind differ only in their mass."""
        if self.method["name"] in ("auto", "blend", "constrained"):
            return "composed"
        if "cell_size" in self.method:
            return "lattice"
        if self.fitted:
            return "fitted"
        return "guided" if self.layers else "plain"

    @property
    def layers(self):
        """The names of the layers that guide it."""
        return sorted(set(_layers(self.method)))


METHODS = {
    "area_weighting": Entry(methods.area_weighting(), needs_features=False),
    "binary": Entry(methods.binary_dasymetric("landuse")),
    "binary-raster": Entry(methods.binary_dasymetric("landcover")),
    "network": Entry(methods.network("roads")),
    "weighted-points": Entry(methods.weighted("addresses"), fine=False),
    "weighted-polygons": Entry(methods.weighted("houses", "height")),
    "weighted-raster": Entry(methods.weighted("landcover")),
    "idm": Entry(methods.idm("landuse", min_samples=1), fitted=True),
    "idm-raster": Entry(methods.idm("landcover", min_samples=1), fitted=True),
    "regression": Entry(methods.regression("landuse"), fitted=True),
    "regression-raster": Entry(methods.regression("landcover"), fitted=True),
    "em": Entry(methods.em("landuse"), fitted=True),
    "em-raster": Entry(methods.em("landcover"), fitted=True),
    "quantile": Entry(methods.quantile_regression("landuse"), fitted=True),
    "quantile-raster": Entry(methods.quantile_regression("landcover"), fitted=True),
    "buildings": Entry(methods.buildings("houses", "height"), fitted=True),
    "pycnophylactic": Entry(methods.pycnophylactic(500), fitted=True, needs_features=False),
    "pycnophylactic-mask": Entry(methods.pycnophylactic(500, mask="landuse"), fitted=True),
    "control_points": Entry(
        methods.control_points("schools", cell_size=500),
        even=False,
        fine=False,
        needs_features=False,
    ),
    "gwr": Entry(methods.regression("landuse", model="gwr"), fitted=True),
    "kriging": Entry(methods.kriging(cell_size=500), fitted=True, fine=False, needs_features=False),
    "kriging-layer": Entry(methods.kriging("landuse", cell_size=500), fitted=True, fine=False),
    "class_percent": Entry(methods.class_percent("landuse", {"1": 0.7})),
    "limiting_variable": Entry(methods.limiting_variable("landuse", {"1": 40}), fitted=True),
    "constrained": Entry(
        methods.constrained(methods.binary_dasymetric("landuse"), "known"), fitted=True
    ),
    "blend": Entry(methods.blend([methods.network("roads"), methods.em("landuse")]), fitted=True),
    "auto": Entry(
        methods.auto("landuse", roads="roads"),
        fitted=True,
        even=False,
        fine=False,
        needs_features=False,
    ),
    "auto-raster": Entry(methods.auto("landcover"), fitted=True, needs_features=False),
}


def each_method(condition=lambda entry: True):
    """Run a test on every `entry` that meets the condition: for a rule that each must keep."""
    return _cases([name for name, entry in METHODS.items() if condition(entry)])


def each_kind(condition=lambda entry: True):
    """Run a test on one `entry` of each kind: for a rule that the pipeline keeps for all.

    The test's name decides which, so that the entries of a kind take turns.
    """
    return lambda test: _cases(_one_of_each_kind(test, condition))(test)


def some_kinds(condition=lambda entry: True):
    """Run a test on the first kind and on one that its name draws: for code that all share."""

    def decorate(test):
        first, *others = _one_of_each_kind(test, condition)
        return _cases([first, random.Random(test.__name__).choice(others)])(test)

    return decorate


def _one_of_each_kind(test, condition):
    kinds = {}
    for name, entry in METHODS.items():
        if condition(entry):
            kinds.setdefault(entry.kind, []).append(name)
    turn = zlib.crc32(test.__name__.encode())
    return [names[turn % len(names)] for names in kinds.values()]


def _cases(names):
    return pytest.mark.parametrize("entry", [METHODS[name] for name in names], ids=names)


def _layers(method):
    for key, value in method.items():
        if key in ("layer", "mask", "roads", "points", "buildings"):
            yield value
        elif key in ("methods", "method"):
            for member in value if key == "methods" else [value]:
                yield from _layers(member)
