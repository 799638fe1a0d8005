-- Heights of buildings from a point cloud, as in the case study of Sridharan & Qiu (2013).

CREATE OR REPLACE FUNCTION arealinterp.building_heights(
    footprints regclass, points regclass, output text, keep text[] DEFAULT NULL,
    class_column text DEFAULT NULL, z_unit text DEFAULT NULL, wall float8 DEFAULT 0.3,
    ring float8 DEFAULT 0.6, min_points integer DEFAULT 3, footprint_id text DEFAULT NULL,
    footprint_geom text DEFAULT NULL, point_geom text DEFAULT NULL, if_exists text DEFAULT 'fail',
    search_path name[] DEFAULT current_schemas(false))
RETURNS bigint LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    outlines _layer;
    cloud _layer;
    columns text;
    measured bigint;
BEGIN
    PERFORM _start_job('building_heights', search_path, jsonb_build_object(
        'footprints', _qualified(footprints), 'points', _qualified(points), 'keep', keep,
        'class_column', class_column, 'z_unit', z_unit, 'wall', wall, 'ring', ring,
        'min_points', min_points, 'footprint_id', footprint_id, 'footprint_geom', footprint_geom,
        'point_geom', point_geom));
    PERFORM _require(wall BETWEEN 0 AND 100, format('wall cannot be %s', wall),
        'Give metres, from 0 to 100.');
    PERFORM _require(ring > 0 AND ring <= 100, format('ring cannot be %s', ring),
        'Give metres, above 0 and up to 100.');
    PERFORM _require_positive('min_points', min_points, optional => false);
    PERFORM _claim_output(output, if_exists, search_path);

    outlines := _open_layer('footprint layer', footprints, footprint_geom, 'footprint_geom');
    cloud := _open_layer('point cloud', points, point_geom, 'point_geom');
    PERFORM _check_point_cloud(cloud);
    PERFORM _survey_footprints(outlines, footprint_id, keep);
    PERFORM _lay_out_zones();
    columns := _target_columns_sql(
        ARRAY['h.height', 'h.height * ST_Area(s.geom)', 'h.ground', 'coalesce(h.roof_points, 0)',
              'coalesce(h.ground_points, 0)'],
        '{height, volume, ground_elevation, roof_points, ground_points}');

    PERFORM _gather_returns(cloud, class_column, _metres_per_z(cloud, z_unit), wall, ring);
    PERFORM _sift_returns(wall, ring, min_points);
    measured := _measure_heights(min_points);
    PERFORM _publish(format(
        'SELECT %s FROM _target_rows t LEFT JOIN _sources s ON s.source = t.target
         LEFT JOIN _heights h USING (source) ORDER BY t.target', columns), _target_key_count());
    PERFORM _finish_job();
    RETURN measured;
END $$;

COMMENT ON FUNCTION arealinterp.building_heights IS
'Measures buildings in a LiDAR point cloud, and writes a row per footprint: its id, height (m), volume (cubic m), ground_elevation (m), roof_points, ground_points and its geometry. Returns the number of buildings that got a height.

footprints: The outlines of the buildings, as polygons. Include every building, so that no roof is taken for ground.
points: Points with Z, in any SRID.
output: The table to write, as table or schema.table.
keep: Columns of the footprints to copy to the result, such as their use.
class_column: The column of ASPRS classes, if it is not called classification. There need be none.
z_unit: The unit of Z: m, ft or us-ft. By default metres, which is what load gives.
wall: Points within this many metres of a wall are ignored.
ring: The width in metres of the ring inside that gives the roof, and of the ring outside that gives the ground.
min_points: A building with fewer points than this in either ring gets NULL.
footprint_id: The footprints'' id column, or several, as in parcel,building. By default their primary key, or else an obvious unique column.
footprint_geom: The footprints'' geometry column, if they have several.
point_geom: The same for the points.
if_exists: fail, or replace a table that the toolkit wrote.
search_path: Where names with no schema are looked for. By default, the caller''s search path.';

-- Makes _levels (source, is_roof, points, z): the median of each ring, to a micrometre.
--
-- On a slope, the median of a whole ring is the ground at the middle of the building. That of a
-- terraced house would be its street or its garden, so a cut ring is first levelled: a plane is
-- fitted to its points, bar outliers, and each is slid along that to the middle.
CREATE OR REPLACE FUNCTION arealinterp._find_levels() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    -- Added to the variances, in m2, so that one narrow strip gives no slope across itself.
    ridge constant float8 := 0.5;
BEGIN
    PERFORM _scratch('_levels', 'source integer, is_roof boolean, points integer, z float8');
    INSERT INTO _levels
    WITH quartiles AS (
        SELECT source, percentile_cont('{0.25, 0.75}'::float8[]) WITHIN GROUP (ORDER BY z) AS q
        FROM _returns WHERE is_cut GROUP BY source
    ), moments AS (
        SELECT source, var_pop(x) + ridge AS xx, var_pop(y) + ridge AS yy, covar_pop(x, y) AS xy,
               covar_pop(x, z) AS xz, covar_pop(y, z) AS yz
        FROM _returns JOIN quartiles USING (source)
        WHERE is_cut AND z BETWEEN q[1] - 1.5 * (q[2] - q[1]) AND q[2] + 1.5 * (q[2] - q[1])
        GROUP BY source
    ), slopes AS MATERIALIZED (
        SELECT source, false AS is_roof, ST_X(middle) AS x0, ST_Y(middle) AS y0,
               (yy * xz - xy * yz) / (xx * yy - xy ^ 2) AS east,
               (xx * yz - xy * xz) / (xx * yy - xy ^ 2) AS north
        FROM moments JOIN _sources USING (source), ST_Centroid(geom) middle)
    SELECT source, is_roof, count(*)::integer AS points,
           round(1e6 * percentile_cont(0.5) WITHIN GROUP (
               ORDER BY z - coalesce(east * (x - x0) + north * (y - y0), 0))) / 1e6 AS z
    FROM _returns LEFT JOIN slopes USING (source, is_roof) GROUP BY source, is_roof;
END $$;

-- Makes _heights (source, height, ground, roof_points, ground_points), and returns how many of the
-- heights are known.
CREATE OR REPLACE FUNCTION arealinterp._measure_heights(min_points integer) RETURNS bigint
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _progress('measuring the buildings', 0.8);
    PERFORM _find_levels();
    PERFORM _scratch('_heights',
        'source integer, height float8, ground float8, is_sunken boolean, roof_points integer,
         ground_points integer');
    INSERT INTO _heights
    SELECT source, CASE WHEN roof > ground THEN round((roof - ground) * 1e6) / 1e6 END AS height,
           ground, roof <= ground AS is_sunken, roof_points, ground_points
    FROM (SELECT source, min(z) FILTER (WHERE is_roof AND points >= min_points) AS roof,
                 min(z) FILTER (WHERE NOT is_roof AND points >= min_points) AS ground,
                 min(points) FILTER (WHERE is_roof) AS roof_points,
                 min(points) FILTER (WHERE NOT is_roof) AS ground_points
          FROM _levels GROUP BY source) both_rings;
    PERFORM _note('warning', 'too_few_points',
        format('Buildings with under %s points on the roof or on the ground got no height. '
               'A wider ring finds more.', min_points),
        ARRAY(SELECT id FROM _sources LEFT JOIN _heights USING (source)
              WHERE is_sunken IS NULL ORDER BY source));
    PERFORM _note('warning', 'not_above_ground',
        'Buildings that are no higher than the ground around them got no height.',
        ARRAY(SELECT id FROM _sources JOIN _heights USING (source)
              WHERE is_sunken ORDER BY source));
    RETURN (SELECT count(height) FROM _heights);
END $$;
