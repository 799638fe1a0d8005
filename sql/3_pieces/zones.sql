-- Putting the zones, and the targets that are near them, on the plane.

-- Makes `scratch` from a query of (number, id, class, weight, shape), and _frame round it.
CREATE OR REPLACE FUNCTION arealinterp._lay_out(
    layer arealinterp._layer, query text, scratch name, key name)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    other_kinds text[];
BEGIN
    PERFORM _progress('reading the layers', 0.05);
    PERFORM _new_piece_table('_frame'), _new_piece_table('_doubts'),
            _new_piece_table('_bystanders');
    other_kinds := _read_shapes(layer, query, scratch, key, '{2}');
    -- All parts have one frame, so that far ground is cut off other layers as one run would cut it.
    EXECUTE format('INSERT INTO _frame SELECT coalesce(frame, (SELECT ST_Extent(geom) FROM %I))
                    FROM _survey; ANALYZE %1$I (%2$I)', scratch, key);
    IF (SELECT extent IS NULL FROM _frame) THEN
        PERFORM _refuse_kinds(layer, other_kinds, 'polygons');
        PERFORM _fail('data_exception', format('no row of the %s has any area', layer.label),
            'Zones must be polygons.');
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._lay_out_zones(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    targets constant _layer := (SELECT target_layer FROM _survey);
BEGIN
    PERFORM _lay_out((SELECT source_layer FROM _survey),
        format('SELECT source, id, other_part, NULL, shape FROM (%s) zones',
               (SELECT zones FROM _survey)), '_sources', 'source');
    WITH others AS (DELETE FROM _sources WHERE class IS NOT NULL RETURNING *)
    INSERT INTO _bystanders SELECT source, id, class::integer < part, geom FROM others, _survey;
    IF targets.relation IS NOT NULL THEN
        PERFORM _doubt_kind(targets, 'polygons', _read_shapes(targets, format(
            'SELECT target, id, NULL, %L::float8, shape FROM _target_rows
             WHERE shape IS NULL OR ST_IsEmpty(shape::geometry) OR %s',
            CASE WHEN plan.coverage OR plan.min_overlap > 0 THEN 1 END,
            _near_sql(targets, 'shape')), '_targets', 'target', '{2}'));
        ANALYZE _targets (target);
        PERFORM _note_polar_zones();
    END IF;
END $$;

-- For points, lines and cells, which are measured in the targets as a guide layer is in the zones.
CREATE OR REPLACE FUNCTION arealinterp._lay_out_targets() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _lay_out((SELECT target_layer FROM _survey),
                    'SELECT target, id, NULL, NULL, shape FROM _target_rows', '_targets', 'target')
$$;

-- Hands the fit what any method may need to know of a zone.
CREATE OR REPLACE FUNCTION arealinterp._describe_zones() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_piece_table('_evidence_zones');
    INSERT INTO _evidence_zones
    SELECT source, part, id, ST_Area(geom), ST_X(middle), ST_Y(middle)
    FROM _sources, _survey, LATERAL (SELECT ST_Centroid(geom) OFFSET 0) centred (middle);
    ANALYZE _evidence_zones (source);
END $$;

-- Makes _evidence_links: the pairs of zones that share a point (queen contiguity), each pair once.
CREATE OR REPLACE FUNCTION arealinterp._link_neighbours() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tolerance constant float8 := (SELECT (plane).tolerance FROM _survey);
BEGIN
    IF NOT (_measure('"links"')).is_new THEN
        RETURN;
    END IF;
    PERFORM _index_shapes('_sources'), _index_shapes('_bystanders');
    PERFORM _new_piece_table('_evidence_links');
    INSERT INTO _evidence_links
    SELECT a.source, b.source
    FROM _sources a,
    LATERAL (SELECT n.source
             FROM (SELECT source, geom FROM _sources
                   UNION ALL SELECT source, geom FROM _bystanders) n
             WHERE n.source > a.source AND n.geom && ST_Expand(a.geom, tolerance)
               AND (ST_Intersects(a.geom, n.geom) OR ST_DWithin(a.geom, n.geom, tolerance))
             OFFSET 0) b;
    ANALYZE _evidence_links;
END $$;
