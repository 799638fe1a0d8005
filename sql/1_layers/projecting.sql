-- Bringing a layer's shapes to the plane, and results back from it.

-- A shape on the plane, in the plane's SRID. If the plane wraps, x runs on past 180 degrees.
CREATE OR REPLACE FUNCTION arealinterp._unscaled(shape geometry, plane arealinterp._plane)
RETURNS geometry LANGUAGE sql STABLE PARALLEL SAFE
RETURN ST_SetSRID(ST_Affine(shape, 1 / (plane).scale_x, 0, 0, 1 / (plane).scale_y,
                            CASE WHEN (plane).wraps THEN ST_X(_equal_area_corner()) ELSE 0 END, 0),
                  (plane).srid);

CREATE OR REPLACE FUNCTION arealinterp._fail_mixed_with_no_srid(
    layer arealinterp._layer, source_srid integer)
RETURNS void LANGUAGE sql PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT _fail('data_exception',
        format('the %s has SRID %s, but the source has %s', layer.label, layer.srid,
               CASE source_srid WHEN 0 THEN 'SRID 0' ELSE 'a known SRID' END),
        'SRID 0 works only if every layer has it. Set the real one with UpdateGeometrySRID.')
$$;

-- Whether a layer's coordinates are those of the plane, but for their unit.
CREATE OR REPLACE FUNCTION arealinterp._is_on_plane(
    layer arealinterp._layer, plane arealinterp._plane)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF (layer.srid = 0) <> (plane.srid = 0) THEN
        PERFORM _fail_mixed_with_no_srid(layer, plane.srid);
    END IF;
    RETURN layer.srid = plane.srid AND plane.pole = 'Infinity';
END $$;

-- The route from a layer to a plane, for the shapes near `box` on it, or for all if that is NULL.
-- It has no origin if the layer needs no projecting.
CREATE OR REPLACE FUNCTION arealinterp._route_to_plane(
    layer arealinterp._layer, plane arealinterp._plane, box geometry, margin float8 DEFAULT 0)
RETURNS arealinterp._route LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    ground _projection;
BEGIN
    IF _is_on_plane(layer, plane) THEN
        RETURN NULL;
    END IF;
    ground := _projection_of(plane.srid);
    RETURN _route_between(_projection_of(layer.srid), ground,
                          _widened(_region(_unscaled(box, plane), ground), 2 * margin), plane.step);
END $$;

-- SQL that brings the expression `shape` to a plane, by a route from _route_to_plane.
CREATE OR REPLACE FUNCTION arealinterp._by_route_sql(
    layer arealinterp._layer, shape text, plane arealinterp._plane, route arealinterp._route)
RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    shape := CASE WHEN route.step IS NULL THEN _flat_sql(shape, layer.kind, route)
                  ELSE _carried_sql(shape, layer.kind, route) END;
    IF plane.wraps THEN
        shape := format('_on_world(%s, %s, %s, true, true)', shape, ST_X(_equal_area_corner()),
                        ST_Y(_equal_area_corner()));
    END IF;
    IF plane.scale_x <> 1 THEN
        shape := format('ST_Scale(%s, %s, %s)', shape, plane.scale_x, plane.scale_y);
    END IF;
    RETURN format('ST_SetSRID(%s, 0)', shape);
END $$;

-- A shape on the plane, in the coordinates of the sources that the plane was chosen for.
CREATE OR REPLACE FUNCTION arealinterp._from_plane(
    shape geometry, plane arealinterp._plane, srid integer)
RETURNS geometry LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF _is_polar(plane) AND srid <> plane.srid THEN
        RETURN _from_polar_plane(shape, plane, srid);
    END IF;
    shape := ST_SetSRID(ST_Scale(shape, 1 / plane.scale_x, 1 / plane.scale_y), plane.srid);
    IF srid = plane.srid AND NOT plane.wraps THEN
        RETURN shape;
    END IF;
    shape := ST_Segmentize(shape, 2000 / plane.scale_x);
    IF plane.wraps THEN
        shape := ST_WrapX(ST_Translate(ST_Transform(shape, 4326), 180, 0), 180, -360);
    END IF;
    shape := ST_Transform(shape, srid);
    -- A Mercator map may have its seam anywhere on the plane.
    RETURN CASE WHEN _may_jump(shape, 1e7) THEN _unjumped(shape, _projection_of(srid), true)
                ELSE shape END;
END $$;
