-- Regions, within which a method is fitted apart.

-- A select list of each row's _row_id and the name of its _region. Without a region_column, that is
-- its id or else its place in the whole layer. A part's copy has both already.
CREATE OR REPLACE FUNCTION arealinterp._region_list_sql(
    layer arealinterp._layer, region_column jsonb)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    id constant text := _feature_id_sql(layer);
    id_column constant name := (SELECT * FROM _id_candidates(layer.relation) LIMIT 1);
    region text := id;
BEGIN
    IF _is_part() THEN
        region := '_region';
    ELSIF region_column IS NOT NULL THEN
        region := _class_sql(layer, jsonb_build_object('class_column', region_column), true);
    ELSIF id_column IS NOT NULL AND _bad_ids(layer.relation, ARRAY[id_column]) <> '{}' THEN
        region := 'row_number() OVER ()';
    END IF;
    RETURN format('(%s)::text AS _row_id, (%s)::text AS _region, %I', id, region,
                  layer.shape_column);
END $$;

-- Reads the regions near the zones into _features, with each one's name as its class.
CREATE OR REPLACE FUNCTION arealinterp._read_regions(layer arealinterp._layer, region_column jsonb)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT
SET synchronize_seqscans = off SET max_parallel_workers_per_gather = 0 AS $$
DECLARE
    shape constant text := quote_ident(layer.shape_column);
BEGIN
    PERFORM _progress('reading the guide layer', 0.4);
    PERFORM _read_shapes(layer, format(
        'SELECT row_number() OVER (), _row_id, _region, 1, %s FROM (%s) given WHERE %s', shape,
        _select_sql(_region_list_sql(layer, region_column), layer.relation),
        _or_shapeless_sql(layer, _near_sql(layer, shape))), '_features', 'feature', '{2}');
END $$;

-- Puts in _source_regions the region that holds most of each source zone. Polygons that share a
-- value of region_column are one region. Returns the measure.
CREATE OR REPLACE FUNCTION arealinterp._measure_regions(settings jsonb) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    taken record := _measure(_picked(settings, 'regions', 'region_column'));
    layer _layer;
BEGIN
    IF NOT taken.is_new THEN
        RETURN taken.number;
    ELSIF NOT _exists('_source_regions') THEN
        PERFORM _new_mass_table('_source_regions');
    END IF;
    layer := _guide(settings - 'geom_column', 'regions');
    PERFORM _read_regions(layer, settings -> 'region_column');
    PERFORM _find_majorities('SELECT source, geom FROM _sources',
        'SELECT class, ST_Subdivide(geom, 256) FROM _features WHERE class IS NOT NULL');
    INSERT INTO _source_regions SELECT taken.number, left_id, right_id FROM _majorities;
    IF NOT FOUND THEN
        PERFORM _doubt(layer, 'apart');
    END IF;
    ANALYZE _source_regions;
    RETURN taken.number;
END $$;

-- The region of each zone in focus: the one that holds most of it, or NULL.
CREATE OR REPLACE FUNCTION arealinterp._named_regions(this arealinterp._fit)
RETURNS TABLE (zone integer, region text)
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
#variable_conflict use_column
DECLARE
    measure_id integer := _measure_regions(this.settings);
BEGIN
    PERFORM _judge_layers();
    PERFORM _note('notice', 'outside_regions',
        'Source zones that lie in no region were treated as a region of their own.',
        ARRAY(SELECT id FROM _sources s
              WHERE NOT EXISTS (SELECT FROM _source_regions r
                                WHERE r.source = s.source AND measure = measure_id)
              ORDER BY source));
    IF this.zoning <= 0 THEN
        RETURN QUERY
        SELECT zone, region
        FROM _zones LEFT JOIN _source_regions ON source = zone AND measure = measure_id;
        RETURN;
    END IF;
    RETURN QUERY
    SELECT DISTINCT ON (zone) zone, region
    FROM _members m JOIN _sources USING (source)
    LEFT JOIN _source_regions r ON r.source = m.source AND measure = measure_id
    GROUP BY zone, region ORDER BY zone, sum(ST_Area(geom)) DESC, region;
END $$;

-- Fills _zone_regions and _region_names. Zones in no region make one between them.
CREATE OR REPLACE FUNCTION arealinterp._find_regions(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT _exists('_zone_regions') THEN
        PERFORM _new_mass_table('_zone_regions'), _new_mass_table('_region_names');
    END IF;
    TRUNCATE _zone_regions, _region_names;
    IF this.settings ? 'regions' THEN
        WITH named AS MATERIALIZED (SELECT * FROM _named_regions(this)
        ), numbered AS (
            INSERT INTO _region_names
            SELECT row_number() OVER (ORDER BY region COLLATE "C") - 1, region
            FROM (SELECT region FROM named UNION SELECT unnest(_pooled_names('region'))) names
            RETURNING *)
        INSERT INTO _zone_regions
        SELECT zone, coalesce(n.region, (SELECT max(region) FROM numbered))  -- NULL sorts last
        FROM named LEFT JOIN numbered n ON region_name = named.region;
    ELSE
        INSERT INTO _region_names VALUES (0, NULL);
    END IF;
    ANALYZE _zone_regions, _region_names;
END $$;
