-- Copying what a job learned into the run catalog.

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

CREATE OR REPLACE FUNCTION arealinterp._record_run(
    plan arealinterp._plan, result regclass, written bigint, learned jsonb)
RETURNS bigint LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    all_converged boolean;
    run bigint;
BEGIN
    IF plan.learns THEN
        SELECT bool_and(converged) INTO all_converged FROM _fits WHERE zoning <= 0;
    END IF;
    INSERT INTO _runs (
        routine, arguments, result_marker, result_oid, result_name, result_owner, result_columns,
        row_count, converged, started_at, finished_at, version)
    SELECT plan.routine, plan.arguments || learned, _marker(result), result, _qualified(result),
           pg_get_userbyid(relowner), ARRAY(SELECT column_name FROM _columns(result)), written,
           all_converged IS NOT FALSE, started_at, clock_timestamp(), arealinterp.version()
    FROM _job, pg_class WHERE oid = result
    RETURNING run_id INTO run;
    INSERT INTO _run_notes SELECT run, * FROM _said();
    PERFORM _record_fits(run) WHERE plan.learns;
    RETURN run;
END $$;
