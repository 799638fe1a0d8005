-- Runs steps as the schema's owner, who can then still upgrade what an administrator has installed.
-- They run that role's code, which could undo SET ROLE, or leave a deferred trigger or a cursor
-- for the commit. Refreshing a materialized view takes on its owner's rights with no such way back.
DECLARE
    steps constant text := {steps};
    owner regrole := (SELECT nspowner FROM pg_namespace WHERE nspname = 'arealinterp');
    logged_in regrole := (SELECT usesysid FROM pg_stat_get_activity(pg_backend_pid()));
BEGIN
    IF owner = logged_in AND pg_get_userbyid(owner) = current_user THEN
        EXECUTE steps;
    ELSE
        EXECUTE format(
            'CREATE FUNCTION arealinterp._as_owner() RETURNS boolean LANGUAGE plpgsql AS %L',
            format('BEGIN EXECUTE %L; RETURN true; END', steps));
        EXECUTE format('GRANT EXECUTE ON FUNCTION arealinterp._as_owner() TO %s', owner);
        CREATE MATERIALIZED VIEW arealinterp._as_owner AS SELECT arealinterp._as_owner()
            WITH NO DATA;
        EXECUTE format('ALTER MATERIALIZED VIEW arealinterp._as_owner OWNER TO %s', owner);
        REFRESH MATERIALIZED VIEW arealinterp._as_owner;
        DROP MATERIALIZED VIEW arealinterp._as_owner;
        DROP FUNCTION arealinterp._as_owner();
    END IF;
    SET LOCAL search_path = pg_catalog, pg_temp;
END
