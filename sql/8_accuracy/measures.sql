-- Error measures.

-- Makes _errors from the rows of _estimates that have both numbers, and _zone_errors from those:
-- each source zone's coefficient of variation (Mennis & Hultgren 2006, eq. 7-8).
CREATE OR REPLACE FUNCTION arealinterp._find_errors() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    -- PostgreSQL raises an error where a square underflows.
    UPDATE _estimates SET estimate = 0 WHERE estimate <> 0 AND abs(estimate) < 1e-50;
    PERFORM _new_accuracy_table('_errors');
    INSERT INTO _errors
    SELECT candidate, trial, target, zone, estimate, truth, estimate - truth AS error,
           100 * abs((estimate - truth) / nullif(truth, 0)) AS ape
    FROM _estimates WHERE estimate IS NOT NULL AND truth IS NOT NULL;
    PERFORM _new_accuracy_table('_zone_errors');
    INSERT INTO _zone_errors
    SELECT candidate, trial, zone, sqrt(avg(error ^ 2)) / sum(abs(truth)) AS cv
    FROM _errors WHERE zone IS NOT NULL GROUP BY candidate, trial, zone HAVING sum(abs(truth)) > 0;
END $$;

-- Makes _scores, with a row of measures for each candidate (Zhang & Qiu 2011, eq. 22-27; Sridharan
-- & Qiu 2013, Table 2). `ape` is NULL where the truth is 0, which keeps those targets out of the
-- relative measures.
CREATE OR REPLACE FUNCTION arealinterp._score_estimates() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _progress('measuring the error', 0.9);
    PERFORM _find_errors();
    PERFORM _new_accuracy_table('_scores');
    INSERT INTO _scores
    SELECT candidate,
           count(DISTINCT target) AS n,
           avg(abs(error)) AS mae,
           sqrt(avg(error ^ 2)) AS rmse,
           sqrt(avg(ape ^ 2)) / 100 AS adj_rmse,
           avg(ape) AS mape,
           percentile_cont(0.5) WITHIN GROUP (ORDER BY ape) AS medape,
           sum(abs(estimate) * ape) / nullif(sum(abs(estimate)) FILTER (WHERE truth <> 0), 0)
               AS pwmape,
           min(ape) AS ape_min,
           max(ape) AS ape_max,
           corr(estimate, truth) AS r,
           -- Each misplaced person is missing from one zone and extra in another.
           100 * sum(abs(error)) / nullif(2 * sum(abs(truth)), 0) AS misplaced,
           (SELECT avg(cv) FROM _zone_errors z WHERE z.candidate = e.candidate) AS mean_cv,
           count(DISTINCT target) FILTER (WHERE truth = 0) AS n_zero
    FROM _errors e GROUP BY candidate;
END $$;

-- Says which targets cannot be scored, and fails if none can.
CREATE OR REPLACE FUNCTION arealinterp._check_scored_targets() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _refuse_absurd('the result or the truth', ARRAY(
        SELECT id FROM _estimates WHERE _is_absurd(estimate) OR _is_absurd(truth)
        GROUP BY target, id ORDER BY target));
    IF NOT EXISTS (SELECT FROM _estimates WHERE estimate IS NOT NULL AND truth IS NOT NULL) THEN
        PERFORM _fail('data_exception', 'no zone has both an estimate and a true value',
            'Check the two columns for NULLs.');
    END IF;
    PERFORM _note('warning', code,
        format('Zones with no %s were left out of the error measures.', lacking),
        ARRAY(SELECT id FROM _estimates
              WHERE CASE lacking WHEN 'estimate' THEN estimate IS NULL AND truth IS NOT NULL
                                 ELSE truth IS NULL END
              GROUP BY target, id ORDER BY target))
    FROM (VALUES ('missing_estimates', 'estimate'), ('missing_truth', 'true value')
    ) gaps (code, lacking);
END $$;
