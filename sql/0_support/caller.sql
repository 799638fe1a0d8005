-- Users' code runs when we read a view or a table with a policy, write to a table with a trigger,
-- or make or drop any table under an event trigger. It must find names on the caller's search path,
-- and our own SQL must not. So such statements pass through this file, and spell out the schema of
-- every table, function, operator and type that they name.

CREATE OR REPLACE FUNCTION arealinterp._remember_caller(search_path name[]) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT set_config(
        'arealinterp.caller_path', coalesce(string_agg(quote_ident(place), ', '), ''), true)
    FROM unnest(search_path) place
$$;

CREATE OR REPLACE FUNCTION arealinterp._caller_path() RETURNS text
LANGUAGE sql STABLE RETURN coalesce(current_setting('arealinterp.caller_path', true), '');

-- Returns the number of rows that the statement wrote. The SET clause puts our path back.
CREATE OR REPLACE FUNCTION arealinterp._execute_as_caller(statement text) RETURNS bigint
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    written bigint;
BEGIN
    PERFORM set_config('search_path', _caller_path(), true);
    EXECUTE statement;
    GET DIAGNOSTICS written = ROW_COUNT;
    RETURN written;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._read_as_caller(query text) RETURNS SETOF record
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM set_config('search_path', _caller_path(), true);
    RETURN QUERY EXECUTE query;
END $$;

-- Whether reading a table can run a user's code. Even the planner does, when it simplifies the
-- expression of an index or a check.
CREATE OR REPLACE FUNCTION arealinterp._runs_users_code(relation regclass) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan
SET jit = off AS $$
BEGIN
    RETURN EXISTS (
        WITH RECURSIVE family (member) AS (
            SELECT relation::oid
            UNION ALL
            SELECT inhrelid FROM family JOIN pg_inherits ON inhparent = member)
        SELECT FROM family
        WHERE (SELECT relkind NOT IN ('r', 'p', 'm') OR relrowsecurity FROM pg_class
               WHERE oid = member)
           OR EXISTS (
               SELECT FROM pg_depend own JOIN pg_depend called USING (classid, objid)
               WHERE own.refclassid = 'pg_class'::regclass AND own.refobjid = member
                 AND classid = ANY ('{pg_class, pg_constraint, pg_statistic_ext}'::regclass[])
                 AND called.refclassid = ANY ('{pg_proc, pg_operator}'::regclass[])
                 AND NOT EXISTS (
                     SELECT FROM pg_depend extension
                     WHERE (extension.classid, extension.objid, extension.deptype)
                         = (called.refclassid, called.refobjid, 'e'))
               OFFSET 0));
END $$;

-- A subquery of `query`, which selects these columns of a table in their order. It is planned apart
-- from the statement around it, and runs on the caller's path.
CREATE OR REPLACE FUNCTION arealinterp._apart_sql(
    query text, relation regclass, columns name[], reader name DEFAULT '_read_as_caller')
RETURNS text LANGUAGE plpgsql STABLE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN (
        SELECT format('(SELECT * FROM arealinterp.%I(%L) AS (%s))', reader, query, coalesce(
            string_agg(_column_sql(attname, format_type(atttypid, atttypmod), attcollation), ', '
                       ORDER BY attnum), 'present boolean'))
        FROM pg_attribute
        WHERE attrelid = relation AND attname = ANY (columns) AND NOT attisdropped);
END $$;

-- A subquery of some columns of a user's table, for use in FROM. `condition` must spell out its
-- schemas. A table is read directly unless it runs somebody's code, is kept by Citus, or must be
-- seen in the job's snapshot. It is then read to its end before a row is returned, so a limit
-- belongs in `most`. What the job itself writes `is_own`, and is read as it is now.
CREATE OR REPLACE FUNCTION arealinterp._rows_sql(
    relation regclass, columns name[], condition text DEFAULT 'true', most bigint DEFAULT NULL,
    is_own boolean DEFAULT false)
RETURNS text LANGUAGE plpgsql STABLE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    query text;
BEGIN
    SELECT format('SELECT %s FROM %s WHERE %s%s',
                  coalesce(string_agg(quote_ident(attname), ', ' ORDER BY attnum),
                           'true AS present'),
                  _qualified(relation), condition, ' LIMIT ' || most)
    INTO query
    FROM pg_attribute WHERE attrelid = relation AND attname = ANY (columns) AND NOT attisdropped;
    IF _held_cursor() IS NOT NULL AND NOT is_own
        AND (SELECT relpersistence <> 't' OR relkind = 'v' FROM pg_class WHERE oid = relation)
    THEN
        RETURN _apart_sql(query, relation, columns, '_read_in_snapshot');
    ELSIF _is_distributed(relation) OR _runs_users_code(relation) THEN
        RETURN _apart_sql(query, relation, columns);
    END IF;
    RETURN format('(%s)', query);
END $$;

-- A query that works out `list` on our path, from the rows of _rows_sql.
CREATE OR REPLACE FUNCTION arealinterp._select_sql(
    list text, relation regclass, condition text DEFAULT 'true')
RETURNS text LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN format('SELECT %s FROM %s given', list,
                  _rows_sql(relation, _columns_in(relation, list), condition));
END $$;
