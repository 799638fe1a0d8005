-- Nobody vanishes: the check that every run passes before it writes.

-- Where targets overlap, each is measured apart from the ground that they cover between them, and a
-- raster in another projection or a hairline can leave them a little short of it. That much is made
-- up. Any more means that a method has lost people.
CREATE OR REPLACE FUNCTION arealinterp._conserve(fit_id integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most_rounding constant float8 := 1e-3;
    ids text[];
BEGIN
    WITH crowded AS MATERIALIZED (
        SELECT DISTINCT source FROM _pieces WHERE NOT counted
    ), unbalanced AS MATERIALIZED (
        SELECT source, total, c.source IS NOT NULL AND total > 1 - most_rounding AS is_rounding
        FROM (SELECT source, sum(weight) AS total
              FROM (SELECT source, weight FROM _weights WHERE fit = fit_id
                    UNION ALL
                    SELECT source, 0 FROM _zones_of((SELECT zoning FROM _fits WHERE fit = fit_id))
              ) every_zone GROUP BY source) sums
        LEFT JOIN crowded c USING (source)
        WHERE total < 1 - 1e-9 OR c.source IS NULL AND total > 1 + 1e-9
    ), made_up AS (
        UPDATE _weights w SET weight = weight / total FROM unbalanced u
        WHERE fit = fit_id AND u.source = w.source AND is_rounding)
    SELECT ARRAY(SELECT format('%s (%s%%)', id, round(100 * total::numeric, 4))
                 FROM unbalanced JOIN _sources USING (source) WHERE NOT is_rounding ORDER BY source)
    INTO ids;
    PERFORM _fail_unbalanced(format('the weights of source zones do not add up: %s', _listed(ids)))
    WHERE ids <> '{}';
END $$;
