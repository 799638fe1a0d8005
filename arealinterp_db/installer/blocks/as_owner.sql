-- Acts as the schema's owner, who can then still upgrade what an administrator has installed, and
-- sets the path that the routines keep through SET search_path FROM CURRENT.
DECLARE
    postgis regnamespace := (SELECT extnamespace FROM pg_extension WHERE extname = 'postgis');
BEGIN
    PERFORM set_config('search_path', format('pg_catalog, arealinterp, pg_temp, %s', postgis), true),
            set_config('role', pg_get_userbyid(nspowner), true)
    FROM pg_namespace WHERE nspname = 'arealinterp';
    IF NOT has_schema_privilege(postgis::oid, 'USAGE') THEN
        RAISE insufficient_privilege USING
            MESSAGE = format('role %I may not use the schema %s, which holds PostGIS',
                             current_user, postgis),
            HINT = format('Have its owner run: GRANT USAGE ON SCHEMA %s TO %I;',
                          postgis, current_user);
    END IF;
END
