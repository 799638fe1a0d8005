-- Reading only the part of a layer that is near the sources.

-- A box in the layer's coordinates that holds the sources and `margin` metres around them. NULL if
-- no box can be trusted to, and then the whole layer is read. The sources' `plane` and `extent` are
-- by default the job's.
CREATE OR REPLACE FUNCTION arealinterp._window(
    layer arealinterp._layer, margin float8, plane arealinterp._plane DEFAULT NULL,
    extent geometry DEFAULT NULL)
RETURNS geometry LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    facts record := _srid_facts(layer.srid);
    span float8;
    box geometry;
BEGIN
    IF plane IS NULL THEN
        plane := (SELECT j.plane FROM _job j);
        extent := (SELECT j.extent FROM _job j);
    END IF;
    span := ST_Perimeter(extent) / 2 + 4 * margin;
    box := ST_Segmentize(ST_Expand(extent, 2 * margin + span / 100), span / 50);
    IF (layer.srid = 0) <> (plane.srid = 0)
        -- A projection may fold over far from its centre.
        OR layer.srid <> plane.srid AND span > 6e6
        OR greatest(-ST_YMin(box), ST_YMax(box)) >= plane.pole
        OR plane.wraps AND ST_XMin(box) <= 0 AND ST_XMax(box) >= 0
    THEN
        RETURN NULL;
    END IF;
    box := ST_Envelope(_from_plane(box, plane, layer.srid));
    -- A wide box holds a pole or crosses the antimeridian.
    RETURN CASE WHEN (ST_XMax(box) - ST_XMin(box)) * facts.metres
        < CASE WHEN facts.distorts_area THEN 1.9e7 ELSE 'Infinity'::float8 END THEN box END;
EXCEPTION WHEN internal_error THEN  -- PROJ: the sources are outside the layer's projection
    RETURN NULL;
END $$;

-- These mean the same on any search path. The planner inlines them, and so can use an index.
CREATE OR REPLACE FUNCTION arealinterp._meets_box(shape geometry, box geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN shape && box;

CREATE OR REPLACE FUNCTION arealinterp._meets_box_on_globe(shape geography, box geometry)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN shape && box::geography;

CREATE OR REPLACE FUNCTION arealinterp._is_wider(shape geometry, width float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN ST_XMax(shape) - ST_XMin(shape) > width;

CREATE OR REPLACE FUNCTION arealinterp._has_no_box(shape geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN shape ~= 'POINT EMPTY'::geometry;

-- A condition that an index on the layer can answer, fit for _rows_sql. `shape` is SQL for the
-- column.
CREATE OR REPLACE FUNCTION arealinterp._near_sql(
    layer arealinterp._layer, shape text, margin float8 DEFAULT 0,
    plane arealinterp._plane DEFAULT NULL, extent geometry DEFAULT NULL)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    facts record := _srid_facts(layer.srid);
    box geometry := _window(layer, margin, plane, extent);
    quarter float8 := 1e7 / facts.metres;  -- of the way round the world
    tests text[];
BEGIN
    IF box IS NULL THEN
        RETURN 'true';
    ELSIF layer.kind = 'geography' THEN
        RETURN format('arealinterp._meets_box_on_globe(%s, %L)', shape, ST_Segmentize(box, 1));
    ELSIF layer.kind = 'raster' THEN
        shape := format('%s(%s)', _postgis('ST_ConvexHull'), shape);
    END IF;
    tests := ARRAY[
        format('arealinterp._meets_box(%s, %L)', shape, box),
        -- Some layers count longitude on past 180 degrees.
        CASE WHEN facts.in_degrees THEN format('arealinterp._meets_box(%s, %L)', shape,
            ST_Translate(box, CASE WHEN ST_XMin(box) < 0 THEN 360 ELSE -360 END, 0)) END,
        -- The box of a shape that jumps the antimeridian is the rest of the world.
        CASE WHEN facts.distorts_area AND greatest(-ST_XMin(box), ST_XMax(box)) > quarter
            THEN format('arealinterp._meets_box(%1$s, %2$L) AND arealinterp._is_wider(%1$s, %3$s)',
                        shape, ST_Scale(box, 0, 1), 2 * quarter) END];
    RETURN format('(%s)', array_to_string(tests, ' OR '));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._fail_elsewhere(layer arealinterp._layer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    extent geometry := _checked_extent(
        layer, _rows_sql(layer.relation, ARRAY[layer.shape_column], most => 10000));
BEGIN
    PERFORM _fail('data_exception',
        format('the %s does not overlap any source zone', layer.label),
        format('A wrong SRID is the likely cause, unless the layer is of another place. '
               'It has SRID %s and lies in %s%s.', layer.srid, Box2D(ST_SnapToGrid(extent, 0.0001)),
               CASE WHEN _looks_like_degrees(extent) AND NOT (_srid_facts(layer.srid)).in_degrees
                    THEN ', which looks like degrees'
                    ELSE '; check the SRID of the source too' END));
END $$;

-- Wraps a query for _read_shapes, so that polygons the size of a continent are cut down to the
-- window. A local projection cannot take them whole. Not for polygons whose own area matters.
CREATE OR REPLACE FUNCTION arealinterp._cropped_sql(layer arealinterp._layer, shapes text)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    box geometry := _window(layer, 0);
BEGIN
    IF box IS NULL OR layer.kind <> 'geometry' OR NOT (_srid_facts(layer.srid)).in_degrees
        OR (SELECT (plane).pole < 'Infinity' FROM _job)
    THEN
        RETURN shapes;
    END IF;
    RETURN format($sql$
        SELECT key, id, class, weight, coalesce(cropped, shape)
        FROM (%s) whole (key, id, class, weight, shape),
        LATERAL (SELECT CASE WHEN ST_XMax(shape) - ST_XMin(shape) > 30 AND ST_Dimension(shape) = 2
            THEN ST_CollectionExtract(ST_Intersection(
                _rewrapped(ST_ForceSFS(ST_Force2D(shape)), 180, 90, false, 0), %L::geometry), 3)
            END OFFSET 0) near (cropped)
        WHERE ST_IsEmpty(cropped) IS NOT TRUE
        $sql$, shapes, box);
END $$;
