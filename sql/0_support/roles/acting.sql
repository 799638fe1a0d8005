-- Running a statement with another role's rights, and no way back to the caller's.
--
-- PostgreSQL's restricted operations forbid temporary tables, and the other role's code could undo
-- SET ROLE. Inside a SECURITY DEFINER function it cannot, so one is made for the single call.
-- `traces.sql` sees to what that code could leave in the session, to run later as the caller.

-- The owner of a table, if that is another role whose rights this one has.
CREATE OR REPLACE FUNCTION arealinterp._other_owner(relation regclass) RETURNS name
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT pg_get_userbyid(relowner) FROM pg_class
    WHERE oid = relation AND pg_get_userbyid(relowner) <> current_user
      AND pg_has_role(relowner, 'USAGE')
$$;

-- The rows of a query or a CALL, in a form that needs none of their own types' code.
CREATE OR REPLACE FUNCTION arealinterp._rows_as_json(query text, path text) RETURNS json
LANGUAGE plpgsql SET search_path FROM CURRENT SET bytea_output = hex AS $$
DECLARE
    is_call constant boolean := starts_with(query, 'CALL ');
    statement constant text := format('SELECT pg_catalog.json_agg(given) FROM (%s) given', query);
    found_rows json;
BEGIN
    PERFORM set_config('search_path', path, true);
    IF is_call THEN
        EXECUTE query;
    ELSE
        EXECUTE statement INTO found_rows;
    END IF;
    RETURN found_rows;
END $$;

-- Makes a function that calls _rows_as_json as a role, and returns its name.
CREATE OR REPLACE FUNCTION arealinterp._new_proxy(role name) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    proxy constant text := 'pg_temp.arealinterp_' || replace(gen_random_uuid()::text, '-', '');
BEGIN
    PERFORM _execute_as_caller(format($sql$
        CREATE FUNCTION %1$s(pg_catalog.text, pg_catalog.text) RETURNS pg_catalog.json
        LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog
        AS 'SELECT arealinterp._rows_as_json($1, $2)'$sql$, proxy));
    PERFORM _execute_as_caller(format('ALTER FUNCTION %s OWNER TO %I', proxy, role));
    RETURN proxy;
EXCEPTION WHEN insufficient_privilege THEN
    RAISE insufficient_privilege USING
        MESSAGE = format('role %I cannot act as role %I: %s', current_user, role, SQLERRM),
        HINT = 'Both need TEMPORARY on the database, and the first must be able to SET ROLE to '
               'the second.';
END $$;

-- Returns the rows of `query`, run as `role` on the search path `path`. With `may_pause` a job's
-- tables may stay: the client must touch them only through this routine, and call
-- _refuse_temporary_objects at the end.
CREATE OR REPLACE FUNCTION arealinterp._act_as(
    role name, query text, may_pause boolean DEFAULT false,
    path text DEFAULT current_setting('search_path'))
RETURNS json LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    pinned constant text := current_setting('search_path');
    settings constant jsonb := _user_settings();
    statements constant text[] := ARRAY(SELECT mark FROM _open_statements());
    written constant oid[] := _written_tables();
    -- SET LOCAL can hide a SET until the commit, but only by giving the value that was there. The
    -- proxy keeps this one out of sight.
    secret constant text := format('%s, %I', pinned, gen_random_uuid());
    objects text[];
    proxy text;
    was_path_set boolean;
    found_rows json;
BEGIN
    PERFORM set_config('arealinterp.caller_path', path, true);
    proxy := _new_proxy(role);
    objects := _temporary_objects();
    PERFORM set_config('search_path', secret, true);
    EXECUTE format('SELECT %s($1, $2)', proxy) INTO found_rows USING query, path;
    was_path_set := pg_catalog.current_setting('search_path') OPERATOR(pg_catalog.<>) secret;
    PERFORM pg_catalog.set_config('search_path', pinned, true);

    PERFORM _restore_settings(settings);
    PERFORM _close_statements(statements);
    PERFORM _refuse_temporary_objects(role, objects, may_pause);
    PERFORM _refuse_deferred_checks(role, written);
    PERFORM set_config('arealinterp.caller_path', path, true);
    PERFORM _execute_as_caller(format('DROP FUNCTION %s', proxy));
    IF was_path_set THEN
        PERFORM set_config('search_path', path, false);
    END IF;
    RETURN found_rows;
EXCEPTION WHEN OTHERS OR query_canceled OR assert_failure THEN
    PERFORM _close_statements(statements);  -- a rollback spares prepared statements
    RAISE;
END $$;
