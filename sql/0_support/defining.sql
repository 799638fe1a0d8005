-- What CREATE OR REPLACE cannot do when the routines are installed again.

-- A private row type. Only private routines use one, and an upgrade has dropped those by now.
CREATE OR REPLACE PROCEDURE arealinterp._define_type(title name, attributes text)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF coalesce(obj_description(to_regtype(title), 'pg_type') <> md5(attributes),
                -- A restore can lose the comment. Routines that are still here are this release's.
                NOT EXISTS (SELECT FROM pg_depend WHERE refobjid = to_regtype(title)
                              AND classid = 'pg_proc'::regclass))
    THEN
        EXECUTE format(
            'DROP TYPE IF EXISTS arealinterp.%1$I; CREATE TYPE arealinterp.%1$I AS (%2$s);
             COMMENT ON TYPE arealinterp.%1$I IS %3$L', title, attributes, md5(attributes));
    END IF;
END $$;

-- Removes the shorter forms of a function, so that no call is ambiguous. One that a user's view is
-- bound to cannot go. It takes a private name and passes its calls on, until a later install finds
-- it unused. It returns only the columns that it had, and keeps its labels and its path.
CREATE OR REPLACE PROCEDURE arealinterp._retire_shorter_forms(routine name)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    form record;
BEGIN
    FOR form IN
        SELECT oid::regprocedure::text AS signature, pronargs, provolatile, proparallel, procost,
               proconfig, proretset,
               format('_%s_with_%s_arguments', routine, pronargs) AS private_name,
               pg_get_function_arguments(oid) AS arguments, pg_get_function_result(oid) AS result,
               (SELECT coalesce(string_agg(quote_ident(title), ', '), '*')
                FROM unnest(proargnames, proargmodes) named (title, mode) WHERE mode = 't')
                   AS columns
        FROM pg_proc WHERE pronamespace = 'arealinterp'::regnamespace AND proname = routine
        ORDER BY pronargs DESC OFFSET 1
    LOOP
        BEGIN
            IF EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND NOT granted
                         AND classid = hashtext('arealinterp')::oid AND mode = 'ShareLock')
            THEN  -- a call that is waiting out this upgrade may be inside it
                RAISE dependent_objects_still_exist;
            END IF;
            EXECUTE format('DROP FUNCTION %s', form.signature);
        EXCEPTION WHEN dependent_objects_still_exist THEN
            EXECUTE format('COMMENT ON FUNCTION %1$s IS NULL; ALTER FUNCTION %1$s RENAME TO %2$I',
                           form.signature, form.private_name);
            EXECUTE format(
                'CREATE OR REPLACE FUNCTION arealinterp.%I(%s) RETURNS %s
                 LANGUAGE plpgsql %s PARALLEL %s COST %s %s AS %L',
                form.private_name, form.arguments, form.result,
                CASE form.provolatile WHEN 'v' THEN 'VOLATILE' ELSE 'STABLE' END,
                CASE form.proparallel WHEN 's' THEN 'SAFE' ELSE 'UNSAFE' END, form.procost,
                CASE WHEN form.proconfig::text ~ 'search_path'
                     THEN 'SET search_path FROM CURRENT' END,
                format(E'#variable_conflict use_column\nBEGIN RETURN %s'
                       '(SELECT %s FROM arealinterp.%I(%s)); END',
                       CASE WHEN form.proretset THEN 'QUERY ' END, form.columns, routine,
                       (SELECT string_agg('$' || n, ', ')
                        FROM generate_series(1, form.pronargs) n)));
        END;
    END LOOP;
END $$;
