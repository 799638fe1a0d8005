-- Adds PostGIS where it is absent. Azure and Citus refuse an ordinary role even IF NOT EXISTS.
DECLARE
    -- Supabase keeps extensions in a schema of that name, out of the reach of its web API.
    home name := coalesce(
        (SELECT nspname FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace
         WHERE extname = 'postgis'),
        (SELECT nspname FROM pg_namespace WHERE nspname = 'extensions'),
        (SELECT nspname FROM pg_namespace
         WHERE nspname = current_setting('arealinterp.caller_schema') AND nspname <> 'arealinterp'),
        'public');
    advice text;
BEGIN
    IF EXISTS (SELECT FROM pg_extension WHERE extname = 'arealinterp') THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = 'the toolkit is an extension in this database',
            HINT = 'Upgrade it with: ALTER EXTENSION arealinterp UPDATE;';
    END IF;
    IF NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'postgis') THEN
        BEGIN
            EXECUTE format('CREATE EXTENSION postgis SCHEMA %I', home);
        EXCEPTION WHEN insufficient_privilege OR feature_not_supported OR undefined_file THEN
            GET STACKED DIAGNOSTICS advice = PG_EXCEPTION_HINT;
            IF SQLSTATE = '42501' THEN
                RAISE insufficient_privilege USING
                    MESSAGE = 'PostGIS is not in this database, and this role may not add it: '
                              || SQLERRM,
                    HINT = 'Have an administrator run: CREATE EXTENSION postgis;';
            ELSIF EXISTS (SELECT FROM pg_available_extensions WHERE name = 'postgis') THEN
                RAISE feature_not_supported USING
                    MESSAGE = 'the server would not add PostGIS: ' || SQLERRM,
                    HINT = coalesce(nullif(advice, ''), 'Ask its administrator to allow it.');
            END IF;
            RAISE feature_not_supported USING
                MESSAGE = 'PostGIS is not installed on this server: ' || SQLERRM,
                HINT = 'On Debian or Ubuntu, install postgresql-NN-postgis-3, where NN is the '
                       'version.';
        END;
    END IF;
    IF NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'postgis_raster') THEN
        BEGIN
            EXECUTE format('CREATE EXTENSION postgis_raster SCHEMA %I', home);
        EXCEPTION WHEN insufficient_privilege OR feature_not_supported OR undefined_file THEN
            RAISE INFO 'Rasters cannot be added: %', SQLERRM;
        END;
    END IF;
END
