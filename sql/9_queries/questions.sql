-- Checking the arguments of estimate and shares, from the system catalogs alone. They may be called
-- for each of a million rows, so no table is scanned, and an error is worded only once it is sure.

-- The run that wrote a surface, which must be of this source. It says how ids and groups are found.
CREATE OR REPLACE FUNCTION arealinterp._with_surface(
    question arealinterp._question, surface regclass)
RETURNS arealinterp._question LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT AS $$
DECLARE
    layer constant _layer := question.layer;
    run bigint;
    made record;
    by_columns name[];
BEGIN
    PERFORM _check_readable('surface', surface);
    run := _current_run(surface);
    SELECT routine, arguments, result_columns INTO made FROM _visible_runs WHERE run_id = run;
    IF (made.routine = 'surface' AND made.arguments ->> 'format' = 'polygons') IS NOT TRUE THEN
        PERFORM _fail('invalid_parameter_value', format('%s is not a surface of polygons', surface),
            'Write one with arealinterp.surface. A surface that is a raster can be the source.');
    ELSIF made.arguments ->> 'source' <> _qualified(layer.relation)
        OR _find_column(layer.relation, made.arguments ->> 'source_geom') <> layer.shape_column
    THEN
        PERFORM _fail('invalid_parameter_value',
            format('the surface %s was made from %s, not from the %s', _qualified(surface),
                   concat_ws('.', made.arguments ->> 'source', made.arguments ->> 'source_geom'),
                   layer.label),
            'Name the source that it was made from, or write a surface from this one.');
    ELSIF 'weight' <> ALL (made.result_columns) THEN
        PERFORM _fail('object_not_in_prerequisite_state',
            format('the surface %s was written by a version that kept no weights', surface),
            format('Bring it up to date with CALL arealinterp.refresh(%L).', surface));
    END IF;
    question.surface := surface;
    IF made.arguments -> 'by' <> '[]' THEN
        by_columns := ARRAY(
            SELECT _find_column(layer.relation, unnest(_texts(made.arguments -> 'by'))));
        question.in_surface_group :=
            _in_surface_group_sql(surface, by_columns, layer.relation, question.chosen_group);
    END IF;
    question.id_columns := coalesce(
        _find_label_columns(layer.relation, made.arguments ->> 'source_id'),
        CASE WHEN by_columns IS NULL THEN _primary_key(layer.relation)
             ELSE _zone_id_columns(layer.relation, NULL, by_columns) END);
    IF question.id_columns = '{}' THEN
        PERFORM _fail('object_not_in_prerequisite_state',
            format('the surface %s knows the rows of its source only by their order',
                   _qualified(surface)),
            'Give the source a unique column, and write the surface again.');
    END IF;
    RETURN question;
END $$;

