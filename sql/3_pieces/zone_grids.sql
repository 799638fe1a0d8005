-- A small grid for each source zone. One lattice would be too coarse for the town or too fine for
-- the country, and these give every zone about the same number of cells.

-- Each grid's lower left corner and the side of its cells. A thin zone gets larger cells than its
-- area asks for, so that its border does not cross too many.
CREATE OR REPLACE FUNCTION arealinterp._zone_grids(cells integer)
RETURNS TABLE (source integer, west float8, south float8, size float8, box geometry)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY
    SELECT s.source, ST_XMin(geom), ST_YMin(geom),
           greatest(sqrt(ST_Area(geom) / cells), ST_Perimeter(geom) / (4 * cells),
                    ST_Perimeter(ST_Envelope(geom)) / 1e9), ST_Envelope(geom)
    FROM _sources s;
END $$;

-- Makes _cell_cover for the polygons (id, source, geom) that `query` selects.
CREATE OR REPLACE FUNCTION arealinterp._lay_on_zone_grids(query text, cells integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    -- Each grid is moved onto the job's lattice, with cells of one unit.
    PERFORM _lay_on_lattice(format($sql$
        SELECT id, ST_Translate(ST_TransScale(geom, -west, -south, 1 / size, 1 / size),
                                ST_XMin(extent), ST_YMin(extent))
        FROM (%s) given (id, source, geom) JOIN _zone_grids(%s) USING (source), _frame
        $sql$, query, cells), 1);
    PERFORM _scratch_as('_cell_cover', format($sql$
        SELECT id, source, grid_row, grid_column, fraction
        FROM _runs_of_cells JOIN (%s) given (id, source, geom) USING (id),
             generate_series(first_column, last_column) grid_column
        WHERE fraction > 1e-7 AND grid_row >= 0 AND grid_column >= 0
        $sql$, query));
    ANALYZE _cell_cover;
END $$;

-- The density of the points or the length of _features under a Gaussian of 40 m, which is widened
-- to give the mean over a cell. It is lowered to end at 0, so that rounding cannot decide what is
-- in reach. Each zone bins what is round it by itself, and so gets the same in any part.
CREATE OR REPLACE FUNCTION arealinterp._density_on_grids(cells integer)
RETURNS TABLE (source integer, grid_row integer, grid_column integer, density float8)
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _index_shapes('_features');
    RETURN QUERY
    SELECT g.source, found.*
    FROM (SELECT *, sqrt(40 ^ 2 + size ^ 2 / 12) AS spread, ST_Expand(box, 100 + size) AS around
          FROM _zone_grids(cells) OFFSET 0) g, LATERAL (
        WITH near AS (
            SELECT ST_Collect(ST_ClipByBox2D(geom, around)) AS shape
            FROM _features WHERE geom && around
        ), spots (x, y, amount) AS (
            SELECT (x0 + x1) / 2 - west, (y0 + y1) / 2 - south, sqrt((x1 - x0) ^ 2 + (y1 - y0) ^ 2)
            FROM near, _edges(ST_Segmentize(ST_CollectionExtract(shape, 2), spread / 1.99))
            WHERE (x0, y0) <> (x1, y1)
            UNION ALL
            SELECT ST_X(geom) - west, ST_Y(geom) - south, 1
            FROM near, ST_DumpPoints(ST_CollectionExtract(shape, 1))
        ), bins AS (
            -- In cells, from the middle of the first. The offset keeps round numbers off the sides.
            SELECT sum(amount * x) / sum(amount) / size - 0.5 AS x, sum(amount) AS amount,
                   sum(amount * y) / sum(amount) / size - 0.5 AS y, 2.5 * spread / size AS reach
            FROM spots GROUP BY floor(x / spread + 0.381966), floor(y / spread + 0.381966)
        ), chords AS (
            SELECT *, sqrt(greatest(reach ^ 2 - (up - y) ^ 2, 0)) AS half
            FROM (SELECT *, generate_series(greatest(ceil(y - reach), 0)::integer,
                      least(floor(y + reach), (ST_YMax(box) - south) / size)::integer) AS up
                  FROM bins) by_row OFFSET 0)
        SELECT up, across, exp(-3.125::float8) / spread ^ 2
            * sum(amount * (exp(steepness * (half - across + x) * (half + across - x)) - 1))
        FROM (SELECT up, x, half, amount, 3.125 / reach / reach AS steepness,
                     generate_series(greatest(ceil(x - half), 0)::integer,
                         least(floor(x + half), (ST_XMax(box) - west) / size)::integer) AS across
              FROM chords) reached
        GROUP BY up, across) found;
END $$;

-- How unevenly the points of _features lie within the source zones: the variance of their number
-- among a zone's cells, and what chance alone would give.
CREATE OR REPLACE FUNCTION arealinterp._dispersion(OUT variance float8, OUT by_chance float8)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    cells constant integer := 16;
BEGIN
    PERFORM _lay_on_zone_grids('SELECT source, source, geom FROM _sources', cells);
    PERFORM _index_shapes('_features');
    WITH found AS (
        SELECT source, floor((ST_Y(spot) - south) / size)::integer AS grid_row,
               floor((ST_X(spot) - west) / size)::integer AS grid_column, count(*) AS number
        FROM _sources s JOIN _zone_grids(cells) USING (source),
        LATERAL (SELECT (ST_Dump(f.geom)).geom FROM _features f WHERE ST_Intersects(s.geom, f.geom)
        ) inside (spot)
        GROUP BY 1, 2, 3
    ), quadrats AS (
        SELECT coalesce(number, 0) AS number, sum(number) OVER in_zone AS total,
               fraction / sum(fraction) OVER in_zone AS chance
        FROM _cell_cover LEFT JOIN found USING (source, grid_row, grid_column)
        WINDOW in_zone AS (PARTITION BY source))
    SELECT sum((number - total * chance) ^ 2), sum(total * chance * (1 - chance))
    INTO variance, by_chance FROM quadrats;
END $$;
