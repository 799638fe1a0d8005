-- Reading a stored crosswalk, and matching its ids to the source and the target.

-- The columns that an argument names. Only an id may have several.
CREATE OR REPLACE FUNCTION arealinterp._crosswalk_columns(plan arealinterp._plan, argument text)
RETURNS name[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    relation constant regclass := plan.arguments ->> 'weights';
    given constant text := coalesce(plan.arguments ->> argument, '');
BEGIN
    RETURN CASE argument WHEN 'weight_column' THEN ARRAY[_find_column(relation, given)]
                         ELSE _find_label_columns(relation, given) END;
EXCEPTION WHEN undefined_column THEN
    PERFORM _fail('undefined_column', SQLERRM,
        format('Name one of its columns in %s: %s.', argument,
               _listed(ARRAY(SELECT column_name::text FROM _columns(relation)), 40)));
    RETURN NULL;
END $$;

-- SQL for an id in a crosswalk, and for whether it lacks a term. It is NULL if it lacks them all.
CREATE OR REPLACE FUNCTION arealinterp._pair_id_sql(id_columns name[]) RETURNS text
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT CASE count(*) WHEN 1 THEN _id_sql(id_columns) || ', false' ELSE format(
        'CASE WHEN length(btrim(concat(%1$s))) > 0 THEN %2$s END, num_nulls(%1$s) > 0',
        string_agg(quote_ident(id_column), ', '), _id_sql(id_columns)) END
    FROM unnest(id_columns) id_column
$$;

-- Makes _pairs, and _origin, whose one row says what is known of the crosswalk. A `target_id` of
-- one column keeps its type, and so do the terms of any other, as key<n>. What `weights` remembers
-- is true only of the columns that it wrote.
CREATE OR REPLACE FUNCTION arealinterp._read_pairs(
    relation regclass, source_columns name[], target_columns name[], weight_column name,
    mass_column name)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    present name[] := ARRAY(SELECT column_name FROM _columns(relation));
    is_ours boolean := 'mass' = ANY (present)
        AND source_columns || target_columns || weight_column = '{source_id, target_id, weight}';
    remembers boolean := is_ours
        AND present @> '{area, total_weight, uncovered, targets_overlap, source_keys, target_keys}';
    keys text;
    key_names text;
BEGIN
    SELECT string_agg(format(', %I', title), ''), string_agg(', key' || place, '')
    INTO keys, key_names FROM unnest(target_columns) WITH ORDINALITY listed (title, place)
    WHERE cardinality(target_columns) > 1;
    PERFORM _new_survey_table('_origin');
    INSERT INTO _origin
    SELECT is_ours, remembers, run_id, arguments ->> 'denominator'
    FROM (SELECT) one LEFT JOIN _visible_runs
        ON is_ours AND routine = 'weights' AND run_id = (SELECT _current_run(relation));
    -- By way of text, since a file may have changed their types.
    PERFORM _scratch_as('_pairs', format(
        'SELECT source_id::text, target_id, weight, mass, memory[1]::float8 AS area,
                memory[2]::float8 AS total_weight, memory[3]::float8 AS uncovered,
                memory[4]::boolean AS crowded, memory[5] AS source_keys, memory[6] AS target_keys,
                source_is_incomplete OR target_is_incomplete AND target_id IS NOT NULL
                    AS is_incomplete %2$s
         FROM (%1$s) given (source_id, source_is_incomplete, target_id, target_is_incomplete,
                            weight, mass, memory %2$s)
         WHERE source_id IS NOT NULL',
        _select_sql(format('%s, %s, %s, %s, %s %s',
            _pair_id_sql(source_columns), _pair_id_sql(target_columns),
            _float_sql(relation, weight_column), _float_sql(relation, mass_column),
            CASE WHEN remembers
                THEN 'ARRAY[area::text, total_weight::text, uncovered::text,
                            targets_overlap::text, source_keys::text, target_keys::text]'
                ELSE 'NULL::text[]' END, keys), relation), key_names));
    IF NOT EXISTS (SELECT FROM _pairs) THEN
        PERFORM _fail('data_exception',
            format('the crosswalk %s has no rows', _qualified(relation)),
            'Check that a filter has not removed them all.');
    END IF;
    UPDATE _pairs SET target_id = NULL WHERE NOT remembers AND btrim(target_id::text) = '';
    ANALYZE _pairs (source_id, target_id);
    PERFORM _refuse_rows(
        ARRAY(SELECT DISTINCT concat_ws(' to ', source_id, target_id) FROM _pairs
              WHERE is_incomplete ORDER BY 1),
        format('the crosswalk %s has ids with missing parts', _qualified(relation)),
        'Fill them in with a view. A row that has no target must have every part of its id NULL.');
    PERFORM _refuse_rows(
        ARRAY(SELECT DISTINCT source_id FROM _pairs WHERE weight IS NULL ORDER BY 1),
        format('column "%s" of the crosswalk %s is missing for source ids',
               weight_column, _qualified(relation)),
        'Fill in these weights, or leave the rows out with a view.');
    PERFORM _refuse_absurd(format('the crosswalk %s', _qualified(relation)),
        ARRAY(SELECT DISTINCT source_id FROM _pairs WHERE _is_absurd(weight) ORDER BY 1));
    PERFORM _seek_zones();
