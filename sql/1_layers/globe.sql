-- The antimeridian and the poles, for coordinates whose x is proportional to longitude. The world
-- runs from -`half` to `half` in x, and from -`pole` to `pole` in y.

CREATE OR REPLACE FUNCTION arealinterp._is_wider(shape geometry, width float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN ST_XMax(shape) - ST_XMin(shape) > width;

-- A quick test, which spares most wide shapes being taken apart.
CREATE OR REPLACE FUNCTION arealinterp._may_jump(shape geometry, half float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN _is_wider(shape, half)
    AND ST_NPoints(ST_Segmentize(shape, half)) > ST_NPoints(ST_Segmentize(shape, 1e6 * half));

-- A line whose x runs on past the edge of the world, where it jumped to the other side.
--
-- In a `dense` line every edge is short, so a long one is a jump. Otherwise an edge may be as long
-- as it looks: it is a jump only if it spans over 270 degrees, and is not a whole parallel.
CREATE OR REPLACE FUNCTION arealinterp._unwrapped(line geometry, half float8, dense boolean)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    WITH steps AS (
        SELECT x, y, (x - lag(x) OVER ()) / (2 * half) AS laps
        FROM (SELECT ST_X(geom), ST_Y(geom) FROM ST_DumpPoints(line) OFFSET 0) corners (x, y))
    SELECT CASE WHEN _may_jump(line, half) THEN ST_MakeLine(ARRAY(
        SELECT ST_MakePoint(x - 2 * half * coalesce(sum(CASE
            WHEN dense OR abs(laps) BETWEEN 0.75 AND 1 - 1e-9 THEN round(laps) END
        ) OVER (ROWS UNBOUNDED PRECEDING), 0), y)
        FROM steps))
        WHEN ST_Dimension(line) = 2 THEN ST_ExteriorRing(line) ELSE line END
$$;

-- The ground inside an unwrapped ring. One that ends a lap from its start goes round a pole.
CREATE OR REPLACE FUNCTION arealinterp._enclosed(ring geometry, pole float8) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT ST_CollectionExtract(ST_MakeValid(ST_MakePolygon(CASE
        WHEN ST_IsClosed(ring) THEN ring
        ELSE ST_MakeLine(ARRAY[ring, ST_MakePoint(ST_X(ST_EndPoint(ring)), y),
                               ST_MakePoint(ST_X(ST_StartPoint(ring)), y), ST_StartPoint(ring)])
        END)), 3)
    FROM (SELECT pole * sign(ST_YMin(ring) + ST_YMax(ring))) nearer (y)
$$;

-- Moves a shape east by `turn`, and whatever then lies past the edge back into the world.
CREATE OR REPLACE FUNCTION arealinterp._folded(shape geometry, half float8, turn float8)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN ST_XMax(moved) > half * (1 + 1e-12) THEN ST_WrapX(moved, half, -2 * half)
                ELSE moved END
    FROM floor((ST_XMin(shape) + turn + half) / (2 * half) + 1e-12) laps,
         ST_Translate(shape, turn - 2 * half * coalesce(laps, 0), 0) moved
$$;

-- Takes a shape apart, and puts each ring, line or point where it belongs.
CREATE OR REPLACE FUNCTION arealinterp._rewrapped(
    shape geometry, half float8, pole float8, dense boolean, turn float8)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT ST_SetSRID(ST_Union(CASE ST_Dimension(single.geom)
        WHEN 0 THEN _folded(single.geom, half, turn)
        WHEN 1 THEN _folded(_unwrapped(single.geom, half, dense), half, turn)
        ELSE (SELECT ST_Difference(
                  ST_Union(ground) FILTER (WHERE ring.path[1] = 0),
                  coalesce(ST_Union(ground) FILTER (WHERE ring.path[1] > 0), 'POLYGON EMPTY'))
              FROM ST_DumpRings(single.geom) ring,
                   _folded(_enclosed(_unwrapped(ring.geom, half, dense), pole), half, turn) ground)
        END), ST_SRID(shape))
    FROM ST_Dump(ST_SetSRID(shape, 0)) single WHERE NOT ST_IsEmpty(single.geom)
$$;

-- A shape with no edge that jumps across the world, which is `turned` by 180 degrees if asked.
CREATE OR REPLACE FUNCTION arealinterp._on_world(
    shape geometry, half float8, pole float8, dense boolean, turned boolean DEFAULT false)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN _may_jump(shape, half) OR turned AND ST_XMin(shape) < 0 AND ST_XMax(shape) > 0
        THEN _rewrapped(shape, half, pole, dense, half * turned::integer)
    WHEN turned THEN ST_Translate(shape, CASE WHEN ST_XMax(shape) > 0 THEN -half ELSE half END, 0)
    ELSE shape END;
