-- A small grid for each source zone. One lattice would be too coarse for the town or too fine for
-- the country, and these give every zone about the same number of cells.

-- Each grid's lower left corner and the side of its cells. A thin zone gets larger cells than its
-- area asks for, so that its border does not cross too many.
CREATE OR REPLACE FUNCTION arealinterp._zone_grids(cells integer)
RETURNS TABLE (source integer, west float8, south float8, size float8)
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY
    SELECT s.source, ST_XMin(geom), ST_YMin(geom),
           greatest(sqrt(ST_Area(geom) / cells), ST_Perimeter(geom) / (4 * cells),
                    ST_Perimeter(ST_Envelope(geom)) / 1e9)
    FROM _sources s;
END $$;

-- Makes _cell_cover (id, source, grid_row, grid_column, fraction) for the polygons
-- (id, source, geom) that `query` selects, each on the grid of its source.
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

-- Makes _evidence_cells, and _evidence_elements, the area of each in each piece.
CREATE OR REPLACE FUNCTION arealinterp._cut_by_zone_grids(cells integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _lay_on_zone_grids('SELECT source, source, geom FROM _sources', cells);
    PERFORM _new_piece_table('_evidence_cells');
    INSERT INTO _evidence_cells
    SELECT first_piece + row_number() OVER (ORDER BY source, grid_row, grid_column),
           source, grid_row, grid_column, size, fraction * size ^ 2,
           west + (grid_column + 0.5) * size, south + (grid_row + 0.5) * size
    FROM _survey, _cell_cover JOIN _zone_grids(cells) USING (source);
    ANALYZE _evidence_cells (cell, source, grid_row, grid_column);
    PERFORM _drop('_cell_cover');

    PERFORM _lay_on_zone_grids('SELECT piece, source, geom FROM _pieces', cells);
    PERFORM _new_piece_table('_evidence_elements');
    INSERT INTO _evidence_elements
    SELECT id AS piece, cell, fraction * size ^ 2 AS area
    FROM _cell_cover JOIN _evidence_cells USING (source, grid_row, grid_column);
    ANALYZE _evidence_elements;
    PERFORM _drop('_cell_cover');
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
    PERFORM _drop('_cell_cover');
END $$;
