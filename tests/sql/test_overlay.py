"""The overlay's paths (kernel, prepared containment, trimmed cuts, workers) against Shapely."""

import numpy as np
import pytest
import shapely

from tests.bench import note_codes

FRAME = shapely.box(0, 0, 50_000, 50_000)


def tiling(seed, count):
    sites = np.random.default_rng(seed).uniform(0, 50_000, (count, 2))
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=FRAME)
    return shapely.intersection(shapely.get_parts(cells), FRAME)


def shares_by_shapely(sources, targets):
    left, right = shapely.STRtree(targets).query(sources)
    shares = shapely.area(shapely.intersection(sources[left], targets[right]))
    shares /= shapely.area(sources[left])
    return {(i + 1, j + 1): s for i, j, s in zip(left, right, shares, strict=True) if s > 1e-11}


def store(bench, sources, targets):
    bench.table("sources", shapely.to_wkb(sources, hex=True), pop=[100] * len(sources))
    bench.table("targets", shapely.to_wkb(targets, hex=True))


def with_some_detailed(zones):
    zones[:3] = shapely.segmentize(zones[:3], 1)
    return zones


@pytest.mark.parametrize(
    "layers",
    [
        pytest.param(lambda: (with_some_detailed(tiling(1, 1100)), tiling(2, 1300)), id="mixed"),
        pytest.param(lambda: (shapely.segmentize(tiling(3, 9), 9), tiling(4, 2500)), id="to finer"),
        pytest.param(lambda: (tiling(4, 2500), shapely.segmentize(tiling(3, 9), 9)), id="to wider"),
        pytest.param(lambda: (tiling(5, 1100), shapely.segmentize(tiling(5, 1100), 99)), id="same"),
    ],
)
def test_weights_match_shapely(bench, layers):
    sources, targets = layers()
    store(bench, sources, targets)

    rows = bench.sql("SELECT * FROM arealinterp.weights('sources', 'targets')")

    weights = {(int(row["source_id"]), int(row["target_id"])): row["weight"] for row in rows}
    assert len(weights) == len(rows)
    assert weights == pytest.approx(shares_by_shapely(sources, targets), abs=1e-9)


def test_a_gap_is_not_hidden_by_an_overlap_of_the_same_area(bench):
    sources = np.array(
        [shapely.box(x, y, x + 90, y + 90) for x, y in 100 * np.argwhere(np.ones((35, 35)))]
    )
    west, south, east, north = shapely.bounds(sources).T
    thirds = [
        shapely.box(west, south, east - 30, north),
        shapely.box(west, south, east - 60, north),
    ]
    store(bench, sources, np.concatenate(thirds))

    run = bench.db.interpolate("sources", "targets", "result", "pop")

    assert run.balance["pop"].unallocated == pytest.approx(35 * 35 * 100 / 3)
    assert "targets_overlap" in note_codes(run)


def test_trimming_keeps_a_polygon_valid_where_its_holes_touch(bench):
    holed = shapely.box(0, 0, 10, 10) - shapely.box(2, 2, 5, 5) - shapely.box(5, 5, 8, 8)
    window = shapely.box(3, 1, 7, 11)

    trimmed = shapely.from_wkb(
        bench.value(
            "SELECT arealinterp._trimmed(%s::geometry, %s::geometry)",
            holed.segmentize(0.1).wkt,
            window.wkt,
        )
    )

    assert trimmed.is_valid
    assert (trimmed & window).area == pytest.approx(4 * 9 - 2 * 6)


def test_layers_too_large_for_one_batch(bench):
    sources = tiling(1, 1100)
    sources[7] = sources[7].buffer(300)
    targets = np.append(tiling(2, 1300)[50:], shapely.box(9000, 9000, 30_000, 9900))
    store(bench, sources, targets)

    with bench.db.connection.transaction(force_rollback=True):
        bench.sql(
            "CREATE OR REPLACE FUNCTION arealinterp._batch_bytes() RETURNS bigint"
            " LANGUAGE sql RETURN 20000"
        )
        rows = bench.sql("SELECT * FROM arealinterp.weights('sources', 'targets')")
        run = bench.db.interpolate("sources", "targets", "result", "pop")
        unallocated, codes = run.balance["pop"].unallocated, note_codes(run)

    weights = {(int(row["source_id"]), int(row["target_id"])): row["weight"] for row in rows}
    assert len(weights) == len(rows)
    assert weights == pytest.approx(shares_by_shapely(sources, targets), abs=1e-9)
    bare = shapely.difference(sources, shapely.union_all(targets))
    assert unallocated == pytest.approx(100 * sum(shapely.area(bare) / shapely.area(sources)))
    assert {"sources_overlap", "targets_overlap"} <= set(codes)
