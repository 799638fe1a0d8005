-- Sets the path that the routines keep through SET search_path FROM CURRENT.
DECLARE
    postgis regnamespace := (SELECT extnamespace FROM pg_extension WHERE extname = 'postgis');
BEGIN
    IF NOT has_schema_privilege(postgis::oid, 'USAGE') THEN
        RAISE insufficient_privilege USING
            MESSAGE = format('role %I may not use the schema %s, which holds PostGIS',
                             current_user, postgis),
            HINT = format('Have its owner run: GRANT USAGE ON SCHEMA %s TO %I;',
                          postgis, current_user);
    END IF;
    PERFORM set_config('search_path', {path}, true);
END
