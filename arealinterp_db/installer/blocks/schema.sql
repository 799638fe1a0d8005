-- Makes the schema, or checks that this role may act as its owner.
DECLARE
    owner regrole := (SELECT nspowner FROM pg_namespace WHERE nspname = 'arealinterp');
BEGIN
    IF owner IS NULL AND has_database_privilege(current_database(), 'CREATE') THEN
        CREATE SCHEMA arealinterp;
    ELSIF owner IS NULL THEN
        RAISE insufficient_privilege USING
            MESSAGE = format('role %I may not create the schema arealinterp', current_user),
            HINT = format('Have the owner of %I run: CREATE SCHEMA arealinterp AUTHORIZATION %I;',
                          current_database(), current_user);
    ELSIF NOT pg_has_role(owner::oid, 'USAGE') THEN
        RAISE insufficient_privilege USING
            MESSAGE = format('the schema arealinterp belongs to role %s', owner),
            HINT = 'Connect as that role.';
    END IF;
END
