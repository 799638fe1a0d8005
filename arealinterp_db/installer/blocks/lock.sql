-- Waits for other installers and for runs that are writing results.
BEGIN
    PERFORM pg_catalog.pg_advisory_xact_lock(pg_catalog.hashtext('arealinterp'), 0);
    IF EXISTS (SELECT FROM pg_catalog.pg_extension WHERE extname = 'citus') THEN
        -- Routines and types go to the workers, and the catalog does not.
        SET LOCAL citus.create_object_propagation = immediate;
        SET LOCAL citus.enable_schema_based_sharding = off;
        SET LOCAL citus.use_citus_managed_tables = off;
        SET LOCAL client_min_messages = error;  -- Citus would warn of each view.
    END IF;
END
