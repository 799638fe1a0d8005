-- Writing cells as a tiled raster. The raster type appears only in dynamic SQL, so these routines
-- install where postgis_raster is absent.

CREATE OR REPLACE FUNCTION arealinterp._require_rasters() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'postgis_raster') THEN
        PERFORM _fail('feature_not_supported',
            'a raster needs the extension postgis_raster, which this database lacks',
            'Have an administrator run CREATE EXTENSION postgis_raster, or use format polygons.');
    END IF;
END $$;

-- Makes _tiles from _cell_counts. `top` is a tile's highest row of the lattice and `west` its first
-- column. Only tiles that hold a cell exist, and all groups have one tiling.
CREATE OR REPLACE FUNCTION arealinterp._tile_cells() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    side constant integer := 128;
    last_row integer;
    last_column integer;
BEGIN
    SELECT max(grid_row), max(grid_column) INTO last_row, last_column FROM _cell_counts;
    PERFORM _scratch('_tiles',
        'grp integer, top integer, west integer, counts float8[], densities float8[]');
    INSERT INTO _tiles
    WITH tiles AS (
        SELECT grp, last_row - (last_row - grid_row) / side * side AS top,
               grid_column / side * side AS west, array_agg(grid_row) AS grid_rows,
               array_agg(grid_column) AS grid_columns, array_agg(count) AS counts,
               array_agg(density) AS densities
        FROM _cell_counts GROUP BY 1, 2, 3)
    SELECT grp, top, west, _as_matrix(grid_rows, grid_columns, counts, frame) AS counts,
           _as_matrix(grid_rows, grid_columns, densities, frame) AS densities
    FROM tiles,
    LATERAL (SELECT ARRAY[top, west, least(side, top + 1), least(side, last_column - west + 1)]
    ) f (frame);
END $$;

-- Cells as a matrix whose first row is the northernmost. `frame` is {top, west, height, width}.
CREATE OR REPLACE FUNCTION arealinterp._as_matrix(
    grid_rows integer[], grid_columns integer[], numbers float8[], frame integer[])
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT
SET plan_cache_mode = auto AS $$
DECLARE
    matrix float8[] := array_fill(NULL::float8, frame[3:4]);
BEGIN
    FOR cell IN 1..cardinality(numbers) LOOP
        matrix[frame[1] - grid_rows[cell] + 1][grid_columns[cell] - frame[2] + 1] := numbers[cell];
    END LOOP;
    RETURN matrix;
END $$;

-- A query of (rid, rast). The raster is in the plane's own projection, so no cell is resampled.
CREATE OR REPLACE FUNCTION arealinterp._raster_sql(plan arealinterp._plan) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    nodata constant float8 := -3.4028234663852886e38;  -- GDAL's usual one, which no count reaches
    ground constant _plane := (SELECT plane FROM _survey);
    bounds constant geometry := (SELECT extent FROM _frame);
    size float8 := _cell_size(plan.cell_size);
    turn constant float8 := CASE WHEN ground.wraps THEN ST_X(_equal_area_corner()) ELSE 0 END;
BEGIN
    IF ground.srid <> _map_srid() THEN
        PERFORM _note('notice', 'raster_projected', format(
            'The raster has SRID %s, in which its cells have equal areas.', ground.srid));
    END IF;
    PERFORM _count_cells(plan);
    PERFORM _tile_cells();
    RETURN format($sql$
        SELECT (row_number() OVER (ORDER BY grp, top DESC, west))::integer AS rid %7$s,
               ST_SetValues(ST_SetValues(blank, 1, 1, 1, counts), 2, 1, 1, densities) AS rast
        FROM (SELECT * FROM _tiles JOIN _groups USING (grp) ORDER BY grp, top DESC, west) tiles,
        ST_AddBand(
            ST_MakeEmptyRaster(array_length(counts, 2), array_length(counts, 1),
                               %1$L::float8 + west * %3$L::float8,
                               %2$L::float8 + (top + 1) * %4$L::float8,
                               %3$L::float8, -%4$L::float8, 0, 0, %5$s),
            array_fill((NULL, '64BF', %6$L, %6$L)::addbandarg, '{2}')) blank
        $sql$, ST_XMin(bounds) / ground.scale_x + turn, ST_YMin(bounds) / ground.scale_y,
        size / ground.scale_x, size / ground.scale_y, ground.srid, nodata, _by_columns_sql(plan));
END $$;
