-- What evaluate and compare share. A candidate is a method in one group, or the one result that is
-- scored.

CREATE OR REPLACE FUNCTION arealinterp._new_accuracy_table(scratch name) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch(scratch, CASE scratch

    -- What is judged: a row for each candidate, trial and target.
    WHEN '_estimates' THEN '
        candidate integer, trial integer, target integer,
        zone integer,  -- the source zone that holds most of the target
        estimate float8, truth float8, id text'

    -- The rows of _estimates that have both numbers.
    WHEN '_errors' THEN '
        candidate integer, trial integer, target integer, zone integer, estimate float8,
        truth float8, error float8, ape float8'

    -- The coefficient of variation of each source zone.
    WHEN '_zone_errors' THEN '
        candidate integer, trial integer, zone integer, cv float8'

    -- The measures of each candidate.
    WHEN '_scores' THEN '
        candidate integer, n bigint, mae float8, rmse float8, adj_rmse float8, mape float8,
        medape float8, pwmape float8, ape_min float8, ape_max float8, r float8, misplaced float8,
        mean_cv float8, n_zero bigint'
    END)
$$;
