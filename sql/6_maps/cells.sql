-- The cells of the lattice as pieces, for maps that do not take a method's own polygons.

CREATE OR REPLACE FUNCTION arealinterp._cell_box(
    grid_row integer, grid_column integer, extent geometry, size float8)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_MakeEnvelope(
    ST_XMin(extent) + grid_column * size, ST_YMin(extent) + grid_row * size,
    ST_XMin(extent) + (grid_column + 1) * size, ST_YMin(extent) + (grid_row + 1) * size);

-- Cuts the sources by the lattice. _piece_cells says which cell each piece is in. Pieces have a
-- geometry only if `shapes`.
CREATE OR REPLACE FUNCTION arealinterp._cut_by_lattice(size float8, shapes boolean) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    bounds geometry := (SELECT extent FROM _job);
BEGIN
    PERFORM _progress('cutting the zones into cells', 0.1);
    PERFORM _keep_sources_whole();
    PERFORM _lay_on_lattice('SELECT source, geom FROM _sources', size);
    PERFORM _scratch('_piece_cells',
        'piece integer, source integer, grid_row integer, grid_column integer, fraction float8');
    INSERT INTO _piece_cells
    SELECT (row_number() OVER ())::integer AS piece, *
    FROM (SELECT id AS source, grid_row, generate_series(first_column, last_column) AS grid_column,
                 fraction
          FROM (SELECT * FROM _runs_of_cells ORDER BY id, grid_row, first_column) runs) cells;
    PERFORM _drop('_runs_of_cells');
    ANALYZE _piece_cells;

    TRUNCATE _pieces;
    INSERT INTO _pieces (piece, source, target, covered, counted, area, geom)
    SELECT piece, source, piece, true, true, fraction * size ^ 2,
           CASE WHEN shapes THEN _cell_box(grid_row, grid_column, bounds, size) END
    FROM _piece_cells WHERE fraction = 1 OR NOT shapes
    UNION ALL
    SELECT piece, source, piece, true, true, fraction * size ^ 2,
           ST_CollectionExtract(ST_Intersection(_trimmed(geom, cell), cell), 3)
    FROM _piece_cells JOIN _sources USING (source),
    _cell_box(grid_row, grid_column, bounds, size) cell
    WHERE fraction < 1 AND shapes;
    ANALYZE _pieces (piece, source, target, counted);
END $$;

-- Whether the pieces are the cells of a lattice: that of `size`, if one is given.
CREATE OR REPLACE FUNCTION arealinterp._pieces_are_cells(size float8 DEFAULT NULL) RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF to_regclass('pg_temp._piece_cells') IS NULL THEN
        RETURN false;
    END IF;
    RETURN size IS NULL OR size = (SELECT m.size FROM _map m);
END $$;

-- Makes _part_cells (grid_row, first_column, last_column, count, fraction): runs of cells. A run
-- holds the count that a part gives each of its cells, or the fraction of each that a zone covers.
CREATE OR REPLACE FUNCTION arealinterp._spread_parts(size float8) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _find_parts();
    PERFORM _lay_on_lattice(
        'SELECT source, geom FROM _sources JOIN _source_rows USING (source) WHERE v1 IS NOT NULL',
        size);
    PERFORM _scratch('_part_cells',
        'grid_row integer, first_column integer, last_column integer, count float8,
         fraction float8');
    INSERT INTO _part_cells
    SELECT grid_row, first_column, last_column, 0::float8 AS count, fraction FROM _runs_of_cells;
    PERFORM _drop('_runs_of_cells');

    PERFORM _lay_on_lattice('SELECT part::integer, geom FROM _parts WHERE count <> 0', size);
    INSERT INTO _part_cells
    SELECT grid_row, first_column, last_column,
           count * fraction / sum(fraction * (last_column - first_column + 1)) OVER whole_part, 0
    FROM _runs_of_cells JOIN _parts ON part = id WINDOW whole_part AS (PARTITION BY id);
    PERFORM _drop('_runs_of_cells');
END $$;

-- Makes _cell_counts (grid_row, grid_column, count, cover, density) for the cells whose count is
-- known. `cover` is the share of the cell that lies in zones, and `density` is per km² of that.
CREATE OR REPLACE FUNCTION arealinterp._count_cells() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    side float8 := (SELECT size FROM _map);
    shares text;
BEGIN
    IF _pieces_are_cells() THEN
        shares := format(
            'SELECT * FROM (%s) counts JOIN _piece_cells USING (piece) WHERE count IS NOT NULL',
            _piece_counts_sql());
    ELSE
        PERFORM _spread_parts(side);
        shares := 'SELECT *, generate_series(first_column, last_column) AS grid_column
                   FROM _part_cells';
    END IF;
    PERFORM _scratch('_cell_counts',
        'grid_row integer, grid_column integer, count float8, cover float8, density float8');
    EXECUTE format($sql$
        INSERT INTO _cell_counts
        SELECT *, count / cover / $1 AS density
        FROM (SELECT grid_row, grid_column, sum(count) AS count,
                     least(greatest(sum(fraction), 1e-10), 1) AS cover
              FROM (%s) shares GROUP BY grid_row, grid_column) cells
        $sql$, shares)
    USING side ^ 2 / 1e6;
    ANALYZE _cell_counts (grid_row, grid_column);
END $$;
