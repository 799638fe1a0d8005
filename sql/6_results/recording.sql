-- Copying what a job learned into the run catalog.

-- The tables that _record_fits reads.
CREATE OR REPLACE FUNCTION arealinterp._fit_records() RETURNS name[]
LANGUAGE sql IMMUTABLE RETURN '{_fits, _fit_classes, _fit_iterations, _fit_statistics}'::name[];

CREATE OR REPLACE FUNCTION arealinterp._record_fits(run bigint) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    WITH shown AS (
        SELECT fit, nullif(_fitted_title(variable, zoning), '') AS title, label FROM _fits
        WHERE zoning <= 0
    ), classes AS (
        INSERT INTO _run_classes
        SELECT run, title, label, region, class, density, standard_error, estimated_by,
               sample_count, sample_mean, sample_sd, target_mean, target_sd
        FROM _fit_classes JOIN shown USING (fit) ORDER BY fit, region, class
    ), iterations AS (
        INSERT INTO _run_iterations
        SELECT run, title, label, iteration, objective, change, quantile, parameters
        FROM _fit_iterations JOIN shown USING (fit) ORDER BY fit, iteration)
    INSERT INTO _run_statistics
    SELECT run, title, label, subject, statistic, value FROM _fit_statistics JOIN shown USING (fit);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._record_balance(run bigint) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    keys jsonb[];
BEGIN
    IF _exists('_groups') THEN
        keys := ARRAY(SELECT g.keys FROM _groups g ORDER BY grp);
    END IF;
    WITH balance AS MATERIALIZED (SELECT * FROM _measure_balance()
    ), groups AS (
        INSERT INTO _run_groups
        SELECT run, row_number() OVER (ORDER BY grp, variable), keys[grp], title, t.total,
               coalesce(allocated, 0), coalesce(unallocated, 0)
        FROM _group_totals() t JOIN _variables USING (variable)
        LEFT JOIN balance USING (grp, variable))
    INSERT INTO _run_variables
    SELECT run, variable, title, kind, CASE kind WHEN 'extensive' THEN total END, allocated,
           unallocated
    FROM _variables
    LEFT JOIN (SELECT variable, sum(allocated ORDER BY grp) AS allocated,
                      sum(unallocated ORDER BY grp) AS unallocated
               FROM balance GROUP BY variable) sums USING (variable)
    WHERE kind <> 'basis';
END $$;

CREATE OR REPLACE FUNCTION arealinterp._record_run(result regclass, written bigint, learned jsonb)
RETURNS bigint LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    has_fits boolean := _exists('_fit_classes');
    all_converged boolean := true;
    run bigint;
BEGIN
    IF has_fits THEN
        SELECT bool_and(converged) INTO all_converged FROM _fits WHERE zoning <= 0;
    END IF;
    INSERT INTO _runs (
        routine, arguments, result_marker, result_oid, result_name, result_owner, result_columns,
        row_count, converged, started_at, finished_at, version)
    SELECT routine, arguments || learned, _marker(result), result, _qualified(result),
           pg_get_userbyid(relowner), ARRAY(SELECT column_name FROM _columns(result)), written,
           all_converged IS NOT FALSE, started_at, clock_timestamp(), arealinterp.version()
    FROM _job, pg_class WHERE oid = result
    RETURNING run_id INTO run;
    INSERT INTO _run_notes SELECT run, * FROM _notes;
    IF _exists('_variables') THEN
        PERFORM _record_balance(run);
    END IF;
    IF has_fits THEN
        PERFORM _record_fits(run);
    END IF;
    RETURN run;
END $$;

COMMENT ON TYPE arealinterp.balance_row IS
'The mass balance of one variable, as in run_variables. The routines that move variables return it.';

CREATE OR REPLACE FUNCTION arealinterp._balance(run bigint) RETURNS SETOF arealinterp.balance_row
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT run_id, variable, kind, source_total, allocated, unallocated
    FROM _run_variables WHERE run_id = run ORDER BY position
$$;
