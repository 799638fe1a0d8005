import numpy as np
import pytest
import shapely

from arealinterp_db.kernels.loose_edges import loose_edges


def in_kernel(_, shapes):
    wkb = b"".join(shapely.to_wkb(shapes, byte_order=1))
    return list(loose_edges(range(len(shapes)), wkb, 1e-10))


def in_sql(bench, shapes):
    rows = bench.sql(
        "SELECT id, ST_AsBinary(edges)"
        " FROM arealinterp._loose_edges(%s, %s::text[]::geometry[], 1e-10)",
        list(range(len(shapes))),
        list(shapely.to_wkb(shapes, hex=True)),
    )
    return [tuple(row.values()) for row in rows]


@pytest.fixture(params=[in_kernel, in_sql])
def lengths(request, bench):
    def measure(shapes):
        totals = np.zeros(len(shapes))
        for owner, wkb in request.param(bench, shapes):
            assert shapes[owner].contains_properly(shapely.from_wkb(wkb))
            totals[owner] += shapely.from_wkb(wkb).length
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
