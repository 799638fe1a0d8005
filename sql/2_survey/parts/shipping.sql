-- Copying the rows of each layer to the parts that need them.

-- How many rows a query has, and a sum that changes with any of them.
CREATE OR REPLACE FUNCTION arealinterp._digest(query text, OUT rows bigint, OUT checksum numeric)
LANGUAGE plpgsql SET search_path FROM CURRENT SET parallel_setup_cost = 1000 AS $$
BEGIN
    -- Workers would number the rows in another order each time.
    PERFORM set_config('parallel_setup_cost', '1e30', true) WHERE query LIKE '%row\_number()%';
    EXECUTE format(
        'SELECT count(*), sum(hashtextextended(ROW(digested.*)::text COLLATE "C", 0))
         FROM (%s) digested', query)
    INTO rows, checksum;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._everywhere() RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN ST_MakeEnvelope(-1e30, -1e30, 1e30, 1e30);

-- SQL for a geometry whose box holds all the ground of the expression `shape`.
CREATE OR REPLACE FUNCTION arealinterp._reach_sql(layer arealinterp._layer, shape text) RETURNS text
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    lap float8 := CASE WHEN layer.srid <> 0 THEN (_projection_of(layer.srid)).lap END;
BEGIN
    IF layer.kind = 'raster' THEN
        RETURN format('ST_Envelope(%s)', shape);
    ELSIF layer.kind = 'geography' THEN
        shape := format('ST_Expand(ST_Segmentize(%s, 1e4)::geometry, 0.05)', shape);
    END IF;
    -- The box of a shape that jumps across the world is the rest of the world.
    RETURN CASE WHEN lap IS NULL THEN shape ELSE format(
        'CASE WHEN _is_wider(%1$s, %2$s) THEN _everywhere() ELSE %1$s END', shape, lap / 4) END;
END $$;

-- Makes the table of the work that says which parts need which ground of a layer: that within
-- `margin` metres of their zones. Rows that are read on the workers are joined to it there.
CREATE OR REPLACE FUNCTION arealinterp._frame_parts(
    role text, layer arealinterp._layer, margin float8, on_workers boolean)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ground _plane := (SELECT plane FROM _survey);
    frames regclass;
    query text;
BEGIN
    PERFORM _is_on_plane(layer, ground);  -- which refuses a lone SRID 0
    -- More than the width within which two borders count as one.
    margin := margin + 10 * greatest(_tolerance(layer, ground),
                                     (SELECT _tolerance(target_layer, plane) FROM _survey));
    layer.kind := 'geometry';
    query := format($sql$
        SELECT part, ST_Extent(seen)::geometry AS geom, array_agg(ST_SetSRID(seen, 0)) AS boxes
        FROM _part_boxes, unnest(coalesce(_window(%L, %L, box, %s), ARRAY[_everywhere()])) seen
        GROUP BY part
        $sql$, layer, ground, margin);
    frames := _new_work_table((SELECT prefix FROM _work), role || '_frames', _describe(query),
                              CASE WHEN on_workers THEN 'everywhere' ELSE 'here' END);
    EXECUTE format('INSERT INTO %s %s', frames, query);
    PERFORM _index_shapes(frames::text);
END $$;

-- SQL that joins a layer's `shape` to its `frames`.
CREATE OR REPLACE FUNCTION arealinterp._join_to_parts_sql(
    role text, layer arealinterp._layer, shape text)
RETURNS text LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format('%1$s frames ON frames.geom && %2$s AND %2$s && ANY (frames.boxes)',
                  _work_name(prefix, role || '_frames'), _reach_sql(layer, shape))
    FROM _work
$$;

-- Zones that touch share what lies on their border, and may turn out to overlap.
CREATE OR REPLACE FUNCTION arealinterp._ship_neighbours() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _ship(prefix, 'neighbours', format(
        'SELECT frames.part AS _part, z._part < frames.part AS is_earlier, id, grp, shape
         FROM %s z JOIN %s AND frames.part <> z._part WHERE is_near', _work_name(prefix, 'source'),
        _join_to_parts_sql('source', source_layer, 'shape')))
    FROM _work, _survey
$$;

-- A condition for the rows of a layer that one run would read.
CREATE OR REPLACE FUNCTION arealinterp._around_all_parts_sql(
    layer arealinterp._layer, margin float8)
RETURNS text LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _or_shapeless_sql(layer, _in_window_sql(
        layer, quote_ident(layer.shape_column), _window(layer, plane, extent, margin)))
    FROM _survey, (SELECT ST_Extent(box)::geometry FROM _part_boxes) whole (extent)
$$;

-- Ships the rows of a query, which has a _row_id, to each part that they are near. A row that is
-- near none goes to any one, so that its flaws are noted as they would be in one run.
CREATE OR REPLACE FUNCTION arealinterp._ship_layer(
    role text, layer arealinterp._layer, query text)
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _ship(prefix, role, format(
        'SELECT coalesce(frames.part, 1 + abs(coalesce(hashtext(given._row_id), 0) %% %s)) AS _part,
                given.* FROM (%s) given LEFT JOIN %s', parts, query,
        _join_to_parts_sql(role, layer, format('given.%I', layer.shape_column))))
    FROM _work
$$;

CREATE OR REPLACE FUNCTION arealinterp._ship_targets() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := (SELECT target_layer FROM _survey);
BEGIN
    layer.shape_column := 'shape';
    PERFORM _ship_layer('target', layer,
        format('SELECT target, id::text AS _row_id, shape FROM _target_rows
                WHERE %s OR ST_IsEmpty(shape::geometry)', _around_all_parts_sql(layer, 0)));
END $$;
