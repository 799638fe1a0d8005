-- Putting the zones, and the targets that are near them, on the plane.

-- Makes _sources and _frame from a query of (number, id, shape).
CREATE OR REPLACE FUNCTION arealinterp._lay_out(layer arealinterp._layer, query text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _progress('reading the layers', 0.05);
    PERFORM _new_piece_table('_frame');
    PERFORM _read_shapes(layer,
        format('SELECT number, id, NULL, NULL, shape FROM (%s) zones (number, id, shape)', query),
        '_sources', 'source', '{2}');
    IF _is_part() THEN
        PERFORM _read_shapes(layer, 'SELECT source, id, NULL, NULL, shape FROM _neighbour_rows',
                             '_bystanders', 'source', '{2}');
        -- Far ground is then cut off other layers just where one run would cut it.
        INSERT INTO _frame SELECT extent FROM _brief;
    ELSE
        INSERT INTO _frame SELECT ST_Extent(geom) FROM _sources HAVING count(*) > 0;
    END IF;
    IF NOT FOUND THEN
        PERFORM _fail('data_exception', format('no row of the %s has any area', layer.label),
            'Zones must be polygons.');
    END IF;
    ANALYZE _sources (source);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._lay_out_zones() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    targets _layer := (SELECT target_layer FROM _survey);
BEGIN
    PERFORM _lay_out((SELECT source_layer FROM _survey),
                     format('SELECT source, id, shape FROM %s WHERE source > 0', _zone_table()));
    IF targets.relation IS NOT NULL THEN
        PERFORM _read_shapes(targets, format(
            'SELECT target, id, NULL, %L::float8, shape FROM _target_rows
             WHERE shape IS NULL OR ST_IsEmpty(shape::geometry) OR %s',
            CASE WHEN coalesce(_argument('coverage'), _argument('min_overlap')) IS NOT NULL
                THEN 1 END,
            _near_sql(targets, 'shape')), '_targets', 'target', '{2}');
        ANALYZE _targets (target);
        PERFORM _note_polar_zones();
    END IF;
END $$;

-- Points, lines and cells are measured in the targets, as a guide layer is in the zones. So for
-- such a source it is the targets that are laid out as _sources.
CREATE OR REPLACE FUNCTION arealinterp._lay_out_targets_as_zones() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _lay_out((SELECT target_layer FROM _survey),
                    'SELECT target, id, shape FROM _target_rows')
$$;

CREATE OR REPLACE FUNCTION arealinterp._index_sources() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _index_shapes('_sources');
END $$;
