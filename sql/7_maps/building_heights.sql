-- Heights of buildings from a point cloud, as in the case study of Sridharan & Qiu (2013).

CREATE OR REPLACE FUNCTION arealinterp.building_heights(
    footprints regclass, points regclass, output text, keep text[] DEFAULT NULL,
    class_column text DEFAULT NULL, z_unit text DEFAULT NULL, wall float8 DEFAULT 0.3,
    ring float8 DEFAULT 0.6, min_points integer DEFAULT 3, footprint_id text DEFAULT NULL,
    footprint_geom text DEFAULT NULL, point_geom text DEFAULT NULL, if_exists text DEFAULT 'fail',
    search_path name[] DEFAULT current_schemas(false))
RETURNS bigint LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT answer
    FROM (SELECT footprints, points, output, keep, class_column, z_unit, wall, ring, min_points,
                 footprint_id, footprint_geom, point_geom, if_exists, search_path) given,
         _execute(NULL::bigint, 'building_heights', to_jsonb(given)) answer
$$;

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

CREATE OR REPLACE FUNCTION arealinterp._building_heights_plan(plan arealinterp._plan)
RETURNS arealinterp._plan LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    wall constant float8 := plan.arguments ->> 'wall';
    ring constant float8 := plan.arguments ->> 'ring';
BEGIN
    PERFORM _require(wall BETWEEN 0 AND 100, format('wall cannot be %s', wall),
        'Give metres, from 0 to 100.');
    PERFORM _require(ring > 0 AND ring <= 100, format('ring cannot be %s', ring),
        'Give metres, above 0 and up to 100.');
    PERFORM _require_positive('min_points', (plan.arguments -> 'min_points')::integer, false);
    plan.steps := '{_write_heights}';
    RETURN plan;
END $$;

-- Makes _levels (target, is_roof, points, z): the median of each ring, to a micrometre.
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
    PERFORM _scratch('_levels', 'target integer, is_roof boolean, points integer, z float8');
    INSERT INTO _levels
    WITH quartiles AS (
        SELECT target, percentile_cont('{0.25, 0.75}'::float8[]) WITHIN GROUP (ORDER BY z) AS q
        FROM _returns WHERE is_cut GROUP BY target
    ), moments AS (
        SELECT target, var_pop(x) + ridge AS xx, var_pop(y) + ridge AS yy, covar_pop(x, y) AS xy,
               covar_pop(x, z) AS xz, covar_pop(y, z) AS yz
        FROM _returns JOIN quartiles USING (target)
        WHERE is_cut AND z BETWEEN q[1] - 1.5 * (q[2] - q[1]) AND q[2] + 1.5 * (q[2] - q[1])
        GROUP BY target
    ), slopes AS MATERIALIZED (
        SELECT target, false AS is_roof, ST_X(middle) AS x0, ST_Y(middle) AS y0,
               (yy * xz - xy * yz) / (xx * yy - xy ^ 2) AS east,
               (xx * yz - xy * xz) / (xx * yy - xy ^ 2) AS north
        FROM moments JOIN _targets USING (target), ST_Centroid(geom) middle)
    SELECT target, is_roof, count(*)::integer AS points,
           round(1e6 * percentile_cont(0.5) WITHIN GROUP (
               ORDER BY z - coalesce(east * (x - x0) + north * (y - y0), 0))) / 1e6 AS z
    FROM _returns LEFT JOIN slopes USING (target, is_roof) GROUP BY target, is_roof;
END $$;

-- Makes _heights (target, height, ground, roof_points, ground_points), and returns how many of the
-- heights are known.
CREATE OR REPLACE FUNCTION arealinterp._measure_heights(min_points integer) RETURNS bigint
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _progress('measuring the buildings', 0.8);
    PERFORM _find_levels();
    PERFORM _scratch('_heights',
        'target integer, height float8, ground float8, is_sunken boolean, roof_points integer,
         ground_points integer');
    INSERT INTO _heights
    SELECT target, CASE WHEN roof > ground THEN round((roof - ground) * 1e6) / 1e6 END AS height,
           ground, roof <= ground AS is_sunken, roof_points, ground_points
    FROM (SELECT target, min(z) FILTER (WHERE is_roof AND points >= min_points) AS roof,
                 min(z) FILTER (WHERE NOT is_roof AND points >= min_points) AS ground,
                 min(points) FILTER (WHERE is_roof) AS roof_points,
                 min(points) FILTER (WHERE NOT is_roof) AS ground_points
          FROM _levels GROUP BY target) both_rings;
    PERFORM _note('warning', 'too_few_points',
        format('Buildings with under %s points on the roof or on the ground got no height. '
               'A wider ring finds more.', min_points),
        ARRAY(SELECT id FROM _targets LEFT JOIN _heights USING (target)
              WHERE is_sunken IS NULL ORDER BY target));
    PERFORM _note('warning', 'not_above_ground',
        'Buildings that are no higher than the ground around them got no height.',
        ARRAY(SELECT id FROM _targets JOIN _heights USING (target)
              WHERE is_sunken ORDER BY target));
    RETURN (SELECT count(height) FROM _heights);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._write_heights(plan arealinterp._plan) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    given record;
    outlines _layer;
    cloud _layer;
    columns text;
    measured bigint;
BEGIN
    SELECT * INTO given FROM jsonb_to_record(plan.arguments) AS (
        footprints regclass, points regclass, class_column text, z_unit text, wall float8,
        ring float8, min_points integer, footprint_id text, footprint_geom text, point_geom text);
    outlines :=
        _open_layer('footprint layer', given.footprints, given.footprint_geom, 'footprint_geom');
    cloud := _open_layer('point cloud', given.points, given.point_geom, 'point_geom');
    PERFORM _check_point_cloud(cloud);
    PERFORM _refuse_raster(outlines, 'Footprints must be polygons.');
    PERFORM _copy_targets(given.footprints, outlines, given.footprint_id, plan.keep, 'footprint');
    PERFORM _settle(plan, outlines, outlines, '_target_rows', kind => NULL);
    PERFORM _lay_out_targets();
    columns := _target_columns_sql(
        ARRAY['h.height', 'h.height * ST_Area(s.geom)', 'h.ground', 'coalesce(h.roof_points, 0)',
              'coalesce(h.ground_points, 0)'],
        '{height, volume, ground_elevation, roof_points, ground_points}');
    PERFORM _gather_returns(
        cloud, given.class_column, _metres_per_z(cloud, given.z_unit), given.wall, given.ring);
    PERFORM _sift_returns(given.wall, given.ring, given.min_points);
    measured := _measure_heights(given.min_points);
    PERFORM _publish(plan, format(
        'SELECT %s FROM _target_rows t LEFT JOIN _targets s USING (target)
         LEFT JOIN _heights h USING (target) ORDER BY target', columns), _target_key_count());
    RETURN format('SELECT %s::bigint', measured);
END $$;
