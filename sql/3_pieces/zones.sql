-- Putting the zones, and the targets that are near them, on the plane.

CREATE OR REPLACE FUNCTION arealinterp._lay_out_zones() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    zones _layer := (SELECT source_layer FROM _survey);
    targets _layer := (SELECT target_layer FROM _survey);
BEGIN
    PERFORM _progress('reading the layers', 0.05);
    PERFORM _new_piece_table('_frame');
    PERFORM _read_shapes(zones, 'SELECT source, id, NULL, NULL, shape FROM _source_rows',
                         '_sources', 'source', '{2}');
    INSERT INTO _frame SELECT ST_Extent(geom) FROM _sources HAVING count(*) > 0;
    IF NOT FOUND THEN
        PERFORM _fail('data_exception', format('no row of the %s has any area', zones.label),
            'Zones must be polygons.');
    END IF;
    ANALYZE _sources (source);
    IF targets.relation IS NOT NULL THEN
        PERFORM _read_shapes(targets, format(
            'SELECT target, id, NULL, NULL, shape FROM _target_rows
             WHERE shape IS NULL OR ST_IsEmpty(shape::geometry) OR %s',
            _near_sql(targets, 'shape')), '_targets', 'target', '{2}');
        ANALYZE _targets (target);
        PERFORM _note_polar_zones();
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._index_sources() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _index_shapes('_sources');
END $$;
