-- The source zones: _source_rows holds every row as given, _sources those with ground on the plane.

-- `columns` is SQL for further columns of _source_rows, each with a comma before it.
CREATE OR REPLACE FUNCTION arealinterp._read_sources(
    relation regclass, given_id text, given_geom text, columns text DEFAULT '',
    role text DEFAULT 'source')
RETURNS arealinterp._layer LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := _open_layer(role, relation, given_geom, role || '_geom');
    list text;
BEGIN
    PERFORM _progress('reading the layers', 0.02);
    PERFORM _refuse_raster(layer,
        'Zones must be polygons. A raster can guide a method, such as weighted.');
    list := format('%s, %I AS shape %s',
        _numbered_sql('source', VARIADIC _id_columns(role, relation, given_id)),
        layer.shape_column, columns);
    PERFORM _scratch_as('_source_rows', _select_sql(list, relation));
    PERFORM _lay_out_sources(layer);
    RETURN layer;
END $$;

-- Chooses the plane from _source_rows, and puts them on it. Footprints are not zones.
CREATE OR REPLACE FUNCTION arealinterp._lay_out_sources(
    layer arealinterp._layer, are_zones boolean DEFAULT true)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    chosen _plane := _choose_plane(layer, are_zones => are_zones);
BEGIN
    UPDATE _job SET plane = chosen, extent = NULL;
    PERFORM _read_shapes(layer, 'SELECT source, id, NULL, NULL, shape FROM _source_rows',
                         '_sources', 'source', '{2}');
    UPDATE _job SET extent = (SELECT ST_Extent(geom) FROM _sources);
    IF NOT EXISTS (SELECT FROM _sources) THEN
        PERFORM _fail('data_exception', format('no row of the %s has any area', layer.label),
            'Zones must be polygons.');
    END IF;
    ANALYZE _sources (source);
END $$;
