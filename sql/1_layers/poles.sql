-- The plane for sources in degrees that reach a pole: the azimuthal equal-area map centred on it.
-- The cylinder that serves elsewhere draws the pole as a line, and bends every edge near it.

-- The latitude beyond which the cylinder is a poor plane.
CREATE OR REPLACE FUNCTION arealinterp._polar_latitude() RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN 85;

-- The SRID of the polar plane for the shapes in degrees that `shapes` selects, or NULL if they near
-- no pole or lie too far round the globe from it.
CREATE OR REPLACE FUNCTION arealinterp._polar_srid(
    layer arealinterp._layer, shapes text, extent geometry)
RETURNS integer LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    south float8 := ST_YMin(extent);
    north float8 := ST_YMax(extent);
BEGIN
    -- A ring round a pole, or a great circle past one, comes nearer to it than any vertex.
    IF _is_wider(extent, 90) AND greatest(-south, north) BETWEEN 45 AND _polar_latitude() THEN
        EXECUTE format($sql$
            SELECT least($1, min(ST_YMin(whole))), greatest($2, max(ST_YMax(whole)))
            FROM (SELECT _on_world(ST_ForceSFS(ST_Force2D(%s)), 180, 90, $3)
                  FROM (%s) given (shape) WHERE _is_wider(shape::geometry, 90)) wide (whole)
            $sql$, CASE layer.kind WHEN 'geography' THEN 'ST_Segmentize(shape, 1e5)::geometry'
                                   ELSE 'shape' END, shapes)
        INTO south, north USING south, north, layer.kind = 'geography';
    END IF;
    -- Another datum has its poles elsewhere.
    RETURN CASE WHEN greatest(-south, north) <= _polar_latitude() THEN NULL
                WHEN (_projection_of(layer.srid)).is_shifted THEN NULL
                WHEN south >= -30 THEN 6931 WHEN north <= 30 THEN 6932 END;
END $$;

-- A line on a polar plane, with vertices so close that it keeps within `sag` of its course when it
-- is drawn in degrees. Edges are halved, so neighbours get the same vertices to the last bit.
CREATE OR REPLACE FUNCTION arealinterp._halved_near_pole(line geometry, sag float8)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    WITH RECURSIVE edges (start, span, x0, y0, x1, y1) AS (
        SELECT path[1]::float8, 1::float8, lag(ST_X(geom)) OVER (), lag(ST_Y(geom)) OVER (),
               ST_X(geom), ST_Y(geom)
        FROM ST_DumpPoints(line)
        UNION ALL
        SELECT halves.*
        FROM edges, LATERAL (SELECT (x0 + x1) / 2, (y0 + y1) / 2) middle (x, y),
        LATERAL (VALUES (start, span / 2, x0, y0, x, y),
                        (start + span / 2, span / 2, x, y, x1, y1)) halves
        WHERE (x1 - x0) ^ 2 + (y1 - y0) ^ 2 > greatest(4 * sag * sqrt(x ^ 2 + y ^ 2), 1e-4))
    SELECT ST_MakeLine(ST_MakePoint(x1, y1) ORDER BY stop)
    FROM (SELECT DISTINCT start + span, x1, y1 FROM edges) ends (stop, x1, y1)
$$;

CREATE OR REPLACE FUNCTION arealinterp._dense_near_pole(shape geometry, sag float8)
RETURNS geometry LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT coalesce(ST_SetSRID(ST_CollectionHomogenize(ST_Collect(CASE ST_Dimension(single.geom)
        WHEN 0 THEN single.geom
        WHEN 1 THEN _halved_near_pole(single.geom, sag)
        ELSE (SELECT ST_MakePolygon(rings[1], rings[2:])
              FROM (SELECT array_agg(_halved_near_pole(ST_ExteriorRing(geom), sag) ORDER BY path)
                    FROM ST_DumpRings(single.geom)) halved (rings)) END)), ST_SRID(shape)), shape)
    FROM ST_Dump(ST_SetSRID(shape, 0)) single WHERE NOT ST_IsEmpty(single.geom)
$$;

-- Whether a projection has a pole at its origin.
CREATE OR REPLACE FUNCTION arealinterp._is_on_pole(projection arealinterp._projection)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN (projection).method IN ('laea', 'stere', 'aeqd') THEN 89.9999 < abs(ST_Y(
    ST_Transform(ST_SetSRID(ST_MakePoint(0, 0), (projection).srid), 4326))) ELSE false END;

-- A shape on a polar plane, in degrees. It is split at the antimeridian.
CREATE OR REPLACE FUNCTION arealinterp._from_polar_plane(
    shape geometry, plane arealinterp._plane, srid integer)
RETURNS geometry LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    rim constant float8 := 1.27e7;  -- a little short of the other pole
BEGIN
    IF _reach(shape) > rim / 2 THEN
        shape := ST_CollectionExtract(
            ST_Intersection(shape, ST_Buffer(ST_MakePoint(0, 0), rim)), ST_Dimension(shape) + 1);
    END IF;
    shape := _dense_near_pole(shape, 0.1);
    RETURN _valid(_on_world(ST_Transform(ST_SetSRID(shape, plane.srid), srid), 180, 90, true));
END $$;
