import json

import numpy as np
import pytest

from tests.sql.methods.layers import classed, interpolate, mosaic, noisy, people, row

LIMITS = """limiting_variable('land', '{"farm": 50, "forest": 15}')"""


def by_rounds(areas, count, limits):
    """Eicher and Brewer's steps: spread, cap, pass on the excess, and repeat."""
    capped = np.zeros(len(areas), bool)
    while not capped.all():
        level = (count - areas[capped] @ limits[capped]) / areas[~capped].sum()
        if (limits[~capped] >= level).all():
            return areas * np.where(capped, limits, level)
        capped |= limits < level
    return areas * limits * count / (areas @ limits)


@pytest.mark.parametrize(
    ("count", "expected"), [(120, [55, 50, 15]), (30, [10, 10, 10]), (75, [30, 30, 15])]
)
def test_the_excess_goes_to_the_classes_that_have_room(bench, count, expected):
    classed(bench, "land", row(0, 1, 2, 3), ["urban", "farm", "forest"])
    bench.table("zones", row(0, 3), pop=[count])
    bench.table("targets", row(0, 1, 2, 3))
    assert people(bench, LIMITS) == pytest.approx(expected)


@pytest.mark.parametrize("limits", [(600, 300, 300, 0), (np.inf, 200, np.inf, 40)])
def test_it_agrees_with_the_rounds_and_notes_each_zone_that_is_overfull(bench, limits):
    areas, counts = noisy(24, densities=(900, 200, 40, 300))
    mosaic(bench, areas, counts)
    listed = {name: most for name, most in zip("abcd", limits, strict=True) if most < np.inf}

    run = interpolate(bench, f"limiting_variable('land', '{json.dumps(listed)}')")

    expected = [by_rounds(*zone, np.array(limits)) for zone in zip(areas, counts, strict=True)]
    assert bench.column(run, "pop") == pytest.approx(np.ravel(expected))
    noted = sum(note.count for note in run.notes if note.code == "limits_exceeded")
    assert noted == (counts > areas @ limits).sum()
