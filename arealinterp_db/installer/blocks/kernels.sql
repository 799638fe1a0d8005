-- Makes the PL/Python routines if this server and role can, and removes any that are outdated.
-- It has the installer's own rights, so the toolkit's schema is not on the path.
DECLARE
    sources constant text := {sources};
    names constant text[] := {names};
    declarations constant text[] := {declarations};
    calls constant text[] := {calls};
    owner regrole := (SELECT nspowner FROM pg_namespace WHERE nspname = 'arealinterp');
    joins_by_hand boolean := NOT {in_extension_script}
        AND EXISTS (SELECT FROM pg_extension WHERE extname = 'arealinterp');
    is_usable boolean := true;
    lacks_libraries boolean := false;
    routine text;
BEGIN
    BEGIN
        IF NOT {in_extension_script}
           AND NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'plpython3u') THEN
            CREATE EXTENSION plpython3u;
        END IF;
        EXECUTE {probe};
    EXCEPTION WHEN OTHERS THEN
        RAISE INFO 'Kernels cannot be installed in the server: %', SQLERRM;
        is_usable := false;
        lacks_libraries := SQLSTATE = '38000';  -- So routines that came with a dump are of no use.
    END;
    FOR routine IN
        SELECT p.oid::regprocedure FROM pg_proc p JOIN pg_language l ON l.oid = prolang
        WHERE pronamespace = 'arealinterp'::regnamespace AND lanname = 'plpython3u'
          AND starts_with(proname, '_')
          AND (lacks_libraries
               OR prosrc IS DISTINCT FROM sources || calls[array_position(names, proname::text)])
    LOOP
        IF joins_by_hand THEN
            EXECUTE 'ALTER EXTENSION arealinterp DROP FUNCTION ' || routine;
        END IF;
        EXECUTE 'DROP FUNCTION ' || routine;
    END LOOP;
    FOR i IN 1 .. cardinality(names) LOOP
        routine := format('arealinterp.%I', names[i]);
        CONTINUE WHEN NOT is_usable OR to_regproc(routine) IS NOT NULL;
        EXECUTE format(
            'CREATE FUNCTION %s %s LANGUAGE plpython3u SET search_path = %s AS %L',
            routine, declarations[i], {path},
            sources || calls[i]);
        EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', routine);
        IF joins_by_hand THEN
            EXECUTE format('ALTER EXTENSION arealinterp ADD FUNCTION %s', routine);
        END IF;
        -- Citus drops a routine on its workers only for a role that owns the routine itself.
        IF EXISTS (SELECT FROM pg_extension WHERE extname = 'citus') THEN
            EXECUTE format('ALTER FUNCTION %s OWNER TO %s', routine, owner);
        END IF;
    END LOOP;
END
