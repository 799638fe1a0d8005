-- The columns to move, and the checks on their values.

-- Makes _variables, and returns SQL for their columns of _source_rows. The same lookups run for
-- each column, and planning them would cost more than running them.
CREATE OR REPLACE FUNCTION arealinterp._choose_variables(
    plan arealinterp._plan, relation regclass)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
DECLARE
    extensive text[] := plan.extensive;
    basis_column name;
    margin record;
BEGIN
    PERFORM _check_readable('source', relation);
    IF plan.medians IS NOT NULL THEN
        extensive := _with_bins(relation, extensive, plan.medians);
    END IF;
    PERFORM _new_survey_table('_variables');
    INSERT INTO _variables (variable, kind, title, is_basis, is_density)
    SELECT row_number() OVER (ORDER BY section, place), kind,
           CASE kind WHEN 'categorical' THEN _find_label_column(relation, given)
                     ELSE _find_number_column(relation, given) END,
           false, plan.per_km2 AND kind = 'extensive'
    FROM (VALUES (1, 'extensive', extensive), (2, 'intensive', plan.intensive),
                 (3, 'categorical', plan.categorical)) lists (section, kind, names),
         unnest(names) WITH ORDINALITY listed (given, place);
    IF plan.categorical IS NOT NULL THEN
        UPDATE _variables SET declared = c.declared
        FROM _columns(relation) c WHERE kind = 'categorical' AND column_name = title;
    END IF;
    IF plan.medians IS NOT NULL THEN
        PERFORM _list_medians(relation, plan.medians);
    END IF;

    basis_column := _find_number_column(relation, plan.basis);
    UPDATE _variables SET is_basis = true WHERE title = basis_column AND kind = 'extensive';
    IF plan.basis IS NOT NULL AND NOT FOUND THEN
        INSERT INTO _variables (variable, kind, title, is_basis)
        SELECT count(*) + 1, 'basis', basis_column, true FROM _variables;
    END IF;

    FOR margin IN
        SELECT key, _find_column(relation, key) AS owner,
               _find_number_column(relation, coalesce(value, '')) AS title
        FROM jsonb_each_text(plan.moe)
    LOOP
        UPDATE _variables SET margin_title = margin.title
        WHERE title = margin.owner AND kind IN ('extensive', 'intensive');
        PERFORM _require(FOUND, format('moe names "%s", which is not being moved', margin.key),
            'Add it to extensive or intensive.');
    END LOOP;
    PERFORM _check_column_count(count(*) + count(margin_title)) FROM _variables;

    RETURN coalesce((
        SELECT string_agg(concat(
            ', ', CASE kind WHEN 'categorical' THEN format('%I::text COLLATE "C"', title)
                            ELSE _float_sql(relation, title) END, ' AS v', variable,
            ', ' || _float_sql(relation, margin_title, NULL) || ' AS m' || variable), '')
        FROM _variables), '');
END $$;

