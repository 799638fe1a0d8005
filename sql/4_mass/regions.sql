-- Regions, within which a method is fitted apart.

-- The region of each zone in focus: the one that holds most of it, or NULL. Polygons that share a
-- value of region_column are one region.
CREATE OR REPLACE FUNCTION arealinterp._zone_regions(settings jsonb)
RETURNS TABLE (zone integer, region text) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
#variable_conflict use_column
DECLARE
    taken record := _measure(_picked(settings, 'regions', 'region_column'));
    layer _layer;
BEGIN
    IF NOT _exists('_source_regions') THEN
        PERFORM _scratch('_source_regions', 'measure integer, source integer, region text');
    END IF;
    IF taken.is_new AND settings ? 'regions' THEN
        layer := _guide(settings - 'geom_column', 'regions');
        PERFORM _read_features(
            layer, jsonb_build_object('class_column', settings -> 'region_column'), '{2}');
        PERFORM _find_majorities('SELECT source, geom FROM _sources', format(
            'SELECT %1$s, ST_Subdivide(geom, 256) FROM _features WHERE %1$s IS NOT NULL',
            CASE WHEN settings ? 'region_column' THEN 'class'
                 WHEN (SELECT count(DISTINCT id) = count(*) FROM _features) THEN 'id'
                 ELSE 'feature::text' END));
        INSERT INTO _source_regions SELECT taken.number, left_id, right_id FROM _majorities;
        IF NOT FOUND THEN
            PERFORM _fail_elsewhere(layer);
        END IF;
        PERFORM _note('notice', 'outside_regions',
            'Source zones that lie in no region were treated as a region of their own.',
            ARRAY(SELECT id FROM _sources LEFT JOIN _majorities ON left_id = source
                  WHERE left_id IS NULL ORDER BY source));
    END IF;
    RETURN QUERY
    SELECT DISTINCT ON (zone) zone, region
    FROM _members m JOIN _sources USING (source)
    LEFT JOIN _source_regions r ON r.source = m.source AND measure = taken.number
    GROUP BY zone, region ORDER BY zone, sum(ST_Area(geom)) DESC, region;
END $$;

-- The same, with the regions numbered from 0. Zones in no region make one between them.
CREATE OR REPLACE FUNCTION arealinterp._numbered_regions(settings jsonb)
RETURNS TABLE (zone integer, region integer, region_name text)
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT zone, (dense_rank() OVER (ORDER BY region COLLATE "C"))::integer - 1, region
    FROM _zone_regions(settings)
$$;
