-- Handing the survey to the parts. Each gets the same *brief*, and copies of its own rows.

CREATE OR REPLACE FUNCTION arealinterp._list_layers(roles text[], layers arealinterp._layer[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_survey_table('_layers');
    INSERT INTO _layers SELECT roles[place], layers[place] FROM generate_subscripts(roles, 1) place;
END $$;

-- Adds some scratch tables to the brief of every part.
CREATE OR REPLACE FUNCTION arealinterp._tell_parts(tables name[]) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _shelve(_work_name(prefix, 'briefs'), ARRAY(SELECT generate_series(1, parts)), scratch)
    FROM _work, unnest(tables) scratch
$$;

CREATE OR REPLACE FUNCTION arealinterp._brief_parts(placeholders float8[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    work record := (SELECT w FROM _work w);
BEGIN
    PERFORM _new_survey_table('_settled'), _new_survey_table('_layer_facts');
    INSERT INTO _settled
    SELECT plane, (SELECT ST_Extent(box) FROM _part_boxes), placeholders FROM _survey;
    INSERT INTO _layer_facts
    SELECT role, (layer).label, (layer).shape_column, (layer).kind, (layer).srid FROM _layers;
    PERFORM _new_shelf(work.prefix, 'briefs');
    PERFORM _tell_parts('{_settled, _layer_facts, _variables, _groups}');
    EXECUTE format('INSERT INTO %s SELECT generate_series(1, %s), %L, NULL, %L::text[]',
                   _work_name(work.prefix, 'briefs'), work.parts, 'call',
                   (SELECT ARRAY[routine, arguments::text] FROM _job));
END $$;

-- The routine and the arguments of the call that a part belongs to.
CREATE OR REPLACE FUNCTION arealinterp._briefed_call(prefix text[], part integer) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    call text[];
BEGIN
    EXECUTE format('SELECT rows FROM (%s) brief WHERE scratch = %L',
                   _part_rows_sql(prefix, 'briefs', part), 'call')
    INTO call;
    RETURN call;
END $$;

-- Makes a part's _source_rows and _neighbour_rows, from the copy of its rows that `layer` is.
CREATE OR REPLACE FUNCTION arealinterp._read_part_zones(layer arealinterp._layer, neighbours text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    columns constant text := (
        SELECT string_agg(', ' || column_name, '' ORDER BY place) FROM _columns(layer.relation)
        WHERE column_name ~ '^([vm]\d+|keys)$');
    zones text := 'SELECT id, shape, NULL::integer[] AS groups, is_earlier FROM _neighbour_copies';
BEGIN
    layer.shape_column := 'shape';
    IF _exists('_groups') THEN
        PERFORM _read_shared_zones(layer, 'id, tag', columns, 'is_near');
        ANALYZE _source_rows (source, grp);
        PERFORM _refuse_repeated_zones(_argument('source') #>> '{}', 'source');
        zones := format(
            'SELECT min(id::text COLLATE "C") AS id, (shape::geometry)::%s AS shape,
                    array_agg(grp) AS groups, is_earlier
             FROM _neighbour_copies GROUP BY shape::geometry, is_earlier', layer.kind);
    ELSE
        PERFORM _scratch_as('_source_rows', format(
            'SELECT (row_number() OVER (ORDER BY id))::integer
                        * CASE WHEN is_near THEN 1 ELSE -1 END AS source, id, 0 AS grp %s, shape
             FROM %s', columns, layer.relation));
    END IF;
    PERFORM _scratch_as('_neighbour_copies', neighbours);
    PERFORM _scratch_as('_neighbour_rows', format(
        'SELECT (%s + row_number() OVER ())::integer AS source, * FROM (%s) zones',
        (SELECT coalesce(max(abs(source)), 0) FROM _source_rows), zones));
    IF _exists('_groups') THEN
        PERFORM _find_geographies('(SELECT source, grp FROM _source_rows UNION ALL
                                    SELECT source, unnest(groups) FROM _neighbour_rows) zones');
    END IF;
END $$;

-- Makes what the survey of one run would hand on, for one part. A part that has been measured
-- already needs none of its rows.
CREATE OR REPLACE FUNCTION arealinterp._survey_part(prefix text[], part integer, with_rows boolean)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shelf constant text := _work_name(prefix, 'briefs');
    facts record;
BEGIN
    PERFORM _unshelve(shelf, '_settled', part, wanted => '_brief');
    PERFORM _unshelve(shelf, scratch, part)
    FROM unnest('{_layer_facts, _variables, _groups}'::name[]) scratch;
    PERFORM _new_survey_table('_layers'), _new_survey_table('_survey');
    FOREACH facts IN ARRAY ARRAY(SELECT f FROM _layer_facts f) LOOP
        INSERT INTO _layers VALUES (facts.role, (
            CASE WHEN with_rows THEN _scratch_as(
                '_shipped_' || facts.role, _part_rows_sql(prefix, facts.role, part)) END,
            facts.label, facts.shape_column, facts.kind, facts.srid));
    END LOOP;
    INSERT INTO _survey
    SELECT s.layer, t.layer, plane, _argument('denominator') #>> '{}', 'polygons', false
    FROM _brief, _layers s, _layers t WHERE s.role = 'source' AND t.role = 'target';
    IF NOT with_rows THEN
        RETURN;
    END IF;
    PERFORM _scratch_as('_target_rows', 'SELECT target, _row_id AS id, shape FROM _shipped_target');
    PERFORM _read_part_zones(
        (SELECT source_layer FROM _survey), _part_rows_sql(prefix, 'neighbours', part));
    IF _argument('per_km2') IS NOT NULL THEN
        PERFORM _count_densities();
    END IF;
END $$;

-- Takes in what only the parts could total: the counts of densities. In the result, each group has
-- a coverage of its own.
CREATE OR REPLACE FUNCTION arealinterp._complete_survey(shelf text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _argument('per_km2') IS NOT NULL THEN
        PERFORM _unshelve(shelf, '_variables', wanted => '_part_variables');
        UPDATE _variables v SET total = (
            SELECT sum(p.total ORDER BY p.total) FROM _part_variables p
            WHERE p.variable = v.variable)
        WHERE kind = 'extensive';
    END IF;
    IF _exists('_groups') THEN
        UPDATE _groups SET geography = grp WHERE true;
    END IF;
END $$;
