-- A run of 1.0.0 or 1.1.0 that begins during an upgrade goes on in its old body, whose helpers
-- would be gone. Only gates that were committed beforehand prevent that, so without them it is the
-- upgrade that gives way.
DECLARE
    lacks_gates constant boolean := to_regproc('arealinterp._gated_interpolate') IS NULL
        AND pg_get_functiondef(to_regprocedure('arealinterp._fingerprint()'))
            ~ 'ff48eaaed4904360|847c2ae92ed2371b';
BEGIN
{steps}
    PERFORM pg_stat_clear_snapshot();
    IF lacks_gates AND EXISTS (
        SELECT FROM pg_stat_activity a
        WHERE datname = current_database() AND pid <> pg_backend_pid()
          AND (starts_with(application_name, 'arealinterp: ')
               OR pg_backend_pid() = ANY (pg_blocking_pids(pid)))
          AND NOT EXISTS (  -- Another installer may wait.
              SELECT FROM pg_locks l WHERE l.pid = a.pid AND NOT granted
                                       AND locktype = 'advisory' AND mode = 'ExclusiveLock'))
    THEN
        RAISE lock_not_available USING
            MESSAGE = 'the toolkit is in use, and this upgrade would make those calls fail',
            HINT = 'Nothing was changed. Try again when it is idle, or run `arealinterp install`, '
                   'which takes turns with runs.';
    END IF;
END
