-- What one role's code can leave in a session, to run later with the rights of another: settings,
-- cursors, prepared statements, temporary objects and deferred checks. Each is undone or refused.

-- What any role may set, but for the search path. NULL stands for the default.
CREATE OR REPLACE FUNCTION arealinterp._user_settings() RETURNS jsonb
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT jsonb_object_agg(name, CASE source WHEN 'session' THEN setting END) FROM pg_settings
    WHERE context = 'user' AND name <> 'search_path' AND NOT starts_with(name, 'transaction_')
$$;

-- A change may be hidden by SET LOCAL, so even those that look the same are put back. That would
-- make the caller's own SET LOCAL last, and so is done to one only if it bears on how SQL is read.
CREATE OR REPLACE FUNCTION arealinterp._restore_settings(earlier jsonb) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT count(set_config(name, earlier ->> name, false))
    FROM jsonb_each_text(_user_settings()) present (name, setting)
    WHERE earlier ->> name IS NULL OR earlier ->> name IS DISTINCT FROM setting
       OR name IN ('standard_conforming_strings', 'backslash_quote', 'client_encoding')
$$;

CREATE OR REPLACE FUNCTION arealinterp._open_statements() RETURNS TABLE (mark text, ending text)
LANGUAGE sql SET search_path FROM CURRENT SET TimeZone = UTC SET DateStyle = ISO AS $$
    SELECT ROW(name, statement, creation_time, is_holdable)::text, format('CLOSE %I', name)
    FROM pg_cursors WHERE name <> ''
    UNION ALL
    SELECT ROW(name, statement, prepare_time, parameter_types::oid[])::text,
           format('DEALLOCATE %I', name)
    FROM pg_prepared_statements
$$;

CREATE OR REPLACE FUNCTION arealinterp._close_statements(spared text[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    statement text;
BEGIN
    FOREACH statement IN ARRAY ARRAY(
        SELECT ending FROM _open_statements() WHERE mark <> ALL (spared))
    LOOP
        EXECUTE statement;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._temporary_objects() RETURNS text[]
LANGUAGE sql SET search_path FROM CURRENT SET quote_all_identifiers = off AS $$
    SELECT ARRAY(
        SELECT format('%s %s (%s)', type, identity, objid)
        FROM pg_depend, pg_identify_object(classid, objid, 0)
        WHERE refclassid = 'pg_namespace'::regclass AND refobjid = pg_my_temp_schema())
$$;

CREATE OR REPLACE FUNCTION arealinterp._refuse_trace(role name, traces text[]) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _fail('insufficient_privilege',
        format('the code of role %I could go on with the rights of role %I, through %s',
               role, current_user, _listed(traces)),
        format('Nothing was changed. Connect as role %I, or SET ROLE to it if you trust its code.',
               role))
    WHERE traces <> '{}'
$$;

-- A temporary table or type would hide any other of its name.
CREATE OR REPLACE FUNCTION arealinterp._refuse_temporary_objects(
    role name, earlier text[], may_pause boolean DEFAULT false)
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _refuse_trace(role, ARRAY(
        SELECT 'the temporary ' || regexp_replace(object, ' [(][0-9]+[)]$', '')
        FROM unnest(_temporary_objects()) object
        WHERE object <> ALL (earlier)
          AND NOT (may_pause AND object ~ '^(table|sequence) pg_temp[_0-9]*[.]_')))
$$;

-- The tables that this transaction may have written.
CREATE OR REPLACE FUNCTION arealinterp._written_tables() RETURNS oid[]
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT ARRAY(SELECT relation FROM pg_locks
                 WHERE pid = pg_backend_pid() AND locktype = 'relation'
                   AND mode NOT IN ('AccessShareLock', 'RowShareLock'))
$$;

-- These fire at the commit. Firing them now would not do, since a trigger can defer itself again.
-- A foreign key between plain tables runs nobody's code, and the caller's own checks are its own.
CREATE OR REPLACE FUNCTION arealinterp._refuse_deferred_checks(role name, written_before oid[])
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _refuse_trace(role, ARRAY(
        SELECT DISTINCT format('the deferrable constraint %I of %s', conname, _qualified(conrelid))
        FROM unnest(_written_tables()) written
        JOIN pg_trigger ON tgrelid = written AND tgdeferrable
        JOIN pg_constraint c ON c.oid = tgconstraint
        JOIN pg_class t ON t.oid = tgrelid
        WHERE NOT (written = ANY (written_before) AND _is_trusted(relowner))
          AND (contype <> 'f' OR _runs_users_code(conrelid) OR _runs_users_code(confrelid))))
$$;
