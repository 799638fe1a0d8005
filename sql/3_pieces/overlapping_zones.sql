-- Whether the source zones overlap each other.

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
