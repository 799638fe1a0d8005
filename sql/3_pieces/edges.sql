-- Small facts about shapes on the plane, inlined into the queries that use them.

CREATE OR REPLACE FUNCTION arealinterp._edges(shape geometry)
RETURNS TABLE (x0 float8, y0 float8, x1 float8, y1 float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT x0, y0, x1, y1
    FROM (SELECT lag(x) OVER () AS x0, lag(y) OVER () AS y0, x AS x1, y AS y1, place
          FROM (SELECT ST_X(geom), ST_Y(geom), path[cardinality(path)]
                FROM ST_DumpPoints(shape) OFFSET 0) corners (x, y, place)) steps
    WHERE place > 1;
END;

-- A line's length in metres on the ground.
CREATE OR REPLACE FUNCTION arealinterp._ground_length(line geometry, plane arealinterp._plane)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN (plane).pole = 'Infinity' AND NOT _is_at_pole((plane).parallel)
THEN ST_Length(line) ELSE (
    SELECT sum(ground)
    FROM _edges(line), _ground_step((x0 + x1) / 2, (y0 + y1) / 2, x1 - x0, y1 - y0,
                                    (plane).pole, (plane).parallel)
) END;

-- How far rounding can move a shape's border: some units in the last place.
CREATE OR REPLACE FUNCTION arealinterp._rounding_width(shape geometry) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 4e-15 * greatest(-ST_XMin(shape), ST_XMax(shape), -ST_YMin(shape), ST_YMax(shape));

-- The area that it can add to the shape.
CREATE OR REPLACE FUNCTION arealinterp._rounding_area(shape geometry) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN _rounding_width(shape) * ST_Perimeter(shape);

-- A polygon that is the same as `shape` within `box`. The quick cut can leave an invalid ring, as
-- where a hole touches the shell.
CREATE OR REPLACE FUNCTION arealinterp._clipped(shape geometry, box box2d) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (SELECT CASE WHEN (ST_IsValidDetail(cut)).valid THEN cut ELSE shape END
        FROM ST_ClipByBox2D(shape, box) cut);

-- Cutting a detailed polygon to the box of a simple one makes their overlay much cheaper. Between
-- polygons of like detail it costs more than it saves.
CREATE OR REPLACE FUNCTION arealinterp._trimmed(detailed geometry, simple geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ST_NPoints(detailed) > 4 * ST_NPoints(simple) + 64
    THEN _clipped(detailed, ST_Expand(Box2D(simple), (ST_XMax(simple) - ST_XMin(simple)) / 61.7))
    ELSE detailed END;

-- The ground that two polygons share.
CREATE OR REPLACE FUNCTION arealinterp._intersection(one geometry, other geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_CollectionExtract(ST_Intersection(_trimmed(one, other), _trimmed(other, one)), 3);
