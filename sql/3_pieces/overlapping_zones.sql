-- Whether the source zones overlap each other.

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

-- The numbers of the polygons (number, geom) of a query that overlap another. `shared` is as for
-- _tangles.
CREATE OR REPLACE FUNCTION arealinterp._overlapping(query text, shared regclass, share float8)
RETURNS integer[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tolerance constant float8 := (SELECT (plane).tolerance FROM _survey);
    seeds constant integer[] := ARRAY(
        SELECT unnest(ARRAY[one, other]) FROM _tangles(query, shared, tolerance, share));
BEGIN
    IF seeds = '{}' THEN
        RETURN seeds;
    END IF;
    PERFORM _scratch_as('_suspects', format('SELECT * FROM (%s) given (source, geom)', query));
    PERFORM _index_shapes('_suspects');
    RETURN _all_overlapping('_suspects', seeds, tolerance, share);
END $$;

-- The zones that overlap another of their geography. `zones` is as the `shared` of _tangles.
CREATE OR REPLACE FUNCTION arealinterp._tangled_zones(zones regclass, share float8)
RETURNS integer[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    everyone constant text :=
        'SELECT source, geom FROM _sources UNION ALL SELECT source, geom FROM _bystanders';
    this record;
    tangled integer[] := '{}';
BEGIN
    IF NOT EXISTS (SELECT FROM _geographies) THEN
        RETURN _overlapping(
            everyone, CASE WHEN NOT EXISTS (SELECT FROM _bystanders) THEN zones END, share);
    END IF;
    PERFORM _index_shapes(_scratch_as('_all_zones', everyone)::text);
    FOR this IN
        SELECT geography, lag(geography, 1, 0) OVER (ORDER BY geography) AS before
        FROM _geographies GROUP BY geography
    LOOP  -- Two zones that were both in the geography before have been tried already.
        tangled := tangled || _overlapping('TABLE ' || _scratch_as('_changed_zones', format($sql$
            SELECT source, geom FROM _all_zones JOIN _geographies USING (source)
            WHERE geography = %1$s AND (%2$s = 0 OR source IN (
                SELECT near.source FROM _all_zones new JOIN _all_zones near ON near.geom && new.geom
                WHERE %2$s > 0 AND new.source IN (
                    SELECT source FROM _geographies WHERE geography = %1$s
                    EXCEPT SELECT source FROM _geographies WHERE geography = %2$s)))
            $sql$, this.geography, this.before)), NULL, share);
    END LOOP;
    RETURN tangled;
END $$;

-- Slivers between neighbours are common and harmless, so they are not worth a warning.
CREATE OR REPLACE FUNCTION arealinterp._note_overlapping_sources(zones regclass)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tangled constant integer[] := _tangled_zones(zones, share => 0.001);
BEGIN
    PERFORM _note('warning', 'sources_overlap',
        'Source zones overlap each other, and their counts were added up. If rows are repeated or '
        'nested, keep one set of zones with a view. If they are of different years, use by.',
        ARRAY(SELECT id FROM (SELECT source, id FROM _sources
                              UNION ALL SELECT source, id FROM _bystanders) everyone
              WHERE source IN (SELECT unnest(tangled))));
END $$;
