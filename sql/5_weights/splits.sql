-- What intervals need beside the weights: how each zone is split, and how the method split merged
-- zones in its trials. They are measured, or else recalled from the run that stored a crosswalk.

-- Makes _splits, while _weights are still shares. Hairlines are no pieces, so only rounding keeps a
-- whole zone's share from 1.
CREATE OR REPLACE FUNCTION arealinterp._find_splits() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_weight_table('_splits'), _new_weight_table('_merged_shares');
    INSERT INTO _splits
    SELECT fit, source, target,
           CASE WHEN is_whole OR weight > 1 - 1e-12 THEN 1 WHEN weight < 1e-12 THEN 0
                ELSE weight END,
           CASE WHEN is_whole THEN 1 ELSE area / zone_area END, zone_area
    FROM _weights, LATERAL (SELECT area >= zone_area * (1 - 1e-9)) judged (is_whole)
    WHERE target IS NOT NULL;
    ANALYZE _splits (fit, source);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._measure_splits() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _find_splits();
    INSERT INTO _merged_shares
    SELECT *
    FROM (SELECT fit, source, groups, format('merger %s of zoning %s', merged, zoning),
                 count(*) OVER (PARTITION BY fit, zoning, merged) AS members, share
          FROM _trials, _trial_shares(trial_fit, zoning)) shares
    WHERE members > 1;
    ANALYZE _merged_shares (fit, source);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._recall_splits(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch_as('_recalled', $sql$
        SELECT source, statistic, members, value
        FROM (SELECT *, count(*) OVER (PARTITION BY statistic) AS members FROM _visible_trials
              WHERE run_id = (SELECT run FROM _origin)) kept
        JOIN _matches ON role = 'source' AND theirs = source_id JOIN _zone_ids() ON id = ours
        $sql$);
    IF plan.min_overlap > 0 THEN
        UPDATE _recalled r SET value = ground
        FROM (SELECT source, sum(area) AS ground FROM _pieces WHERE counted AND NOT ignored
              GROUP BY source) z
        WHERE statistic = 'zone_area' AND z.source = r.source;
    END IF;
    ANALYZE _recalled;
    UPDATE _weights w SET zone_area = value FROM _recalled r
    WHERE statistic = 'zone_area' AND r.source = w.source AND plan.denominator = 'whole';
    PERFORM _find_splits();
    INSERT INTO _merged_shares
    SELECT 1, source, NULL, statistic, members, value FROM _recalled WHERE statistic <> 'zone_area';
    ANALYZE _merged_shares (fit, source);
END $$;
