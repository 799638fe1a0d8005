-- Has pg_dump keep the rows of the catalog and its counters, which it would take for the script's.
DECLARE
    kept regclass;
BEGIN
    FOR kept IN
        SELECT oid FROM pg_class
        WHERE relnamespace = 'arealinterp'::regnamespace AND relkind IN ('r', 'S')
          AND starts_with(relname, '_run')
    LOOP
        PERFORM pg_extension_config_dump(kept, '');  -- It allows one call in a statement.
    END LOOP;
END
