-- Users' code runs when we read a view or a table with a policy, write to a table with a trigger, or
-- make or drop any table under an event trigger. It must find names on the caller's search path,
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

-- Returns the number of rows that the statement wrote.
CREATE OR REPLACE FUNCTION arealinterp._execute_as_caller(statement text) RETURNS bigint
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ours text := current_setting('search_path');
    written bigint;
BEGIN
    PERFORM set_config('search_path', _caller_path(), true);
    EXECUTE statement;
    GET DIAGNOSTICS written = ROW_COUNT;
    PERFORM pg_catalog.set_config('search_path', ours, true);
    RETURN written;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._read_as_caller(query text) RETURNS SETOF record
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
DECLARE
    ours text := current_setting('search_path');
BEGIN
    PERFORM set_config('search_path', _caller_path(), true);
    RETURN QUERY EXECUTE query;
    PERFORM pg_catalog.set_config('search_path', ours, true);
END $$;

-- A subquery of some columns of a user's table, for use in FROM. `condition` must spell out its
-- schemas. A plain table runs nobody's code, and so is read directly. Any other is read to its end
-- before a row is returned, so a limit belongs in `most`.
CREATE OR REPLACE FUNCTION arealinterp._rows_sql(
    relation regclass, columns name[], condition text DEFAULT 'true', most bigint DEFAULT NULL)
RETURNS text LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN relkind IN ('r', 'p', 'm') AND NOT relrowsecurity THEN format('(%s)', query)
        ELSE format('(SELECT * FROM arealinterp._read_as_caller(%L) AS (%s))', query,
                    coalesce(declarations, 'present boolean')) END
    FROM pg_class,
    LATERAL (
        SELECT format('SELECT %s FROM %s WHERE %s%s',
                      coalesce(string_agg(quote_ident(attname), ', '), 'true AS present'),
                      _qualified(relation), condition, ' LIMIT ' || most),
               string_agg(concat(format('%I %s', attname, format_type(atttypid, atttypmod)),
                                 ' COLLATE ' || nullif(attcollation, 0)::regcollation), ', ')
        FROM pg_attribute WHERE attrelid = relation AND attname = ANY (columns) AND NOT attisdropped
    ) wanted (query, declarations)
    WHERE oid = relation
$$;

CREATE OR REPLACE FUNCTION arealinterp._qualified_type(wanted regtype) RETURNS text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT format('%I.%I', nspname, typname)
    FROM pg_type t JOIN pg_namespace n ON n.oid = typnamespace WHERE t.oid = wanted
$$;

-- The name of a function or type of PostGIS, for a statement that runs on the caller's path.
CREATE OR REPLACE FUNCTION arealinterp._postgis(member text) RETURNS text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT format('%s.%s', extnamespace::regnamespace, member)
    FROM pg_extension WHERE extname = 'postgis'
$$;

-- A query that works out `list` on our path, from the rows of _rows_sql.
CREATE OR REPLACE FUNCTION arealinterp._select_sql(
    list text, relation regclass, condition text DEFAULT 'true')
RETURNS text LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN format('SELECT %s FROM %s given', list,
                  _rows_sql(relation, _columns_in(relation, list), condition));
END $$;
