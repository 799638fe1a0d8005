-- The cells of the lattice as pieces, for maps that do not take a method's own polygons.

CREATE OR REPLACE FUNCTION arealinterp._cell_box(
    grid_row integer, grid_column integer, extent geometry, size float8)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_MakeEnvelope(
    ST_XMin(extent) + grid_column * size, ST_YMin(extent) + grid_row * size,
    ST_XMin(extent) + (grid_column + 1) * size, ST_YMin(extent) + (grid_row + 1) * size);

-- Cuts the sources by the lattice. _lattice_pieces says which cell each piece is in. Pieces have a
-- geometry only if `shapes`.
CREATE OR REPLACE FUNCTION arealinterp._cut_by_lattice(size float8, shapes boolean) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    bounds geometry := (SELECT extent FROM _frame);
BEGIN
    PERFORM _progress('cutting the zones into cells', 0.1);
    PERFORM _keep_sources_whole();
    PERFORM _lay_on_lattice('SELECT source, geom FROM _sources', size);
    PERFORM _new_piece_table('_lattice_pieces');
    INSERT INTO _lattice_pieces
    SELECT (row_number() OVER ())::integer AS piece, *
    FROM (SELECT id AS source, grid_row, generate_series(first_column, last_column) AS grid_column,
                 fraction
          FROM (SELECT * FROM _runs_of_cells ORDER BY id, grid_row, first_column) runs) cells;
    ANALYZE _lattice_pieces;

    TRUNCATE _pieces;
    INSERT INTO _pieces (piece, source, target, covered, counted, area, geom)
    SELECT piece, source, piece, true, true, fraction * size ^ 2,
           CASE WHEN shapes THEN _cell_box(grid_row, grid_column, bounds, size) END
    FROM _lattice_pieces WHERE fraction = 1 OR NOT shapes
    UNION ALL
    SELECT piece, source, piece, true, true, fraction * size ^ 2,
           ST_CollectionExtract(ST_Intersection(_trimmed(geom, cell), cell), 3)
    FROM _lattice_pieces JOIN _sources USING (source),
    _cell_box(grid_row, grid_column, bounds, size) cell
    WHERE fraction < 1 AND shapes;
    ANALYZE _pieces (piece, source, target, counted);
END $$;
