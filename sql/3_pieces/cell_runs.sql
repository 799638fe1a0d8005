-- Exact coverage of a grid by polygons, and the sums of its cells under them, with no overlay.

-- For polygons in cell units, the runs of cells in each row that are covered to one fraction.
-- `shape` is a position in `shapes`, whose members may hold polygons that touch.
--
-- Each edge is cut at the grid lines. A stretch that rises by dy within a cell adds dy to the cover
-- of every cell to its right, and to its own cell the area between itself and that cell's right
-- side. Falling edges take the same away, so a running sum along the row gives each fraction.
--
-- Where cells taper, `tilts` says how much each row widens, as a share of its mean width.
CREATE OR REPLACE FUNCTION arealinterp._cell_runs(shapes geometry[], tilts float8[] DEFAULT NULL)
RETURNS TABLE (shape integer, grid_row integer, first_column integer, last_column integer,
               fraction float8)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan SET enable_sort = off SET jit = off AS $$
#variable_conflict use_column
BEGIN
    RETURN QUERY
    WITH by_row AS (
        SELECT place::integer AS shape, x0, y0, y1,
               (x1 - x0) / (y1 - y0) AS slope,
               generate_series(floor(least(y0, y1))::integer,
                               ceil(greatest(y0, y1))::integer - 1) AS r
        FROM unnest(shapes) WITH ORDINALITY given (outline, place),
             _edges(ST_ForcePolygonCW(outline))
        WHERE y0 <> y1
    ), in_row AS (
        SELECT shape, r, x0, y0, slope, least(greatest(y0, r), r + 1) AS ya,
               least(greatest(y1, r), r + 1) AS yb
        FROM by_row OFFSET 0
    ), ranges AS (
        SELECT shape, r,
               (yb - ya) * coalesce(1 + tilts[r + 1] * ((ya + yb) / 2 - r - 0.5), 1) AS rise,
               x0 + least((ya - y0) * slope, (yb - y0) * slope) AS west,
               x0 + greatest((ya - y0) * slope, (yb - y0) * slope) AS east
        FROM in_row OFFSET 0
    ), by_cell AS (
        SELECT *, generate_series(floor(west)::integer, floor(east)::integer) AS c FROM ranges
    ), cells AS (
        SELECT shape, r, c, sum(dy) AS cover, sum(dy * (c + 1 - (xa + xb) / 2)) AS own
        FROM by_cell,
        LATERAL (SELECT greatest(west, c), least(east, c + 1)) x (xa, xb),
        LATERAL (SELECT CASE WHEN east > west THEN rise * (xb - xa) / (east - west) ELSE rise END
        ) stretch (dy)
        GROUP BY shape, r, c
    ), swept AS (
        SELECT shape, r, c, own - cover AS shortfall, sum(cover) OVER along AS beyond,
               lead(c) OVER along AS next
        FROM cells WINDOW along AS (PARTITION BY shape, r ORDER BY c ROWS UNBOUNDED PRECEDING))
    SELECT shape, r, first, last, CASE WHEN fraction > 1 - 1e-10 THEN 1 ELSE fraction END
    FROM swept,
    LATERAL (VALUES (c, c, beyond + shortfall), (c + 1, next - 1, beyond)
    ) runs (first, last, fraction)
    WHERE first <= last
      AND (fraction > 1e-10 OR fraction > 1e-14 AND fraction > 1e-6 * ST_Area(shapes[shape]));
END $$;

-- Those runs, counted from 1, each with the `share` of its cells' counts that its polygon takes. If
-- `thinnest` is not NULL the polygons take the whole of any cell of which they cover more than that
-- between them. Only if they are `crowded` can a cell that one of them fills be in another.
CREATE OR REPLACE FUNCTION arealinterp._shared_runs(
    shapes geometry[], tilts float8[], thinnest float8, crowded boolean)
