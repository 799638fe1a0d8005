-- What a coordinate system can show of the globe, and where a box in it lies.
--
-- A `cylinder` has an x that is proportional to longitude and repeats every `lap`. A `seamed`
-- projection tears the world opposite its `meridian`, and has blank space around it. A `centred`
-- one has no tear, but folds over or fails far from its centre. The `domain` is the part of the
-- globe that it can take, in degrees that run from meridian - 180 to meridian + 180.

CREATE OR REPLACE FUNCTION arealinterp._proj_number(proj text, key text) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN substring(split_part(proj, '+' || key || '=', 2) FROM '^-?[\d.]+')::float8;

-- The ground within `radius` degrees of a point.
CREATE OR REPLACE FUNCTION arealinterp._cap(longitude float8, latitude float8, radius float8)
RETURNS geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (
        SELECT ST_MakePolygon(ST_MakeLine(
            array_agg(ST_MakePoint(longitude + reach, y) ORDER BY y)
            || array_agg(ST_MakePoint(longitude - reach, y) ORDER BY y DESC)
            || (array_agg(ST_MakePoint(longitude + reach, y) ORDER BY y))[1]))
        FROM (SELECT greatest(latitude - radius, -90), least(latitude + radius, 90)
        ) ends (south, north),
        generate_series(0, 36) place,
        LATERAL (SELECT (south + north - (north - south) * cosd(5 * place)) / 2) parallel (y),
        LATERAL (SELECT greatest(0.1, acosd(greatest(-1, least(1,
            (cosd(radius) - sind(y) * sind(latitude)) / greatest(cosd(y) * cosd(latitude), 1e-9)
        ))))) half (reach));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._domain(
    method text, family text, meridian float8, latitude float8)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    -- These run off to infinity on the equator, a quarter of the way round.
    WHEN method IN ('tmerc', 'etmerc', 'utm') THEN ST_Translate(
        'POLYGON((-180 -90, 180 -90, 180 -25, 70 -25, 70 25, 180 25, 180 90, -180 90, -180 25,
                  -70 25, -70 -25, -180 -25, -180 -90))'::geometry, meridian, 0)
    WHEN family = 'centred' THEN _cap(meridian, latitude, CASE
        WHEN method IN ('laea', 'aeqd') THEN 175 WHEN method IN ('stere', 'ups') THEN 150
        WHEN method = 'ortho' THEN 89 WHEN method IN ('sterea', 'gnom', 'geos', 'tpeqd') THEN 80
        WHEN method IN ('omerc', 'somerc', 'poly') THEN 60 ELSE 30 END)
    -- Goode's homolosine has four more tears.
    WHEN method IN ('igh', 'goode') THEN ST_Translate(ST_Difference(
        ST_MakeEnvelope(-180, -90, 180, 90),
        ST_Buffer('MULTILINESTRING((-40 0, -40 91), (-100 0, -100 -91), (-20 0, -20 -91),
                                   (80 0, 80 -91))'::geometry, 4e-8, 'endcap=flat')), meridian, 0)
    ELSE ST_MakeEnvelope(
        meridian - 180,
        CASE WHEN method = 'merc' THEN -89.99 WHEN method = 'lcc' AND latitude > 0 THEN -80
             ELSE -90 END,
        meridian + 180,
        CASE WHEN method = 'merc' THEN 89.99 WHEN method = 'lcc' AND latitude < 0 THEN 80
             ELSE 90 END) END;

-- `is_shifted` says that the datum is not WGS 84 or as good as, so the seam is known only roughly.
CREATE OR REPLACE FUNCTION arealinterp._projection_of(wanted integer)
RETURNS arealinterp._projection LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT AS $$
DECLARE
    facts record;
    this _projection;
    wkt text;
    proj text;
    prime float8;
    latitude float8;
BEGIN
    IF wanted = 4326 THEN  -- by far the commonest, and estimate asks at every call
        RETURN (4326, 'longlat', 'cylinder', 111320, 0, 360, false,
                ST_MakeEnvelope(-180, -90, 180, 90, 4326))::_projection;
    END IF;
    facts := _srid_facts(wanted);
    SELECT coalesce(srtext, ''), coalesce(proj4text, '') INTO wkt, proj
    FROM spatial_ref_sys WHERE srid = wanted;
    this.srid := wanted;
    this.metres := facts.metres;
    this.method := CASE WHEN facts.in_degrees THEN 'longlat' ELSE coalesce(
        replace(substring(proj FROM '\+proj=(\w+)'), 'webmerc', 'merc'), CASE
            WHEN facts.distorts_area THEN 'merc' WHEN wkt ~ 'Transverse.Mercator' THEN 'tmerc'
            WHEN wkt ~ 'Azimuthal|Stereographic' THEN 'stere' WHEN wkt ~ 'Oblique' THEN 'omerc'
            WHEN wkt ~ 'Conformal.Conic|Conic.Conformal' THEN 'lcc' ELSE 'unknown' END) END;
    this.family := CASE
        WHEN this.method IN ('longlat', 'merc', 'eqc', 'mill', 'cea') THEN 'cylinder'
        WHEN this.method IN ('tmerc', 'etmerc', 'utm', 'laea', 'aeqd', 'stere', 'ups', 'sterea',
                             'ortho', 'gnom', 'geos', 'omerc', 'somerc', 'poly', 'cass', 'krovak',
                             'mod_krovak', 'nzmg', 'labrd', 'col_urban', 'tpeqd')
            THEN 'centred'
        ELSE 'seamed' END;
    prime := coalesce(substring(split_part(wkt, 'PRIMEM[', 2) FROM '", *(-?[\d.]+)')::float8, 0);
    this.meridian := prime + coalesce(
        6 * _proj_number(proj, 'zone') - 183, _proj_number(proj, 'lonc'),
        _proj_number(proj, 'lon_0'), _proj_number(proj, 'lon_1'),
        substring(wkt FROM '(?i)"(?:central.meridian|longitude.of)[^"]*", *(-?[\d.]+)')::float8, 0);
    latitude := coalesce(
        CASE this.method
            WHEN 'lcc' THEN _proj_number(proj, 'lat_1') + coalesce(_proj_number(proj, 'lat_2'), 0)
            WHEN 'ups' THEN CASE WHEN proj ~ '\+south' THEN -90 ELSE 90 END END,
        _proj_number(proj, 'lat_0'), _proj_number(proj, 'lat_1'),
        substring(wkt FROM '(?i)"latitude.of[^"]*", *(-?[\d.]+)')::float8, 0);
    this.is_shifted := prime <> 0 OR proj ~ '\+towgs84=\S*[1-9]'
        OR proj || replace(wkt, 'TOWGS84', '') !~ 'WGS.?(19)?84|GRS.?(19)?80|NAD83|Sphere';
    this.domain := ST_SetSRID(_domain(this.method, this.family, this.meridian, latitude), 4326);
    IF facts.in_degrees THEN
        this.lap := CASE WHEN wkt ~ 'UNIT\["grad"' THEN 400 ELSE 360 END;
    ELSIF this.family = 'cylinder' THEN
        SELECT 2 * (ST_XMax(half) - ST_XMin(half)) INTO this.lap
        FROM ST_Transform(ST_MakeEnvelope(this.meridian - 90, 0, this.meridian + 90, 1, 4326),
                          wanted) half;
    END IF;
    RETURN this;
END $$;

-- A shape with short edges, in degrees within 180 of `meridian`. It is cut where it leaves them.
CREATE OR REPLACE FUNCTION arealinterp._lifted(shape geometry, meridian float8) RETURNS geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    lifted geometry := ST_Transform(shape, 4326);
    west float8 := ST_XMin(lifted);
    east float8 := ST_XMax(lifted);
    turn float8 := 360 * floor((west - meridian + 180) / 360);
BEGIN
    IF _may_jump(lifted, 180) OR east - turn > meridian + 180 THEN
        RETURN ST_Translate(_rewrapped(lifted, 180, 90, true, -meridian), meridian, 0);
    END IF;
    RETURN CASE WHEN turn <> 0 THEN ST_Translate(lifted, -turn, 0) ELSE lifted END;
END $$;

-- A box of degrees, grown by some metres. One that nears a pole takes in every longitude.
CREATE OR REPLACE FUNCTION arealinterp._widened(region geometry, metres float8) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (
    SELECT CASE WHEN ST_XMax(region) - ST_XMin(region) + 2 * across < 350
        THEN ST_MakeEnvelope(ST_XMin(region) - across, south, ST_XMax(region) + across, north, 4326)
        ELSE ST_MakeEnvelope(-540, south, 540, north, 4326) END
    FROM (SELECT greatest(ST_YMin(region) - metres / 110000, -90),
                 least(ST_YMax(region) + metres / 110000, 90)) parallels (south, north),
    LATERAL (SELECT metres / 110000 / greatest(cosd(greatest(-south, north)), 1e-12)) x (across));

CREATE OR REPLACE FUNCTION arealinterp._whole_globe() RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN ST_MakeEnvelope(-540, -90, 540, 90, 4326);

-- Where a box of degrees lies in a projection, drawn with a vertex every `angle` degrees. Every
-- point of the result can be projected back. A cylinder shows it once for each lap.
CREATE OR REPLACE FUNCTION arealinterp._image(
    region geometry, projection arealinterp._projection, angle float8)
RETURNS geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    west float8 := ST_XMin(region);
    east float8 := ST_XMax(region);
    south float8 := greatest(ST_YMin(region), ST_YMin(projection.domain));
    north float8 := least(ST_YMax(region), ST_YMax(projection.domain));
    middle float8 := (west + east) / 2;
    laps integer := CASE WHEN east - west < 360 THEN 1 ELSE 0 END;
    -- A change of datum can push a pole off the globe.
    top float8 := CASE WHEN projection.is_shifted THEN 89.9 ELSE 90 END;
    image geometry;
BEGIN
    IF south >= north THEN
        RETURN ST_SetSRID('POLYGON EMPTY'::geometry, projection.srid);
    ELSIF projection.family = 'cylinder' THEN
        image := ST_Transform(ST_SetSRID(ST_MakeLine(ARRAY[
            ST_MakePoint(middle, greatest(south, -top)), ST_MakePoint(middle, (south + north) / 2),
            ST_MakePoint(middle, least(north, top))]), 4326), projection.srid);
        middle := ST_X(ST_PointN(image, 2));
        image := ST_MakeEnvelope(
            middle - (east - west) / 720 * projection.lap,
            CASE WHEN south < -top AND projection.method = 'longlat' THEN -projection.lap / 4
                 ELSE ST_YMin(image) END,
            middle + (east - west) / 720 * projection.lap,
            CASE WHEN north > top AND projection.method = 'longlat' THEN projection.lap / 4
                 ELSE ST_YMax(image) END, projection.srid);
        RETURN (SELECT ST_Collect(ST_Translate(image, lap * projection.lap, 0))
                FROM generate_series(-laps, laps) lap);
    END IF;
    SELECT ST_Collect(ST_Translate(region, 360 * (nearest + lap), 0)) INTO image
    FROM round((projection.meridian - middle) / 360) nearest, generate_series(-laps, laps) lap;
    image := ST_CollectionExtract(ST_Intersection(image, projection.domain), 3);
    IF projection.family = 'centred' THEN
        RETURN ST_ConvexHull(ST_Transform(ST_Segmentize(
            ST_Intersection(image, ST_MakeEnvelope(-900, -top, 900, top, 4326)), angle),
            projection.srid));
    END IF;
    -- The rim itself is too close to blank space, and a cone's pole is an arc that bulges inwards.
    image := ST_CollectionExtract(ST_Intersection(image, ST_Expand(
        ST_SetSRID(ST_MakePoint(projection.meridian, 0), 4326),
        180 - CASE WHEN projection.is_shifted THEN 0.05 ELSE 4e-8 END,
        top - greatest(0.01, angle / 2))), 3);
    RETURN _valid(ST_Transform(ST_Segmentize(image, angle), projection.srid));
END $$;

-- A box of degrees that holds a box of a projection. Its longitudes may run on past 180.
CREATE OR REPLACE FUNCTION arealinterp._region(box geometry, projection arealinterp._projection)
RETURNS geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    span float8 := ST_Perimeter(box) / 2;
    outline geometry;
    rim geometry;
    turned geometry;
BEGIN
    -- The rim of a box so large may have both poles inside it. Rare projections have no inverse.
    IF box IS NULL OR projection.family = 'centred' AND span * projection.metres > 1.8e7
        OR projection.family = 'seamed' AND projection.method NOT IN (
            'aea', 'lcc', 'eqdc', 'moll', 'sinu', 'robin', 'eqearth', 'eck4', 'eck6')
    THEN
        RETURN _whole_globe();
    END IF;
    span := greatest(span, 100 / projection.metres);
    box := ST_SetSRID(ST_Expand(box, span / 100), projection.srid);
    outline := _image(_whole_globe(), projection, 4);
    rim := CASE WHEN ST_Covers(outline, box) THEN box
                ELSE ST_CollectionExtract(
        ST_Intersection(ST_Expand(box, 3e5 / projection.metres), outline), 3) END;
    IF ST_IsEmpty(rim) THEN
        RETURN _whole_globe();
    END IF;
    rim := ST_Segmentize(rim, least(ST_Perimeter(rim) / 100, 5e5 / projection.metres));
    turned := _lifted(rim, 0);
    IF ST_XMax(turned) - ST_XMin(turned) > 180 THEN
        SELECT lifted INTO turned FROM (VALUES (turned), (_lifted(rim, 180))) both_ways (lifted)
        ORDER BY ST_XMax(lifted) - ST_XMin(lifted) LIMIT 1;
    END IF;
    -- The outline is coarse, so what it has cut off is given back.
    RETURN _widened(turned, CASE WHEN ST_Covers(outline, box) THEN 0 ELSE 3e5 END);
END $$;
