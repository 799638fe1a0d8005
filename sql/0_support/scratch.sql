-- Making and dropping scratch tables. Each of these statements can fire an event trigger.

-- `columns` reads as in CREATE TABLE, with each type in one word.
CREATE OR REPLACE FUNCTION arealinterp._scratch(scratch name, columns text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _execute_as_caller(format(
        'CREATE TEMP TABLE %I (%s) WITH (toast_tuple_target = 8160)', scratch,
        string_agg(format('%s %s%s', word[1], _qualified_type(word[2]::regtype), word[3]), ', ')))
    FROM regexp_matches(regexp_replace(columns, '--[^\n]*', '', 'g'),
                        '(\w+)\s+([\w\[\]]+)([^,]*)', 'g') word;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._drop(VARIADIC tables text[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _execute_as_caller('DROP TABLE ' || string_agg(_qualified(title::regclass), ', '))
    FROM unnest(tables) title HAVING count(title) > 0;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._index_shapes(scratch text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _execute_as_caller(format('CREATE INDEX ON %s USING gist (geom)', _qualified(oid)))
    FROM pg_class WHERE oid = scratch::regclass AND NOT EXISTS (
        SELECT FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
        WHERE indrelid = pg_class.oid AND attname = 'geom');
END $$;

-- The columns that a query would return, as CREATE TABLE takes them.
CREATE OR REPLACE FUNCTION arealinterp._describe(query text) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    blank constant text := format(
        'FROM (SELECT blank.* FROM (SELECT) one
               LEFT JOIN (SELECT * FROM (%s) given LIMIT 0) blank ON true) blank', query);
    titles text[];
    columns text;
BEGIN
    EXECUTE format('SELECT ARRAY(SELECT json_object_keys(row_to_json(blank.*)) %s)', blank)
    INTO titles;
    EXECUTE format('SELECT array_to_string(ARRAY[%s], '', '') %s',
        (SELECT string_agg(format('%L || _qualified_type(pg_typeof(blank.%I))',
                                  quote_ident(title) || ' ', title), ', ')
         FROM unnest(titles) title), blank)
    INTO columns;
    RETURN columns;
END $$;

-- Unlike INSERT, RETURN QUERY can use parallel workers. `shape` gives the type of the rows.
CREATE OR REPLACE FUNCTION arealinterp._rows_of(shape anyelement, query text)
RETURNS SETOF anyelement LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY EXECUTE query;
END $$;

-- CREATE TABLE AS. That would show our search path to an event trigger, so where there is one the
-- table is made first and filled second, and its columns have no length or collation of their own.
CREATE OR REPLACE FUNCTION arealinterp._scratch_as(
    scratch name, query text, home name DEFAULT 'pg_temp', options text DEFAULT NULL)
RETURNS regclass LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    qualified constant text := format('%I.%I', home, scratch);
    creation constant text :=
        concat('CREATE ', CASE WHEN home <> 'pg_temp' THEN 'UNLOGGED ' END, 'TABLE ', qualified);
    storage constant text := concat('WITH (toast_tuple_target = 8160', ', ' || options, ')');
BEGIN
    IF EXISTS (SELECT FROM pg_event_trigger WHERE evtenabled <> 'D') THEN
        PERFORM _execute_as_caller(format('%s (%s) %s', creation, _describe(query), storage));
        EXECUTE format('INSERT INTO %s SELECT * FROM _rows_of(NULL::%1$s, $1)', qualified)
        USING query;
    ELSE
        EXECUTE format('%s %s AS %s', creation, storage, query);
    END IF;
    RETURN qualified::regclass;
END $$;
