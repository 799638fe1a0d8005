-- Whether the zones overlap each other, and how much of each target they cover.

-- The zones in pairs that _tangles finds within any one geography. `zones` is as its `shared`.
CREATE OR REPLACE FUNCTION arealinterp._tangled_zones(zones regclass, share float8)
RETURNS integer[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tolerance float8 := (SELECT (plane).tolerance FROM _survey);
    queries text[] := '{"SELECT source, geom FROM _sources"}';
    query text;
    tangled integer[] := '{}';
BEGIN
    IF _exists('_geographies') THEN
        -- Two zones that were both in the geography before have been tried already.
        PERFORM _index_sources();
        zones := NULL;
        queries := ARRAY(
            SELECT format($sql$
                SELECT source, geom FROM _sources JOIN _geographies USING (source)
                WHERE geography = %1$s AND (%2$s = 0 OR source IN (
                    SELECT near.source FROM _sources new JOIN _sources near ON near.geom && new.geom
                    WHERE %2$s > 0 AND new.source IN (
                        SELECT source FROM _geographies WHERE geography = %1$s
                        EXCEPT SELECT source FROM _geographies WHERE geography = %2$s)))
                $sql$, geography, lag(geography, 1, 0) OVER (ORDER BY geography))
            FROM _geographies GROUP BY geography);
    END IF;
    FOREACH query IN ARRAY queries LOOP
        IF cardinality(queries) > 1 THEN
            query := format('TABLE %s', _scratch_as('_changed_zones', query));
        END IF;
        tangled := tangled || ARRAY(
            SELECT unnest(ARRAY[one, other]) FROM _tangles(query, zones, tolerance, share));
    END LOOP;
    RETURN tangled;
END $$;

-- Slivers between neighbours are common and harmless, so they are not worth a warning.
CREATE OR REPLACE FUNCTION arealinterp._note_overlapping_sources(zones regclass)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tangled integer[] := _tangled_zones(zones, share => 0.001);
BEGIN
    PERFORM _note('warning', 'sources_overlap',
        'Source zones overlap each other, and their counts were added up. If rows are repeated or '
        'nested, keep one set of zones with a view. If they are of different years, use by.',
        ARRAY(SELECT id FROM _sources WHERE source IN (SELECT unnest(tangled)) ORDER BY source));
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
    ), covers AS (
        SELECT target, geography, sum(area ORDER BY source) AS area FROM pairs WHERE NOT is_tangled
        GROUP BY target, geography
        UNION ALL
        SELECT target, geography, ST_Area(ST_Union(_intersection(s.geom, t.geom) ORDER BY source))
        FROM pairs JOIN _sources s USING (source) JOIN _targets t USING (target) WHERE is_tangled
        GROUP BY target, geography)
    SELECT target, geography, CASE WHEN share > 1 - 1e-9 THEN 1 ELSE share END
    FROM covers JOIN _targets USING (target),
    LATERAL (SELECT area / ST_Area(geom) * weight) s (share);
END $$;
