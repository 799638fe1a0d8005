-- `by`: a source that has a row for each zone and group, such as each tract and year.

CREATE OR REPLACE FUNCTION arealinterp._by_columns(plan arealinterp._plan) RETURNS name[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    found constant name[] :=
        ARRAY(SELECT _find_label_column(plan.source, title) FROM unnest(plan."by") title);
BEGIN
    PERFORM _require(false, format('by names "%s" twice', title), 'Name each column once.')
    FROM unnest(found) title GROUP BY title HAVING count(*) > 1;
    RETURN found;
END $$;

-- Makes _groups. A row finds its group by its `tag`, which _id_sql gives for the same columns.
CREATE OR REPLACE FUNCTION arealinterp._list_groups(relation regclass, by_columns name[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    listed constant text := (SELECT string_agg(quote_ident(c), ', ') FROM unnest(by_columns) c);
BEGIN
    PERFORM _new_survey_table('_geographies');
    IF by_columns = '{}' THEN
        PERFORM _scratch_as(
            '_groups', 'SELECT 0 AS grp, 1 AS geography, NULL::text AS label, NULL::jsonb AS keys');
        RETURN;
    END IF;
    PERFORM _scratch_as('_groups', format($sql$
        SELECT (row_number() OVER (ORDER BY %1$s))::integer AS grp, %2$s, 1 AS geography,
               (%3$s)::text AS tag, concat_ws(', ', %4$s) AS label,
               jsonb_build_object(%5$s) AS keys, num_nulls(%1$s) > 0 AS is_missing,
               count(*) OVER (PARTITION BY %1$s) > 1 AS is_respelled
        FROM (SELECT DISTINCT ON ((%3$s)::text) * FROM %6$s given) groups
        $sql$, listed, string_agg(format('%I AS by%s', title, place), ', '), _id_sql(by_columns),
        string_agg(format('concat(%L, %I)', title || ' ', title), ', '),
        string_agg(format('%1$L, %1$I', title), ', '), _rows_sql(relation, by_columns)))
    FROM unnest(by_columns) WITH ORDINALITY named (title, place);
    PERFORM _refuse_rows(ARRAY(SELECT keys::text FROM _groups WHERE is_missing ORDER BY grp),
        format('the source %s has rows with no value for by', _qualified(relation)),
        'Fill in their group, or leave them out with a view.');
    PERFORM _refuse_rows(ARRAY(SELECT label FROM _groups WHERE is_respelled ORDER BY grp),
        format('the source %s spells one group in several ways', _qualified(relation)),
        'Spell them alike in a view.');
    ANALYZE _groups (grp, tag);
END $$;

-- Puts the columns of `by` in the result's key, after those of the target.
CREATE OR REPLACE FUNCTION arealinterp._show_groups(by_columns name[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most constant float8 := 1e8;
    groups bigint := (SELECT count(*) FROM _groups);
    targets bigint := (SELECT count(*) FROM _target_rows);
BEGIN
    IF groups * targets > most THEN
        PERFORM _fail('program_limit_exceeded',
            format('the result would have a row for each of %s targets and %s groups',
                   targets, groups),
            'The limit is 100,000,000 rows. Check by, or take some groups at a time with a view.');
    END IF;
    INSERT INTO _target_columns
    SELECT 'id', 1000 + place, title, 'by' || place, 'g.%s'
    FROM unnest(by_columns) WITH ORDINALITY named (title, place);
END $$;

-- The columns that name a zone within its group. They are not checked.
CREATE OR REPLACE FUNCTION arealinterp._zone_id_columns(
    relation regclass, given_id text, by_columns name[])
RETURNS name[] LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT coalesce(
        _find_label_columns(relation, given_id),
        (SELECT array_agg(title) FROM unnest(primary_key) title
         WHERE title <> ALL (by_columns) AND primary_key && by_columns),
        (SELECT ARRAY[title] FROM _key_candidates(relation)
         WHERE title <> ALL (by_columns)
         ORDER BY kind <> 'real', kind = 'label', lower(title) = 'id', rank LIMIT 1),
        '{}')
    FROM _primary_key(relation) primary_key
$$;

-- Refuses rows of one group that are alike in `zone`, a column of _source_rows.
CREATE OR REPLACE FUNCTION arealinterp._refuse_repeated_zones(source_name text, zone text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ids text[];
BEGIN
    EXECUTE format($sql$
        SELECT ARRAY(
            SELECT (SELECT format('%%s in %%s', coalesce(min(id::text), 'NULL'), label)
                    FROM _source_rows r WHERE r.%1$I IS NOT DISTINCT FROM zone AND r.grp = g.grp
                                          AND place <= 5)
            FROM (SELECT %1$I AS zone, grp, row_number() OVER (ORDER BY grp, %1$I) AS place
                  FROM _source_rows GROUP BY %1$I, grp HAVING count(*) > 1 OR %1$I IS NULL) repeats
            JOIN _groups g USING (grp) ORDER BY place)
        $sql$, zone)
    INTO ids;
    PERFORM _refuse_rows(ids,
        format('the source %s has a zone twice in one group%s', source_name,
               CASE zone WHEN 'id' THEN ', or one with no id' END),
        'Add the column that tells its rows apart to by, or sum them in a view.');
END $$;

-- Gives each group its geography, and fills _geographies if there are several.
CREATE OR REPLACE FUNCTION arealinterp._find_geographies() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE _groups g SET geography = first
    FROM (SELECT grp, min(grp) OVER (PARTITION BY zones) AS first
          FROM (SELECT grp, array_agg(source ORDER BY source) FILTER (WHERE source > 0) AS zones
                FROM _groups LEFT JOIN _source_rows USING (grp) GROUP BY grp) sets) alike
    WHERE alike.grp = g.grp;
    INSERT INTO _geographies
    SELECT grp, source FROM _source_rows JOIN _groups USING (grp)
    WHERE geography = grp AND source > 0 AND EXISTS (SELECT FROM _groups WHERE geography > 1);
    ANALYZE _geographies;
END $$;

-- Makes _zone_rows and _source_rows for polygons. Rows with the same geometry are one zone. Those
-- that are not `near`, or have no geometry, get numbers below 0. `named` is SQL for id and tag.
CREATE OR REPLACE FUNCTION arealinterp._read_shared_zones(
    layer arealinterp._layer, named text, columns text, near text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT
SET enable_mergejoin = off SET enable_nestloop = off SET enable_sort = off AS $$
DECLARE
    shape constant text := format('%I::geometry', layer.shape_column);
BEGIN
    PERFORM _scratch_as('_zone_rows', format($sql$
        SELECT (row_number() OVER (ORDER BY length(id), id, shape))::integer AS source, id,
               shape::%s AS shape
        FROM (SELECT shape, min(id::text COLLATE "C") AS id FROM (%s) given
              WHERE shape IS NOT NULL GROUP BY shape) zones
        WHERE NOT ST_IsEmpty(shape)
        $sql$, layer.kind,
        _select_sql(format('%s, %s AS shape', named, shape), layer.relation, near)));
    ANALYZE _zone_rows (source);
    PERFORM _scratch_as('_source_rows', format($sql$
        SELECT coalesce(z.source, -(row_number() OVER ())::integer) AS source, given.id, grp %s,
               CASE WHEN z.source IS NULL THEN ST_IsEmpty(given.shape) IS NOT FALSE END
                   AS is_shapeless,
               z.source IS NULL AND is_near AND NOT ST_IsEmpty(given.shape) OR grp IS NULL AS is_new
        FROM (%s) given LEFT JOIN _groups USING (tag)
        LEFT JOIN _zone_rows z ON z.shape::geometry = CASE WHEN is_near THEN given.shape END
        $sql$, (SELECT string_agg(', ' || stored, '') FROM _fields()),
        _select_sql(format('%s %s, %s AS shape, %s AS is_near', named, columns, shape, near),
                    layer.relation)));
    PERFORM _fail('serialization_failure',
        format('the %s changed while it was being read', layer.label),
        'A view must give the same rows each time that it is read. Store them in a table first.')
    FROM _source_rows WHERE is_new LIMIT 1;
    -- These are zones too, so that they are noted as skipped.
    WITH shapeless AS (
        UPDATE _source_rows SET source = (SELECT count(*) FROM _zone_rows) - source
        WHERE is_shapeless RETURNING source, id::text)
    INSERT INTO _zone_rows TABLE shapeless;
END $$;

-- Makes _source_rows from a table that has groups. Only polygons `are_shared` between them.
CREATE OR REPLACE FUNCTION arealinterp._read_grouped_zones(
    plan arealinterp._plan, layer arealinterp._layer, columns text, near text, are_shared boolean)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    by_columns name[] := _by_columns(plan);
    id_columns name[] := _zone_id_columns(layer.relation, plan.source_id, by_columns);
BEGIN
    IF are_shared THEN
        PERFORM _read_shared_zones(layer,
            format('%s AS id, (%s)::text AS tag', _id_sql(id_columns), _id_sql(by_columns)),
            columns, near);
    ELSE
        PERFORM _read_grouped_rows(layer.relation, id_columns, by_columns,
                                   format('%s, %I AS shape', columns, layer.shape_column));
    END IF;
    ANALYZE _source_rows (source, grp);
    IF plan.source_id IS NOT NULL THEN
        PERFORM _refuse_repeated_zones(_qualified(layer.relation), 'id');
    END IF;
    IF are_shared THEN
        PERFORM _refuse_repeated_zones(_qualified(layer.relation), 'source');
        PERFORM _find_geographies();
    END IF;
END $$;

-- Makes _source_rows with each row as a zone, or else with those of one id as a zone.
CREATE OR REPLACE FUNCTION arealinterp._read_grouped_rows(
    relation regclass, id_columns name[], by_columns name[], columns text,
    are_zones_by_id boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch_as('_source_rows', format(
        'SELECT (%s)::integer AS source, grp, given.*
         FROM (%s) given JOIN (SELECT grp, tag FROM _groups) groups USING (tag)',
        CASE WHEN are_zones_by_id THEN 'dense_rank() OVER (ORDER BY id)'
             ELSE 'row_number() OVER (ORDER BY id, grp)' END,
        _select_sql(format('%s AS id, (%s)::text AS tag %s', _id_sql(id_columns),
                           _id_sql(by_columns), columns), relation)));
END $$;
