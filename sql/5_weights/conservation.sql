-- Nobody vanishes: the check that measured weights pass before anything is written.

-- Where targets overlap, each is measured apart from the ground that they cover between them, and a
-- raster in another projection or a hairline can leave them a little short of it. That much is made
-- up. Any more means that a method has lost people, unless what they both hold is negative.
CREATE OR REPLACE FUNCTION arealinterp._conserve(fit_id integer, zoning_id integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most_rounding constant float8 := 1e-3;
    ids text[];
    mended text[];
BEGIN
    EXECUTE format($sql$
        WITH unbalanced AS MATERIALIZED (
            SELECT source, sum(weight) AS total,
                   bool_or(crowded) AND sum(weight) > 1 - $2 AS is_rounding
            FROM (SELECT source, weight, crowded FROM _weights WHERE fit = $1
                  UNION ALL SELECT source, 0, false FROM %s) every_zone
            GROUP BY source
            HAVING CASE WHEN bool_or(crowded) THEN sum(weight) < 1 - 1e-9 AND min(weight) >= 0
                        ELSE abs(sum(weight) - 1) > 1e-9 END
        ), made_up AS (
            UPDATE _weights w SET weight = weight / total FROM unbalanced u
            WHERE fit = $1 AND u.source = w.source AND is_rounding)
        SELECT ARRAY(SELECT format('%%s (%%s%%%%)', id, round(100 * total::numeric, 4))
                     FROM unbalanced JOIN _sources USING (source) WHERE NOT is_rounding
                     ORDER BY source),
               ARRAY(SELECT id FROM unbalanced JOIN _sources USING (source) WHERE total < 1 - 1e-6)
        $sql$,
        CASE zoning_id WHEN 0 THEN '_sources' ELSE '_zonings WHERE zoning = ' || zoning_id END)
    INTO ids, mended USING fit_id, most_rounding;
    PERFORM _fail_unbalanced(format('the weights of source zones do not add up: %s', _listed(ids)))
    WHERE ids <> '{}';
    PERFORM _note('notice', 'shortfall_made_up', 'Overlapping targets were measured to hold up to '
        '0.1% less than the ground that they cover, and were scaled up to it.', mended);
END $$;
