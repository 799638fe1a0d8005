-- Every job is measured on one plane, in metres and with SRID 0.
--
-- A projected source keeps its own projection. Longitude/latitude, Mercator and their kin go to
-- EPSG:6933, which keeps areas true everywhere and parallels straight. That is then stretched to
-- keep shapes true at the sources' middle latitude, and turned by 180 degrees ("wraps") if the
-- sources lie near the antimeridian. Sources that reach a pole have a plane of their own: see
-- poles.sql.

CREATE OR REPLACE FUNCTION arealinterp._srid_facts(
    wanted integer, OUT in_degrees boolean, OUT distorts_area boolean, OUT metres float8)
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    wkt text;
    proj text;
BEGIN
    SELECT srtext, proj4text INTO wkt, proj FROM spatial_ref_sys WHERE srid = wanted;
    in_degrees := (proj LIKE '%+proj=longlat%' OR proj LIKE '%+proj=latlong%' OR wkt LIKE 'GEOG%')
        IS TRUE;
    distorts_area := (in_degrees OR proj ~ '\+proj=(merc|webmerc|eqc|mill)\M'
        OR wkt LIKE ANY ('{%[\"Mercator%, %[\"Popular%}')
           AND wkt ~ '(PROJECTION|METHOD)\["(Mercator|Popular.Visualisation)') IS TRUE;
    metres := CASE WHEN in_degrees THEN 111320 ELSE coalesce(
        substring(proj FROM '\+to_meter=([\d.]+)')::float8,
        CASE split_part(split_part(proj, '+units=', 2), ' ', 1)
            WHEN 'm' THEN 1 WHEN 'ft' THEN 0.3048 WHEN 'us-ft' THEN 1200 / 3937::float8 END,
        substring(wkt FROM '.*UNIT\["[^"]*", *([\d.]+)')::float8,
        1) END;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._looks_like_degrees(extent geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_XMin(extent) >= -360.001 AND ST_XMax(extent) <= 360.001
   AND ST_YMin(extent) >= -90.001 AND ST_YMax(extent) <= 90.001;

-- The extent of the shapes that `query` selects, if they can belong to the layer's SRID, and the
-- sum and the mean of their boxes' perimeters, in degrees.
CREATE OR REPLACE FUNCTION arealinterp._checked_extent(
    layer arealinterp._layer, query text, are_sources boolean DEFAULT false,
    OUT extent geometry, OUT perimeter float8, OUT mean_perimeter float8)
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    facts record := _srid_facts(layer.srid);
    mean_area float8;
    likeness text;
BEGIN
    EXECUTE format($sql$
        SELECT ST_MakeBox2D(ST_MakePoint(min(ST_XMin(box)), min(ST_YMin(box))),
                            ST_MakePoint(max(ST_XMax(box)), max(ST_YMax(box)))),
               avg(width * height), sum(around), avg(around)
        FROM (%s) shapes (shape), Box3D(shape::geometry) box,
        LATERAL (SELECT ST_XMax(box) - ST_XMin(box), ST_YMax(box) - ST_YMin(box)) s (width, height),
        -- A shape is much smaller than its box if it jumps across the antimeridian, has polygons on
        -- both sides of a seam, or is in degrees near a pole.
        LATERAL (SELECT least(
            2 * (least(width * $1, abs(360 - width * $1)) * CASE
                WHEN $2 AND greatest(ST_YMin(box), -ST_YMax(box)) BETWEEN 84 AND 90
                THEN least(1, 10 * cosd(greatest(ST_YMin(box), -ST_YMax(box)))) ELSE 1 END
                + height * $1),
            CASE WHEN width * $1 > 10 THEN nullif(ST_Perimeter(shape::geometry), 0) * $1 END)
        ) p (around)
        $sql$, query)
    INTO extent, mean_area, perimeter, mean_perimeter USING facts.metres / 111320, facts.in_degrees;
    IF extent IS NULL THEN
        PERFORM _fail_empty(layer);
    END IF;
    likeness := CASE
        WHEN facts.in_degrees AND NOT _looks_like_degrees(extent)
            THEN 'metres or feet, or swapped axes, not degrees'
        WHEN _reach(extent) = 'Infinity' THEN 'the result of a failed projection'
        WHEN facts.in_degrees OR layer.srid = 0 THEN NULL
        WHEN _reach(extent) * facts.metres > 1e8 THEN 'another unit'
        -- No source zone is the size of a room, unless it is a toy drawn at the origin. Other
        -- layers in disguise give themselves away by missing the sources.
        WHEN are_sources AND _looks_like_degrees(extent) AND mean_area > 0
            AND ST_Distance(extent, ST_MakePoint(0, 0)) > CASE
                WHEN mean_area < 0.99 THEN 10 WHEN mean_area < 99 THEN 30 END
            THEN 'degrees, as in SRID 4326' END;
    IF likeness IS NOT NULL THEN
        PERFORM _fail('data_exception',
            format('the coordinates of the %s, %s, cannot belong to SRID %s',
                   layer.label, Box2D(ST_SnapToGrid(extent, 0.0001)), layer.srid),
            format('The SRID is the likely cause: these look like %s. Set the real one with '
                   'ST_SetSRID or UpdateGeometrySRID.', likeness));
    END IF;
    extent := ST_SetSRID(extent, layer.srid);
END $$;

-- The largest coordinate, which sets the size of rounding errors.
CREATE OR REPLACE FUNCTION arealinterp._reach(box box3d) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(-ST_XMin(box), ST_XMax(box), -ST_YMin(box), ST_YMax(box));

-- Chooses the plane for the source zones, whose geometry `shapes` selects.
CREATE OR REPLACE FUNCTION arealinterp._choose_plane(
    layer arealinterp._layer, shapes text, are_zones boolean DEFAULT true)
RETURNS arealinterp._plane LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    eccentricity_squared constant float8 := 0.00669438;  -- of WGS 84
    facts record := _srid_facts(layer.srid);
    boxes record := _checked_extent(layer, shapes, are_sources => are_zones);
    -- Many large zones would get millions of vertices, for a precision that they do not have.
    step float8 := greatest(0.001, least(0.1, boxes.perimeter / 5e4, boxes.mean_perimeter / 40));
    extent geometry := boxes.extent;
    polar_srid integer;
    pole float8;
    middle float8;
    latitude float8;
    parallel float8;
    stretch float8;
BEGIN
    IF NOT facts.distorts_area THEN
        RETURN (layer.srid, false, facts.metres, facts.metres, 'Infinity'::float8, 1::float8,
                1e-6::float8, step)::_plane;
    END IF;
    IF facts.in_degrees THEN
        polar_srid := _polar_srid(layer, shapes, extent);
    ELSE
        extent := ST_Transform(extent, 4326);
    END IF;
    IF polar_srid IS NOT NULL THEN
        step := greatest(step, 0.005);
        RETURN (polar_srid, false, 1::float8, 1::float8, 'Infinity'::float8, 0::float8, _sag(step),
                step)::_plane;
    END IF;
    latitude := greatest(-89.999, least(89.999, (ST_YMin(extent) + ST_YMax(extent)) / 2));
    pole := ST_Y(_equal_area_corner());
    middle := ST_Y(ST_Transform(ST_SetSRID(ST_MakePoint(0, latitude), 4326), 6933));
    parallel := sqrt(1 - (middle / pole) ^ 2);
    -- The ratio of this parallel's length to that of 30 degrees, where EPSG:6933 is true.
    stretch := cosd(latitude) / sqrt(1 - eccentricity_squared * sind(latitude) ^ 2)
        / (cosd(30) / sqrt(1 - eccentricity_squared / 4));
    -- Edges bend more on a plane for high latitudes, and shorter steps make up for it.
    RETURN (6933, _lies_across_antimeridian(layer, shapes, boxes.extent), stretch, 1 / stretch,
            pole / stretch, parallel, _sag(step) * greatest(1, 0.01 / parallel),
            step * sqrt(greatest(parallel, 0.01)))::_plane;
END $$;

-- Whether shapes in a cylinder's coordinates lie closer together if the world is cut at Greenwich.
CREATE OR REPLACE FUNCTION arealinterp._lies_across_antimeridian(
    layer arealinterp._layer, shapes text, extent geometry)
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    projection _projection := _projection_of(layer.srid);
    degrees float8 := 360 / projection.lap;
    greenwich float8 := ST_X(ST_Transform(ST_SetSRID(ST_MakePoint(0, 0), 4326), layer.srid));
    answer boolean;
BEGIN
    IF _reach(ST_Scale(ST_Translate(extent, -greenwich, 0), degrees, 0)) <= 170
        AND (ST_XMax(extent) - ST_XMin(extent)) * degrees <= 180
    THEN
        RETURN false;
    END IF;
    EXECUTE format($sql$
        SELECT span[2] <= span[1] + 1e-5 AND span[2] < 342
        FROM (SELECT array_agg(span ORDER BY cut) FROM (
            SELECT cut, least(360, max(start + width) - min(start))
                        + CASE WHEN max(start + width) > 360 + 1e-9 THEN 360 ELSE 0 END AS span
            FROM (SELECT shape::geometry FROM (%s) given (shape)) shapes (shape),
            ST_Dump(CASE WHEN _is_wider(shape, $1 / 2)
                THEN _unjumped(ST_ForceSFS(ST_Force2D(shape)), $4, $5)
                ELSE ST_BoundingDiagonal(shape, true) END) singles (path, box),
            unnest('{-180, 0}'::integer[]) cut,
            LATERAL (SELECT (ST_XMin(box) - $3) * $2 - cut, (ST_XMax(box) - ST_XMin(box)) * $2
            ) sides (west, width),
            LATERAL (SELECT west - 360 * floor(west / 360 + 1e-12)) lapped (start)
            GROUP BY cut) by_cut) spans (span)
        $sql$, shapes)
    INTO answer USING projection.lap, degrees, greenwich, projection, layer.kind = 'geography';
    RETURN answer IS TRUE;
END $$;

-- How far a projected edge may stray from its chords, in metres, if it gets a vertex every `step`
-- degrees. An arc of a great circle strays by R step^2 / 8, which is 6 mm at 0.005 degrees.
-- Changes of datum do not round-trip much better, so shorter steps are allowed the same.
CREATE OR REPLACE FUNCTION arealinterp._sag(step float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN 0.01 * greatest(1, step / 0.005) ^ 2;

-- A polar plane keeps shapes true on a parallel of no length.
CREATE OR REPLACE FUNCTION arealinterp._is_at_pole(parallel float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN parallel = 0;

-- Not for a standard body that reads a field of the plane: Citus takes that for a circle.
CREATE OR REPLACE FUNCTION arealinterp._is_polar(plane arealinterp._plane) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN _is_at_pole((plane).parallel);

-- How far apart, in metres on the plane, two borders that were drawn as one may come to lie when
-- they do not share their vertices. They are borders of the sources, or of this layer.
CREATE OR REPLACE FUNCTION arealinterp._tolerance(
    layer arealinterp._layer, plane arealinterp._plane)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN (layer).srid = (plane).srid OR (plane).pole < 'Infinity'
                OR _is_at_pole((plane).parallel) THEN (plane).tolerance
            -- A projection adds bends and a scale of its own.
            ELSE 2 * _sag((plane).step) END;

-- Where the antimeridian meets the north pole in EPSG:6933.
CREATE OR REPLACE FUNCTION arealinterp._equal_area_corner() RETURNS geometry
LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT ST_Transform(ST_SetSRID(ST_MakePoint(180, 90), 4326), 6933)
$$;

-- At height y, a metre on the plane is this many metres east-west, and the inverse north-south.
-- The last factor is for the ellipsoid, to first order in its eccentricity squared.
CREATE OR REPLACE FUNCTION arealinterp._stretch(y float8, pole float8, parallel float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sqrt(greatest(1 - (y / pole) ^ 2, 1e-12)) / parallel
    * (1 - 0.00669438 / 6 * ((y / pole) ^ 2 - (1 - parallel ^ 2)));

-- At (x, y), a metre on a polar plane is this many metres east-west, and the inverse north-south.
-- The radius is that of the ellipsoid's curvature at a pole.
CREATE OR REPLACE FUNCTION arealinterp._polar_stretch(x float8, y float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sqrt(greatest(1 - (x * x + y * y) / (2 * 6399594::float8) ^ 2, 1e-12));

-- The length on the ground of a short step (dx, dy) whose middle is at (x, y) on the plane.
CREATE OR REPLACE FUNCTION arealinterp._ground_step(
    x float8, y float8, dx float8, dy float8, pole float8, parallel float8)
RETURNS TABLE (ground float8) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT sqrt((east * k) ^ 2 + (north / k) ^ 2)
    FROM (SELECT dx, dy, _stretch(y, pole, parallel) WHERE NOT _is_at_pole(parallel)
          UNION ALL
          SELECT dy * cos(atan2(y, x)) - dx * sin(atan2(y, x)),
                 dx * cos(atan2(y, x)) + dy * sin(atan2(y, x)), _polar_stretch(x, y)
          WHERE _is_at_pole(parallel)) step (east, north, k);
END;

-- The area within `metres` on the ground of a shape on the plane.
CREATE OR REPLACE FUNCTION arealinterp._buffered(
    shape geometry, metres float8, plane arealinterp._plane, style text DEFAULT '')
RETURNS geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    x float8 := (ST_XMin(shape) + ST_XMax(shape)) / 2;
    y float8 := (ST_YMin(shape) + ST_YMax(shape)) / 2;
    turn float8 := 0;  -- that makes the meridian upright
    k float8;
BEGIN
    IF _is_polar(plane) THEN
        turn := atan2(x, y);
        k := _polar_stretch(x, y);
    ELSE
        k := _stretch(y, plane.pole, plane.parallel);
    END IF;
    shape := ST_Buffer(ST_Scale(ST_Rotate(shape, turn), k, 1 / k), metres, style);
    RETURN ST_Rotate(ST_Scale(shape, 1 / k, k), -turn);
END $$;
