-- From mass to weights: the one step that makes every method keep its totals.

-- A query of the pieces, each with its zone, its mass under a fit, and its share of the zone's.
-- The zones are those of `zoning_id`. A zone with no mass goes `by_area`, and its mass stays 0.
-- `whole` is the zone's mass.
CREATE OR REPLACE FUNCTION arealinterp._shares_sql(
    fit_id integer, zoning_id integer, weighed_only boolean DEFAULT false)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    pieces text := format(CASE zoning_id WHEN 0 THEN 'SELECT *, source AS zone FROM _pieces'
        ELSE 'SELECT p.*, zone FROM _pieces p
              JOIN _zonings z ON z.source = p.source AND zoning = %s'
        END, zoning_id) || CASE WHEN weighed_only THEN ' WHERE NOT ignored' ELSE '' END;
BEGIN
    IF (SELECT _has_trait(settings, 'areas') FROM _fits WHERE fit = fit_id) THEN
        RETURN format($sql$
            SELECT p.*, area AS mass, false AS by_area, area / whole AS share, whole,
                   whole AS zone_area
            FROM (%1$s) p
            JOIN (SELECT zone, sum(area) AS whole FROM (%1$s) p WHERE counted GROUP BY zone) z
                USING (zone)
            $sql$, pieces);
    END IF;
    RETURN format($sql$
        WITH measured AS MATERIALIZED (
            SELECT piece, source, zone, target, covered, counted, area,
                   -- A density on its way to 0 must not underflow when it is multiplied.
                   CASE WHEN abs(mass) > 1e-100 THEN mass ELSE 0 END AS mass
            FROM (%s) p
            LEFT JOIN (SELECT piece, sum(mass) AS mass FROM _mass WHERE fit = %s GROUP BY piece) m
                USING (piece)
        ), zones AS MATERIALIZED (
            SELECT zone, sum(area) AS area, sum(mass) AS mass, sum(abs(mass)) AS magnitude
            FROM measured WHERE counted GROUP BY zone)
        SELECT m.*, magnitude = 0 AS by_area,
               -- Signed mass can cancel.
               CASE WHEN abs(z.mass) > 1e-9 * magnitude THEN m.mass / z.mass
                    ELSE m.area / z.area END AS share, z.mass AS whole, z.area AS zone_area
        FROM measured m JOIN zones z USING (zone)
        $sql$, pieces, fit_id);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._shares(fit_id integer, zoning_id integer DEFAULT 0)
RETURNS TABLE (piece integer, zone integer, mass float8, share float8, by_area boolean)
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY EXECUTE format('SELECT piece, zone, mass, share, by_area FROM (%s) shares',
                                _shares_sql(fit_id, zoning_id));
END $$;
