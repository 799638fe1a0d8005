-- From mass to weights: the one step that makes every method keep its totals.

-- Each piece's share of its zone's mass under a fit. The zones are those of `zoning_id`.
-- A zone with no mass goes `by_area`, and its mass stays 0.
CREATE OR REPLACE FUNCTION arealinterp._shares(fit_id integer, zoning_id integer DEFAULT 0)
RETURNS TABLE (piece integer, zone integer, mass float8, share float8, by_area boolean)
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
#variable_conflict use_column
BEGIN
    RETURN QUERY
    WITH measured AS MATERIALIZED (
        SELECT piece, coalesce(zone, p.source) AS zone, counted, area,
               -- A density on its way to 0 must not underflow when it is multiplied.
               CASE WHEN abs(mass) > 1e-100 THEN mass ELSE 0 END AS mass
        FROM _pieces p
        LEFT JOIN (SELECT piece, sum(mass) AS mass FROM _mass WHERE fit = fit_id GROUP BY piece) m
            USING (piece)
        LEFT JOIN _zonings z ON z.source = p.source AND zoning = zoning_id
    ), zones AS MATERIALIZED (
        SELECT zone, sum(area) AS area, sum(mass) AS mass, sum(abs(mass)) AS magnitude
        FROM measured WHERE counted GROUP BY zone)
    SELECT piece, zone, m.mass,
           -- Signed mass can cancel.
           CASE WHEN abs(z.mass) > 1e-9 * magnitude THEN m.mass / z.mass ELSE m.area / z.area END,
           magnitude = 0
    FROM measured m JOIN zones z USING (zone);
END $$;
