-- Forgetting old runs.

-- The delete may cascade to a user's table that has a trigger.
CREATE OR REPLACE FUNCTION arealinterp._prune_runs(older_than interval, search_path name[])
RETURNS bigint LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _remember_caller(search_path);
    SELECT _execute_as_caller(format(
        'DELETE FROM arealinterp._runs WHERE run_id OPERATOR(pg_catalog.=) ANY (%L)',
        array_agg(run_id)))
    FROM runs
    WHERE NOT is_current AND pg_has_role(to_regrole(quote_ident(author)), 'USAGE') IS NOT FALSE
      AND finished_at <= clock_timestamp() - older_than
$$;

CREATE OR REPLACE FUNCTION arealinterp.prune_runs(older_than interval DEFAULT '0') RETURNS bigint
LANGUAGE sql RETURN arealinterp._prune_runs(older_than, current_schemas(false));

COMMENT ON FUNCTION arealinterp.prune_runs IS
'Deletes your old runs from the catalog, and returns how many. The last run of each result that still exists is kept, since refresh needs it.

older_than: Spares runs that are more recent than this.';
