-- Making, altering and dropping tables. Each of these statements can fire an event trigger.

CREATE OR REPLACE FUNCTION arealinterp._exists(scratch name) RETURNS boolean
LANGUAGE sql RETURN to_regclass('pg_temp.' || quote_ident(scratch)) IS NOT NULL;

-- The storage setting of every scratch table. It keeps rows inline, and tells them from a user's.
CREATE OR REPLACE FUNCTION arealinterp._scratch_storage() RETURNS text
LANGUAGE sql IMMUTABLE RETURN 'toast_tuple_target=8160';

-- Makes a table, in place of any earlier one of its name. With `once`, an earlier one stays
-- instead. `columns` reads as in CREATE TABLE, with each type in one word and no default but a
-- constant.
CREATE OR REPLACE FUNCTION arealinterp._scratch(
    scratch name, columns text, once boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    IF _exists(scratch) THEN
        IF once THEN
            RETURN;
        END IF;
        PERFORM _drop(scratch);
    END IF;
    PERFORM _execute_as_caller(format(
        'CREATE TEMP TABLE %1$I (%3$s) WITH (%2$s)', scratch, _scratch_storage(),
        string_agg(format('%s %s%s', word[1], _qualified_type(word[2]::regtype),
                          replace(word[3], 'COLLATE ', 'COLLATE pg_catalog.')), ', ')))
    FROM regexp_matches(regexp_replace(columns, '--[^\n]*', '', 'g'),
                        '(\w+)\s+([\w\[\]]+)([^,]*)', 'g') word;
END $$;

-- The same for a table that is made again and again. Each new one would hold its locks until the
-- transaction ends.
CREATE OR REPLACE FUNCTION arealinterp._empty_scratch(scratch name, columns text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch(scratch, columns, once => true);
    EXECUTE format('TRUNCATE pg_temp.%I', scratch);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._drop(VARIADIC tables text[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    PERFORM _execute_as_caller('DROP TABLE ' || string_agg(_qualified(title::regclass), ', '))
    FROM unnest(tables) title HAVING count(title) > 0;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._index_shapes(scratch text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    PERFORM _execute_as_caller(format('CREATE INDEX ON %s USING gist (geom)', _qualified(oid)))
    FROM pg_class WHERE oid = scratch::regclass AND NOT EXISTS (
        SELECT FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
        WHERE indrelid = pg_class.oid AND attname = 'geom');
END $$;

CREATE OR REPLACE FUNCTION arealinterp._alter(relation regclass, changes text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _execute_as_caller(format('ALTER TABLE %s %s', _qualified(relation), changes));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._has_event_triggers() RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN EXISTS (SELECT FROM pg_event_trigger WHERE evtenabled <> 'D'
                     AND evtname <> 'citus_cascade_to_partition');  -- which is in C
END $$;

-- Unlike INSERT, RETURN QUERY can use parallel workers. `shape` gives the type of the rows.
CREATE OR REPLACE FUNCTION arealinterp._rows_of(shape anyelement, query text)
RETURNS SETOF anyelement LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY EXECUTE query;
END $$;

-- CREATE TABLE AS. That would show our search path to an event trigger, so where there is one the
-- table is made first and filled second.
CREATE OR REPLACE FUNCTION arealinterp._scratch_as(
    scratch name, query text, home name DEFAULT 'pg_temp', options text DEFAULT NULL)
RETURNS regclass LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    qualified constant text := format('%I.%I', home, scratch);
    creation constant text :=
        concat('CREATE ', CASE WHEN home <> 'pg_temp' THEN 'UNLOGGED ' END, 'TABLE ', qualified);
    storage constant text := concat('WITH (', _scratch_storage(), ', ' || options, ')');
BEGIN
    IF home = 'pg_temp' AND _exists(scratch) THEN
        PERFORM _drop(qualified);
    END IF;
    IF _has_event_triggers() THEN
        PERFORM _execute_as_caller(format('%s (%s) %s', creation, _describe(query), storage));
        EXECUTE format('INSERT INTO %s SELECT * FROM _rows_of(NULL::%1$s, $1)', qualified)
        USING query;
    ELSE
        EXECUTE format('%s %s AS %s', creation, storage, query);
    END IF;
    RETURN qualified::regclass;
END $$;

-- The same for a table of the user's, which an event trigger must see whole. Returns its row count.
CREATE OR REPLACE FUNCTION arealinterp._create_as(qualified text, query text) RETURNS bigint
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    written bigint;
BEGIN
    IF _has_event_triggers() THEN
        PERFORM _scratch_as('_copy', query);
        written := _execute_as_caller(format('CREATE TABLE %s AS TABLE pg_temp._copy', qualified));
        PERFORM _drop('_copy');
    ELSE
        EXECUTE format('CREATE TABLE %s AS %s', qualified, query);
        GET DIAGNOSTICS written = ROW_COUNT;
    END IF;
    RETURN written;
END $$;
