-- Hairlines: the slivers between two borders that were drawn as one, and that rounding or
-- projecting has moved apart. They are known by their width alone, since a small area may hold
-- everybody.

-- Whether a polygon is nowhere wider than `width`.
CREATE OR REPLACE FUNCTION arealinterp._is_hairline(shape geometry, width float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ST_Area(shape) > width * ST_Perimeter(shape) THEN false
            WHEN ST_Area(shape) <= _rounding_area(shape) THEN true
            ELSE ST_IsEmpty(ST_Buffer(shape, -width / 2)) END;

-- Whether the intersection of two polygons is more than a hairline. `smaller` is the area of the
-- smaller one, which may itself be as thin as that.
CREATE OR REPLACE FUNCTION arealinterp._is_overlap(shape geometry, smaller float8, width float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Area(shape) > smaller / 2 OR NOT ST_IsEmpty(shape) AND NOT _is_hairline(shape, width);

-- A polygon without the hairlines that trail from it or lie apart from it.
CREATE OR REPLACE FUNCTION arealinterp._shaved(shape geometry, width float8) RETURNS geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    body geometry;
BEGIN
    IF ST_MinimumClearance(shape) > width THEN
        RETURN shape;
    END IF;
    body := ST_Buffer(ST_Buffer(shape, -width / 2, 'join=mitre'), width / 2, 'join=mitre');
    RETURN CASE WHEN ST_Perimeter(shape) - ST_Perimeter(body) > 10 * width AND NOT ST_IsEmpty(body)
                 AND abs(ST_Area(shape) - ST_Area(body)) <= width * ST_Perimeter(shape)
                THEN body ELSE shape END;
END $$;

-- The ground that a polygon's long edges `near` a place may sweep when they are drawn straight in
-- another projection. An edge of length L bends by up to about L^2 / 4R in its middle, and less
-- towards its ends, so it stays within a rhombus twice as wide. Over 50 m is taken to be meant.
CREATE OR REPLACE FUNCTION arealinterp._bends(shape geometry, near geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT ST_Union(ST_MakePolygon(ST_MakeLine(ARRAY[
        ST_MakePoint(x0, y0), ST_MakePoint(x + (y1 - y0) * bend, y - (x1 - x0) * bend),
        ST_MakePoint(x1, y1), ST_MakePoint(x - (y1 - y0) * bend, y + (x1 - x0) * bend),
        ST_MakePoint(x0, y0)])))
    -- Simplifying undoes the vertices that were added for projecting.
    FROM _edges(ST_Simplify(shape, 5, true)),
    LATERAL (SELECT (x0 + x1) / 2, (y0 + y1) / 2, sqrt((x1 - x0) ^ 2 + (y1 - y0) ^ 2)
    ) middle (x, y, span),
    LATERAL (SELECT least(span / (2 * 6371000), 50 / nullif(span, 0))) b (bend)
    WHERE span > 100
      AND near && ST_Expand(ST_MakeLine(ST_MakePoint(x0, y0), ST_MakePoint(x1, y1)), 50)
$$;
