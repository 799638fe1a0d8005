-- Every job is measured on one plane, in metres and with SRID 0.
--
-- A projected source keeps its own projection. Longitude/latitude, Mercator and their kin go to
-- EPSG:6933, which keeps areas true everywhere and parallels straight. That is then stretched to
-- keep shapes true at the sources' middle latitude, and turned by 180 degrees ("wraps") if the
-- sources lie near the antimeridian.

CREATE OR REPLACE FUNCTION arealinterp._srid_facts(
    wanted integer, OUT in_degrees boolean, OUT distorts_area boolean, OUT metres float8)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    wkt text := coalesce((SELECT srtext FROM spatial_ref_sys WHERE srid = wanted), '');
    proj text := coalesce((SELECT proj4text FROM spatial_ref_sys WHERE srid = wanted), '');
BEGIN
    in_degrees := proj ~ '\+proj=(longlat|latlong)' OR wkt ~ '^GEOG';
    distorts_area := in_degrees OR proj ~ '\+proj=(merc|webmerc|eqc|mill)\M'
        OR wkt ~ '(PROJECTION|METHOD)\["(Mercator|Popular.Visualisation)';
    metres := CASE WHEN in_degrees THEN 111320 ELSE coalesce(
        substring(proj FROM '\+to_meter=([\d.]+)')::float8,
        CASE substring(proj FROM '\+units=(\S+)')
            WHEN 'm' THEN 1 WHEN 'ft' THEN 0.3048 WHEN 'us-ft' THEN 1200 / 3937::float8 END,
        substring(wkt FROM '.*UNIT\["[^"]*", *([\d.]+)')::float8,
        1) END;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._looks_like_degrees(extent geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT ST_XMin(extent) >= -360.001 AND ST_XMax(extent) <= 360.001
       AND ST_YMin(extent) >= -90.001 AND ST_YMax(extent) <= 90.001
$$;

-- Returns the extent of the shapes that `query` selects, if they can belong to the layer's SRID.
CREATE OR REPLACE FUNCTION arealinterp._checked_extent(
    layer arealinterp._layer, query text, are_sources boolean DEFAULT false)
RETURNS geometry LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    facts record := _srid_facts(layer.srid);
    extent geometry;
    mean_area float8;
    likeness text;
BEGIN
    EXECUTE format(
        'SELECT ST_Extent(shape::geometry), avg(ST_Area(ST_Envelope(shape::geometry)))
         FROM (%s) shapes (shape)', query)
    INTO extent, mean_area;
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
    RETURN ST_SetSRID(extent, layer.srid);
END $$;

-- The largest coordinate, which sets the size of rounding errors.
CREATE OR REPLACE FUNCTION arealinterp._reach(box box3d) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(-ST_XMin(box), ST_XMax(box), -ST_YMin(box), ST_YMax(box));

-- Chooses the plane for the source zones, whose geometry `shapes` selects.
CREATE OR REPLACE FUNCTION arealinterp._choose_plane(
    layer arealinterp._layer, shapes text DEFAULT 'SELECT shape FROM _source_rows',
    are_zones boolean DEFAULT true)
RETURNS arealinterp._plane LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    eccentricity_squared constant float8 := 0.00669438;  -- of WGS 84
    facts record := _srid_facts(layer.srid);
    extent geometry := _checked_extent(layer, shapes, are_sources => are_zones);
    pole float8;
    middle float8;
    latitude float8;
    stretch float8;
    plain _plane;
    turned _plane;
    turning_helps boolean := false;
BEGIN
    IF NOT facts.distorts_area THEN
        RETURN (layer.srid, false, facts.metres, facts.metres, 'Infinity'::float8, 1::float8,
                1e-6::float8)::_plane;
    END IF;
    IF NOT facts.in_degrees THEN
        extent := ST_Transform(extent, 4326);
    END IF;
    latitude := (ST_YMin(extent) + ST_YMax(extent)) / 2;
    pole := ST_Y(_equal_area_corner());
    middle := ST_Y(ST_Transform(ST_SetSRID(ST_MakePoint(0, latitude), 4326), 6933));
    -- The ratio of this parallel's length to that of 30 degrees, where EPSG:6933 is true.
    stretch := cosd(latitude) / sqrt(1 - eccentricity_squared * sind(latitude) ^ 2)
        / (cosd(30) / sqrt(1 - eccentricity_squared / 4));
    plain := (6933, false, stretch, 1 / stretch, pole / stretch, sqrt(1 - (middle / pole) ^ 2),
              0.01::float8);
    turned := plain;
    turned.wraps := true;

    IF greatest(-ST_XMin(extent), ST_XMax(extent)) > 170 OR ST_XMax(extent) - ST_XMin(extent) > 180
    THEN
        EXECUTE format($sql$
            SELECT ST_XMax(turned) - ST_XMin(turned) <= 1 + ST_XMax(plain) - ST_XMin(plain)
               AND ST_XMax(turned) - ST_XMin(turned) < 1.9 * $1
            FROM (SELECT ST_Extent(%s) AS plain, ST_Extent(%s) AS turned
                  FROM (%s) given (shape) WHERE NOT ST_IsEmpty(shape::geometry)) extents
            $sql$, _to_plane_sql(layer, 'shape', plain), _to_plane_sql(layer, 'shape', turned),
            shapes)
        INTO turning_helps USING ST_X(_equal_area_corner()) * stretch;
    END IF;
    RETURN CASE WHEN turning_helps THEN turned ELSE plain END;
END $$;

-- How far apart, in metres on the plane, two borders that were drawn as one may come to lie when
-- they do not share their vertices. They are borders of the sources, or of this layer.
CREATE OR REPLACE FUNCTION arealinterp._tolerance(layer arealinterp._layer, plane arealinterp._plane)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest((plane).tolerance, CASE WHEN (layer).srid <> (plane).srid THEN 0.01 END);

-- Where the antimeridian meets the north pole in EPSG:6933.
CREATE OR REPLACE FUNCTION arealinterp._equal_area_corner() RETURNS geometry
LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT ST_Transform(ST_SetSRID(ST_MakePoint(180, 90), 4326), 6933)
$$;

-- At height y, a metre on the plane is this many metres east-west, and the inverse north-south.
CREATE OR REPLACE FUNCTION arealinterp._stretch(y float8, pole float8, parallel float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sqrt(greatest(1 - (y / pole) ^ 2, 1e-12)) / parallel;

-- The area within `metres` on the ground of a shape on the plane.
CREATE OR REPLACE FUNCTION arealinterp._buffered(
    shape geometry, metres float8, plane arealinterp._plane, style text DEFAULT '')
RETURNS geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    k float8 := _stretch((ST_YMin(shape) + ST_YMax(shape)) / 2, plane.pole, plane.parallel);
BEGIN
    RETURN ST_Scale(ST_Buffer(ST_Scale(shape, k, 1 / k), metres, style), 1 / k, k);
END $$;

-- SQL that brings the expression `shape`, in a layer's own coordinates, to a plane: by default the
-- job's.
CREATE OR REPLACE FUNCTION arealinterp._to_plane_sql(
    layer arealinterp._layer, shape text, plane arealinterp._plane DEFAULT NULL)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    mercator_half constant float8 := pi() * 6378137;
    facts record := _srid_facts(layer.srid);
    -- Long edges bend when they are projected, so they get a vertex about every 500 m.
    step float8 := CASE WHEN facts.in_degrees THEN 0.005 ELSE 500 / facts.metres END;
BEGIN
    IF plane IS NULL THEN
        plane := (SELECT j.plane FROM _job j);
    END IF;
    IF (layer.srid = 0) <> (plane.srid = 0) THEN
        PERFORM _fail('data_exception',
            format('the %s has SRID %s, but the source has %s', layer.label, layer.srid,
                   CASE plane.srid WHEN 0 THEN 'SRID 0' ELSE 'a known SRID' END),
            'SRID 0 works only if every layer has it. Set the real one with UpdateGeometrySRID.');
    END IF;
    shape := format(CASE layer.kind WHEN 'geography' THEN 'ST_Segmentize(%s, 10000)::geometry'
                                    ELSE '%s' END, shape);
    shape := format('ST_ForceSFS(ST_Force2D(%s))', shape);
    IF facts.in_degrees THEN
        shape := format('_on_world(%s, 180, 90, %L)', shape, layer.kind = 'geography');
    ELSIF facts.distorts_area THEN
        shape := format('_on_world(%s, %s, %2$s, false)', shape, mercator_half / facts.metres);
    END IF;
    IF layer.srid <> plane.srid THEN
        shape := format('ST_Transform(ST_Segmentize(%s, %s), %s)', shape, step, plane.srid);
    END IF;
    IF plane.pole < 'Infinity' THEN
        shape := format('_on_world(%s, %s, %s, true, %L)', shape, ST_X(_equal_area_corner()),
                        ST_Y(_equal_area_corner()), plane.wraps);
    END IF;
    IF plane.scale_x <> 1 THEN
        shape := format('ST_Scale(%s, %s, %s)', shape, plane.scale_x, plane.scale_y);
    END IF;
    RETURN format('ST_SetSRID(%s, 0)', shape);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._from_plane(
    shape geometry, plane arealinterp._plane, srid integer)
RETURNS geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    shape := ST_SetSRID(ST_Scale(shape, 1 / plane.scale_x, 1 / plane.scale_y), plane.srid);
    IF srid = plane.srid AND NOT plane.wraps THEN
        RETURN shape;
    END IF;
    shape := ST_Segmentize(shape, 2000 / plane.scale_x);
    IF plane.wraps THEN
        shape := ST_WrapX(ST_Translate(ST_Transform(shape, 4326), 180, 0), 180, -360);
    END IF;
    RETURN ST_Transform(shape, srid);
END $$;
