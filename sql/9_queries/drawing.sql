-- Layers as a report draws them: on the plane, and no finer than a picture can show. These routines
-- start no job and write nothing, so they serve a read-only role.

CREATE OR REPLACE FUNCTION arealinterp._drawing_plane(
    relation regclass, geom_column text, search_path name[] DEFAULT current_schemas(false))
RETURNS arealinterp._plane LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _remember_caller(search_path);
    SELECT _choose_plane(layer, _rows_sql(relation, ARRAY[layer.shape_column]))
    FROM _open_layer('layer', relation, geom_column, 'geom_column') layer
$$;

-- polygons, lines, points or cells.
CREATE OR REPLACE FUNCTION arealinterp._drawing_kind(
    relation regclass, geom_column text, search_path name[] DEFAULT current_schemas(false))
RETURNS text LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _remember_caller(search_path);
    SELECT _kind_of_shapes(_find_layer('layer', relation, geom_column, 'geom_column'))
$$;

-- The columns of a table's key that tell apart rows with one shape, as `by` does. There are none
-- unless the rest of the key names the shape.
CREATE OR REPLACE FUNCTION arealinterp._drawing_by(
    relation regclass, search_path name[] DEFAULT current_schemas(false))
RETURNS text[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    keys constant name[] := _primary_key(relation);
    shape constant name := (_shape_columns(relation))[1];
    title name;
    varies boolean;
    by_columns text[] := '{}';
BEGIN
    PERFORM _remember_caller(search_path);
    IF shape IS NULL OR cardinality(keys) < 2 THEN
        RETURN '{}';
    END IF;
    FOREACH title IN ARRAY keys LOOP
        EXECUTE format('SELECT EXISTS (SELECT FROM %1$s given WHERE NOT ST_IsEmpty(%2$I::geometry)
                                       GROUP BY %2$I::geometry HAVING count(DISTINCT %3$I) > 1)',
                       _rows_sql(relation, ARRAY[shape, title]), shape, title)
        INTO varies;
        IF varies THEN
            by_columns := by_columns || title::text;
        END IF;
    END LOOP;
    RETURN CASE WHEN cardinality(by_columns) < cardinality(keys) THEN by_columns ELSE '{}' END;
END $$;

-- The groups of a result, in order. `titles` are the columns of `by`, and `texts` their values.
CREATE OR REPLACE FUNCTION arealinterp._drawing_groups(
    relation regclass, given_by text[], search_path name[] DEFAULT current_schemas(false))
RETURNS TABLE (titles text[], texts text[]) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    by_columns name[];
BEGIN
    PERFORM _remember_caller(search_path);
    by_columns := ARRAY(SELECT _find_label_column(relation, title) FROM unnest(given_by) title);
    RETURN QUERY EXECUTE (
        SELECT format(
            'SELECT $1, ARRAY[%s] FROM (SELECT DISTINCT * FROM %s given) groups ORDER BY %s',
                      string_agg(format('%I::text COLLATE "default"', title), ', '),
                      _rows_sql(relation, by_columns), string_agg(quote_ident(title), ', '))
        FROM unnest(by_columns) title)
    USING by_columns::text[] COLLATE "default";
END $$;

-- A query of (id, value, shape) for a layer's rows, or for those of one group.
CREATE OR REPLACE FUNCTION arealinterp._drawn_rows_sql(
    layer arealinterp._layer, id_columns name[], value_column name, shown_group jsonb)
RETURNS text LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format('SELECT id, value, shape FROM (%s) given (place, id, value, shape)', _select_sql(
        format('%s, %s::text, %I', _numbered_sql('place', VARIADIC id_columns),
               coalesce(quote_ident(value_column), 'NULL'), layer.shape_column),
        layer.relation, coalesce(_in_group_sql(layer.relation, shown_group), 'true')))
$$;

-- The same for the cells of a raster that are near `box` on the plane. Where a picture could not
-- show so many, they are merged into square blocks. `kind` is extensive, density, intensive or
-- categorical.
CREATE OR REPLACE FUNCTION arealinterp._drawn_blocks_sql(
    layer arealinterp._layer, variable text, kind text, plane arealinterp._plane, box geometry)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most constant float8 := 60000;
    boxes constant geometry[] := _window(layer, plane, box);
    near constant text := _in_window_sql(layer, quote_ident(layer.shape_column), boxes);
    bands integer;
    cells float8;
    step integer;
BEGIN
    EXECUTE format($sql$
        SELECT min(numbands),
               least(sum(width::float8 * height), $1 / min(abs(scalex * scaley - skewx * skewy)))
        FROM %s stored (tile), ST_MetaData(tile)
        $sql$, _rows_sql(layer.relation, ARRAY[layer.shape_column], near))
    INTO bands, cells USING (SELECT sum(ST_Area(each)) FROM unnest(boxes) each);
    -- A power of two divides the usual tiles evenly.
    step := 2 ^ ceil(ln(greatest(cells / most, 1)) / ln(4));
    RETURN format($sql$
        SELECT NULL::text, value::text,
               ST_SetSRID(ST_Affine(ST_MakeEnvelope(c, r, east, south), scalex, skewx, skewy,
                                    scaley, upperleftx, upperlefty), srid)
        FROM (SELECT * FROM (SELECT ST_Tile(tile, ARRAY[%1$s], %2$s, %2$s)
            FROM (%3$s) tiles) small (%4$I)
              WHERE %5$s) tiles (tile), ST_MetaData(tile),
             LATERAL (SELECT (place::integer - 1) %% width / %6$s * %6$s AS c,
                             (place::integer - 1) / width / %6$s * %6$s AS r, %7$s AS figure
                      FROM unnest(ST_DumpValues(tile, 1)) WITH ORDINALITY cells (cell, place)
                      WHERE _finite(cell) IS NOT NULL GROUP BY 1, 2) blocks,
             least(c + %6$s, width) east, least(r + %6$s, height) south,
             LATERAL (SELECT %8$s) valued (value)
        $sql$, coalesce(_band_named(layer, bands, variable), 1), greatest(step, 64),
        _tiles_sql(layer, near), layer.shape_column, near, step,
        CASE kind WHEN 'categorical' THEN 'mode() WITHIN GROUP (ORDER BY cell)'
                  WHEN 'intensive' THEN 'avg(cell)' ELSE 'sum(cell)' END,
        CASE kind WHEN 'density' THEN 'figure / (east - c) / (south - r)' ELSE 'figure' END);
