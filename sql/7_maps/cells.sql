-- What a map holds in each cell of the lattice.

-- Makes _polygon_cells: runs of cells. A run holds the count that a polygon gives each of its
-- cells, or the fraction of each that a zone covers.
CREATE OR REPLACE FUNCTION arealinterp._spread_polygons(plan arealinterp._plan, size float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _find_polygons(plan);
    PERFORM _lay_on_lattice('SELECT source, geom FROM _sources', size);
    PERFORM _scratch('_polygon_cells',
        'grp integer, grid_row integer, first_column integer, last_column integer, count float8,
         fraction float8');
    INSERT INTO _polygon_cells
    SELECT grp, grid_row, first_column, last_column, 0, fraction
    FROM _runs_of_cells c JOIN _source_rows ON source = c.id WHERE v1 IS NOT NULL;

    PERFORM _lay_on_lattice('SELECT polygon::integer, geom FROM _polygons WHERE count <> 0', size);
    INSERT INTO _polygon_cells
    SELECT grp, grid_row, first_column, last_column,
           count * fraction / sum(fraction * (last_column - first_column + 1)) OVER whole_polygon, 0
    FROM _runs_of_cells JOIN _polygons ON polygon = id WINDOW whole_polygon AS (PARTITION BY id);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._count_cells(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    side float8 := _cell_size(plan.cell_size);
    shares text;
BEGIN
    IF plan.cut_by = 'cells' THEN
        shares := format(
            'SELECT * FROM (%s) counts JOIN _lattice_pieces USING (piece) WHERE count IS NOT NULL',
            _piece_counts_sql());
    ELSE
        PERFORM _spread_polygons(plan, side);
        shares := 'SELECT *, generate_series(first_column, last_column) AS grid_column
                   FROM _polygon_cells';
    END IF;
    PERFORM _new_map_table('_cell_counts');
    EXECUTE format($sql$
        INSERT INTO _cell_counts
        SELECT *, count / cover / $1 AS density
        FROM (SELECT grp, grid_row, grid_column, sum(count) AS count,
                     least(greatest(sum(fraction), 1e-10), 1) AS cover
              FROM (%s) shares GROUP BY grp, grid_row, grid_column) cells
        $sql$, shares)
    USING side ^ 2 / 1e6;
    ANALYZE _cell_counts (grp, grid_row, grid_column);
END $$;
