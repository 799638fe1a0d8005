-- The course of a guide layer's lines, where the sources are in another projection.
--
-- A road along a border has that border's vertices, whatever SRID it was stored in afterwards.
-- Tracing its edges as that SRID draws them would bend it off the border, and give it wholly to one
-- side. So edges of up to 10 km, or 0.1 degrees, are drawn straight in the sources' projection.

-- A line as it is `traced`, but with those edges `straight` that then lie along a source's border.
-- Each edge is judged alone, since a part knows only the zones near its own.
CREATE OR REPLACE FUNCTION arealinterp._course_by_sources(
    straight geometry, traced geometry, tolerance float8)
RETURNS geometry LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
BEGIN
    RETURN CASE WHEN ST_NPoints(straight) < ST_NPoints(traced) THEN (
        WITH points AS (
            SELECT path[1] AS line, path[2] AS place, geom
            FROM ST_DumpPoints(ST_Multi(ST_CollectionExtract(traced, 2)))
        ), edges AS (
            SELECT *, lead(place) OVER along AS last, lead(geom) OVER along AS stop
            FROM points WHERE geom IN (SELECT (ST_DumpPoints(straight)).geom)
            WINDOW along AS (PARTITION BY line ORDER BY place)
        ), bends AS (
            SELECT line, generate_series(place + 1, last - 1) AS place
            FROM edges e, ST_Centroid(ST_MakeLine(geom, stop)) middle
            WHERE last > place + 1 AND NOT ST_DWithin(traced, middle, tolerance / 2) AND EXISTS (
                SELECT FROM (SELECT geom FROM _sources UNION ALL SELECT geom FROM _bystanders) z,
                            ST_Boundary(z.geom) border
                WHERE z.geom && ST_Expand(middle, tolerance) AND ST_DWithin(border, stop, tolerance)
                  AND ST_DWithin(border, middle, tolerance)
                  AND ST_DWithin(border, e.geom, tolerance)))
        SELECT ST_Collect(course ORDER BY line)
        FROM (SELECT line, ST_MakeLine(geom ORDER BY place) AS course FROM points
              WHERE (line, place) NOT IN (TABLE bends) GROUP BY line) lines) ELSE traced END;
END $$;

-- As _by_route_sql, for a layer that may hold lines.
CREATE OR REPLACE FUNCTION arealinterp._course_sql(
    layer arealinterp._layer, shape text, route arealinterp._route)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    longest constant float8 := 10000;
    ground _plane := (SELECT plane FROM _survey);
    targets _layer := (SELECT target_layer FROM _survey);
    traced text := _by_route_sql(layer, shape, ground, route);
    course text;
BEGIN
    -- Borders are traced too on a plane that is not the sources' own. A seam cuts a true course.
    IF route.step IS NULL OR ground.pole < 'Infinity' OR _is_polar(ground)
        OR route.core IS NULL AND (route.destination).family <> 'centred' AND NOT _goes_whole(
            _lifted(ST_Segmentize(_region(_unscaled((SELECT extent FROM _frame), ground),
                                          route.destination), 1), (route.destination).meridian),
            route.destination)
    THEN
        RETURN traced;
    END IF;
    route.angle := longest / 5e4;
    route.step := CASE (route.origin).method WHEN 'longlat' THEN 0.1
                       ELSE longest / (route.origin).metres END;
    route.straight_step := NULL;
    course := _by_route_sql(layer, shape, ground, route);
    -- The targets' borders are traced, and so must be the lines that are stored as they are.
    IF (targets.srid, targets.kind) = (layer.srid, layer.kind) THEN
        PERFORM _index_shapes('_sources'), _index_shapes('_bystanders');
        course := format(
            '_course_by_sources(%s, %s, %s)', course, traced, _tolerance(layer, ground));
    END IF;
    RETURN format(
        'CASE ST_Dimension(%s::geometry) WHEN 1 THEN %s ELSE %s END', shape, course, traced);
END $$;
