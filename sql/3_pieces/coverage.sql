-- How much of each target the zones cover.

CREATE OR REPLACE FUNCTION arealinterp._as_coverage(share float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN CASE WHEN share > 1 - 1e-9 THEN 1 ELSE share END;

-- The ground of the zones of earlier parts near a shape, which those parts account for.
CREATE OR REPLACE FUNCTION arealinterp._earlier_ground(near geometry, wanted_geography integer)
RETURNS geometry LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT _is_part() THEN
        RETURN NULL;
    END IF;
    RETURN (
        SELECT ST_Union(geom ORDER BY source)
        FROM _bystanders JOIN _neighbour_rows USING (source)
        WHERE is_earlier AND geom && near AND (wanted_geography = ANY (groups)) IS NOT FALSE);
END $$;

-- Makes _coverages from _overlaps. Only zones that may overlap each other need to be united.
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
        FROM _overlaps LEFT JOIN _zones_by_geography() ON source = left_id
    ), unions AS MATERIALIZED (
        SELECT target, geography, ST_Union(_intersection(s.geom, t.geom) ORDER BY source) AS cover
        FROM pairs JOIN _sources s USING (source) JOIN _targets t USING (target) WHERE is_tangled
        GROUP BY target, geography
    ), covers AS (
        SELECT target, geography, sum(area ORDER BY source) AS area FROM pairs WHERE NOT is_tangled
        GROUP BY target, geography
        UNION ALL
        SELECT target, geography,
               ST_Area(coalesce(ST_Difference(cover, _earlier_ground(cover, geography)), cover))
        FROM unions)
    SELECT target, geography, _as_coverage(area / ST_Area(geom) * weight)
    FROM covers JOIN _targets USING (target);
END $$;

-- Makes _coverages from those that the parts have shelved, by group.
CREATE OR REPLACE FUNCTION arealinterp._add_up_coverages(shelf text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _unshelve(shelf, '_coverages', wanted => '_part_coverages');
    PERFORM _new_piece_table('_coverages');
    INSERT INTO _coverages
    SELECT target, geography, _as_coverage(sum(coverage ORDER BY coverage)) FROM _part_coverages
    GROUP BY target, geography;
END $$;

-- Parts number their geographies each in its own way, so they hand on a coverage for each group.
CREATE OR REPLACE FUNCTION arealinterp._cover_by_group() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO _coverages
    SELECT target, grp, coverage FROM _coverages JOIN _groups USING (geography)
    WHERE grp <> geography;
END $$;
