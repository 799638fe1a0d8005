-- Carrying shapes from one projection to another.
--
-- Projecting moves only the vertices. That is right where the two projections are continuous and
-- one-to-one, and nowhere else: not across a seam, round a pole, in the blank space beside a world
-- map, or on the far side of the Earth. So a shape is cut to the route's `outline` in its own
-- coordinates, lifted to the globe, and cut again to the destination's seam and domain. A shape
-- within the route's `core`, as nearly all are, needs none of that.

-- An angle as a length in a projection's own units.
CREATE OR REPLACE FUNCTION arealinterp._step_of(origin arealinterp._projection, angle float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE (origin).method WHEN 'longlat' THEN angle ELSE angle * 5e4 / (origin).metres END;

-- Whether a shape from _lifted can be projected as it is.
CREATE OR REPLACE FUNCTION arealinterp._goes_whole(
    lifted geometry, projection arealinterp._projection)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ((projection).family = 'centred'
        OR greatest((projection).meridian - ST_XMin(lifted),
                    ST_XMax(lifted) - (projection).meridian) < 179.95)
    AND ST_Covers((projection).domain, ST_Envelope(lifted));

-- The route for shapes that matter only within `region`, a box of degrees. Edges bend when they
-- are projected, so they get a vertex at least every `angle` degrees.
CREATE OR REPLACE FUNCTION arealinterp._route_between(
    origin arealinterp._projection, destination arealinterp._projection, region geometry,
    angle float8)
RETURNS arealinterp._route LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
SET search_path FROM CURRENT AS $$
DECLARE
    -- Far enough out that only shapes the size of a country are cut.
    surroundings geometry := _widened(region, 5e5);
    route _route;
    core geometry := _image(_widened(region, 5e4), origin, 1);
BEGIN
    route.origin := origin;
    route.destination := destination;
    -- Maps with a seam warp the ground without limit towards a pole, as do cylinders of true area.
    IF ('seamed' IN (origin.family, destination.family) OR origin.method = 'cea')
        AND NOT (origin.family = 'cylinder' AND destination.family = 'cylinder')
        AND ST_YMax(region) - ST_YMin(region) < 45
    THEN
        angle := angle * greatest(
            CASE origin.method WHEN 'longlat' THEN 0.4 ELSE 0.125 END,
            least(1, 2 * cosd(greatest(-ST_YMin(region), ST_YMax(region))) ^ (5 / 6.0)));
    END IF;
    route.angle := angle;
    route.step := _step_of(origin, angle);
    -- Between two cylinders, meridians and parallels stay straight.
    route.straight_step := CASE WHEN destination.family = 'cylinder'
        AND NOT (origin.is_shifted OR destination.is_shifted) THEN origin.lap / 8 END;
    route.outline := _image(surroundings, origin, 1);

    -- On the way to a polar plane, each shape has steps of its own.
    IF origin.lap = 360 AND destination.srid IN (6931, 6932) THEN
        RETURN route;
    ELSIF origin.family = 'cylinder' THEN
        core := ST_Intersection(
            core, ST_Expand(ST_SetSRID(ST_MakePoint(0, 0), origin.srid), 0.4997 * origin.lap,
                            CASE WHEN origin.method = 'longlat'
                                 THEN origin.lap / 4 - origin.is_shifted::integer
                                 ELSE 1e9 END));
    END IF;
    core := ST_Envelope(core);
    IF ST_Area(core) > 0 AND ST_Covers(route.outline, core) THEN
        IF _goes_whole(_lifted(ST_Segmentize(core, ST_Perimeter(core) / 40), destination.meridian),
                 destination)
        THEN
            route.core := core;
        END IF;
    END IF;
    -- Shapes may be cut along the rim of the map, which must then be drawn finely.
    IF route.core IS NULL AND origin.family = 'seamed' THEN
        route.outline := _image(surroundings, origin, greatest(angle, 0.01));
    END IF;
    RETURN route;
END $$;

-- Gives edges a vertex every `step` in y, and every `step` times `slack` in x. Scaling by a power
-- of two moves no vertex.
CREATE OR REPLACE FUNCTION arealinterp._segmentized(shape geometry, step float8, slack float8)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Scale(ST_Segmentize(ST_Scale(shape, 1 / 2 ^ floor(ln(slack) / ln(2::float8)), 1), step),
                2 ^ floor(ln(slack) / ln(2::float8)), 1);

-- `straight_step`, if not NULL, serves along parallels and for the sides of an upright rectangle.
CREATE OR REPLACE FUNCTION arealinterp._densified(shape geometry, step float8, straight_step float8)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN straight_step IS NULL OR ST_YMax(shape) - ST_YMin(shape) < step
        THEN ST_Segmentize(shape, coalesce(straight_step, step))
    WHEN ST_NPoints(shape) = 5 AND ST_Area(shape) > (1 - 1e-12) * ST_Area(ST_Envelope(shape))
        THEN ST_Segmentize(shape, straight_step)
    ELSE _segmentized(shape, step, straight_step / step) END;

-- The part of a shape within a polygon, or NULL if there is none. Cutting needs a valid shape.
CREATE OR REPLACE FUNCTION arealinterp._cropped(shape geometry, bounds geometry) RETURNS geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF ST_IsEmpty(shape) OR ST_Covers(bounds, ST_Envelope(shape)) THEN
        RETURN shape;
    ELSIF NOT ST_Intersects(bounds, ST_Envelope(shape)) THEN
        RETURN NULL;
    END IF;
    shape := _valid(ST_CollectionExtract(shape, ST_Dimension(shape) + 1));
    IF ST_IsEmpty(shape) OR ST_Covers(bounds, shape) THEN
        RETURN shape;
    END IF;
    shape := ST_CollectionExtract(ST_Intersection(shape, bounds), ST_Dimension(shape) + 1);
    RETURN CASE WHEN NOT ST_IsEmpty(shape) THEN shape END;
END $$;

-- A cylinder's shape with no edge that jumps across the world.
CREATE OR REPLACE FUNCTION arealinterp._unjumped(
    shape geometry, projection arealinterp._projection, dense boolean)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN (projection).family = 'cylinder' THEN _on_world(
    shape, (projection).lap / 2,
    (projection).lap / CASE (projection).method WHEN 'merc' THEN 1 ELSE 4 END, dense)
    ELSE shape END;

-- PROJ chooses a change of datum by each vertex's place, and knows no place past 180 degrees.
CREATE OR REPLACE FUNCTION arealinterp._within_180(shape geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ST_XMax(shape) > 180 AND ST_XMin(shape) >= 0 THEN ST_ShiftLongitude(shape)
    WHEN ST_XMin(shape) < -180 AND ST_XMax(shape) <= 0
        THEN ST_Scale(ST_ShiftLongitude(ST_Scale(shape, -1, 1)), -1, 1)
    ELSE shape END;

-- A flat shape at the end of a route, or NULL if none of it is near the route's region. A `dense`
-- shape has short edges already. The result may be invalid.
CREATE OR REPLACE FUNCTION arealinterp._carried(
    shape geometry, route arealinterp._route, dense boolean DEFAULT false)
RETURNS geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    destination _projection := route.destination;
    unjumped geometry := _unjumped(shape, route.origin, dense);
    lifted geometry;
    slack float8;
BEGIN
    -- Near a pole even a short arc is far from straight in degrees, so it is best left uncut.
    IF dense AND destination.family = 'centred' AND ST_Covers(route.outline, ST_Envelope(unjumped))
        AND _goes_whole(_lifted(unjumped, destination.meridian), destination)
    THEN
        RETURN ST_Transform(shape, destination.srid);
    END IF;
    shape := _cropped(unjumped, route.outline);
    -- On a polar map an edge strays by the product of its steps in longitude and latitude. Degrees
    -- of longitude are short near the pole, so the one step can grow as the other shrinks.
    IF (route.origin).lap = 360 AND destination.srid IN (6931, 6932)
        AND route.angle <= 0.1 AND NOT (route.origin).is_shifted
    THEN
        slack := 2 ^ floor(ln(greatest(1, 0.5 / sqrt(radians(greatest(0.001, 90 -
            CASE destination.srid WHEN 6931 THEN ST_YMin(shape) ELSE -ST_YMax(shape) END)))))
            / ln(2::float8));
        route.step := route.angle / slack;
        route.straight_step := route.angle * slack;
    END IF;
    shape := _densified(shape, route.step, route.straight_step);
    IF (route.origin).lap = 360 AND ((route.origin).is_shifted OR destination.is_shifted) THEN
        shape := _within_180(shape);
    END IF;
    lifted := _lifted(shape, destination.meridian);
    IF ST_IsEmpty(lifted) THEN
        RETURN ST_SetSRID(lifted, destination.srid);
    ELSIF _goes_whole(lifted, destination) THEN
        RETURN ST_Transform(shape, destination.srid);
    END IF;
    lifted := _cropped(lifted, destination.domain);
    IF destination.family = 'cylinder' THEN
        RETURN _unjumped(
            ST_Transform(ST_Segmentize(lifted, 45), destination.srid), destination, true);
    END IF;
    -- The cuts are new edges. Those along a parallel lie far from anything that is measured.
    lifted := _segmentized(lifted, route.angle * 1.01, 128);
    IF destination.family = 'seamed' THEN
        -- A vertex on the seam could fall on either side of the map, so each is drawn in a little.
        lifted := ST_Translate(ST_Scale(ST_Translate(lifted, -destination.meridian, 0),
            1 - CASE WHEN destination.is_shifted THEN 3e-4 ELSE 2e-12 END, 1),
            destination.meridian, 0);
    END IF;
    RETURN ST_Transform(CASE WHEN destination.is_shifted THEN _within_180(lifted) ELSE lifted END,
                        destination.srid);
END $$;

-- The area, length or number of points of a shape, in some unit that is the same for its parts.
CREATE OR REPLACE FUNCTION arealinterp._bulk(shape geometry, projection arealinterp._projection)
RETURNS float8 LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN ST_Dimension(shape) = 0 THEN ST_NPoints(shape)
        WHEN projection.family <> 'cylinder' OR projection.method = 'cea'
            THEN CASE ST_Dimension(shape) WHEN 1 THEN ST_Length(shape) ELSE ST_Area(shape) END
        ELSE (SELECT CASE ST_Dimension(shape) WHEN 1 THEN ST_Length(lifted::geography)
                          ELSE ST_Area(ST_Transform(lifted, 6933)) END
              FROM _lifted(ST_Segmentize(shape, projection.lap / 3600), 0) lifted) END
$$;

-- The share of a flat shape that _carried keeps.
CREATE OR REPLACE FUNCTION arealinterp._share_carried(
    shape geometry, route arealinterp._route, dense boolean)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    shape := _unjumped(shape, route.origin, dense);
    IF ST_IsEmpty(shape) OR ST_Covers(route.outline, ST_Envelope(shape)) THEN
        RETURN 1;
    END IF;
    RETURN _bulk(_cropped(shape, route.outline), route.origin)
        / nullif(_bulk(_valid(shape), route.origin), 0);
END $$;

-- SQL that gives `direct` for a `shape` within the route's core, and `otherwise` for the rest.
CREATE OR REPLACE FUNCTION arealinterp._by_core_sql(
    shape text, route arealinterp._route, direct text, otherwise text)
RETURNS text LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN route.core IS NULL THEN otherwise ELSE format(
        'CASE WHEN %s::geometry @ %L::geometry %s THEN %s ELSE %s END', shape, route.core,
        CASE WHEN ST_XMax(route.core) - ST_XMin(route.core) > (route.origin).lap / 2
             THEN format('AND NOT _is_wider(%s::geometry, %s)', shape, (route.origin).lap / 2) END,
        direct, otherwise) END
$$;

-- SQL for a plain 2D geometry from the expression `shape`. Great circles become short edges.
CREATE OR REPLACE FUNCTION arealinterp._flat_sql(shape text, kind text, route arealinterp._route)
RETURNS text LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT format('ST_ForceSFS(ST_Force2D(%s))', CASE kind
        WHEN 'geography' THEN format('ST_Segmentize(%s, %s)::geometry', shape, route.angle * 5e4)
        ELSE shape END)
$$;

-- SQL for _carried, which spares most shapes the call. `kind` is the type of `shape`.
CREATE OR REPLACE FUNCTION arealinterp._carried_sql(shape text, kind text, route arealinterp._route)
RETURNS text LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT _by_core_sql(shape, route,
        format('ST_Transform(%s, %s)', CASE
            WHEN kind = 'geography' THEN flat
            WHEN route.straight_step IS NULL THEN format('ST_Segmentize(%s, %s)', flat, route.step)
            ELSE format('_densified(%s, %s, %s)', flat, route.step, route.straight_step) END,
            (route.destination).srid),
        format('_carried(%s, %L, %L)', flat, route, kind = 'geography'))
    FROM _flat_sql(shape, kind, route) flat
$$;