END $$;

-- A query of (id, value, geom): those of `given` that meet `box` on the plane, or all if it is
-- NULL.
CREATE OR REPLACE FUNCTION arealinterp._drawing_sql(
    layer arealinterp._layer, given text, plane arealinterp._plane, box geometry)
RETURNS text LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format($sql$
        SELECT *
        FROM (SELECT id::text, value, %s AS geom
              FROM (%s) given (id, value, shape)
              WHERE %s OFFSET 0) projected
        WHERE %L::geometry IS NULL OR geom && %4$L::geometry
        $sql$, _by_route_sql(layer, 'shape', plane, _route_to_plane(layer, plane, box)), given,
        CASE WHEN box IS NULL THEN 'true'
             ELSE _in_window_sql(layer, 'shape', _window(layer, plane, box)) END, box)
$$;

-- The box on the plane of the rows that meet the box `near`. With none, it is that of the rows that
-- have a value, if any do.
CREATE OR REPLACE FUNCTION arealinterp._drawing_extent(
    relation regclass, geom_column text, value_column text, plane arealinterp._plane, near float8[],
    shown_group jsonb, search_path name[] DEFAULT current_schemas(false))
RETURNS float8[] LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    layer _layer;
    box box2d;
BEGIN
    PERFORM _remember_caller(search_path);
    layer := _open_layer('layer', relation, geom_column, 'geom_column');
    EXECUTE format(
        'SELECT coalesce(ST_Extent(geom) FILTER (WHERE $1 AND value IS NOT NULL), ST_Extent(geom))
         FROM (%s) shapes',
        _drawing_sql(
            layer, _drawn_rows_sql(layer, '{}', _find_column(relation, value_column), shown_group),
            plane, ST_MakeEnvelope(near[1], near[2], near[3], near[4])))
    INTO box USING near IS NULL;
    RETURN CASE WHEN box IS NOT NULL
        THEN ARRAY[ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)] END;
END $$;

-- The shapes of one dimension that meet `frame`, as WKB. `area` is in km2, before simplifying.
CREATE OR REPLACE FUNCTION arealinterp._drawing_shapes(
    relation regclass, geom_column text, given_id text, value_column text, kind text,
    dimension integer, plane arealinterp._plane, frame float8[], tolerance float8,
    shown_group jsonb,
    search_path name[] DEFAULT current_schemas(false))
RETURNS TABLE (id text, value text, area float8, wkb bytea)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    layer _layer;
    box geometry := ST_MakeEnvelope(frame[1], frame[2], frame[3], frame[4]);
    given text;
BEGIN
    PERFORM _remember_caller(search_path);
    layer := _open_layer('layer', relation, geom_column, 'geom_column');
    IF layer.kind = 'raster' THEN
        given := _drawn_blocks_sql(layer, value_column, kind, plane, box);
        layer.kind := 'geometry';
    ELSE
        given := _drawn_rows_sql(layer,
            CASE WHEN shown_group IS NULL THEN _id_columns('layer', relation, given_id)
                 ELSE _zone_id_columns(relation, given_id,
                                       ARRAY(SELECT jsonb_object_keys(shown_group)::name)) END,
            CASE kind WHEN 'categorical' THEN _find_column(relation, value_column)
                      ELSE _find_number_column(relation, value_column) END, shown_group);
    END IF;
    RETURN QUERY EXECUTE format($sql$
        SELECT id, value, ST_Area(geom) / 1e6,
               ST_AsBinary(ST_ForcePolygonCCW(ST_Simplify(ST_ClipByBox2D(geom, $1), $2, true)))
        FROM (SELECT id, value, ST_CollectionExtract(_valid(geom), $3)
              FROM (%s) shapes OFFSET 0) repaired (id, value, geom)
        WHERE NOT ST_IsEmpty(geom)
        $sql$, _drawing_sql(layer, given, plane, box))
    USING ST_Expand(box, 100 * tolerance), tolerance, dimension + 1;
END $$;

-- The densities of a surface, averaged over blocks of cells so that at most `across` are left each
-- way. `bounds` is their box on the plane, or in the raster's own projection if there is no plane.
CREATE OR REPLACE FUNCTION arealinterp._drawing_cells(
    relation regclass, plane arealinterp._plane, across integer, shown_group jsonb,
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
    tiles text;
BEGIN
    PERFORM _remember_caller(search_path);
    tiles := format('(SELECT shape AS rast FROM (%s) shown)', _drawn_rows_sql(
        _find_layer('result', relation, 'rast', NULL), '{}', NULL, shown_group));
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
