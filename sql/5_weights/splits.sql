-- What intervals need beside the weights: how each zone is split, and how the method split merged
-- zones in its trials. They are measured, or else recalled from the run that stored a crosswalk.

-- Adds a query of (fit, source, target, share, area, zone_area) to _splits. Under the denominator
-- 'covered', a zone is only what its targets hold.
CREATE OR REPLACE FUNCTION arealinterp._add_splits(query text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    query := format(
        'SELECT fit, source, target, greatest(share, 0) AS share, area, zone_area
         FROM (%s) given WHERE target IS NOT NULL', query);
    IF _argument('denominator') = '"covered"' THEN
        query := format($sql$
            SELECT fit, source, target, area, sum(area) OVER zone AS zone_area,
                   coalesce(share / nullif(sum(share) OVER zone, 0), area / sum(area) OVER zone)
                       AS share
            FROM (%s) given WINDOW zone AS (PARTITION BY source)
            $sql$, query);
    END IF;
    -- Hairlines are no pieces, so only rounding keeps a whole zone's share from 1.
    EXECUTE format($sql$
        INSERT INTO _splits
        SELECT fit, source, target,
               CASE WHEN is_whole OR share > 1 - 1e-12 THEN 1 WHEN share < 1e-12 THEN 0
                    ELSE share END,
               CASE WHEN is_whole THEN 1 ELSE area / zone_area END, zone_area
        FROM (SELECT *, area >= zone_area * (1 - 1e-9) AS is_whole FROM (%s) given) judged
        $sql$, query);
END $$;

-- Makes _splits and _merged_shares, once the fits of _trials are done. Shares are taken from mass,
-- since unscaled weights do not add up to 1.
CREATE OR REPLACE FUNCTION arealinterp._measure_splits() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    fit_id integer;
BEGIN
    PERFORM _new_weight_table('_splits'), _new_weight_table('_merged_shares');
    FOR fit_id IN SELECT fit FROM _fits WHERE serves IS NOT NULL ORDER BY fit LOOP
        PERFORM _add_splits(format(
            'SELECT %s AS fit, source, target, share, area,
                    sum(area) FILTER (WHERE counted) OVER (PARTITION BY source) AS zone_area
             FROM (%s) shares', fit_id, _final_shares_sql(fit_id)));
    END LOOP;
    INSERT INTO _merged_shares
    SELECT *
    FROM (SELECT fit, source, groups, format('merger %s of zoning %s', merged, zoning),
                 count(*) OVER (PARTITION BY fit, zoning, merged) AS members, share
          FROM _trials, _trial_shares(trial_fit, zoning)) shares
    WHERE members > 1;
    ANALYZE _splits (fit, source), _merged_shares (fit, source);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._require_trials(crosswalk regclass) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM _origin JOIN _visible_runs ON run_id = run
                   WHERE remembers AND arguments ? 'intervals')
    THEN
        PERFORM _fail('object_not_in_prerequisite_state',
            format('the crosswalk %s cannot say how uncertain its weights are', crosswalk),
            'Store it with weights and intervals => true, and apply that table itself, not a copy '
            'or a file. Or leave out confidence.');
    END IF;
END $$;

-- Makes _splits and _merged_shares for the _weights of a stored crosswalk.
CREATE OR REPLACE FUNCTION arealinterp._recall_splits() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_weight_table('_splits'), _new_weight_table('_merged_shares');
    PERFORM _scratch('_recalled', 'source integer, statistic text, members bigint, value float8');
    INSERT INTO _recalled
    SELECT source, statistic, members, value
    FROM (SELECT *, count(*) OVER (PARTITION BY statistic) AS members FROM _visible_trials
          WHERE run_id = (SELECT run FROM _origin)) kept
    JOIN _matches ON role = 'source' AND theirs = source_id JOIN _zone_ids() ON id = ours;
    ANALYZE _recalled;
    PERFORM _add_splits($sql$
        SELECT fit, source, target, weight AS share, area, value AS zone_area
        FROM _weights LEFT JOIN (SELECT * FROM _recalled WHERE statistic = 'zone_area') zones
            USING (source)
        $sql$);
    INSERT INTO _merged_shares
    SELECT 0, source, NULL, statistic, members, value FROM _recalled WHERE statistic <> 'zone_area';
    ANALYZE _splits (fit, source), _merged_shares (fit, source);
END $$;
