"""The oracle itself, against sums done by hand."""

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box

from tests.oracle import globe
from tests.oracle.globe import DEGREES, FLAT, GEOGRAPHY, projection
from tests.oracle.jobs import Job, Layer
from tests.oracle.oracle import expected


def strips(*spans, **columns):
    return Layer(FLAT, np.array([box(west, 0, east, 1000) for west, east in spans]), columns)


def assert_pins(column, values, within=1e-6):
    """The column must accept these values, and refuse each one if it is a little out."""
    assert not list(column.faults(values))
    for factor in (1 - within, 1 + within):
        wrong = [value * factor if value else 1e-9 for value in values]
        assert len(list(column.faults(wrong))) == len(values)


def test_the_mass_balance_of_the_manual():
    zones = strips((0, 2000), (2000, 4000), pop=[900, 101], rate=[0.1, 0.5])
    wards = strips((0, 1000), (1000, 3000), (4000, 6000))

    whole = expected(Job((0, 0), zones, wards))
    covered = expected(Job((0, 0), zones, wards, options={"denominator": "covered"}))

    assert_pins(whole.columns["pop"], [450, 500.5, None])
    assert_pins(whole.columns["rate"], [0.1, 0.3, None])
    assert (whole.unallocated.low, whole.unallocated.high) == pytest.approx((50.5, 50.5))
    assert_pins(covered.columns["pop"], [450, 551, None])
    assert covered.unallocated.high == 0


@pytest.mark.parametrize(
    ("method", "shapes", "counts"),
    [
        ("binary_dasymetric", [box(0, 0, 1500, 1000), box(0, 0, 500, 1000)], [80, 40, 0]),
        ("network", [LineString([(x, 0), (x, 1000)]) for x in (1000, 2500)], [30, 30, 60]),
        ("weighted", [Point(1000, 500), Point(2500, 500)], [15, 15, 90]),
        ("weighted", [box(500, 0, 1500, 10), box(1500, 0, 3000, 900)], [15, 45, 60]),
    ],
)
def test_each_kind_of_mass(method, shapes, counts):
    guide = Layer(FLAT, np.array(shapes), {"weight": [1, 3]})
    squares = strips((0, 1000), (1000, 2000), (2000, 3000))

    right = expected(Job((0, 0), strips((0, 3000), pop=[120], rate=[1]), squares, method, guide))

    assert_pins(right.columns["pop"], counts)


def test_a_zone_with_no_mass_weighs_in_a_rate_only_where_nothing_else_does():
    zones = strips((0, 2000), (2000, 4000), pop=[10, 80], rate=[20, 5])
    guide = Layer(FLAT, np.array([Point(1500, 500)]), {"weight": [1]})
    wards = strips((0, 1000), (1000, 3000), (3000, 4000))

    right = expected(Job((0, 0), zones, wards, "weighted", guide))

    assert_pins(right.columns["pop"], [0, 50, 40])
    assert_pins(right.columns["rate"], [None, 20, 5])


@pytest.mark.parametrize(("width", "is_real"), [(4e-7, False), (1e-6, None), (3e-6, True)])
def test_an_overlap_is_judged_by_its_width(width, is_real):
    zones = strips((0, 1000 + width), (1000, 2000), pop=[1, 1], rate=[1, 1])

    assert expected(Job((0, 0), zones, zones)).notes["targets_overlap"] is is_real


@pytest.mark.parametrize(("width", "is_due"), [(0, False), (0.5, None), (2, True)])
def test_sources_must_be_said_to_overlap_from_a_thousandth(width, is_due):
    zones = strips((0, 1000 + width), (1000, 2000), pop=[1, 1], rate=[1, 1])

    assert expected(Job((0, 0), zones, strips((0, 2000)))).notes["sources_overlap"] is is_due


@pytest.mark.parametrize("crs", [DEGREES, GEOGRAPHY, projection(3031), projection(6932)])
def test_a_sixth_of_a_polar_cap_has_a_sixth_of_its_people(crs):
    centre = (0, -89.99)
    cap = Layer(DEGREES, np.array([box(-180, -90, 180, -89.9)]), {"pop": [600], "rate": [1]})
    wedge = globe.carried(np.array([box(150, -90, 210, -89.8)]), DEGREES, crs, centre)

    assert_pins(expected(Job(centre, cap, Layer(crs, wedge))).columns["pop"], [100], within=1e-4)


def test_areas_are_those_of_the_ellipsoid():
    def zone(latitude):  # from the equator, up to a constant factor
        e, sine = np.sqrt(globe.WGS84.es), np.sin(np.radians(latitude))
        return sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e

    source = Layer(DEGREES, np.array([box(179, 60, 181, 62)]), {"pop": [1], "rate": [1]})
    jumping = shapely.Polygon([(179, 60), (-179, 60), (-179, 61), (179, 61)])

    right = expected(Job((180, 61), source, Layer(DEGREES, np.array([jumping]))))

    assert_pins(right.columns["pop"], [(zone(61) - zone(60)) / (zone(62) - zone(60))], 1e-5)
