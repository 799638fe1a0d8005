-- The target's rows, and how the result shows them.

-- Makes _target_columns, with the columns of the id. Numbered rows have one called id.
CREATE OR REPLACE FUNCTION arealinterp._start_target_columns(id_columns name[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_survey_table('_target_columns');
    INSERT INTO _target_columns
    SELECT 'id', place, title,
           CASE WHEN cardinality(id_columns) > 1 THEN 'key' || place ELSE 'id' END, 't.%s'
    FROM unnest(coalesce(nullif(id_columns, '{}'), '{id}')) WITH ORDINALITY keys (title, place);
END $$;

-- `layer` is NULL where there is no geometry.
-- The columns that `methods` name as their totals go in the object `known`.
CREATE OR REPLACE FUNCTION arealinterp._copy_targets(
    relation regclass, layer arealinterp._layer, given_id text, keep text[],
    side text DEFAULT 'target', methods jsonb DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    id_columns name[] := _noted_id_columns(side, relation, given_id);
BEGIN
    PERFORM _start_target_columns(id_columns);
    INSERT INTO _target_columns
    SELECT 'kept', min(place), title, 'kept' || min(place), 't.%s'
    FROM unnest(keep) WITH ORDINALITY asked (given, place), _find_column(relation, given) title
    WHERE title <> ALL (id_columns) AND title IS DISTINCT FROM layer.shape_column GROUP BY title
    UNION ALL
    -- GIS and BI tools find a layer's SRID in the type of its column.
    SELECT 'shape', 0, column_name, 'shape', CASE WHEN declared ~ ',\d+\)$' THEN 't.%s' ELSE format(
        'ST_SetSRID(ST_Force2D(t.%%s::geometry), %1$s)::%2$s(Geometry, %1$s)',
        layer.srid, layer.kind) END
    FROM _columns(relation) WHERE column_name = layer.shape_column;

    PERFORM _scratch_as('_target_rows', _select_sql(
        concat(_numbered_sql('target', VARIADIC id_columns),
               (SELECT string_agg(format(', %I AS %I', title, stored), '')
                FROM _target_columns WHERE stored <> 'id'),
               (SELECT ', jsonb_build_object(' || string_agg(DISTINCT format('%L, %I::float8',
                           title, _find_number_column(relation, title)), ', ') || ') AS known'
                FROM unnest(_texts(jsonb_path_query_array(
                    methods, 'strict $.**.totals ? (@.type() == "string")'))) title)),
        relation));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._survey_targets(plan arealinterp._plan)
RETURNS arealinterp._layer LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := _open_layer('target', plan.target, plan.target_geom, 'target_geom');
BEGIN
    PERFORM _refuse_raster(layer,
        'Zones must be polygons. For a raster as the result, use surface.');
    PERFORM _copy_targets(plan.target, layer, plan.target_id, CASE WHEN plan.keeps_keys
            THEN _other_keys(plan.target,
                _id_columns('target', plan.target, plan.target_id))::text[]
            ELSE plan.keep END, methods => to_jsonb(plan.methods));
    RETURN layer;
END $$;

-- How many columns of a result with a row per target make its primary key.
CREATE OR REPLACE FUNCTION arealinterp._target_key_count() RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (SELECT count(*) FROM _target_columns WHERE role = 'id');
END $$;

-- A select list for a result with a row per target: the id and kept columns of _target_rows t,
-- then `expressions` under `titles`, then the geometry.
CREATE OR REPLACE FUNCTION arealinterp._target_columns_sql(
    expressions text[], titles text[], with_kept boolean DEFAULT true)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    all_titles text[] := titles || ARRAY(
        SELECT title FROM _target_columns WHERE with_kept OR role <> 'kept');
BEGIN
    PERFORM _check_column_count(cardinality(all_titles));
    PERFORM _check_name_length(title) FROM unnest(titles) title;
    PERFORM _require(false, format('the result would have two columns called "%s"', title),
                     'Name each column once, or rename one of them in a view.')
    FROM unnest(all_titles || '{tableoid,xmin,cmin,xmax,cmax,ctid}') title
    GROUP BY title HAVING count(*) > 1;
    RETURN (
        SELECT string_agg(format('%s AS %I', expression, title), ', ' ORDER BY section, place)
        FROM (SELECT CASE role WHEN 'id' THEN 0 WHEN 'kept' THEN 1 ELSE 3 END, place,
                     format(shown, stored), title
              FROM _target_columns WHERE with_kept OR role <> 'kept'
              UNION ALL
              SELECT 2, place, expression, title
              FROM unnest(expressions, titles) WITH ORDINALITY given (expression, title, place)
        ) columns (section, place, expression, title));
END $$;

-- As _keys_sql, for keys that were kept in _target_rows.
CREATE OR REPLACE FUNCTION arealinterp._kept_keys_sql(titles name[]) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (SELECT _keys_sql(array_agg(title::name), array_agg(stored::name))
            FROM _target_columns WHERE title = ANY (titles));
END $$;
