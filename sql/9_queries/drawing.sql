-- Layers as a report draws them: on the plane, and no finer than a picture can show. These routines
-- start no job and write nothing, so they serve a read-only role.

CREATE OR REPLACE FUNCTION arealinterp._drawing_plane(
    relation regclass, geom_column text, search_path name[] DEFAULT current_schemas(false))
RETURNS arealinterp._plane LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _remember_caller(search_path);
    SELECT _choose_plane(layer, _rows_sql(relation, ARRAY[layer.shape_column]))
    FROM _open_layer('layer', relation, geom_column, 'geom_column') layer
$$;

-- A query of (id, value, geom): the rows that meet `box` on the plane, or all rows if it is NULL.
CREATE OR REPLACE FUNCTION arealinterp._drawing_sql(
    layer arealinterp._layer, id_columns name[], value_column name, plane arealinterp._plane,
    box geometry)
RETURNS text LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format($sql$
        SELECT *
        FROM (SELECT id::text, value, %s AS geom
              FROM (%s) given (place, id, value, shape)
              WHERE %s OFFSET 0) projected
        WHERE %L::geometry IS NULL OR geom && %4$L::geometry
        $sql$, _by_route_sql(layer, 'shape', plane, _route_to_plane(layer, plane, box)),
        _select_sql(format('%s, %s::text, %I', _numbered_sql('place', VARIADIC id_columns),
                           coalesce(quote_ident(value_column), 'NULL'), layer.shape_column),
                    layer.relation),
        CASE WHEN box IS NULL THEN 'true'
             ELSE _in_window_sql(layer, 'shape', _window(layer, plane, box)) END, box)
$$;

-- The box on the plane of the rows that meet the box `near`. With none, it is that of the rows that
-- have a value, if any do.
CREATE OR REPLACE FUNCTION arealinterp._drawing_extent(
    relation regclass, geom_column text, value_column text, plane arealinterp._plane, near float8[],
    search_path name[] DEFAULT current_schemas(false))
RETURNS float8[] LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    box box2d;
BEGIN
    PERFORM _remember_caller(search_path);
    EXECUTE format(
        'SELECT coalesce(ST_Extent(geom) FILTER (WHERE $1 AND value IS NOT NULL), ST_Extent(geom))
         FROM (%s) shapes',
        _drawing_sql(
            _open_layer('layer', relation, geom_column, 'geom_column'), '{}',
            _find_column(relation, value_column), plane,
            ST_MakeEnvelope(near[1], near[2], near[3], near[4])))
    INTO box USING near IS NULL;
    RETURN CASE WHEN box IS NOT NULL
        THEN ARRAY[ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)] END;
END $$;

-- The shapes of one dimension that meet `frame`, as WKB. `area` is in km², before simplifying.
CREATE OR REPLACE FUNCTION arealinterp._drawing_shapes(
    relation regclass, geom_column text, given_id text, value_column text, is_number boolean,
    dimension integer, plane arealinterp._plane, frame float8[], tolerance float8,
    search_path name[] DEFAULT current_schemas(false))
RETURNS TABLE (id text, value text, area float8, wkb bytea)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    layer _layer;
    box geometry := ST_MakeEnvelope(frame[1], frame[2], frame[3], frame[4]);
BEGIN
    PERFORM _remember_caller(search_path);
    layer := _open_layer('layer', relation, geom_column, 'geom_column');
    RETURN QUERY EXECUTE format($sql$
        SELECT id, value, ST_Area(geom) / 1e6,
               ST_AsBinary(ST_ForcePolygonCCW(ST_Simplify(ST_ClipByBox2D(geom, $1), $2, true)))
        FROM (SELECT id, value, ST_CollectionExtract(_valid(geom), $3)
              FROM (%s) shapes OFFSET 0) repaired (id, value, geom)
        WHERE NOT ST_IsEmpty(geom)
        $sql$, _drawing_sql(
            layer, _id_columns('layer', relation, given_id),
            CASE WHEN is_number THEN _find_number_column(relation, value_column)
                 ELSE _find_column(relation, value_column) END,
            plane, box))
    USING ST_Expand(box, 100 * tolerance), tolerance, dimension + 1;
END $$;

-- The densities of a surface, averaged over blocks of cells so that at most `across` are left each
-- way. `bounds` is their box on the plane, or in the raster's own projection if there is no plane.
CREATE OR REPLACE FUNCTION arealinterp._drawing_cells(
    relation regclass, plane arealinterp._plane, across integer,
    search_path name[] DEFAULT current_schemas(false),
    OUT bounds float8[], OUT block_rows integer[], OUT block_columns integer[],
    OUT densities float8[])
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    box box2d;
    cell_width float8;
    cell_height float8;
    srid integer;
    step integer;
    turn float8 := CASE WHEN plane.wraps THEN ST_X(_equal_area_corner()) ELSE 0 END;
    tiles text := _rows_sql(relation, '{rast}');
BEGIN
    PERFORM _remember_caller(search_path);
    EXECUTE format(
        'SELECT ST_Extent(ST_Envelope(rast)), min(ST_PixelWidth(rast)), min(ST_PixelHeight(rast)),
                coalesce(min(ST_SRID(rast)), 0)
         FROM %s stored', tiles)
    INTO box, cell_width, cell_height, srid;
    step := ceil(greatest((ST_XMax(box) - ST_XMin(box)) / cell_width,
                          (ST_YMax(box) - ST_YMin(box)) / cell_height) / across);
    EXECUTE format($sql$
        SELECT array_agg(block_row), array_agg(block_column), array_agg(density)
        FROM (SELECT (top + (place::integer - 1) / width) / $5 AS block_row,
                     (west + (place::integer - 1) %% width) / $5 AS block_column,
                     avg(density) AS density
              FROM (SELECT round(($2 - ST_UpperLeftY(rast)) / $4)::integer AS top,
                           round((ST_UpperLeftX(rast) - $1) / $3)::integer AS west,
                           ST_Width(rast) AS width, ST_DumpValues(rast, 2) AS matrix
                    FROM %s stored OFFSET 0) tiles,
                   unnest(matrix) WITH ORDINALITY cells (density, place)
              WHERE density IS NOT NULL GROUP BY 1, 2) blocks
        $sql$, tiles)
    INTO block_rows, block_columns, densities
    USING ST_XMin(box), ST_YMax(box), cell_width, cell_height, step;

    SELECT ARRAY[west * x, (north - down * step * cell_height) * y,
                 (west + along * step * cell_width) * x, north * y]
    INTO bounds
    FROM (SELECT ST_XMin(box) - turn, ST_YMax(box), max(r) + 1, max(c) + 1
          FROM unnest(block_rows, block_columns) blocks (r, c)) grid (west, north, down, along),
         _srid_facts(srid), coalesce(plane.scale_x, metres) x, coalesce(plane.scale_y, metres) y
    WHERE down IS NOT NULL;
END $$;
