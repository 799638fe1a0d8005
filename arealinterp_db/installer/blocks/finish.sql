-- Shields the routines from the session's settings, and gives every role what it has anyway unless
-- default privileges have been revoked.
DECLARE
    path constant text := current_setting('search_path');
    written constant xid := (
        SELECT xmin FROM pg_proc WHERE oid = 'arealinterp._fingerprint'::regproc);
    routine regprocedure;
BEGIN
    SET LOCAL search_path = pg_catalog;  -- Citus spells types for its workers as they read here.
    -- The others run inside these, or hold nothing that the settings change.
    FOR routine IN
        SELECT oid FROM pg_proc
        WHERE pronamespace = 'arealinterp'::regnamespace AND proconfig IS NOT NULL
          AND xmin = written
          AND (NOT starts_with(proname, '_') OR strpos(prosrc, chr(92)) > 0)
    LOOP
        EXECUTE format('ALTER ROUTINE %s %s', routine, {settings});
    END LOOP;
    EXECUTE (
        SELECT format('GRANT EXECUTE ON ROUTINE %s TO PUBLIC',
                      string_agg(p.oid::regprocedure::text, ', '))
        FROM pg_proc p JOIN pg_language l ON l.oid = prolang
        WHERE pronamespace = 'arealinterp'::regnamespace AND lanname <> 'plpython3u'
          AND pg_has_role(proowner, 'USAGE'));
    EXECUTE (
        SELECT format('GRANT USAGE ON TYPE %s TO PUBLIC', string_agg(reltype::regtype::text, ', '))
        FROM pg_class WHERE relnamespace = 'arealinterp'::regnamespace AND relkind = 'c');
    PERFORM set_config('search_path', path, true);
END
