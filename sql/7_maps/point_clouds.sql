-- Reading the returns of a LiDAR point cloud that lie in a ring just inside or just outside a
-- building's walls.

CREATE OR REPLACE FUNCTION arealinterp._check_point_cloud(layer arealinterp._layer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    usable boolean := false;
BEGIN
    IF layer.kind <> 'raster' THEN
        EXECUTE format(
            'SELECT bool_or(ST_Dimension(shape) = 0 AND ST_Zmflag(shape) >= 2)
             FROM (SELECT %I::geometry FROM %s given) sample (shape)', layer.shape_column,
            _rows_sql(layer.relation, ARRAY[layer.shape_column],
                      format('NOT %s(%I::%s)', _postgis('ST_IsEmpty'), layer.shape_column,
                             _postgis('geometry')), most => 1000))
        INTO usable;
    END IF;
    IF usable IS NOT TRUE THEN
        PERFORM _fail('data_exception', format('the %s holds no points with Z', layer.label),
            'Load a LAS or LAZ file, or make the points in a view with ST_MakePoint(x, y, z).');
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._metres_per_z(layer arealinterp._layer, z_unit text)
RETURNS float8 LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    facts record := _srid_facts(layer.srid);
BEGIN
    IF z_unit IS NULL AND NOT facts.in_degrees AND facts.metres <> 1 THEN
        PERFORM _note('notice', 'z_in_metres', format(
            'X and Y of the %s are not in metres, but Z was taken to be, as it is after load. '
            'If it is not, set z_unit.', layer.label));
    END IF;
    PERFORM _require_choice('z_unit', coalesce(z_unit, 'm'), 'm', 'ft', 'us-ft');
    RETURN CASE z_unit WHEN 'ft' THEN 0.3048 WHEN 'us-ft' THEN 1200 / 3937::float8 ELSE 1 END;
END $$;

-- A query of (class, spot, z) for the points within `margin` metres of the footprints' extent.
CREATE OR REPLACE FUNCTION arealinterp._cloud_sql(
    layer arealinterp._layer, class_column text, margin float8)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shape text := quote_ident(layer.shape_column);
    near text := _near_sql(layer, shape, margin);
    classes name := coalesce(_find_number_column(layer.relation, class_column), (
        SELECT min(column_name) FROM _columns(layer.relation)
        WHERE lower(column_name) = 'classification' AND category = 'N'));
BEGIN
    SELECT format(CASE WHEN declared ~ '\(Point' THEN '%s::geometry'
                       ELSE '(ST_Dump(%s::geometry)).geom' END, shape)
    INTO shape FROM _columns(layer.relation) WHERE column_name = layer.shape_column;
    layer.kind := 'geometry';
    RETURN format($sql$
        SELECT class, %s AS spot, ST_Z(dot) AS z
        FROM (%s) dots (class, dot)
        WHERE ST_Dimension(dot) = 0 AND NOT ST_IsEmpty(dot) OFFSET 0
        $sql$, _to_plane_sql(layer, 'dot'),
        _select_sql(_float_sql(layer.relation, classes) || ', ' || shape, layer.relation, near));
END $$;

-- Makes _ring_points (target, is_roof, class, spot, z) in one pass over the cloud, which needs no
-- index. Points meet footprints in square buckets, since a hash join is much quicker than a search
-- for each point.
CREATE OR REPLACE FUNCTION arealinterp._gather_returns(
    layer arealinterp._layer, class_column text, metres_per_z float8, wall float8, ring float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT
SET enable_mergejoin = off SET enable_nestloop = off AS $$
DECLARE
    margin constant float8 := wall + ring;
    cloud text := _cloud_sql(layer, class_column, margin);
    side float8 := (SELECT avg(ST_Perimeter(ST_Expand(geom, margin))) / 4 FROM _targets);
    buckets regclass;
    is_near boolean;
BEGIN
    PERFORM _progress('reading the points', 0.2);
    buckets := _share('buckets', format($sql$
        SELECT target, i::float8, j::float8, ST_XMin(box) AS west, ST_XMax(box) AS east,
               ST_YMin(box) AS south, ST_YMax(box) AS north, geom, ST_Boundary(geom) AS walls
        FROM _targets, ST_Expand(geom::box3d, %1$s) box,
        generate_series(floor(ST_XMin(box) / %2$s)::bigint, floor(ST_XMax(box) / %2$s)::bigint) i,
        generate_series(floor(ST_YMin(box) / %2$s)::bigint, floor(ST_YMax(box) / %2$s)::bigint) j
        $sql$, margin, side), pg_table_size(layer.relation));
    EXECUTE format('ANALYZE %s (i, j)', buckets);
    PERFORM _create_in_parallel('_ring_points', format($sql$
        SELECT target, ST_Distance(geom, spot) = 0 AS is_roof, class, spot, z * %3$s AS z
        FROM (SELECT target, geom, class, spot, z, ST_Distance(walls, spot) AS distance
              FROM (SELECT *, ST_X(spot) AS x, ST_Y(spot) AS y FROM (%1$s) cloud OFFSET 0) points
              JOIN %2$s ON i = floor(x / %4$s) AND j = floor(y / %4$s)
               AND x BETWEEN west AND east AND y BETWEEN south AND north OFFSET 0) pairs
        WHERE distance > %5$s AND distance <= %6$s AND abs(z) < 1e9
        $sql$, cloud, buckets, metres_per_z, side, wall, margin));
    PERFORM _drop(buckets::text);

    IF NOT EXISTS (SELECT FROM _ring_points) THEN
        EXECUTE format('SELECT EXISTS (SELECT FROM (%s) cloud WHERE spot && $1)', cloud)
        INTO is_near USING (SELECT ST_Expand(extent, margin) FROM _frame);
        IF NOT is_near THEN
            PERFORM _fail_elsewhere(layer);
        END IF;
    END IF;
END $$;

-- Makes _returns (target, is_roof, is_cut, x, y, z) from the points that suit their ring. An outer
-- ring `is_cut` if another building takes some of it.
--
-- Unclassified points stand in for the ground only in a cloud with no ground class, and for a roof
-- that has too few points of the building class.
CREATE OR REPLACE FUNCTION arealinterp._sift_returns(wall float8, ring float8, min_points integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ground constant float8[] := '{2, 8, 11}';  -- ASPRS: ground, model key points, road surface
    building constant float8 := 6;
    unclassified constant float8[] := '{0, 1, 12}';
    knows_ground boolean := EXISTS (SELECT FROM _ring_points WHERE class = ANY (ground));
BEGIN
    PERFORM _progress('sifting the points', 0.65);
    PERFORM _index_shapes('_targets');
    ANALYZE _ring_points (target, is_roof, class);
    PERFORM _new_map_table('_returns');
    INSERT INTO _returns
    WITH buildings AS MATERIALIZED (
        SELECT target, knows_roof,
               ARRAY(SELECT other.geom FROM _targets other
                     WHERE other.target <> s.target
                       AND ST_DWithin(other.geom, s.geom, 2 * wall + ring)) AS neighbours
        FROM (SELECT target, count(*) FILTER (WHERE is_roof AND class = building) >= min_points
              FROM _ring_points GROUP BY target) seen (target, knows_roof)
        JOIN _targets s USING (target))
    SELECT target, is_roof, NOT is_roof AND neighbours <> '{}' AS is_cut, ST_X(spot) AS x,
           ST_Y(spot) AS y, z
    FROM _ring_points JOIN buildings USING (target)
    WHERE CASE WHEN is_roof AND class = building THEN true
               WHEN is_roof AND knows_roof THEN false
               WHEN NOT is_roof AND knows_ground THEN class = ANY (ground)
               ELSE coalesce(class, 0) = ANY (unclassified) END
      AND (is_roof OR neighbours = '{}' OR NOT EXISTS (
          SELECT FROM unnest(neighbours) neighbour WHERE ST_Distance(neighbour, spot) <= wall));
    PERFORM _drop('_ring_points');
    ANALYZE _returns (target, is_roof, is_cut);
END $$;
