-- Regions, within which a method is fitted apart.

-- Hands the fit the region that holds most of each zone. Polygons that share a value of
-- region_column are one region. Without that, each has its id, or else its place in the whole
-- layer.
CREATE OR REPLACE FUNCTION arealinterp._measure_regions(settings jsonb) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT
SET synchronize_seqscans = off AS $$
DECLARE
    taken record := _measure(_picked(settings, 'regions', 'region_column'));
    layer constant _layer := _guide(settings, 'regions');
    shape constant text := quote_ident(layer.shape_column);
    id text;
BEGIN
    IF NOT taken.is_new THEN
        RETURN taken.number;
    END IF;
    PERFORM _progress('reading the guide layer', 0.4);
    id := _feature_id_sql(layer, must_differ => true);
    PERFORM _doubt_kind(layer, 'polygons', _read_shapes(layer, format(
        'SELECT row_number() OVER (), _id, _region, 1, %s FROM (%s) given WHERE %s', shape,
        _select_sql(format('%s AS _id, %s AS _region, %s', id, CASE WHEN settings ? 'region_column'
            THEN _class_sql(layer, jsonb_build_object('class_column', settings -> 'region_column'),
                            true) ELSE id END, shape), layer.relation),
        _or_shapeless_sql(layer, _near_sql(layer, shape))), '_features', 'feature', '{2}'));
    PERFORM _find_majorities('SELECT source, geom FROM _sources',
        'SELECT class, ST_Subdivide(geom, 256) FROM _features WHERE class IS NOT NULL');
    PERFORM _new_mass_table('_evidence_regions', once => true);
    INSERT INTO _evidence_regions SELECT taken.number, left_id, right_id FROM _majorities;
    IF NOT FOUND THEN
        PERFORM _doubt(layer, 'apart');
    END IF;
    ANALYZE _evidence_regions;
    RETURN taken.number;
END $$;

-- A query of the region of each zone in _zone_of: the one that holds most of it, or NULL.
CREATE OR REPLACE FUNCTION arealinterp._regions_sql(this arealinterp._fit) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id integer;
BEGIN
    IF NOT this.settings ? 'regions' THEN
        RETURN 'SELECT 0, NULL::text WHERE false';
    END IF;
    measure_id := _measure_regions(this.settings);
    PERFORM _note('notice', 'outside_regions',
        'Source zones that lie in no region were treated as a region of their own.',
        _ids_of_zones(ARRAY(SELECT source FROM _evidence_zones
                            EXCEPT SELECT source FROM _evidence_regions
                            WHERE measure = measure_id)));
    RETURN format($sql$
        SELECT DISTINCT ON (zone) zone, region
        FROM _zone_of m JOIN _evidence_zones USING (source)
        LEFT JOIN _evidence_regions r ON r.source = m.source AND measure = %s
        GROUP BY zone, region ORDER BY zone, sum(area) DESC, region
        $sql$, measure_id);
END $$;
