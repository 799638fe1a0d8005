-- Runs under way, as other sessions see them.

CREATE OR REPLACE VIEW arealinterp.progress AS
SELECT pid, usename AS role, said[1] AS stage, said[2]::integer AS percent,
       clock_timestamp() - coalesce(started_at, xact_start) AS elapsed, parts, parts_done
FROM pg_stat_activity LEFT JOIN arealinterp.unfinished_runs USING (pid),
     regexp_match(application_name, '^arealinterp: (.*) \((\d{1,3})%\)$') said
WHERE said IS NOT NULL AND datname = current_database() AND backend_type = 'client backend';
GRANT SELECT ON arealinterp.progress TO PUBLIC;

COMMENT ON VIEW arealinterp.progress IS
'Runs under way in this database, for another session to watch.';
COMMENT ON COLUMN arealinterp.progress.pid IS 'The server process, as pg_cancel_backend takes it.';
COMMENT ON COLUMN arealinterp.progress.role IS 'The role that is connected.';
COMMENT ON COLUMN arealinterp.progress.stage IS 'What the run is doing.';
COMMENT ON COLUMN arealinterp.progress.percent IS 'A rough share of the run that is done.';
COMMENT ON COLUMN arealinterp.progress.elapsed IS
'Time since its transaction began, or since a run in parts first did.';
COMMENT ON COLUMN arealinterp.progress.parts IS 'How many parts it has, for a run of your own.';
COMMENT ON COLUMN arealinterp.progress.parts_done IS 'How many of those have committed.';