-- Ids of the source's rows that meet a condition. `rows` is SQL for FROM.
CREATE OR REPLACE FUNCTION arealinterp._source_ids(condition text, rows text DEFAULT '_source_rows')
RETURNS text[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ids text[];
BEGIN
    EXECUTE format($sql$
        SELECT ARRAY(SELECT concat(id, ' in ' || label)
                     FROM (SELECT source, id, grp FROM %s WHERE %s OFFSET 0) met
                     JOIN _groups USING (grp) ORDER BY grp, source)
        $sql$, rows, condition)
    INTO ids;
    RETURN ids;
END $$;

-- The variables and then their margins, each with its name in _source_rows.
CREATE OR REPLACE FUNCTION arealinterp._fields()
RETURNS TABLE (number bigint, variable integer, stored text, title text, kind text,
               is_basis boolean, is_density boolean, bin_of text)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
#variable_conflict use_column
BEGIN
    RETURN QUERY
    SELECT row_number() OVER (ORDER BY kind = 'margin', variable), *
    FROM (SELECT variable, 'v' || variable, title, kind, is_basis, is_density, bin_of
          FROM _variables
          UNION ALL
          SELECT variable, 'm' || variable, margin_title, 'margin', false, is_density, NULL
          FROM _variables WHERE margin_title IS NOT NULL) fields;
END $$;

-- Sums up each variable and margin in one pass over `rows`, where its column is `stored`.
CREATE OR REPLACE FUNCTION arealinterp._survey_values(relation regclass, rows text)
RETURNS TABLE (variable integer, stored text, title text, kind text, is_basis boolean, bin_of text,
               gaps bigint, total float8, lowest float8, highest float8, classes text[])
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
#variable_conflict use_column
DECLARE
    aggregates text;
    figures json[];
BEGIN
    -- The figures come as JSON, since there may be more of them than a query can have columns.
    SELECT string_agg(format('json_build_array(count(*) - count(%1$I), ' || CASE
        WHEN kind = 'categorical'
            THEN 'array_agg(DISTINCT %1$I ORDER BY %1$I) FILTER (WHERE %1$I IS NOT NULL))'
        WHEN base_type ~ '^int' THEN 'sum(%1$I), min(%1$I), max(%1$I))'
        ELSE 'sum(%1$I) FILTER (WHERE NOT _is_absurd(%1$I)), min(%1$I), max(%1$I))' END, stored),
        ', ' ORDER BY number)
    INTO aggregates FROM _fields() JOIN _columns(relation) ON column_name = title;
    IF aggregates IS NULL THEN
        RETURN;
    END IF;
    EXECUTE format('SELECT ARRAY[%s] FROM %s', aggregates, rows) INTO figures;
    RETURN QUERY
    SELECT variable, stored, title, kind, is_basis, bin_of, (found ->> 0)::bigint,
           CASE WHEN kind <> 'categorical' THEN (found ->> 1)::float8 END,
           (found ->> 2)::float8, (found ->> 3)::float8,
           CASE WHEN json_typeof(found -> 1) = 'array' THEN _texts((found -> 1)::jsonb) END
    FROM _fields() JOIN unnest(figures) WITH ORDINALITY listed (found, number) USING (number)
    ORDER BY number;
END $$;

-- Totals the variables, lists their classes, and deals with missing and suspect values. Messages
-- name the table `shown`, if `relation` only stands in for it.
CREATE OR REPLACE FUNCTION arealinterp._check_values(
    relation regclass, missing text, rows text DEFAULT '_source_rows', shown regclass DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    source_name constant text := _qualified(coalesce(shown, relation));
    field record;
    label text;
BEGIN
    FOR field IN
        WITH surveyed AS (SELECT * FROM _survey_values(relation, rows) WITH ORDINALITY),
        totalled AS (
            UPDATE _variables v SET total = coalesce(s.total, 0), classes = s.classes
            FROM surveyed s WHERE s.variable = v.variable AND s.kind <> 'margin')
        SELECT *, CASE WHEN -lowest > highest THEN lowest ELSE highest END AS extreme
        FROM surveyed ORDER BY ordinality
    LOOP
        label := format('"%s" of the source %s', field.title, source_name);
        IF _is_absurd(field.extreme) THEN
            PERFORM _refuse_absurd(format('column %s, which reaches %s,', label, field.extreme),
                _source_ids(format('_is_absurd(%I)', field.stored), rows));
        END IF;
        IF cardinality(field.classes) > 500 THEN
            PERFORM _fail('program_limit_exceeded',
                format('column %s has %s classes', label, cardinality(field.classes)),
                'The limit is 500, since each class becomes a column. Group them in a view.');
        END IF;
        IF field.gaps > 0 AND missing = 'error' THEN
            PERFORM _refuse_rows(_source_ids(field.stored || ' IS NULL', rows),
                format('column %s has missing values', label),
                'Fill them in, or set missing to ''skip'' or ''propagate''.');
        ELSIF field.gaps > 0 THEN
            PERFORM _note('warning', 'missing_values',
                format('Column %s has missing values, which %s.', label, CASE missing
                    WHEN 'skip' THEN 'were left out' ELSE 'make their targets NULL' END),
                _source_ids(field.stored || ' IS NULL', rows));
        END IF;
        IF field.lowest < 0 AND field.bin_of IS NOT NULL THEN
            PERFORM _refuse_negative_bin(
                field.bin_of, 'column ' || label, _source_ids(field.stored || ' < 0', rows));
        END IF;
        IF field.lowest < 0 OR _may_hold_placeholders(field.lowest, NULL, field.highest, field.kind)
        THEN
            PERFORM _note_placeholders('Column ' || label, field.kind,
                format('SELECT source, id, %I FROM %s', field.stored, rows));
        END IF;
        IF field.is_basis AND field.lowest < 0 THEN
            PERFORM _note('warning', 'negative_basis', format('The basis %s is negative.', label),
                _source_ids(field.stored || ' < 0', rows));
        END IF;
    END LOOP;
END $$;
