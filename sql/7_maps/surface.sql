CREATE OR REPLACE FUNCTION arealinterp.surface(
    source regclass, variable text, output text, method jsonb DEFAULT arealinterp.area_weighting(),
    format text DEFAULT 'polygons', cell_size float8 DEFAULT NULL, basis text DEFAULT NULL,
    missing text DEFAULT 'skip', source_id text DEFAULT NULL, source_geom text DEFAULT NULL,
    if_exists text DEFAULT 'fail', search_path name[] DEFAULT current_schemas(false),
    by text[] DEFAULT NULL)
RETURNS SETOF arealinterp.balance_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT answer.*
    FROM (SELECT source, variable, output, method, format, cell_size, basis, missing, source_id,
                 source_geom, if_exists, search_path, "by") given,
         _execute(NULL::balance_row, 'surface', to_jsonb(given)) answer
$$;
CALL arealinterp._retire_shorter_forms('surface');

COMMENT ON FUNCTION arealinterp.surface IS
'Writes the dasymetric map itself: where a method puts a count within each source zone. Returns the mass balance, as interpolate does.

source: The zones that have the data: polygons, or a raster.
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
search_path: Where names with no schema are looked for. By default, the caller''s search path.
by: Columns that put the source''s rows in groups, such as the year. The map gains them, and has polygons or tiles for each group.';

CREATE OR REPLACE FUNCTION arealinterp._surface_plan(plan arealinterp._plan)
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_choice('format', plan.arguments ->> 'format', 'polygons', 'raster');
    IF plan.arguments ->> 'format' = 'raster' THEN
        PERFORM _require_rasters();
        RETURN _plan_map(plan, false, '{rid, rast}', '_write_surface');
    END IF;
    RETURN _plan_map(plan, true, '{id, source_id, class, feature_id, count, density, geom, weight,
                                   mass, source_checksum}', '_write_surface');
END $$;

-- By this, estimate and shares know that a zone is still drawn as its surface found it.
CREATE OR REPLACE FUNCTION arealinterp._shape_checksum(shape geometry) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ('x' || md5(ST_AsEWKB(ST_Multi(shape), 'NDR')))::bit(32)::integer;

CREATE OR REPLACE FUNCTION arealinterp._polygons_sql(plan arealinterp._plan) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shared regclass;
BEGIN
    PERFORM _find_polygons(plan);
    shared := _share('polygons', 'SELECT * FROM _polygons', pg_total_relation_size('_polygons'));
    PERFORM _create_in_parallel('_map_polygons', format($sql$
        SELECT polygon, grp, source, class, feature_id, count, weight, mass,
               ST_Area(united) AS area, %s AS geom
        FROM %s, coalesce(CASE GeometryType(geom) WHEN 'GEOMETRYCOLLECTION'
                          THEN ST_UnaryUnion(geom) END, geom) united
        $sql$, _from_plane_sql('united', 'MultiPolygon', _map_srid()), shared));
    PERFORM _drop(shared::text);
    RETURN format($sql$
        SELECT polygon AS id %s, r.id AS source_id, class, feature_id, count,
               count / area * 1e6 AS density, geom, weight, mass, source_checksum
        FROM _map_polygons JOIN _source_rows r USING (source, grp) JOIN _groups USING (grp)
        JOIN (SELECT source, _shape_checksum(shape::geometry) AS source_checksum
              FROM (%s) zones OFFSET 0) checked USING (source)
        ORDER BY polygon
        $sql$, _by_columns_sql(plan), (SELECT zones FROM _survey));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._write_surface(plan arealinterp._plan) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _progress('drawing the map', 0.88);
    SELECT _publish_map(plan, CASE plan.arguments ->> 'format'
        WHEN 'raster' THEN _raster_sql(plan) ELSE _polygons_sql(plan) END,
        learned => CASE WHEN plan."by" IS NULL THEN _found_id(plan, 'source') ELSE '{}' END)
$$;
