-- How much of each target the zones cover.

-- Makes _coverages from _overlaps. Only zones that may overlap each other need to be united, and
-- ground that they share with those of an earlier part is left to that part.
CREATE OR REPLACE FUNCTION arealinterp._measure_coverage(zones regclass) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tangled integer[] := _tangled_zones(zones, share => 0);
BEGIN
    PERFORM _new_piece_table('_coverages');
    INSERT INTO _coverages
    WITH pairs AS MATERIALIZED (
        SELECT right_id AS target, coalesce(geography, 1) AS geography, left_id AS source, area,
               bool_or(left_id IN (SELECT unnest(tangled))) OVER (PARTITION BY right_id)
                   AS is_tangled
        FROM _overlaps LEFT JOIN _geographies ON source = left_id
    ), unions AS MATERIALIZED (
        SELECT target, geography, ST_Union(_intersection(s.geom, t.geom) ORDER BY source) AS cover
        FROM pairs JOIN _sources s USING (source) JOIN _targets t USING (target) WHERE is_tangled
        GROUP BY target, geography
    ), covers AS (
        SELECT target, geography, sum(area ORDER BY source) AS area FROM pairs WHERE NOT is_tangled
        GROUP BY target, geography
        UNION ALL
        SELECT target, geography, ST_Area(coalesce(ST_Difference(cover, (
                   SELECT ST_Union(geom ORDER BY source)
                   FROM _bystanders LEFT JOIN _geographies g USING (source)
                   WHERE is_earlier AND geom && cover AND coalesce(g.geography, 1) = u.geography)),
                   cover))
        FROM unions u)
    SELECT target, geography, area / ST_Area(geom) * weight
    FROM covers JOIN _targets USING (target);
END $$;
