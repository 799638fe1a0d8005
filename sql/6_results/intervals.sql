-- Intervals for counts. docs/intervals.md has the model.

-- Adds a count's z in each group: how far the method's shares were out in the trials, in units of
-- sqrt(p (1 - p)). Few zones may flatter it by chance, so n zones add 0.8 / n, and the standard
-- error that a mean of n / 2 absolute normal errors has.
CREATE OR REPLACE FUNCTION arealinterp._learn_z(wanted integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    EXECUTE format($sql$
        INSERT INTO _learned
        SELECT %1$s, grp,
               avg(abs(size / total - p) / sqrt(p * (1 - p)))
                   * (1 + sqrt((pi() - 2) / count(DISTINCT source))) + 0.8 / count(DISTINCT source)
        FROM (SELECT grp, source, least(greatest(share, 0.02), 0.98) AS p, abs(v%1$s) AS size,
                     sum(abs(v%1$s)) OVER merged AS total,
                     count(v%1$s) OVER merged = members AS is_known
              FROM %2$s WHERE (grp = ANY (groups)) IS NOT FALSE %3$s
              WINDOW merged AS (PARTITION BY grp, merger COLLATE "C")) outcomes
        WHERE is_known AND total > 0 GROUP BY grp
        $sql$, wanted, _moves_sql('_merged_shares'), 'AND ' || _serving_sql(wanted));
END $$;

-- Adds a count to _target_moments. With no z, a share varies as much as it can.
CREATE OR REPLACE FUNCTION arealinterp._sum_moments(wanted integer, has_margin boolean, rule text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    EXECUTE format($sql$
        INSERT INTO _target_moments
        SELECT %1$s, grp, target, sum(p * v%1$s),
               sum(CASE WHEN is_whole THEN v%1$s ELSE least(v%1$s, 0) END),
               sum(CASE WHEN is_whole THEN v%1$s ELSE greatest(v%1$s, 0) END),
               sum(_squared(v%1$s * sqrt(variance))), coalesce(%4$s / 1.645, 0),
               bool_and(v%1$s = round(v%1$s))
        FROM (SELECT grp, target, v%1$s %5$s, p, area_share = 1 AS is_whole,
                     least((1.55 * z) ^ 2 * u * (4 * u) ^ 0.45 + 2 * u / greatest(abs(v%1$s), 1),
                           0.9 * p * (1 - p)) AS variance
              FROM %2$s LEFT JOIN (SELECT grp, z FROM _learned WHERE variable = %1$s) l USING (grp),
                   LATERAL (SELECT share, share + 0.1 * (area_share - share)) mixed (p, mix),
                   LATERAL (SELECT greatest(mix * (1 - mix), 0)) spread (u)
              %3$s OFFSET 0) pairs
        GROUP BY grp, target
        $sql$, wanted, _moves_sql('_splits'), 'WHERE ' || _serving_sql(wanted),
        CASE WHEN has_margin
            THEN format(_margin_sql(wanted, rule, format('v%s IS NOT NULL', wanted)),
                        'sqrt(p * p + variance)')
            ELSE 'NULL::float8' END,
        CASE WHEN has_margin THEN ', m' || wanted END);
END $$;

-- Makes _ends: the quantiles of the Beta that has each target's mean and variance between its
-- bounds. `signed` are the counts that may be negative.
CREATE OR REPLACE FUNCTION arealinterp._find_ends(confidence float8, signed integer[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    work regclass;
BEGIN
    work := _share('betas', $sql$
        SELECT variable, grp, target, mean, lowest, highest, bottom, span,
               concentration * below / span AS a, concentration * above / span AS b,
               -- A Beta never reaches its bounds, but a count of people often does.
               CASE WHEN are_whole THEN 0.5 ELSE 1e-9 * span END AS grain
        FROM _target_moments,
        LATERAL (SELECT lowest - 4 * sampling_error, mean - lowest + 4 * sampling_error,
                        highest - mean + 4 * sampling_error, highest - lowest + 8 * sampling_error,
                        sqrt(variance + _squared(sampling_error))
        ) widened (bottom, below, above, span, deviation),
        LATERAL (SELECT CASE WHEN mean IS NOT NULL AND 1e15 * least(below, above, deviation) > span
                             THEN greatest((below / deviation) * (above / deviation) - 1, 0.1) END
        ) shaped (concentration)
        $sql$, 256 * (SELECT count(*) FROM _target_moments));
    PERFORM _create_in_parallel('_ends', format($sql$
        SELECT variable, grp, target,
               CASE WHEN low < 0 AND variable <> ALL (%3$L::integer[]) THEN 0
                    WHEN low BETWEEN lowest AND lowest + grain THEN lowest ELSE low END AS low,
               CASE WHEN high BETWEEN highest - grain AND highest THEN highest ELSE high END AS high
        FROM (SELECT variable, grp, target, lowest, highest, grain,
                     CASE WHEN a IS NULL THEN mean
                          ELSE bottom + span * _beta_quantile(%2$s, a, b) END AS low,
                     CASE WHEN a IS NULL THEN mean
                          ELSE bottom + span * _beta_quantile(1 - %2$s, a, b) END AS high
              FROM %1$s OFFSET 0) quantiles
        $sql$, work, greatest((1 - confidence) / 2, 1e-6), signed));
    PERFORM _drop(work::text);
END $$;

-- Makes _intervals, from _splits and _merged_shares.
CREATE OR REPLACE FUNCTION arealinterp._find_intervals(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    counted record;
    negative text[];
    signed integer[] := '{}'::integer[];
BEGIN
    PERFORM _progress('finding the intervals', 0.88);
    PERFORM _scratch('_learned', 'variable integer, grp integer, z float8');
    PERFORM _scratch('_target_moments', '
        variable integer, grp integer, target integer, mean float8,
        lowest float8, highest float8,  -- what its zones could give it at the least and the most
        variance float8, sampling_error float8, are_whole boolean');
    FOR counted IN SELECT * FROM _variables WHERE kind = 'extensive' ORDER BY variable LOOP
        PERFORM _learn_z(counted.variable);
        PERFORM _sum_moments(counted.variable, counted.margin_title IS NOT NULL, plan.moe_rule);
        negative := _source_ids(format('v%s < 0', counted.variable));
        CONTINUE WHEN negative = '{}';
        signed := signed || counted.variable;
        PERFORM _note('warning', 'signed_intervals', format(
            'Column "%s" has negative values. Its intervals take every part of a source zone to '
            'have the sign of the whole, and are too narrow where parts cancel.', counted.title),
            negative);
    END LOOP;
    PERFORM _note('notice', 'intervals_untried',
        'No neighbouring source zones could show how well these counts are split, so their '
        'intervals allow for any split.',
        ARRAY(SELECT _fitted_title(variable, -grp)
              FROM (SELECT variable, grp FROM _target_moments WHERE variance > 0
                    EXCEPT SELECT variable, grp FROM _learned) untried
              ORDER BY variable, grp));

    PERFORM _find_ends(plan.confidence, signed);
    PERFORM _new_result_table('_intervals');
    INSERT INTO _intervals
    SELECT grp, target, array_agg(low ORDER BY variable), array_agg(high ORDER BY variable)
    FROM _ends GROUP BY grp, target;
    ANALYZE _intervals (grp, target);
END $$;

-- The two columns that a count's interval gives the result. `estimate` is SQL for the count. An end
-- that does not lie beyond the estimate is moved to it, and whole numbers are rounded outwards.
CREATE OR REPLACE FUNCTION arealinterp._interval_columns(
    wanted integer, title text, estimate text, is_rounded boolean)
RETURNS TABLE (heading text, expression text)
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT title || '_' || side,
           format('CASE WHEN %2$s %3$s %1$s THEN %4$s ELSE %1$s END', estimate, found, beyond,
                  CASE WHEN is_rounded THEN format('%s(%s)::bigint', outwards, found)
                       ELSE found END)
    FROM (VALUES ('low', '<', 'floor'), ('high', '>', 'ceil')) sides (side, beyond, outwards),
         format('min(%ss[%s])', side, wanted) found
$$;

CREATE OR REPLACE FUNCTION arealinterp._record_z(plan arealinterp._plan, run bigint) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO _run_statistics
    SELECT run, _fitted_title(variable, -grp),
           coalesce(plan.methods[1] ->> 'name', 'crosswalk'), NULL, 'interval_z', z
    FROM _learned ORDER BY variable, grp;
END $$;
