-- Reading a stored crosswalk, and matching its ids to the source and the target.

-- The columns that an argument names. Only an id may have several.
CREATE OR REPLACE FUNCTION arealinterp._crosswalk_columns(
    relation regclass, argument text, given text)
RETURNS name[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    given := coalesce(given, '');
    RETURN CASE argument WHEN 'weight_column' THEN ARRAY[_find_column(relation, given)]
                         ELSE _find_label_columns(relation, given) END;
EXCEPTION WHEN undefined_column THEN
    PERFORM _fail('undefined_column', SQLERRM,
        format('Name one of its columns in %s: %s.', argument,
               _listed(ARRAY(SELECT column_name::text FROM _columns(relation)), 40)));
    RETURN NULL;
END $$;

-- SQL for an id in a crosswalk, and for whether it lacks a part. It is NULL if it lacks them all.
CREATE OR REPLACE FUNCTION arealinterp._pair_id_sql(id_columns name[]) RETURNS text
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT CASE count(*) WHEN 1 THEN _id_sql(id_columns) || ', false' ELSE format(
        'CASE WHEN length(btrim(concat(%1$s))) > 0 THEN %2$s END, num_nulls(%1$s) > 0',
        string_agg(quote_ident(id_column), ', '), _id_sql(id_columns)) END
    FROM unnest(id_columns) id_column
$$;

-- Makes _pairs, and _origin, whose one row says what is known of the crosswalk. A `target_id` of
-- one column keeps its type, and so do the parts of any other, as key<n>. What `weights` remembers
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
                source_lacks_part OR target_lacks_part AND target_id IS NOT NULL AS lacks_part %2$s
         FROM (%1$s) given (source_id, source_lacks_part, target_id, target_lacks_part, weight,
                            mass, memory %2$s)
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
        ARRAY(SELECT DISTINCT concat_ws(' to ', source_id, target_id) FROM _pairs WHERE lacks_part
              ORDER BY 1),
        format('the crosswalk %s has ids with missing parts', _qualified(relation)),
        'Fill them in with a view. A row that has no target must have every part of its id NULL.');
    PERFORM _refuse_rows(
        ARRAY(SELECT DISTINCT source_id FROM _pairs WHERE weight IS NULL ORDER BY 1),
        format('column "%s" of the crosswalk %s is missing for source ids',
               weight_column, _qualified(relation)),
        'Fill in these weights, or leave the rows out with a view.');
    PERFORM _refuse_absurd(format('the crosswalk %s', _qualified(relation)),
        ARRAY(SELECT DISTINCT source_id FROM _pairs WHERE _is_absurd(weight) ORDER BY 1));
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
    role text, relation regclass, given text, crosswalk_columns name[], data_columns text[])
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
        layer, data_columns));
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
-- whose values are all missing, and their ids are returned in that order.
CREATE OR REPLACE FUNCTION arealinterp._survey_table(
    relation regclass, given_id text, columns text, missing text)
RETURNS text[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    absent text[] := _unmatched_ids('source');
    lacking text[] := absent;
    groups integer[] := '{0}';
    by_columns name[] := _by_columns(relation);
    id_columns name[];
BEGIN
    IF by_columns = '{}' THEN
        PERFORM _scratch_as('_source_rows', _select_sql(
            format('%s, 0 AS grp %s',
                   _numbered_sql('source', VARIADIC _id_columns('source', relation, given_id)),
                   columns), relation));
        PERFORM _check_values(relation, missing);
    ELSE
        id_columns := _zone_id_columns(relation, given_id, by_columns);
        PERFORM _list_groups(relation, by_columns);
        PERFORM _read_grouped_rows(
            relation, id_columns, by_columns, columns, are_zones_by_id => true);
        ANALYZE _source_rows (source, grp);
        PERFORM _refuse_repeated_zones(_qualified(relation), 'id');
        PERFORM _check_values(relation, missing);
        -- An id that holds the group is of one group, and no other can be said to lack it.
        IF NOT id_columns && by_columns THEN
            lacking := absent || _fill_groups();
            groups := ARRAY(SELECT grp FROM _groups);
        END IF;
    END IF;
    IF missing = 'error' THEN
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
    RETURN absent;
END $$;

-- The columns of `by` that a crosswalk has too, beside its ids: its weights then differ by group.
CREATE OR REPLACE FUNCTION arealinterp._group_columns_of(relation regclass, others name[])
RETURNS name[] LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT ARRAY(SELECT title::name FROM unnest(_texts(_argument('by'))) given,
                                         _namesake(relation, given) title
                 WHERE title <> ALL (others::text[]))
$$;
