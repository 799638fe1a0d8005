-- Copying the rows of each layer to the parts that need them. A layer is known by its `place` in
-- _job_layers.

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

-- How many metres from a zone a row of a layer may be, and still count in it.
CREATE OR REPLACE FUNCTION arealinterp._margin_of(plan arealinterp._plan, place integer)
RETURNS float8 LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT coalesce(max(_ask_hook(method, 'margin', method)::float8), 0)
    FROM _with_members(plan.methods) method
    WHERE place > 2 AND _guides_of(ARRAY[method])
                        @> jsonb_build_array((plan.guides -> (place - 3)) - 'relation')
$$;

-- Makes the table of the work that says which parts need which ground of a layer. Rows that are
-- read on the workers are joined to it there.
CREATE OR REPLACE FUNCTION arealinterp._frame_parts(prefix text[], place integer, margin float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ground constant _plane := (SELECT plane FROM _survey);
    layer _layer := (_job_layers())[place];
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
    frames := _new_work_table(prefix, 'frames' || place, _describe(query),
        CASE WHEN place > 2 AND _is_read_on_workers(layer.relation)
             THEN 'everywhere' ELSE 'here' END);
    EXECUTE format('INSERT INTO %s %s', frames, query);
    PERFORM _index_shapes(frames::text);
END $$;

-- SQL that joins a layer's `shape` to its frames.
CREATE OR REPLACE FUNCTION arealinterp._join_to_parts_sql(prefix text[], place integer, shape text)
RETURNS text LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format('%1$s frames ON frames.geom && %2$s AND %2$s && ANY (frames.boxes)',
                  _work_name(prefix, 'frames' || place), _reach_sql((_job_layers())[place], shape))
$$;

-- Zones that touch share what lies on their border, and may turn out to overlap. So a part is sent
-- its neighbours too. `home` is SQL for a zone's part.
CREATE OR REPLACE FUNCTION arealinterp._ship_zones(prefix text[], home text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _ship(prefix, 'layer1', format($sql$
        SELECT part AS _part, source, id::text, nullif(home, part) AS other_part, geographies, shape
        FROM (SELECT *, %s AS home FROM (%s) zones OFFSET 0) z
        LEFT JOIN (SELECT source, array_agg(geography) AS geographies
                   FROM _geographies GROUP BY 1) g USING (source),
        LATERAL (SELECT home UNION ALL SELECT part FROM (SELECT WHERE %L) wanted JOIN %s
                                       WHERE part <> home) sent (part)
        $sql$, home, zones, source_kind = 'polygons', _join_to_parts_sql(prefix, 1, 'shape')))
    FROM (SELECT zones, source_kind FROM _survey OFFSET 0) survey;
END $$;

-- The columns of a guide layer that a method may read: those that its settings name, and "class".
CREATE OR REPLACE FUNCTION arealinterp._guiding_columns(plan arealinterp._plan, relation regclass)
RETURNS name[] LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT ARRAY(
        SELECT column_name FROM _columns(relation) WHERE lower(column_name) IN (
            SELECT lower(value) FROM _with_members(plan.methods) method, jsonb_each_text(method)
            WHERE key LIKE '%\_column' UNION SELECT 'class'))
$$;

-- A query of the rows of a target or a guide layer that are `near`, each with a _row_id. Columns
-- that no method reads are there only by name.
CREATE OR REPLACE FUNCTION arealinterp._shipped_rows_sql(
    plan arealinterp._plan, place integer, near text DEFAULT 'true')
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer constant _layer := (_job_layers())[place];
    wanted constant name[] := _guiding_columns(plan, layer.relation) || layer.shape_column;
    id text;
BEGIN
    IF place = 2 THEN
        RETURN format('SELECT target, id::text AS _row_id, shape FROM _target_rows
                       WHERE %s OR ST_IsEmpty(shape::geometry)', near);
    END IF;
    id := _feature_id_sql(layer);
    -- Numbering the rows would bring them all to the coordinator.
    IF starts_with(id, 'row_number(') AND _is_read_on_workers(layer.relation) THEN
        id := format('md5(%I::text)', layer.shape_column);
    END IF;
    RETURN (
        SELECT format('SELECT _row_id, %s FROM (%s) wanted',
            string_agg(format(CASE WHEN column_name = ANY (wanted) THEN '%I'
                                   ELSE 'NULL::text AS %I' END,
                              column_name), ', ' ORDER BY c.place),
            _in_place_sql(format('(%s)::text AS _row_id, %s', id,
                string_agg(quote_ident(column_name), ', ') FILTER (WHERE column_name = ANY (wanted))
            ), layer.relation, near))
        FROM _columns(layer.relation) c WHERE column_name NOT IN ('_part', '_row_id'));
END $$;

-- Ships the rows that one run would read to each part that they are near. A row that is near none
-- goes to any one, so that its flaws are noted. Returns the placeholders among its numbers.
CREATE OR REPLACE FUNCTION arealinterp._ship_layer(plan arealinterp._plan, place integer)
RETURNS jsonb LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    work record := (SELECT w FROM _work w);
    layer _layer := (_job_layers())[place];
    near text;
BEGIN
    layer.shape_column := CASE place WHEN 2 THEN 'shape' ELSE layer.shape_column END;
    near := _or_shapeless_sql(layer, _in_window_sql(layer, quote_ident(layer.shape_column), _window(
        layer, (SELECT plane FROM _survey), (SELECT ST_Extent(box) FROM _part_boxes),
        _margin_of(plan, place))));
    PERFORM _ship(work.prefix, 'layer' || place, format(
        'SELECT coalesce(frames.part, 1 + abs(coalesce(hashtext(given._row_id), 0) %% %s)) AS _part,
                given.* FROM (%s) given LEFT JOIN %s',
        work.parts, _shipped_rows_sql(plan, place, near),
        _join_to_parts_sql(work.prefix, place, format('given.%I', layer.shape_column))));
    RETURN (
        SELECT jsonb_object_agg(layer.label || ' ' || column_name, coalesce(
            _find_placeholders('extensive', _in_place_sql(
                _float_sql(layer.relation, column_name), layer.relation, near)), '{}'))
        FROM _columns(layer.relation)
        WHERE layer.label NOT LIKE 'target %' AND base_type ~ '^(int[248]|float[48]|numeric)$'
          AND column_name = ANY (_guiding_columns(plan, layer.relation)));
END $$;
