-- The denominator, for weights that were measured or stored.

-- Adds to _weights the rows of a query, which has its columns as they are under 'whole', and three
-- more. Under 'covered', the rows that have a `claim` take their zone's `whole` weight, and its
-- `whole_estimate`, between them: by their claims, or else by area. Signed weights can cancel, and
-- so they keep what they have and share out only the difference.
CREATE OR REPLACE FUNCTION arealinterp._add_weights(plan arealinterp._plan, query text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    EXECUTE format(CASE plan.denominator WHEN 'whole' THEN $sql$
        INSERT INTO _weights
        SELECT fit, source, target, weight, mass, estimate, area, zone_area, by_area, crowded
        FROM (%s) given
        $sql$ ELSE $sql$
        INSERT INTO _weights
        SELECT fit, source, target,
               coalesce(stake * whole
                        + is_signed::integer * (weight - stake * weights), weight),
               mass,
               coalesce(stake * whole_estimate
                        + is_signed::integer * (estimate - stake * estimates), estimate),
               area, ground, by_area, crowded, claims = 0 AND area > 0 AND NOT by_area
        FROM (SELECT *, sum(claim) OVER zone AS claims, sum(area) OVER claimants AS ground,
                     sum(weight) OVER claimants AS weights,
                     sum(estimate) OVER claimants AS estimates,
                     bool_or(weight < 0 AND claim > 0 OR estimate < 0) OVER claimants IS TRUE
                         AS is_signed
              FROM (%s) given
              WINDOW zone AS (PARTITION BY source),
                     claimants AS (PARTITION BY source, claim IS NULL)) summed,
        LATERAL (SELECT CASE WHEN claims <> 0 THEN claim / claims
                             WHEN claim IS NOT NULL THEN area / ground END) shared (stake)
        WHERE claim IS NOT NULL OR claims IS NULL OR claims = 0 AND zone_area IS NULL
        $sql$ END, query);
END $$;
