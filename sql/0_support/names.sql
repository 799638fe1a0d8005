-- Finding tables and columns from the names that users give.
--
-- The look-ups that a job makes most often keep one plan, which takes longer to make than to run.

-- Reads a table's name as SQL would. Text that SQL could not read is the name itself.
CREATE OR REPLACE FUNCTION arealinterp._parsed_name(given text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN parse_ident(given);
EXCEPTION WHEN invalid_parameter_value THEN
    RETURN ARRAY[given];
END $$;

-- A name that finds the same table whatever the search path.
CREATE OR REPLACE FUNCTION arealinterp._qualified(relation regclass) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (pg_identify_object('pg_class'::regclass, relation, 0)).identity;

-- Volatile, and read from pg_class, so that it sees a table committed while this run waited.
CREATE OR REPLACE FUNCTION arealinterp._table_in(schema_name text, table_name text)
RETURNS regclass LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT c.oid::regclass
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relname = table_name::name
      AND (n.nspname = schema_name OR schema_name = 'pg_temp' AND n.oid = pg_my_temp_schema())
$$;

CREATE OR REPLACE FUNCTION arealinterp._find_table(given text, search_path name[]) RETURNS regclass
LANGUAGE plpgsql STRICT SET search_path FROM CURRENT AS $$
DECLARE
    words text[] := _parsed_name(given);
    relation regclass;
BEGIN
    IF cardinality(words) = 2 THEN
        relation := _table_in(words[1], words[2]);
    END IF;
    relation := coalesce(relation, (
        SELECT candidate
        FROM unnest(ARRAY[CASE WHEN cardinality(words) = 1 THEN words[1] END, given])
                 WITH ORDINALITY spellings (spelling, preference),
             unnest('pg_temp'::name || search_path) WITH ORDINALITY schemas (schema_name, place),
             _table_in(schema_name, spelling) candidate
        WHERE candidate IS NOT NULL
        ORDER BY preference, place LIMIT 1));
    IF relation IS NULL THEN
        PERFORM _fail('undefined_table', format('table %s does not exist', given), CASE
            WHEN words[1] = 'pg_temp'
                THEN 'It was a temporary table, a file or a data frame. Load it as a lasting table.'
            WHEN cardinality(words) = 2 THEN 'Check its name. It may have been renamed or dropped.'
            ELSE format('Check its name, or give its schema too. The schemas searched were: %s.',
                        _listed(search_path::text[])) END);
    END IF;
    RETURN relation;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._check_name_length(given text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF given::name::text <> given THEN
        PERFORM _fail('name_too_long', format('the name "%s" is too long', given),
            format('PostgreSQL keeps %s bytes of a name. Use a shorter one.',
                   current_setting('max_identifier_length')));
    END IF;
END $$;

-- A row must fit a page of 8 kB, and numbers cannot be moved out of it.
CREATE OR REPLACE FUNCTION arealinterp._check_column_count(columns bigint) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most constant integer := 900;
BEGIN
    IF columns > most THEN
        PERFORM _fail('too_many_columns',
            format('the result would have at least %s columns', columns),
            format('The limit is %s. Split the variables over several results.', most));
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._check_column_list(argument text, names text[])
RETURNS void LANGUAGE plpgsql STRICT SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _check_column_count(cardinality(names));
    PERFORM _require(coalesce(array_ndims(names), 1) = 1 AND num_nulls(VARIADIC names) = 0,
        format('%s cannot be %s', argument, names), 'Give a list of columns, as in {pop,jobs}.');
END $$;

-- Where a new table of this name goes: its schema, then its name.
CREATE OR REPLACE FUNCTION arealinterp._place_table(given text, search_path name[]) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    words text[] := _parsed_name(given);
BEGIN
    PERFORM _require(given <> '' AND cardinality(words) <= 2,
        format('%L cannot name a table', given),
        'Give table or schema.table, with double quotes around a name that holds a dot.');
    PERFORM _check_name_length(words[cardinality(words)]);
    IF cardinality(words) = 1 THEN
        words := (array_remove(search_path, 'arealinterp'))[1]::text || words;
    END IF;
    PERFORM _require(words[1] IS DISTINCT FROM 'arealinterp',
        'the schema arealinterp is for the toolkit alone', 'Write the table to another schema.');
    IF words[1] IS NULL OR words[1] <> 'pg_temp' AND to_regnamespace(quote_ident(words[1])) IS NULL
    THEN
        PERFORM _fail('invalid_schema_name', format('there is no schema to hold table %s', given),
            'Name a schema that exists, as in public.result.');
    END IF;
    RETURN words;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._columns(relation regclass)
RETURNS TABLE (place smallint, column_name name, declared text, base_type name, category "char")
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 20 SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY
    SELECT attnum, attname, format_type(atttypid, atttypmod),
           coalesce((SELECT typname FROM pg_type WHERE oid = own.typbasetype), typname), typcategory
    FROM pg_attribute, LATERAL (SELECT * FROM pg_type WHERE oid = atttypid OFFSET 0) own
    WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped
    ORDER BY attnum;
END $$;

-- The column of that name, or the only one that differs from it in letter case.
CREATE OR REPLACE FUNCTION arealinterp._find_column(relation regclass, given text) RETURNS name
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    names text[];
    alike text[];
BEGIN
    IF EXISTS (SELECT FROM pg_attribute WHERE attrelid = relation AND attname = given::name
                 AND attname::text = given AND attnum > 0 AND NOT attisdropped)
    THEN
        RETURN given;
    END IF;
    names := ARRAY(SELECT column_name::text FROM _columns(relation));
    alike := ARRAY(SELECT n FROM unnest(names) n
                   WHERE lower(n COLLATE "default") = lower(given COLLATE "default"));
    IF cardinality(alike) <> 1 THEN
        PERFORM _fail('undefined_column',
            format('%s has no column "%s"', _qualified(relation), given),
            format('Its columns are: %s.', _listed(names, 40)));
    END IF;
    RETURN alike[1];
END $$;

CREATE OR REPLACE FUNCTION arealinterp._find_number_column(relation regclass, given text)
RETURNS name LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    actual name;
BEGIN
    PERFORM FROM pg_attribute WHERE attrelid = relation AND attname = given::name
        AND attname::text = given AND atttypid = ANY ('{int4, int8, float8, numeric}'::regtype[]);
    IF FOUND THEN
        RETURN given;
    END IF;
    actual := _find_column(relation, given);
    PERFORM _fail('data_exception',
        format('column "%s" of %s is %s, not a number', actual, _qualified(relation),
               format_type(atttypid, atttypmod)),
        'Cast it in a view, or name another column. A column of classes goes in categorical.')
    FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
    WHERE attrelid = relation AND attname = actual
      AND (typcategory <> 'N' OR atttypid IN ('money'::regtype, 'oid'::regtype));
    RETURN actual;
END $$;

-- A column of ids or classes.
CREATE OR REPLACE FUNCTION arealinterp._find_label_column(relation regclass, given text)
RETURNS name LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    actual name := _find_column(relation, given);
BEGIN
    PERFORM _fail('data_exception',
        format('column "%s" of %s is %s, so it holds no ids or classes',
               actual, _qualified(relation), declared),
        'Name a column of text or numbers.')
    FROM _columns(relation)
    WHERE column_name = actual AND base_type IN ('geometry', 'geography', 'raster', 'json', 'xml');
    RETURN actual;
END $$;

-- The columns of a table that a select list of ours names, other than as an alias or a type.
CREATE OR REPLACE FUNCTION arealinterp._columns_in(relation regclass, list text) RETURNS name[]
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN ARRAY(
        SELECT attname FROM pg_attribute
        WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped
          AND quote_ident(attname) IN (
              SELECT word[1] FROM regexp_matches(list, '(?:AS |::)?(?:(?:"[^"]*")+|\w+\(?)', 'g')
                  word));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._routine(routine text) RETURNS oid
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN (SELECT oid FROM pg_proc
            WHERE pronamespace = 'arealinterp'::regnamespace AND proname = routine::name);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._texts(list jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT ARRAY(SELECT jsonb_array_elements_text(list))
$$;

-- The column of that name in any letter case, if there is one.
CREATE OR REPLACE FUNCTION arealinterp._namesake(relation regclass, wanted name) RETURNS text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT column_name::text FROM _columns(relation) WHERE lower(column_name) = lower(wanted)
    ORDER BY column_name <> wanted, place LIMIT 1
$$;
