-- Whether the zones overlap each other, and how much of each target they cover.

CREATE OR REPLACE FUNCTION arealinterp._as_coverage(share float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN CASE WHEN share > 1 - 1e-9 THEN 1 ELSE share END;

-- The table of the zones, with any that stand by.
CREATE OR REPLACE FUNCTION arealinterp._all_zones() RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT _is_part() THEN
        RETURN '_sources';
    ELSIF NOT _exists('_own_and_others') THEN
        PERFORM _scratch_as('_own_and_others',
            'SELECT source, id, geom FROM _sources
             UNION ALL SELECT source, id, geom FROM _bystanders');
    END IF;
    RETURN '_own_and_others';
END $$;

-- All the polygons of an indexed table (source, geom) that overlap another, from the few that
-- _tangles has found. The search spreads from those `seeds`, and in the end takes in all the rest.
CREATE OR REPLACE FUNCTION arealinterp._all_overlapping(
    polygons text, seeds integer[], tolerance float8, share float8)
RETURNS integer[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    latest integer[] := seeds;
BEGIN
    FOR round IN 1..4 LOOP
        EXECUTE format($sql$
            WITH suspects AS MATERIALIZED (
                SELECT b.source FROM %1$s a JOIN %1$s b ON b.geom && a.geom
                WHERE a.source IN (SELECT unnest($1)) AND NOT $3
                UNION ALL SELECT source FROM %1$s WHERE $3
                EXCEPT SELECT unnest($2))
            SELECT ARRAY(
                SELECT source FROM suspects JOIN %1$s a USING (source)
                WHERE EXISTS (SELECT FROM ST_PointOnSurface(a.geom) spot, %1$s b
                              WHERE b.source <> a.source AND ST_Intersects(b.geom, spot) OFFSET 0)
                   OR EXISTS (SELECT FROM %1$s b, _intersection(a.geom, b.geom) overlap,
                                          least(ST_Area(a.geom), ST_Area(b.geom)) smaller
                              WHERE b.source <> a.source AND b.geom && a.geom
                                AND (b.source IN (SELECT unnest($1)) OR $3)
                                AND ST_Area(overlap) >= $4 * smaller
                                AND _is_overlap(overlap, smaller, $5) OFFSET 0))
            $sql$, polygons)
        INTO latest USING latest, seeds, round = 4, share, tolerance;
        EXIT WHEN latest = '{}';
        seeds := seeds || latest;
    END LOOP;
    RETURN seeds;
END $$;

-- The zones that overlap another of their geography. `zones` is as the `shared` of _tangles.
CREATE OR REPLACE FUNCTION arealinterp._tangled_zones(zones regclass, share float8)
RETURNS integer[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tolerance float8 := (SELECT (plane).tolerance FROM _survey);
    everyone constant text := _all_zones();
    queries text[] := ARRAY['SELECT source, geom FROM ' || everyone];
    polygons text := everyone;
    query text;
    seeds integer[];
    tangled integer[] := '{}';
BEGIN
    IF _is_part() OR _exists('_geographies') THEN
        zones := NULL;
    END IF;
    IF _exists('_geographies') THEN
        -- Two zones that were both in the geography before have been tried already.
        PERFORM _index_shapes(everyone);
        queries := ARRAY(
            SELECT format($sql$
                SELECT source, geom FROM %3$s JOIN _geographies USING (source)
                WHERE geography = %1$s AND (%2$s = 0 OR source IN (
                    SELECT near.source FROM %3$s new JOIN %3$s near ON near.geom && new.geom
                    WHERE %2$s > 0 AND new.source IN (
                        SELECT source FROM _geographies WHERE geography = %1$s
                        EXCEPT SELECT source FROM _geographies WHERE geography = %2$s)))
                $sql$, geography, lag(geography, 1, 0) OVER (ORDER BY geography), everyone)
            FROM _geographies GROUP BY geography);
    END IF;
    FOREACH query IN ARRAY queries LOOP
        IF cardinality(queries) > 1 THEN
            polygons := _scratch_as('_changed_zones', query);
            query := 'TABLE ' || polygons;
        END IF;
        seeds := ARRAY(
            SELECT unnest(ARRAY[one, other]) FROM _tangles(query, zones, tolerance, share));
        CONTINUE WHEN seeds = '{}';
        PERFORM _index_shapes(polygons);
        tangled := tangled || _all_overlapping(polygons, seeds, tolerance, share);
    END LOOP;
    RETURN tangled;
END $$;

-- Slivers between neighbours are common and harmless, so they are not worth a warning.
CREATE OR REPLACE FUNCTION arealinterp._note_overlapping_sources(zones regclass)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ids text[];
BEGIN
    EXECUTE format('SELECT ARRAY(SELECT id FROM %s WHERE source IN (SELECT unnest($1)))',
                   _all_zones())
    INTO ids USING _tangled_zones(zones, share => 0.001);
    PERFORM _note('warning', 'sources_overlap',
        'Source zones overlap each other, and their counts were added up. If rows are repeated or '
        'nested, keep one set of zones with a view. If they are of different years, use by.',
        ids);
END $$;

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
