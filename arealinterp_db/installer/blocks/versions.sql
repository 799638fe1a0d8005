-- Refuses a server that is too old, and a toolkit that is newer than this one.
DECLARE
    postgis text := (SELECT extversion FROM pg_extension WHERE extname = 'postgis');
    numbers constant text := '^[0-9]+(?:[.][0-9]+)*';
    -- Read, not called: the function is its owner's code.
    present text := substring(
        pg_get_functiondef(to_regprocedure('arealinterp.version()')) FROM 'RETURN ''(.*)''');
BEGIN
    IF current_setting('server_version_num')::integer < 140000 THEN
        RAISE feature_not_supported USING
            MESSAGE = 'this database has PostgreSQL ' || current_setting('server_version'),
            HINT = 'Upgrade it to 14 or later.';
    ELSIF string_to_array(substring(postgis FROM numbers), '.')::integer[] < ARRAY[3, 1] THEN
        RAISE feature_not_supported USING
            MESSAGE = 'this database has PostGIS ' || postgis, HINT = 'Upgrade it to 3.1 or later.';
    END IF;
    IF string_to_array(substring(present FROM numbers), '.')::integer[]
       > string_to_array(substring({version} FROM numbers), '.')::integer[] THEN
        RAISE feature_not_supported USING
            MESSAGE = format('the database has arealinterp %s, newer than this package', present),
            HINT = format('Upgrade the package from %s. Nothing was changed.', {version});
    END IF;
END
