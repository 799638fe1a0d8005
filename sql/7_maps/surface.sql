CREATE OR REPLACE FUNCTION arealinterp.surface(
    source regclass, variable text, output text, method jsonb DEFAULT arealinterp.area_weighting(),
    format text DEFAULT 'polygons', cell_size float8 DEFAULT NULL, basis text DEFAULT NULL,
    missing text DEFAULT 'skip', source_id text DEFAULT NULL, source_geom text DEFAULT NULL,
    if_exists text DEFAULT 'fail', search_path name[] DEFAULT current_schemas(false))
RETURNS SETOF arealinterp.balance_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    run bigint;
BEGIN
    method := _checked_method(method, search_path);
    IF _start_job('surface', search_path, jsonb_build_object(
        'source', _qualified(source), 'variable', variable, 'method', method, 'format', format,
        'cell_size', cell_size, 'basis', basis, 'missing', missing, 'source_id', source_id,
        'source_geom', source_geom))
    THEN
        PERFORM _require_choice('format', format, 'polygons', 'raster');
        IF format = 'raster' THEN
            PERFORM _require_rasters();
        END IF;
        PERFORM _claim_output(output, if_exists, search_path);
        PERFORM _survey_map(source, variable, basis, missing, source_id, source_geom,
                            _takes_parts(method, cell_size, shapes => format = 'polygons'));
        PERFORM _plan_map(method, cell_size, shapes => format = 'polygons');
    END IF;
    IF _weigh_map() THEN
        run := _publish(CASE format WHEN 'raster' THEN _raster_sql() ELSE _polygons_sql() END,
                        learned => _found_id('source', source, source_id));
        PERFORM _finish_job();
        RETURN QUERY SELECT * FROM _balance(run);
    END IF;
END $$;

COMMENT ON FUNCTION arealinterp.surface IS
'Writes the dasymetric map itself: where a method puts a count within each source zone. Returns the mass balance, as interpolate does.

source: The zones that have the data.
variable: The count to map.
output: The table to write, as table or schema.table.
method: How people are spread within a source zone.
format: polygons gives id, source_id, class, feature_id, count, density (per square km), geom, and the weight, mass and source_checksum that estimate and shares read. raster gives tiles (rid, rast) with the count in band 1 and the density in band 2.
cell_size: The side of a cell, in metres. By default the method''s own, or a size at which a middling zone is about ten cells across. Without it, a method that has polygons of its own gives those.
basis: The count that a fitted method learns from, if it is not the variable.
missing: What a NULL, NaN or infinite value does: skip or error.
source_id: The source''s id column, or several, as in state,county. By default its primary key, or else an obvious unique column.
source_geom: The source''s geometry column, if it has several.
if_exists: fail, or replace a table that the toolkit wrote.
search_path: Where names with no schema are looked for. By default, the caller''s search path.';

-- By this, estimate and shares know that a zone is still drawn as its surface found it.
CREATE OR REPLACE FUNCTION arealinterp._shape_checksum(shape geometry) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ('x' || md5(ST_AsEWKB(ST_Multi(shape), 'NDR')))::bit(32)::integer;

CREATE OR REPLACE FUNCTION arealinterp._polygons_sql() RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    parts regclass;
BEGIN
    PERFORM _find_parts();
    parts := _share('parts', 'SELECT * FROM _parts', pg_total_relation_size('_parts'));
    PERFORM _create_in_parallel('_map_polygons', format($sql$
        SELECT part, source, class, feature_id, count, weight, mass, ST_Area(united) AS area,
               %s AS geom
        FROM %s, coalesce(CASE GeometryType(geom) WHEN 'GEOMETRYCOLLECTION'
                          THEN ST_UnaryUnion(geom) END, geom) united
        $sql$, _from_plane_sql('united', 'MultiPolygon', (SELECT srid FROM _map)), parts));
    PERFORM _drop(parts::text);
    RETURN 'SELECT part AS id, r.id AS source_id, class, feature_id, count,
                   count / area * 1e6 AS density, geom, weight, mass, source_checksum
            FROM _map_polygons
            JOIN (SELECT source, id, _shape_checksum(shape::geometry) AS source_checksum
                  FROM _source_rows OFFSET 0) r USING (source)
            ORDER BY part';
END $$;
