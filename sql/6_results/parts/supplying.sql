-- Giving the parts of a run what its method needs.

-- A query of what parts need of a guide layer. `role` is the setting that names it.
CREATE OR REPLACE FUNCTION arealinterp._guide_rows_sql(
    role text, layer arealinterp._layer, method jsonb, near text DEFAULT 'true')
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    id text := _feature_id_sql(layer);
    columns name[] := ARRAY[layer.shape_column];
BEGIN
    IF role = 'regions' THEN
        RETURN format('SELECT * FROM (%s) named WHERE %s', _select_sql(
            _region_list_sql(layer, method -> 'region_column'), layer.relation), near);
    ELSIF layer.kind <> 'raster' THEN
        columns := columns || _amount_column(layer, method) || _columns_in(
            layer.relation, _class_sql(layer, method, _has_trait(method, 'classes')));
    END IF;
    -- Numbering the rows would bring them all to the coordinator.
    IF starts_with(id, 'row_number(') AND _is_read_on_workers(layer.relation) THEN
        id := format('md5(%I::text)', layer.shape_column);
    END IF;
    RETURN _in_place_sql(
        format('(%s)::text AS _row_id, %s', id,
               (SELECT string_agg(DISTINCT quote_ident(title), ', ') FROM unnest(columns) title)),
        layer.relation, near);
END $$;

-- The column that gives the features of a method's layer their weight or size, if any.
CREATE OR REPLACE FUNCTION arealinterp._amount_column(layer arealinterp._layer, method jsonb)
RETURNS name LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _find_number_column(layer.relation, value) FROM jsonb_each_text(method)
    WHERE key LIKE '%\_column' AND key NOT IN ('geom_column', 'class_column', 'region_column')
      AND layer.kind <> 'raster'
$$;

-- How many metres from a zone a row of a layer may be, and still count in it.
CREATE OR REPLACE FUNCTION arealinterp._margin_of(role text, method jsonb) RETURNS float8
LANGUAGE sql IMMUTABLE
RETURN coalesce(CASE role WHEN 'layer' THEN (method -> 'buffer')::float8 END, 0);

-- Ships the guide layers, and returns the placeholders among their amounts.
CREATE OR REPLACE FUNCTION arealinterp._ship_guides(method jsonb) RETURNS float8[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    guide record;
    near text;
    amount name;
    codes float8[];
BEGIN
    FOREACH guide IN ARRAY ARRAY(SELECT l FROM _layers l WHERE role IN ('layer', 'regions')) LOOP
        near := _around_all_parts_sql(guide.layer, _margin_of(guide.role, method));
        PERFORM _ship_layer(
            guide.role, guide.layer, _guide_rows_sql(guide.role, guide.layer, method, near));
        amount := CASE guide.role WHEN 'layer' THEN _amount_column(guide.layer, method) END;
        IF amount IS NOT NULL THEN
            codes := _find_placeholders('extensive', _in_place_sql(
                _float_sql((guide.layer).relation, amount), (guide.layer).relation,
                near));
        END IF;
    END LOOP;
    RETURN coalesce(codes, '{}');
END $$;

-- Makes the function that runs a round of a part.
CREATE OR REPLACE FUNCTION arealinterp._make_runner(prefix text[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    routine constant text := _work_name(prefix, 'run');
BEGIN
    PERFORM _execute_as_caller(format(
        'CREATE FUNCTION %s(pg_catalog.int4, pg_catalog.int4) RETURNS pg_catalog.void
         LANGUAGE plpgsql AS %L', routine,
        format('BEGIN PERFORM arealinterp._run_part(%L, $1, $2, pg_catalog.current_schemas(false));
                END', prefix)));
    PERFORM _route_to_workers(
        (routine || '(integer, integer)')::regprocedure, _work_name(prefix, 'done')::regclass);
END $$;

-- Sends the parts what lies near them, and makes the tables that they fill.
CREATE OR REPLACE FUNCTION arealinterp._supply_parts(prefix text[], method jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET synchronize_seqscans = off AS $$
BEGIN
    PERFORM _progress('sending the layers to the parts', 0.06);
    PERFORM _ship_neighbours();
    PERFORM _ship_targets();
    PERFORM _brief_parts(_ship_guides(method));
    IF _parts_move_amounts() THEN
        PERFORM _new_work_table(prefix, 'moves', _describe(format(
            'SELECT _part, grp, 0 AS fit, 0 AS target, 0::float8 AS weight, 0::float8 AS mass,
                    0::float8 AS estimate, 0::float8 AS area %s FROM %s',
            (SELECT string_agg(', ' || stored, '' ORDER BY number) FROM _fields()),
            _work_name(prefix, 'source'))));
    END IF;
    PERFORM _new_shelf(prefix, _round_label(1));
END $$;
