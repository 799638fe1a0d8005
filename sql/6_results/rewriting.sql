-- Replacing a result in place. Readers see the old rows until the run commits, and grants, views,
-- indexes and foreign keys hold.

CREATE OR REPLACE FUNCTION arealinterp._column_list(
    relation regclass, most integer DEFAULT NULL, form text DEFAULT '%I')
RETURNS text LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT string_agg(format(form, column_name), ', ' ORDER BY place)
    FROM (SELECT * FROM _columns(relation) LIMIT most) leading_columns
$$;

-- The columns that another table lacks, or has with another type.
CREATE OR REPLACE FUNCTION arealinterp._unshared_columns(relation regclass, other regclass)
RETURNS text[] LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT ARRAY(
        SELECT column_name::text FROM _columns(relation)
        WHERE (column_name, declared) NOT IN (SELECT column_name, declared FROM _columns(other))
        ORDER BY place)
$$;

-- Gives a result the columns and the key of the draft. Those that it has already stay, with what
-- depends on them.
CREATE OR REPLACE FUNCTION arealinterp._reshape(result regclass, draft regclass, keys text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    marker name := _marker(result);
    lost text[] := _unshared_columns(result, draft);
    gained text[] := _unshared_columns(draft, result);
    changes text[] := ARRAY(SELECT format('DROP COLUMN %I', title) FROM unnest(lost) title)
        || ARRAY(SELECT 'ADD COLUMN '
                     || _column_sql(attname, format_type(atttypid, atttypmod), attcollation)
                 FROM pg_attribute WHERE attrelid = draft AND attname = ANY (gained)
                 ORDER BY attnum);
    old_keys text[];
    old_definition text;
    dependents text;
BEGIN
    SELECT ARRAY(SELECT column_name::text FROM _columns(result) WHERE place = ANY (conkey)),
           pg_get_constraintdef(oid)
    INTO old_keys, old_definition FROM pg_constraint WHERE conrelid = result AND contype = 'p';
    IF old_keys && lost OR old_definition <> format('PRIMARY KEY (%s)', keys) THEN
        IF _is_distributed(result) THEN
            PERFORM _fail('object_not_in_prerequisite_state',
                format('%s is distributed, so its key cannot change', _qualified(result)),
                'It was left as it is. Call undistribute_table on it, or write to another table.');
        END IF;
        -- A published table can lose rows only while it has its key. A foreign key is refused
        -- below.
        IF NOT EXISTS (SELECT FROM pg_constraint own JOIN pg_constraint other USING (conindid)
                       WHERE own.conrelid = result AND own.contype = 'p' AND other.contype = 'f')
        THEN
            PERFORM _execute_as_caller(format('DELETE FROM %s WHERE true', _qualified(result)));
        END IF;
        PERFORM _alter(result, format('DROP CONSTRAINT %I', marker));
        PERFORM _alter(result, (
            SELECT string_agg(format('ALTER COLUMN %I DROP NOT NULL', title), ', ')
            FROM unnest(old_keys) title));
        changes := changes || format('ADD CONSTRAINT %I PRIMARY KEY (%s)', marker, keys);
    END IF;
    IF changes <> '{}' THEN
        PERFORM _alter(result, array_to_string(changes, ', '));
    END IF;
    PERFORM _note('notice', 'columns_dropped', format(
        'Columns of %s were dropped, or made again with another type.', _qualified(result)), lost);
EXCEPTION
    WHEN dependent_objects_still_exist THEN
        GET STACKED DIAGNOSTICS dependents = PG_EXCEPTION_DETAIL;
        PERFORM _fail('dependent_objects_still_exist',
            format('%s would lose or change a column that is in use: %s',
                   _qualified(result), dependents),
            'It was left as it is. Keep that column in the result, or drop what depends on it.');
    WHEN too_many_columns THEN
        PERFORM _fail('too_many_columns',
            format('%s has changed its columns too often', _qualified(result)),
            'PostgreSQL counts dropped columns towards its limit of 1600. Drop the table first.');
END $$;

-- A condition that the rows `kept` and `draft` have one key, as the result's own index judges it.
CREATE OR REPLACE FUNCTION arealinterp._same_key_sql(result regclass) RETURNS text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT string_agg(format('draft.%1$I OPERATOR(%2$s.%3$s) kept.%1$I',
                             attname, oprnamespace::regnamespace, oprname), ' AND ')
    FROM pg_index CROSS JOIN unnest(indkey::smallint[], indclass::oid[]) keys (place, class)
    JOIN pg_attribute ON attrelid = indrelid AND attnum = place
    JOIN pg_opclass ON pg_opclass.oid = class
    JOIN pg_amop ON amopfamily = opcfamily AND amoplefttype = opcintype
                AND amoprighttype = opcintype AND amopstrategy = 3  -- equality, in a B-tree
    JOIN pg_operator ON pg_operator.oid = amopopr
    WHERE indrelid = result AND indisprimary
$$;

-- Brings a result up to date with `query`, and returns the number of its rows.
CREATE OR REPLACE FUNCTION arealinterp._rewrite(result regclass, query text, key_count integer)
RETURNS bigint LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    draft regclass := _scratch_as('_draft', query);
    keys text := _column_list(draft, key_count);
    draft_keys text := 'pg_temp._draft';
    written bigint;
BEGIN
    EXECUTE format('SELECT count(*) FROM %s', draft) INTO written;
    PERFORM _reshape(result, draft, keys);
    PERFORM _declare_shape_kinds(result, draft);
    IF _is_distributed(result) THEN  -- it cannot be joined to a scratch table
        draft_keys := _apart_sql(format('SELECT %s FROM %s', keys, draft_keys), draft,
                                 ARRAY(SELECT column_name FROM _columns(draft) LIMIT key_count));
    END IF;
    PERFORM _execute_as_caller(format(
        'DELETE FROM %s kept WHERE NOT EXISTS (SELECT FROM %s draft WHERE %s)',
        _qualified(result), draft_keys, _same_key_sql(result)));
    -- A row whose bytes are the same is left alone, so that it costs no space or index entry.
    PERFORM _execute_as_caller(format(
        'INSERT INTO %s AS kept (%s) SELECT * FROM pg_temp._draft ON CONFLICT (%s) DO UPDATE SET %s
         WHERE pg_catalog.record_image_ne(ROW(%s), ROW(%s))',
        _qualified(result), _column_list(draft), keys,
        _column_list(draft, form => '%1$I = excluded.%1$I'),
        _column_list(draft, form => 'kept.%I'), _column_list(draft, form => 'excluded.%I')));
    PERFORM _drop('_draft');
    RETURN written;
END $$;
