-- The door through which every geometry comes: projected, repaired, and of the right kind.

-- A condition for the rows of a layer that are near the zones, or `margin` metres around them.
CREATE OR REPLACE FUNCTION arealinterp._near_sql(
    layer arealinterp._layer, shape text, margin float8 DEFAULT 0)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (SELECT _in_window_sql(layer, shape, _window(layer, plane, extent, margin))
            FROM _survey, _frame);
END $$;

-- SQL that brings the expression `shape` to the job's plane, or gives NULL if it is far from the
-- zones.
CREATE OR REPLACE FUNCTION arealinterp._to_plane_sql(layer arealinterp._layer, shape text)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (SELECT _by_route_sql(layer, shape, plane, _route_to_plane(layer, plane, extent))
            FROM _survey, _frame);
END $$;

-- Makes the scratch table `scratch` (<key>, id, class, weight, geom) from `query`, which selects
-- the same from the layer. `dimensions` are those allowed: 0 points, 1 lines, 2 polygons.
--
-- Ground far beyond `margin` metres of the sources is cut away, and takes its share of the weight,
-- unless that `is_density`. If no row is left, it returns the other kinds of shape that there were.
CREATE OR REPLACE FUNCTION arealinterp._read_shapes(
    layer arealinterp._layer, query text, scratch name, key name, dimensions integer[],
    margin float8 DEFAULT 0, is_density boolean DEFAULT false)
RETURNS text[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    wanted constant text := _kinds_in_words(dimensions);
    ground _plane := (SELECT plane FROM _survey);
    route _route;
    kept text := '1';
    ids text[];
    skipped_kinds text[];
    is_empty boolean;
BEGIN
    PERFORM _refuse_raster(layer, format('This layer must hold %s.', wanted));
    route := _route_to_plane(layer, ground, (SELECT extent FROM _frame), margin);
    IF route.step IS NOT NULL AND NOT is_density THEN
        kept := _by_core_sql('shape', route, '1', format(
            'CASE WHEN weight::float8 <> 0 THEN coalesce(_share_carried(%s, %L, %L), 1) ELSE 1 END',
            _flat_sql('shape', layer.kind, route), route, layer.kind = 'geography'));
    END IF;
    BEGIN
        PERFORM _scratch_as(scratch, format($sql$
            SELECT key AS %I, id, class, weight, geom, unusual OR NOT valid AS flawed,
                   -- Projecting can spoil a shape, and that is not the user's to mend.
                   unusual OR NOT valid AND NOT ST_IsValid(shape::geometry, 0) AS came_flawed
            FROM (SELECT key::integer, id::text, class::text, weight::float8 * %s AS weight, shape,
                         CASE WHEN NOT ST_IsEmpty(shape::geometry) THEN %s END AS geom,
                         _is_unusual(shape::geometry) AS unusual
                  FROM (%s) given (key, id, class, weight, shape) OFFSET 0) projected,
            LATERAL (SELECT ST_IsValid(geom, 0) OFFSET 0) checked (valid)
            WHERE geom IS NOT NULL OR ST_IsEmpty(shape::geometry) IS NOT FALSE
            $sql$, key, kept,
            CASE WHEN 1 = ANY (dimensions) THEN _course_sql(layer, 'shape', route)
                 ELSE _by_route_sql(layer, 'shape', ground, route) END, query));
    EXCEPTION WHEN internal_error THEN
        PERFORM _checked_extent(
            layer, format('SELECT shape FROM (%s) given (key, id, class, weight, shape)', query));
        PERFORM _fail('data_exception',
            format('the %s cannot be projected: %s', layer.label, SQLERRM),
            'Check its SRID, or keep only the rows near the sources with a view.');
    END;

    EXECUTE format($sql$
        WITH repaired AS (
            UPDATE %I SET geom = _repaired(geom) WHERE flawed RETURNING %I, id, geom, came_flawed)
        SELECT ARRAY(SELECT id FROM repaired WHERE came_flawed AND NOT ST_IsEmpty(geom)
                     ORDER BY %2$I)
        $sql$, scratch, key)
    INTO ids;
    PERFORM _note('notice', 'geometry_repaired',
        format('Invalid, curved, Z/M or collection geometries of the %s were repaired.',
               layer.label),
        ids);

    EXECUTE format($sql$
        WITH skipped AS (
            DELETE FROM %I WHERE geom IS NULL OR ST_IsEmpty(geom) OR ST_Dimension(geom) <> ALL ($1)
            RETURNING %I, id, geom)
        SELECT array_agg(id ORDER BY %2$I),
               array_agg(DISTINCT _kinds_in_words(ARRAY[ST_Dimension(geom)]))
                   FILTER (WHERE NOT ST_IsEmpty(geom))
        FROM skipped
        $sql$, scratch, key)
    INTO ids, skipped_kinds USING dimensions;
    PERFORM _note('warning', 'geometry_skipped', format(
        'Rows of the %s were skipped, since their geometry is NULL, empty or holds no %s.',
        layer.label, wanted), coalesce(ids, '{}'));
    EXECUTE format('SELECT NOT EXISTS (SELECT FROM %I)', scratch) INTO is_empty;
    RETURN CASE WHEN is_empty THEN coalesce(skipped_kinds, '{}') END;
END $$;
