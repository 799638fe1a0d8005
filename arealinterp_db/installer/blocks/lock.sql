-- Waits for other installers, for runs, and for readers of the catalog. While it holds anything
-- that they may want it waits only briefly, and then lets go and starts again, so none deadlocks.
DECLARE
    patience constant text := current_setting('lock_timeout');
    deadline constant timestamptz := clock_timestamp() + nullif(patience::interval, '0');
    locking text;
BEGIN
    IF EXISTS (SELECT FROM pg_extension WHERE extname = 'citus') THEN
        -- Routines and types go to the workers, and the catalog does not.
        SET LOCAL citus.create_object_propagation = immediate;
        SET LOCAL citus.enable_schema_based_sharding = off;
        SET LOCAL citus.use_citus_managed_tables = off;
        SET LOCAL client_min_messages = error;  -- Citus would warn of each view.
    END IF;
    LOOP
        BEGIN
            PERFORM pg_advisory_xact_lock(hashtext('arealinterp'), 0);
            IF EXISTS (  -- A run in parts holds only this between its transactions.
                SELECT FROM pg_locks JOIN pg_database d ON d.oid = database
                WHERE datname = current_database() AND locktype = 'advisory' AND objsubid = 2
                  AND classid = hashtext('arealinterp work')::oid AND pid <> pg_backend_pid())
            THEN
                RAISE lock_not_available;
            END IF;
            SET LOCAL lock_timeout = '50ms';
            FOR locking IN  -- This changes nothing. LOCK would take the views' tables too.
                SELECT format('ALTER VIEW %s OWNER TO %s', oid::regclass, relowner::regrole)
                FROM pg_class
                WHERE relnamespace = to_regnamespace('arealinterp') AND relkind = 'v'
                  AND (starts_with(relname, '_') OR relname = ANY ({names}))
                  AND pg_has_role(relowner, 'USAGE')
            LOOP
                EXECUTE locking;
            END LOOP;
            PERFORM set_config('lock_timeout', patience, true);
            RETURN;
        EXCEPTION WHEN lock_not_available THEN
            IF clock_timestamp() >= deadline THEN
                RAISE lock_not_available USING
                    MESSAGE = 'the toolkit was in use for longer than lock_timeout',
                    HINT = 'Try again when its runs have ended.';
            END IF;
        END;
        PERFORM pg_sleep(0.2);
    END LOOP;
END
