import numpy as np
import pytest
import shapely

from arealinterp_db.kernels.rings import Rings
from arealinterp_db.kernels.tangles import exposed, tangles


def packed(shapes, first=0):
    return range(first, first + len(shapes)), b"".join(shapely.to_wkb(shapes, byte_order=1))


def in_sql(bench, shapes):
    rows = bench.sql(
        "SELECT id, ST_AsBinary(edges)"
        " FROM arealinterp._loose_edges(%s, %s::text[]::geometry[], 1e-10)",
        list(range(len(shapes))),
        list(shapely.to_wkb(shapes, hex=True)),
    )
    return [tuple(row.values()) for row in rows]


@pytest.fixture
def lengths(bench):
    """The loose edges that SQL finds, in the polygons that the kernel must find exposed."""

    def measure(shapes):
        totals = np.zeros(len(shapes))
        for owner, wkb in in_sql(bench, shapes):
            assert shapes[owner].boundary.buffer(1e-12).contains(shapely.from_wkb(wkb))
            totals[owner] += shapely.from_wkb(wkb).length
        assert list(exposed(Rings.read(packed(shapes)[1]), 1e-10)) == list(np.flatnonzero(totals))
        return totals

    return measure


def test_a_tiling_has_only_its_outline(lengths):
    cells = [shapely.box(x, y, x + 1, y + 1, ccw=x == 1) for x in range(3) for y in range(3)]
    assert lengths(cells) == pytest.approx([2, 1, 2, 1, 0, 1, 2, 1, 2], rel=1e-6)


def test_an_island_shares_the_edge_of_its_hole(lengths):
    island = shapely.box(1, 1, 2, 2)
    assert lengths([shapely.box(0, 0, 3, 3) - island, island]) == pytest.approx([12, 0], rel=1e-6)


def test_a_repeated_polygon_shares_no_edge_with_its_copy_or_its_neighbour(lengths):
    left, right = shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)
    assert lengths([left, shapely.reverse(left), right]) == pytest.approx([4, 4, 4], rel=1e-6)


def test_a_long_border_is_given_whole(lengths):
    circle = shapely.Point(0, 0).buffer(1, quad_segs=50)
    assert lengths([circle]) == pytest.approx([circle.length], rel=1e-6)


@pytest.mark.parametrize("share", [0, 0.2])
def test_each_polygon_in_a_heap_gets_one_that_it_overlaps(share):
    random = np.random.default_rng(0)
    heap = shapely.buffer(shapely.points(random.uniform(0, 99, (90, 2))), random.uniform(1, 6, 90))
    cuts = shapely.area(shapely.intersection(heap[:, None], heap)) * ~np.eye(90, dtype=bool)
    enough = cuts > share * np.minimum.outer(shapely.area(heap), shapely.area(heap))

    ones, others, areas, _ = tangles(*packed(heap[:60]), *packed(heap[60:], 60), 1e-9, share)

    assert sorted(ones) == list(np.flatnonzero(enough[:60].any(axis=1)))
    assert enough[ones, others].all()
    assert areas == pytest.approx(cuts[ones, others])


def test_neighbours_with_unlike_vertices_are_not_tangled():
    bricks = [shapely.box(x + y / 2, y, x + y / 2 + 1, y + 1) for x in range(4) for y in range(4)]
    assert tangles(*packed(bricks), [], b"", 1e-9, 0) == ([], [], [], [])
