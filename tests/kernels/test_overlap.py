import numpy as np
import pytest
import shapely
from shapely import affinity

from arealinterp_db.kernels.overlap import overlaps


def found(lefts, rights, tolerance=1e-6, threads=1):
    def packed(shapes):
        return list(range(len(shapes))), b"".join(shapely.to_wkb(shapes, byte_order=1))

    rows = zip(*overlaps(*packed(lefts), *packed(rights), tolerance, threads), strict=True)
    return {(left, right): (area, thin) for left, right, area, thin in rows}


def blobs(random, count, corners):
    """Return polygons with holes, several parts, and rings that run either way."""
    shapes = []
    while len(shapes) < count:
        tangle = shapely.Polygon(random.uniform(0, 1000, (corners, 2)) + random.uniform(0, 1500, 2))
        shape = shapely.make_valid(tangle).buffer(0)
        if not shape.is_empty:
            shapes.append(shapely.reverse(shape) if random.random() < 0.5 else shape)
    return shapes


def test_two_boxes_by_hand():
    rows = found([shapely.box(0, 0, 4, 2)], [shapely.box(3, 1, 9, 9)])
    assert rows == {(0, 0): (pytest.approx(1), False)}


def test_an_overlap_is_thin_if_a_hairline_could_hold_it():
    square, beside = shapely.box(0, 0, 100, 100), shapely.box(99.99, 0, 200, 100)
    assert found([square], [beside], tolerance=0.01)[0, 0] == (pytest.approx(1), True)
    assert found([square], [beside], tolerance=0.001)[0, 0] == (pytest.approx(1), False)


@pytest.mark.parametrize(("seed", "corners"), [(0, 3), (1, 8), (2, 25)])
@pytest.mark.parametrize("offset", [0, 5e6])
def test_areas_match_geos(seed, corners, offset):
    random = np.random.default_rng(seed)
    lefts, rights = (
        [affinity.translate(shape, offset, -offset) for shape in blobs(random, 15, corners)]
        for _ in range(2)
    )
    cuts = {(i, j): a & b for i, a in enumerate(lefts) for j, b in enumerate(rights)}
    cuts = {pair: cut for pair, cut in cuts.items() if cut.area > 0}

    rows = found(lefts, rights)

    assert rows.keys() == cuts.keys()
    for pair, (area, _) in rows.items():
        assert area == pytest.approx(cuts[pair].area, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_neighbours_that_only_touch_get_no_row(seed):
    sites = np.random.default_rng(seed).uniform(4e6, 4.01e6, (200, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(sites)))

    # The extra vertices lie on the shared borders only as nearly as rounding allows.
    rows = found(cells, shapely.segmentize(cells, 137))

    assert rows.keys() == {(i, i) for i in range(200)}
    assert [rows[i, i][0] for i in range(200)] == pytest.approx(shapely.area(cells), rel=1e-9)


def test_a_hole_holds_nothing():
    ring = shapely.box(0, 0, 9, 9) - shapely.box(3, 3, 6, 6)
    assert found([ring], [shapely.box(3, 3, 6, 6), shapely.box(4, 4, 5, 5)]) == {}


def test_polygons_whose_boxes_are_apart():
    assert found([shapely.box(0, 0, 1, 1)], [shapely.box(5, 5, 6, 6)]) == {}


@pytest.mark.parametrize("seed", range(4))
def test_detailed_polygons_among_many_small_ones(seed):
    random = np.random.default_rng(seed)
    islands = shapely.buffer(shapely.points(random.uniform(0, 2500, (80, 2))), 40)
    steps = shapely.union_all(
        [shapely.box(*c, *c + 300) for c in 100 * random.integers(0, 22, (30, 2))]
    )
    holed = shapely.box(0, 0, 2500, 2500) - shapely.union_all(islands)
    detailed = shapely.segmentize(
        [*blobs(random, 3, 12), shapely.union_all(islands), steps, holed], 7
    )
    corners = 100 * random.integers(0, 25, (200, 2))
    small = [
        *shapely.box(*corners.T, *(corners + random.choice([50, 100, 400], (200, 2))).T),
        *shapely.buffer(shapely.points(random.uniform(0, 2500, (200, 2))), 60, quad_segs=2),
    ]

    rows = found(detailed, small)

    areas = np.zeros((len(detailed), len(small)))
    for pair, (area, _) in rows.items():
        areas[pair] = area
    expected = shapely.area(shapely.intersection(detailed[:, None], small))
    assert areas == pytest.approx(expected, abs=1e-6)
    assert rows == found(detailed, small, threads=2)


def test_an_empty_part_is_passed_over():
    parts = shapely.from_wkt("MULTIPOLYGON (EMPTY, ((0 0, 2 0, 2 2, 0 2, 0 0)), EMPTY)")
    assert found([parts], [shapely.box(1, 1, 3, 3)]) == {(0, 0): (pytest.approx(1), False)}