END $$;

-- Lists the crosswalk's zones in _sought, with the sources that it knows to reach no target.
CREATE OR REPLACE FUNCTION arealinterp._seek_zones() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _start_matching();
    INSERT INTO _sought
    SELECT 'source', source_id, nullif(min(source_keys COLLATE "C"), '')::jsonb FROM _pairs
    GROUP BY source_id
    UNION ALL
    SELECT 'target', target_id::text, nullif(min(target_keys COLLATE "C"), '')::jsonb FROM _pairs
    WHERE target_id IS NOT NULL GROUP BY target_id::text
    UNION ALL
    SELECT 'source', id, keys
    FROM _visible_crosswalks, unnest(unreached_ids, unreached_keys) unreached (id, keys)
    WHERE run_id = (SELECT run FROM _origin)
      AND NOT EXISTS (SELECT FROM _pairs WHERE source_id = id);
    ANALYZE _sought (role);
END $$;

-- Matches the source or the target to the crosswalk. Returns its id as _id_columns takes it.
CREATE OR REPLACE FUNCTION arealinterp._match_to_crosswalk(
    role text, relation regclass, given text, crosswalk_columns name[], data_columns text[],
    by_columns name[] DEFAULT '{}')
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    origin bigint := (SELECT run FROM _origin);
    layer regclass := _layer_of_run(origin, role);
    title name := (SELECT arguments ->> (role || '_id') FROM _visible_runs WHERE run_id = origin);
    were_numbered boolean := EXISTS (
        SELECT FROM run_notes
        WHERE run_id = origin AND code = 'rows_numbered' AND starts_with(message, 'The ' || role));
    stored_titles name[] := (
        SELECT _texts(keys -> 'id_columns') FROM _sought s
        WHERE s.role = _match_to_crosswalk.role AND jsonb_typeof(keys -> 'id_columns') = 'array'
        LIMIT 1);
BEGIN
    IF layer <> relation AND NOT (SELECT remembers FROM _origin) THEN
        PERFORM _borrow_keys(role, layer, title) WHERE _may_open(origin, layer);
    END IF;
    RETURN _id_argument(_match_ids(role, relation, given, 'crosswalk',
        CASE WHEN were_numbered THEN '{}'
             ELSE coalesce(stored_titles, nullif(ARRAY[title], '{NULL}'), crosswalk_columns) END,
        layer, data_columns, by_columns));
END $$;

-- The crosswalk's ids that the source or the target lacks.
CREATE OR REPLACE FUNCTION arealinterp._unmatched_ids(side text) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN ARRAY(
        SELECT theirs FROM _matches WHERE role = side AND ours IS NULL
          AND (side = 'target' OR theirs IN (SELECT source_id FROM _pairs))
        ORDER BY theirs);
END $$;

