-- Reading only the part of a layer that is near the sources.

-- Boxes in the layer's coordinates that together hold `box` on the plane and `margin` metres around
-- it. NULL if that takes the whole layer.
CREATE OR REPLACE FUNCTION arealinterp._window(
    layer arealinterp._layer, plane arealinterp._plane, box geometry, margin float8 DEFAULT 0)
RETURNS geometry[] LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    projection _projection;
    region geometry;
    size float8;
BEGIN
    IF (layer.srid = 0) <> (plane.srid = 0) THEN
        RETURN NULL;  -- refused when the layer is read
    ELSIF _is_on_plane(layer, plane) THEN
        RETURN ARRAY[_unscaled(ST_Expand(box, 2 * margin + ST_Perimeter(box) / 200), plane)];
    END IF;
    projection := _projection_of(layer.srid);
    region := _widened(_region(_unscaled(box, plane), _projection_of(plane.srid)),
                       2 * margin + CASE WHEN projection.is_shifted THEN 100 ELSE 0 END);
    size := least(360, ST_XMax(region) - ST_XMin(region)) + ST_YMax(region) - ST_YMin(region);
    IF size = 540 OR layer.kind = 'geography' AND size > 90
        OR projection.family = 'seamed' AND greatest(-ST_YMin(region), ST_YMax(region)) > 88
    THEN
        RETURN NULL;
    ELSIF layer.kind = 'geography' THEN
        RETURN ARRAY(SELECT ST_SetSRID(geom, layer.srid)
                     FROM ST_Dump(_lifted(ST_Segmentize(region, size / 100), 0)));
    END IF;
    RETURN ARRAY(
        SELECT ST_Expand(ST_Envelope(geom),
                         CASE projection.family WHEN 'cylinder' THEN 0
                              ELSE ST_Perimeter(ST_Envelope(geom)) / 1000 END)
        FROM ST_Dump(_image(region, projection, least(2, size / 50))) WHERE NOT ST_IsEmpty(geom));
END $$;

-- These mean the same on any search path. The planner inlines them, and so can use an index.
CREATE OR REPLACE FUNCTION arealinterp._meets_box(shape geometry, box geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN shape && box;

CREATE OR REPLACE FUNCTION arealinterp._meets_box_on_globe(shape geography, box geometry)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN shape && box::geography;

CREATE OR REPLACE FUNCTION arealinterp._has_no_box(shape geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN shape ~= 'POINT EMPTY'::geometry;

-- A condition that an index on the layer can answer, fit for _rows_sql. `shape` is SQL for the
-- column, and `boxes` come from _window.
CREATE OR REPLACE FUNCTION arealinterp._in_window_sql(
    layer arealinterp._layer, shape text, boxes geometry[])
RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    lap float8;
    tests text[];
BEGIN
    IF boxes IS NULL THEN
        RETURN 'true';
    ELSIF layer.kind = 'raster' THEN
        shape := format('%s(%s)', _postgis('ST_ConvexHull'), shape);
    END IF;
    tests := ARRAY(
        SELECT format('arealinterp.%s(%s, %L)', CASE layer.kind
            WHEN 'geography' THEN '_meets_box_on_globe' ELSE '_meets_box' END, shape, box)
        FROM unnest(boxes) box);
    -- The box of a shape that jumps across the world is the rest of the world.
    IF layer.kind = 'geometry' AND cardinality(boxes) > 1 THEN
        lap := (_projection_of(layer.srid)).lap;
    END IF;
    IF lap IS NOT NULL THEN
        tests := tests || format(
            'arealinterp._meets_box(%1$s, %2$L) AND arealinterp._is_wider(%1$s, %3$s)', shape,
            ST_MakeEnvelope(lap / 4, ST_YMin(boxes[1]), lap / 4, ST_YMax(boxes[1]), layer.srid),
            lap / 2);
    END IF;
    RETURN format('(%s)', coalesce(nullif(array_to_string(tests, ' OR '), ''), 'false'));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._fail_elsewhere(layer arealinterp._layer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    extent geometry := (_checked_extent(
        layer, _rows_sql(layer.relation, ARRAY[layer.shape_column], most => 10000))).extent;
BEGIN
    PERFORM _fail('data_exception',
        format('the %s does not overlap any source zone', layer.label),
        format('A wrong SRID is the likely cause, unless the layer is of another place. '
               'It has SRID %s and lies in %s%s.', layer.srid, Box2D(ST_SnapToGrid(extent, 0.0001)),
               CASE WHEN _looks_like_degrees(extent) AND NOT (_srid_facts(layer.srid)).in_degrees
                    THEN ', which looks like degrees'
                    ELSE '; check the SRID of the source too' END));
END $$;

-- Adds to a condition the rows that have no shape, which are read so that they can be noted.
CREATE OR REPLACE FUNCTION arealinterp._or_shapeless_sql(layer arealinterp._layer, near text)
RETURNS text LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT format(
        CASE layer.kind WHEN 'geometry' THEN '(%s OR %I IS NULL OR arealinterp._has_no_box(%2$I))'
                        ELSE '(%s OR %I IS NULL)' END, near, layer.shape_column)
$$;
