-- The views of the run catalog. A role sees the runs that it made, and those whose result it may
-- read.

-- The setting is_superuser would speak of the caller while it acts as another role.
CREATE OR REPLACE FUNCTION arealinterp._is_superuser() RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT
AS $$ SELECT rolsuper FROM pg_roles WHERE rolname = current_user $$;

-- A marker alone does not tie a run to a table, since anybody can name an index. The table must
-- also be the same object or, as after a restore, have the same name or owner and a trusted run:
-- one that came with the dump, or whose author has the rights of the table's owner. An oid from a
-- dump means nothing, and may by now be that of another role's table.
CREATE OR REPLACE VIEW arealinterp._visible_runs WITH (security_barrier) AS
SELECT run_id, author, routine, arguments, result_marker, result_name, result_columns, row_count,
       converged, started_at, finished_at, version, result, result_now, is_trusted
FROM arealinterp._runs r
LEFT JOIN pg_roles maker ON maker.rolname = author
LEFT JOIN LATERAL (
    SELECT t.oid AS result, t.relnamespace, name AS result_now, is_trusted
    FROM pg_class marker
    JOIN pg_index ON indexrelid = marker.oid
    JOIN pg_class t ON t.oid = indrelid,
    format('%s.%I', t.relnamespace::regnamespace, t.relname) name,
    LATERAL (SELECT catalog_oid <> 'arealinterp._runs'::regclass
                 OR pg_has_role(maker.oid, t.relowner, 'USAGE') IS NOT FALSE) judged (is_trusted)
    WHERE marker.relname = result_marker AND indisprimary
      AND (t.oid = result_oid AND catalog_oid = 'arealinterp._runs'::regclass
           OR is_trusted AND (name = result_name OR pg_get_userbyid(t.relowner) = result_owner))
    ORDER BY t.oid = result_oid DESC, name = result_name DESC LIMIT 1) found ON true
WHERE pg_has_role(maker.oid, 'USAGE')
   OR has_table_privilege(result, 'SELECT') AND has_schema_privilege(relnamespace, 'USAGE')
   OR maker.oid IS NULL AND arealinterp._is_superuser();

CREATE OR REPLACE VIEW arealinterp.runs AS
SELECT run_id, routine, coalesce(result_now, result_name) AS output,
       result IS NOT NULL AND NOT EXISTS (
           SELECT FROM arealinterp._visible_runs later
           WHERE later.result_marker = r.result_marker AND later.run_id > r.run_id
             AND later.result = r.result) AS is_current,
       arguments ->> 'source' AS source, arguments ->> 'target' AS target,
       arguments -> 'method' ->> 'name' AS method, arguments -> 'method' AS settings,
       arguments - '{source, target, method}'::text[] AS options, row_count, converged,
       author::text, started_at, finished_at,
       extract(epoch FROM finished_at - started_at)::float8 AS seconds, version
FROM arealinterp._visible_runs r;

CREATE OR REPLACE VIEW arealinterp.run_variables WITH (security_barrier) AS
SELECT run_id, position, variable, kind, source_total, allocated, unallocated
FROM arealinterp._run_variables JOIN arealinterp._visible_runs USING (run_id);

CREATE OR REPLACE VIEW arealinterp.run_groups WITH (security_barrier) AS
SELECT run_id, position, group_values, variable, source_total, allocated, unallocated
FROM arealinterp._run_groups JOIN arealinterp._visible_runs USING (run_id);

CREATE OR REPLACE VIEW arealinterp.run_notes WITH (security_barrier) AS
SELECT run_id, position, level, code, message, count, sample_ids
FROM arealinterp._run_notes JOIN arealinterp._visible_runs USING (run_id);

CREATE OR REPLACE VIEW arealinterp.run_classes WITH (security_barrier) AS
SELECT run_id, variable, method, region, class, density, standard_error, estimated_by, sample_count,
       sample_mean, sample_sd, target_mean, target_sd
FROM arealinterp._run_classes JOIN arealinterp._visible_runs USING (run_id);

CREATE OR REPLACE VIEW arealinterp.run_iterations WITH (security_barrier) AS
SELECT run_id, variable, method, iteration, objective, change, quantile, parameters
FROM arealinterp._run_iterations JOIN arealinterp._visible_runs USING (run_id);

CREATE OR REPLACE VIEW arealinterp.run_statistics WITH (security_barrier) AS
SELECT run_id, variable, method, statistic, value
FROM arealinterp._run_statistics JOIN arealinterp._visible_runs USING (run_id)
WHERE subject IS NULL;

CREATE OR REPLACE VIEW arealinterp.run_quantiles WITH (security_barrier) AS
SELECT run_id, variable, method, subject AS source_id, value AS quantile
FROM arealinterp._run_statistics JOIN arealinterp._visible_runs USING (run_id)
WHERE statistic = 'quantile' AND subject IS NOT NULL;

CREATE OR REPLACE VIEW arealinterp.run_candidates WITH (security_barrier) AS
SELECT run_id, variable, method, subject AS candidate,
       max(value) FILTER (WHERE statistic = 'score') AS score,
       max(value) FILTER (WHERE statistic = 'share') AS share
FROM arealinterp._run_statistics JOIN arealinterp._visible_runs USING (run_id)
WHERE statistic IN ('score', 'share') AND subject IS NOT NULL
GROUP BY run_id, variable, method, subject;

CREATE OR REPLACE VIEW arealinterp._visible_crosswalks WITH (security_barrier) AS
SELECT run_id, unreached_ids, unreached_keys, by_area
FROM arealinterp._run_crosswalks JOIN arealinterp._visible_runs USING (run_id);

-- What a crosswalk keeps for intervals: each zone's area, and its share of each merger it was in.
CREATE OR REPLACE VIEW arealinterp._visible_trials WITH (security_barrier) AS
SELECT run_id, subject AS source_id, statistic, value
FROM arealinterp._run_statistics JOIN arealinterp._visible_runs USING (run_id)
WHERE statistic = 'zone_area' OR starts_with(statistic, 'merger ');

GRANT SELECT ON arealinterp._visible_runs, arealinterp._visible_crosswalks,
    arealinterp._visible_trials,
    arealinterp.runs, arealinterp.run_variables, arealinterp.run_groups,
    arealinterp.run_notes, arealinterp.run_classes, arealinterp.run_iterations,
    arealinterp.run_statistics, arealinterp.run_quantiles, arealinterp.run_candidates TO PUBLIC;