-- With no table of targets, the crosswalk's own ids are the targets.
CREATE OR REPLACE FUNCTION arealinterp._take_targets_from_pairs(titles name[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    keys text;
BEGIN
    PERFORM _start_target_columns(titles);
    keys := (SELECT string_agg(stored || ', ', '' ORDER BY place) FROM _target_columns
             WHERE stored <> 'id');
    PERFORM _scratch_as('_target_rows', format(
        'SELECT (row_number() OVER (ORDER BY %1$s target_id))::integer AS target, %1$s
                target_id AS id
         FROM _pairs WHERE target_id IS NOT NULL GROUP BY %1$s target_id', keys));
    INSERT INTO _matches SELECT role, id, id FROM _sought WHERE role = 'target';
    ANALYZE _matches;
END $$;

-- Adds a row with no values for each zone of the crosswalk that one group lacks and another has.
-- Returns their ids.
CREATE OR REPLACE FUNCTION arealinterp._fill_groups() RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ids text[];
BEGIN
    WITH lacking AS (
        INSERT INTO _source_rows (source, id, grp)
        SELECT source, id, grp FROM (SELECT DISTINCT source, id FROM _source_rows) z, _groups g
        WHERE id::text IN (SELECT ours FROM _matches JOIN _pairs ON source_id = theirs
                           WHERE role = 'source')
          AND NOT EXISTS (SELECT FROM _source_rows WHERE source = z.source AND grp = g.grp)
        RETURNING source, id, grp)
    SELECT ARRAY(SELECT format('%s in %s', id, label) FROM lacking JOIN _groups USING (grp)
                 ORDER BY grp, source)
    INTO ids;
    RETURN ids;
END $$;

-- Surveys a source that needs no geometry. The crosswalk's sources that it lacks are added as rows
-- whose values are all missing, and _origin lists their ids in that order.
CREATE OR REPLACE FUNCTION arealinterp._survey_table(
    plan arealinterp._plan, given_id text, columns text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    relation constant regclass := plan.source;
    absent text[] := _unmatched_ids('source');
    lacking text[] := absent;
    groups integer[] := '{0}';
    by_columns name[] := _by_columns(plan);
    id_columns name[];
BEGIN
    PERFORM _list_groups(relation, by_columns);
    IF by_columns = '{}' THEN
        PERFORM _scratch_as('_source_rows', _select_sql(
            format('%s, 0 AS grp %s',
                   _numbered_sql('source',
                      VARIADIC _noted_id_columns('source', relation, given_id)),
                   columns), relation));
        PERFORM _check_values(relation, plan.missing);
    ELSE
        id_columns := _zone_id_columns(relation, given_id, by_columns);
        PERFORM _read_grouped_rows(
            relation, id_columns, by_columns, columns, are_zones_by_id => true);
        ANALYZE _source_rows (source, grp);
        PERFORM _refuse_repeated_zones(_qualified(relation), 'id');
        PERFORM _check_values(relation, plan.missing);
        -- An id that holds the group is of one group, and no other can be said to lack it.
        IF NOT id_columns && by_columns THEN
            lacking := absent || _fill_groups();
            groups := ARRAY(SELECT grp FROM _groups);
        END IF;
    END IF;
    IF plan.missing = 'error' THEN
        PERFORM _refuse_rows(lacking,
            format('the source %s lacks ids of the crosswalk', _qualified(relation)),
            'Add their rows, or set missing to ''skip'' or ''propagate''.');
    END IF;
    PERFORM _note('warning', 'sources_absent',
        format('The source %s lacks ids of the crosswalk, whose values count as missing.',
               _qualified(relation)),
        lacking);
    INSERT INTO _source_rows (source, grp)
    SELECT known + place, grp
    FROM (SELECT coalesce(max(source), 0) FROM _source_rows) counted (known),
         generate_series(1, cardinality(absent)) place, unnest(groups) grp;
    UPDATE _origin SET absent_sources = absent WHERE true;
END $$;

-- A column with one value, such as the year of a published crosswalk, only describes it.
CREATE OR REPLACE FUNCTION arealinterp._tells_groups_apart(crosswalk regclass, title name)
RETURNS boolean LANGUAGE plpgsql STRICT SET search_path FROM CURRENT AS $$
DECLARE
    varies boolean;
BEGIN
    EXECUTE format('SELECT count(DISTINCT %I::text) > 1 FROM %s given',
                   title, _rows_sql(crosswalk, ARRAY[title]))
    INTO varies;
    PERFORM _note('notice', 'one_crosswalk_for_all', format(
        'Column "%s" of the crosswalk has one value, so its weights served every group.', title))
    WHERE NOT varies;
    RETURN varies;
END $$;

-- Reads the crosswalk, and the source that it moves. Returns the source's id, as an argument.
CREATE OR REPLACE FUNCTION arealinterp._survey_crosswalk_source(
    plan arealinterp._plan, crosswalk regclass, target_columns name[])
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    source_columns name[] := _crosswalk_columns(plan, 'source_column');
    weight_column constant name :=
        _find_number_column(crosswalk, (_crosswalk_columns(plan, 'weight_column'))[1]);
    mass_column constant name := _find_number_column(
        crosswalk, coalesce(plan.arguments ->> 'mass_column', _namesake(crosswalk, 'mass')));
    group_columns name[];
    columns text;
    source_id text;
BEGIN
    PERFORM _require(coalesce(mass_column, plan.basis) IS NOT NULL
                         OR coalesce(plan.intensive || plan.categorical, '{}') = '{}',
        format('the crosswalk %s has no mass to weight rates and classes by',
               _qualified(crosswalk)),
        'Name a count in basis, or a column of the crosswalk in mass_column.');
    PERFORM _read_pairs(crosswalk, source_columns, target_columns, weight_column, mass_column);
    PERFORM _require_trials(crosswalk) WHERE plan.confidence IS NOT NULL;
    PERFORM _require(false, format('the source %s is a raster', _qualified(plan.source)),
        'Its cells have no ids for a crosswalk to match. Use interpolate.')
    FROM _columns(plan.source) HAVING bool_or(base_type = 'raster')
        AND NOT bool_or(column_name = ANY (plan.extensive || plan.intensive || plan.categorical));
    columns := _choose_variables(plan, plan.source);
    source_id := _match_to_crosswalk('source', plan.source, plan.source_id, source_columns,
        ARRAY(SELECT title FROM _variables) || plan."by", _by_columns(plan));
    -- A crosswalk that has columns of `by` has weights for each group, so they join a zone's id.
    group_columns := ARRAY(
        SELECT title FROM unnest(plan."by") given, _namesake(crosswalk, given) title, _origin
        WHERE CASE WHEN title = ANY (source_columns || target_columns || weight_column)
                     OR title = mass_column
                     OR remembers AND title IN ('area', 'total_weight', 'uncovered') THEN false
                   ELSE _tells_groups_apart(crosswalk, title) END);
    IF group_columns <> '{}' THEN
        source_columns := source_columns || group_columns;
        PERFORM _read_pairs(crosswalk, source_columns, target_columns, weight_column, mass_column);
        source_id := _match_to_crosswalk('source', plan.source,
            _id_argument(_find_label_columns(plan.source, source_id)
                         || _find_label_columns(plan.source, _id_argument(group_columns))),
            source_columns, NULL, _by_columns(plan));
    END IF;
    PERFORM _survey_table(plan, source_id, columns);
    RETURN source_id;
END $$;

-- For the options that measure ground, which weights say nothing of. Makes _zone_rows from the
-- source's polygons, or else from the layer that the crosswalk was stored from.
CREATE OR REPLACE FUNCTION arealinterp._survey_outlines(
    plan arealinterp._plan, given_id text, targets arealinterp._layer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ids text := 'given.id::text';
    layer _layer;
BEGIN
    PERFORM _require(targets.relation IS NOT NULL OR NOT plan.coverage AND plan.min_overlap IS NULL,
        'coverage and min_overlap need the areas of the targets, which a crosswalk lacks',
        'Name a layer with their polygons in target.');
    IF _shape_columns(plan.source) = '{}' THEN
        SELECT zones, arguments ->> 'source_id', arguments ->> 'source_geom', 'ours'
        INTO plan.source, given_id, plan.source_geom, ids
        FROM _origin JOIN _visible_runs ON run_id = run, _layer_of_run(run, 'source') zones
        WHERE _may_open(run, zones);
        PERFORM _require(FOUND,
            'per_km2, coverage and min_overlap need the areas of the source zones, which neither '
            'the source nor this crosswalk has', 'Join the source to its polygons in a view.');
        plan."by" := NULL;
    END IF;
    layer := _open_layer('source', plan.source, plan.source_geom, 'source_geom');
    PERFORM _refuse_raster(layer, 'Use interpolate.'), _refuse_for_kind(plan, layer, kind)
    FROM _kind_of_shapes(layer) kind WHERE kind <> 'polygons';
    PERFORM _scratch_as('_zone_rows', format($sql$
        SELECT DISTINCT ON (source) source, r.id, shape FROM _source_rows r
        LEFT JOIN ((%s) given LEFT JOIN _matches ON role = 'source' AND theirs = given.id::text)
            ON r.id::text = %s
        WHERE r.id IS NOT NULL ORDER BY source, shape IS NULL
        $sql$, _select_sql(format('%s AS id, %I AS shape', _id_sql(CASE
            WHEN plan."by" IS NULL THEN _id_columns('source', plan.source, given_id)
            ELSE _zone_id_columns(plan.source, given_id, _by_columns(plan)) END),
            layer.shape_column), plan.source), ids));
    PERFORM _refuse_rows(
        ARRAY(SELECT ours FROM _zone_rows JOIN _matches ON role = 'source' AND ours = id::text
              WHERE shape IS NULL AND theirs IN (SELECT source_id FROM _pairs) ORDER BY source),
        format('the %s has no polygon for zones of the crosswalk', layer.label),
        'Give them their geometry, or leave out per_km2, coverage and min_overlap.');
    PERFORM _find_geographies();
    PERFORM _settle(plan, layer, targets, '_zone_rows');
    PERFORM _count_densities() WHERE plan.per_km2;
END $$;

-- The survey of apply.
CREATE OR REPLACE FUNCTION arealinterp._survey_crosswalk(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    crosswalk constant regclass := plan.arguments ->> 'weights';
    target_columns name[];
    source_id text;
    targets _layer;
BEGIN
    PERFORM _check_readable('crosswalk', crosswalk);
    target_columns := _crosswalk_columns(plan, 'target_column');
    source_id := _survey_crosswalk_source(plan, crosswalk, target_columns);
    IF plan.target IS NULL THEN
        PERFORM _take_targets_from_pairs(target_columns);
    ELSE
        PERFORM _check_readable('target', plan.target);
        IF plan.target_geom IS NOT NULL OR _shape_columns(plan.target) <> '{}' THEN
            targets := _open_layer('target', plan.target, plan.target_geom, 'target_geom');
        END IF;
        PERFORM _copy_targets(plan.target, targets, _match_to_crosswalk(
            'target', plan.target, plan.target_id, target_columns, NULL), plan.keep);
        PERFORM _note('warning', 'targets_absent',
            format('The target %s lacks ids of the crosswalk, whose share %s.',
                   _qualified(plan.target), CASE plan.denominator WHEN 'whole' THEN 'is unallocated'
                       ELSE 'went to the other targets of each source' END),
            _unmatched_ids('target'));
    END IF;
    PERFORM _survey_outlines(plan, source_id, targets)
    WHERE plan.per_km2 OR plan.coverage OR plan.min_overlap > 0;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._require_trials(crosswalk regclass) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM _origin JOIN _visible_runs ON run_id = run
                   WHERE remembers AND arguments ? 'intervals')
    THEN
        PERFORM _fail('object_not_in_prerequisite_state',
            format('the crosswalk %s cannot say how uncertain its weights are', crosswalk),
            'Store it with weights and intervals => true, and apply that table itself, not a copy '
            'or a file. Or leave out confidence.');
    END IF;
END $$;