RETURNS TABLE (shape integer, line integer, first integer, last integer, fraction float8,
               share float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT shape, grid_row + 1, first_column + 1, last_column + 1, fraction, fraction
    FROM _cell_runs(shapes, tilts) WHERE thinnest IS NULL
    UNION ALL
    SELECT shape, grid_row + 1, first + 1, last + 1, fraction, fraction / covered
    FROM (SELECT shape, grid_row, first, CASE WHEN is_cut THEN first ELSE last_column END AS last,
                 fraction, sum(fraction) OVER (PARTITION BY grid_row, first) AS covered
          FROM _cell_runs(shapes, tilts), LATERAL (SELECT fraction < 1 OR crowded) c (is_cut),
               generate_series(
                   first_column, CASE WHEN is_cut THEN last_column ELSE first_column END) first
          WHERE thinnest IS NOT NULL) runs
    WHERE covered > thinnest;
END;

-- What lies on a tile of each polygon, in the units of its cells.
CREATE OR REPLACE FUNCTION arealinterp._in_tile(shapes geometry[], tile arealinterp._tile)
RETURNS geometry[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    det constant float8 := tile.scalex * tile.scaley - tile.skewx * tile.skewy;
BEGIN
    RETURN ARRAY(
        SELECT ST_CollectionExtract(ST_ClipByBox2D(
            ST_Affine(ST_Translate(shape, -tile.upperleftx, -tile.upperlefty), tile.scaley / det,
                      -tile.skewx / det, -tile.skewy / det, tile.scalex / det, 0, 0),
            ST_MakeEnvelope(0, 0, tile.width, tile.height)), 3)
        FROM (SELECT unnest(shapes)) given (shape));
END $$;

-- Sums a tile under each polygon, for a guide layer, a source and estimate alike. With `by_value`
-- there is a row for each class, NULL being no data. With `per_km2` a count, or a basis, is its
-- value times its area. Unless `covers` is NULL, shape 0 is what that many of the first polygons
-- leave, and no extremes are sought: such a source has been surveyed, and they cost a tenth more.
-- The planner expects billions of runs, and would take seconds to compile the query.
CREATE OR REPLACE FUNCTION arealinterp._tile_sums(
    tile arealinterp._tile, scale arealinterp._area_scale, shapes geometry[],
    by_value boolean DEFAULT false, per_km2 boolean DEFAULT false, thinnest float8 DEFAULT NULL,
    crowded boolean DEFAULT false, covers integer DEFAULT NULL)
RETURNS TABLE (
    shape integer, class float8,
    ground float8, area float8,    -- the m2 of all the cells, and of those with data
    total float8, spread float8,   -- the sum of their counts, and of their values times area
    basis float8, weighted float8, -- the sum of their basis, and of their values times that
    deepest float8, deepest_count float8,  -- the most of any cell, and of any that is not 0
    -- The least and the greatest. `negative` is above `lowest` only if several values are below 0.
    lowest float8, negative float8, highest float8, lowest_basis float8, highest_basis float8)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE ROWS 10 SET search_path FROM CURRENT SET jit = off
SET plan_cache_mode = force_generic_plan SET enable_sort = off SET enable_memoize = off AS $$
#variable_conflict use_column
DECLARE
    nodata constant float8 := coalesce(tile.nodata, 'NaN');
    has_basis constant boolean := tile.bases IS NOT NULL;
    sizes constant record := _row_sizes(scale, tile.upperlefty, tile.scaley, tile.height,
                                        tile.scalex * tile.scaley - tile.skewx * tile.skewy);
BEGIN
    RETURN QUERY
    WITH taken AS MATERIALIZED (
        SELECT * FROM _shared_runs(_in_tile(shapes, tile), sizes.tilts, thinnest, crowded)
    ), steps (line, place, rise) AS (
        SELECT line, unnest(ARRAY[first, last + 1]), unnest(ARRAY[share, -share]) FROM taken
        WHERE shape <= covers
        UNION ALL
        SELECT generate_series(1, tile.height), 1, 0
    ), gaps AS (
        SELECT line, place AS first, 1 - sum(rise) OVER along AS rest,
               lead(place, 1, tile.width + 1) OVER along - 1 AS last
        FROM (SELECT line, place, sum(rise) AS rise FROM steps WHERE covers IS NOT NULL
              GROUP BY line, place HAVING place = 1 OR abs(sum(rise)) > 1e-14) uncancelled
        WINDOW along AS (PARTITION BY line ORDER BY place ROWS UNBOUNDED PRECEDING)
    ), runs AS MATERIALIZED (
        SELECT shape, line, first, last, fraction, fraction * sizes.areas[line] AS ground,
               CASE WHEN per_km2 THEN share * sizes.areas[line] / 1e6 ELSE share END AS share,
               last > first + 2 AND NOT has_basis AS is_long
        FROM (TABLE taken
              UNION ALL
              SELECT 0, line, first, last, rest, rest FROM gaps WHERE first <= last AND rest > 1e-10
        ) every_run
    ), spans (shape, fraction, ground, share, size, known, value, lowest, highest, basis) AS (
        SELECT shape, fraction, ground, share, last - first + 1, sums.*, NULL::float8
        FROM runs,
        LATERAL (SELECT count(*), sum(cell), min(cell), max(cell)
                 FROM (SELECT unnest(tile.cells[line:line][first:last])) unpacked (cell)
                 WHERE cell <> nodata AND abs(cell) < 'Infinity') sums
        WHERE is_long AND NOT by_value AND covers IS NULL
        UNION ALL
        SELECT shape, fraction, ground, share, last - first + 1, sums.*, NULL, NULL, NULL
        FROM runs,
        LATERAL (SELECT count(*), sum(cell)
                 FROM (SELECT unnest(tile.cells[line:line][first:last])) unpacked (cell)
                 WHERE cell <> nodata AND abs(cell) < 'Infinity') sums
        WHERE is_long AND NOT by_value AND covers IS NOT NULL
        UNION ALL
        SELECT shape, fraction, ground, share, size, size * num_nonnulls(value), size * value,
               value, value, NULL
        FROM runs,
        LATERAL (SELECT _finite(nullif(cell, nodata)), count(*)
                 FROM (SELECT unnest(tile.cells[line:line][first:last])) unpacked (cell)
                 GROUP BY cell) classes (value, size)
        WHERE is_long AND by_value
        UNION ALL
        SELECT shape, fraction, ground, share, 1, (value IS NOT NULL)::integer, value, value, value,
               CASE WHEN value IS NOT NULL THEN basis END
        FROM (SELECT shape, fraction, ground, share, _finite(tile.bases[line][place]) AS basis,
                     _finite(nullif(tile.cells[line][place], nodata)) AS value
              FROM (SELECT *, generate_series(first, last) AS place FROM runs WHERE NOT is_long
              ) places OFFSET 0) singles)
    SELECT shape, CASE WHEN by_value THEN lowest END, sum(ground * size), sum(ground * known),
           sum(share * value), sum(ground * value), sum(share * basis), sum(share * basis * value),
           max(fraction), max(fraction) FILTER (WHERE by_value OR value <> 0), min(lowest),
           max(lowest) FILTER (WHERE lowest < 0), max(highest), min(basis), max(basis)
    FROM spans GROUP BY 1, 2;
END $$;