-- The planner cannot see a source that is named in an argument, so it may go parallel over one that
-- does not allow it. SQL can neither tell that it has, nor catch an error there. But the error
-- quotes the query that failed, so each query of the source starts with the way out.
CREATE OR REPLACE FUNCTION arealinterp._with_advice(query text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN '/* If this fails in a parallel operation, the source is temporary or calls a function '
    'that is not parallel safe. Copy it to an ordinary table, or '
    'SET max_parallel_workers_per_gather = 0. */ ' || query;

-- What estimate and shares both ask.
CREATE OR REPLACE FUNCTION arealinterp._question_of(
    area anyelement, source regclass, surface regclass, source_geom text, chosen_group jsonb)
RETURNS arealinterp._question LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := _find_layer('source', source, source_geom, 'source_geom');
    question _question;
BEGIN
    IF pg_typeof(area) = 'geometry'::regtype THEN
        question.area := area;
        question.area_kind := 'geometry';
    ELSE
        SELECT CASE WHEN 'geography'::regtype IN (oid, typbasetype) THEN 'geography'
                    WHEN typcategory = 'S' OR typbasetype = 'geometry'::regtype THEN 'geometry' END
        INTO question.area_kind FROM pg_type WHERE oid = pg_typeof(area);
        PERFORM _require(question.area_kind IS NOT NULL,
            format('area cannot be of type %s', pg_typeof(area)),
            'Give a geometry or a geography.');
        question.area := area::text::geometry;
    END IF;
    question.layer := layer;
    question.chosen_group := nullif(chosen_group, '{}');
    question.in_group := coalesce(_in_group_sql(source, chosen_group), 'true');
    question.in_surface_group := 'true';
    IF question.chosen_group IS NOT NULL THEN
        question.group_probe := _with_advice(
            format('SELECT true FROM %s WHERE %s LIMIT 1', _qualified(source), question.in_group));
    END IF;
    IF layer.srid IS NULL THEN
        question.probe := _with_advice(format(CASE layer.kind
            WHEN 'raster' THEN 'SELECT %1$sST_SRID(%2$I), %1$sST_NumBands(%2$I) FROM %3$s
                                WHERE %2$I IS NOT NULL AND %4$s LIMIT 1'
            ELSE 'SELECT %1$sST_SRID(%2$I), 0 FROM %3$s
                  WHERE NOT %1$sST_IsEmpty(%2$I::%1$sgeometry) AND %4$s LIMIT 1' END,
            _postgis(''), layer.shape_column, _qualified(source), question.in_group));
    END IF;
    IF surface IS NOT NULL THEN
        RETURN _with_surface(question, surface);
    END IF;
    RETURN question;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._with_variable(
    question arealinterp._question, variable text, kind text, basis text, missing text)
RETURNS arealinterp._question LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT AS $$
BEGIN
    IF (variable IS NOT NULL AND kind IN ('extensive', 'intensive')
        AND missing IN ('skip', 'propagate', 'error')) IS NOT TRUE
    THEN
        PERFORM _require_choice('kind', kind, 'extensive', 'intensive');
        PERFORM _require_choice('missing', missing, 'skip', 'propagate', 'error');
        PERFORM _require(false, 'estimate needs a variable', 'Name the column to estimate.');
    END IF;
    IF (question.layer).kind <> 'raster' THEN
        variable := _find_number_column((question.layer).relation, variable);
        basis := _find_number_column((question.layer).relation, basis);
    END IF;
    question.variable := variable;
    question.basis := CASE kind WHEN 'intensive' THEN basis END;
    question.kind := kind;
    question.missing := missing;
    RETURN question;
END $$;

-- An id that no index vouches for is checked only among the zones that the area overlaps.
CREATE OR REPLACE FUNCTION arealinterp._with_ids(question arealinterp._question, given text)
RETURNS arealinterp._question LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT AS $$
DECLARE
    relation regclass := (question.layer).relation;
    chosen name[] := _find_label_columns(relation, given);
BEGIN
    IF question.surface IS NOT NULL THEN
        PERFORM _require(chosen IS NULL OR chosen = question.id_columns,
            format('the surface %s knows its zones by %s, not by %s', _qualified(question.surface),
                   _listed(question.id_columns::text[]), _listed(chosen::text[])),
            'Leave out source_id, or write the surface with that source_id.');
    ELSIF (question.layer).kind <> 'raster' THEN
        IF question.chosen_group IS NOT NULL THEN
            chosen := nullif(_zone_id_columns(relation, given, ARRAY(
                SELECT _find_column(relation, jsonb_object_keys(question.chosen_group)))), '{}');
        END IF;
        question.id_columns := coalesce(
            chosen, _sure_id_columns(relation),
            (SELECT ARRAY[id_column] FROM _id_candidates(relation) LIMIT 1),
            nullif(_primary_key(relation), '{}'));
        IF question.id_columns IS NULL THEN
            PERFORM _fail('invalid_parameter_value',
                format('the %s has no obvious unique column', (question.layer).label),
                'Name one in source_id, or give the table a primary key.');
        END IF;
    END IF;
    RETURN question;
END $$;
