-- Exact coverage of a grid by polygons, with no overlay.

-- For polygons in cell units, the runs of cells in each row that are covered to one fraction.
-- `shape` is a position in `shapes`, whose members may hold parts that touch.
--
-- Each edge is cut at the grid lines. A stretch that rises by dy within a cell adds dy to the cover
-- of every cell to its right, and to its own cell the area between itself and that cell's right
-- side. Falling edges take the same away, so a running sum along the row gives each fraction.
--
-- Where cells taper, `tilts` says how much each row widens, as a share of its mean width.
CREATE OR REPLACE FUNCTION arealinterp._cell_runs(shapes geometry[], tilts float8[] DEFAULT NULL)
RETURNS TABLE (shape integer, grid_row integer, first_column integer, last_column integer,
               fraction float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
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
        SELECT shape, r, c, sum(part) AS cover, sum(part * (c + 1 - (xa + xb) / 2)) AS own
        FROM by_cell,
        LATERAL (SELECT greatest(west, c), least(east, c + 1)) x (xa, xb),
        LATERAL (SELECT CASE WHEN east > west THEN rise * (xb - xa) / (east - west) ELSE rise END
        ) p (part)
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
      AND (fraction > 1e-10 OR fraction > 1e-14 AND fraction > 1e-6 * ST_Area(shapes[shape]))
$$;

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

-- The `tilts` of rows, from the ground per area at each line between them.
CREATE OR REPLACE FUNCTION arealinterp._tilts(widths float8[]) RETURNS float8[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (SELECT array_agg(2 * (next - width) / nullif(next + width, 0))
        FROM unnest(widths, widths[2:]) lines (width, next));

-- The part of a polygon that lies on a tile, in the units of its cells.
CREATE OR REPLACE FUNCTION arealinterp._in_tile(
    shape geometry, upperleftx float8, upperlefty float8, scalex float8, scaley float8,
    skewx float8, skewy float8, width integer, height integer)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (SELECT ST_CollectionExtract(ST_ClipByBox2D(
                   ST_Affine(ST_Translate(shape, -upperleftx, -upperlefty),
                             scaley / det, -skewx / det, -skewy / det, scalex / det, 0, 0),
                   ST_MakeEnvelope(0, 0, width, height)), 3)
        FROM (SELECT scalex * scaley - skewx * skewy) d (det));
