-- Bringing an area to the source, and finding the rows under it.
--
-- A run brings every layer to one plane. One area is moved much more quickly than its zones, so
-- here they are cut in their own coordinates, and only then measured.

-- A valid polygon in the coordinates of `destination`, or NULL if none of it can be shown there.
-- Its edges get a vertex every 100 m, or more often if it is small or `is_fine`.
CREATE OR REPLACE FUNCTION arealinterp._area_in(
    area geometry, area_kind text, destination arealinterp._projection, is_fine boolean)
RETURNS geometry LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    angle float8;
    origin _projection := destination;
    route _route;
BEGIN
    IF ST_SRID(area) <> destination.srid THEN
        origin := _projection_of(ST_SRID(area));
    END IF;
    IF area_kind = 'geography' THEN
        area := _arcs_as_edges(area::geography);
    ELSIF origin.method = 'longlat' AND NOT _looks_like_degrees(area) THEN
        PERFORM _checked_extent((NULL, 'area', NULL, area_kind, origin.srid)::_layer,
                                format('SELECT %L::geometry', area));
    END IF;
    area := ST_ForceSFS(ST_Force2D(area));
    IF origin.srid = destination.srid THEN
        area := _unjumped(area, origin, area_kind = 'geography');
    ELSE
        angle := least(0.002, greatest(0.0004, ST_Perimeter(area) * origin.metres / 5e4
            / CASE WHEN is_fine THEN 4000 ELSE 400 END));
        IF origin.family = 'seamed' THEN  -- it may reach into the blank space beside its map
            route := _route_between(origin, destination, _region(ST_Envelope(area), origin), angle);
        ELSE
            route.origin := origin;
            route.destination := destination;
            route.angle := angle;
            route.step := _step_of(origin, angle);
            route.outline := ST_Expand(ST_Envelope(area), 1e9);
        END IF;
        area := _carried(area, route, area_kind = 'geography');
    END IF;
    IF GeometryType(area) = 'GEOMETRYCOLLECTION' OR NOT ST_IsValid(area, 0) THEN
        area := _repaired(area);
    END IF;
    RETURN CASE WHEN ST_Area(area) > 0 THEN area END;
END $$;

-- These mean the same on any search path.
CREATE OR REPLACE FUNCTION arealinterp._arcs_as_edges(shape geography) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN ST_Segmentize(shape, 100)::geometry;

CREATE OR REPLACE FUNCTION arealinterp._meets_any(shape geometry, boxes geometry[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN shape && ANY (boxes);

-- An untiled raster is cut down to these boxes before its cells are read.
CREATE OR REPLACE FUNCTION arealinterp._clipping_boxes(
    boxes geometry[], hull geometry, width integer, height integer)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN width::bigint * height > 1 << 16 THEN (
    SELECT ST_Union(ST_Expand(box, ST_Perimeter(hull) / least(width, height)))
    FROM unnest(boxes) box WHERE box && hull) END;

-- A query of the tiles under the boxes $1. PostGIS gives ST_ConvexHull(raster) no parallel label,
-- but it reads only its argument, and it is what raster2pgsql indexes.
CREATE OR REPLACE FUNCTION arealinterp._tiles_under_sql(question arealinterp._question)
RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN format($sql$
        SELECT NULL, NULL, ARRAY(
            SELECT %4$s
            FROM (SELECT CASE WHEN boxes IS NULL THEN whole ELSE %1$sST_Clip(whole, boxes) END
                  FROM (SELECT %2$I FROM %3$s
                        WHERE arealinterp._meets_any(%1$sST_ConvexHull(%2$I), $1) AND %5$s
                  ) stored (whole),
                       arealinterp._clipping_boxes($1, %1$sST_ConvexHull(whole),
                                                   %1$sST_Width(whole), %1$sST_Height(whole)) boxes
                  OFFSET 0) tiles (tile), %1$sST_MetaData(tile)), NULL
        $sql$, _postgis(''), (question.layer).shape_column, _qualified((question.layer).relation),
        _unpacked_sql(coalesce(_band_named(question.layer, question.bands, question.variable), 1),
                      _band_named(question.layer, question.bands, question.basis)),
        question.in_group);
END $$;

-- SQL for the ids of the `zones` that a surface lacks, or has in another shape. Its index nearly
-- always finds a zone, unless that jumps across the world. A surface of release 1.1 has no
-- checksums, so it is asked only for the id, near the zone.
CREATE OR REPLACE FUNCTION arealinterp._unmapped_sql(surface regclass, in_group text) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    is_near constant text := 'AND arealinterp._meets_any(drawn.geom, ARRAY[zones.shape])';
    polygons text := format(
        'SELECT FROM %s drawn
         WHERE %s AND drawn.source_id::pg_catalog.text OPERATOR(pg_catalog.=) zones.id',
        _qualified(surface), in_group);
    is_mapped text := format('EXISTS (%s %s)', polygons, is_near);
BEGIN
    IF EXISTS (SELECT FROM pg_attribute WHERE attrelid = surface AND attname = 'source_checksum')
    THEN
        polygons := polygons || ' AND drawn.source_checksum OPERATOR(pg_catalog.=) zones.checksum';
        is_mapped := format('EXISTS (%1$s %2$s) OR EXISTS (%1$s)', polygons, is_near);
    END IF;
    RETURN format('ARRAY(SELECT id FROM zones WHERE (%s) IS FALSE)', is_mapped);
END $$;

-- A query of the zones, and the polygons of any surface, under the boxes $1.
CREATE OR REPLACE FUNCTION arealinterp._zones_under_sql(question arealinterp._question)
RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := question.layer;
    shape text := quote_ident(layer.shape_column);
    near text := format('arealinterp._meets_any(%s, $1)', shape);
    fields text;
BEGIN
    IF layer.kind = 'geography' THEN
        -- The box of a geography is not to be trusted for much of the globe.
        near := CASE WHEN ST_Perimeter(question.boxes[1]) > 180 THEN 'true'
                     ELSE format('arealinterp._meets_box_on_globe(%s, %L)', shape, _lifted(
                         ST_Segmentize(ST_Expand(question.boxes[1], 1e-4), 0.1), 0)) END;
        shape := format('arealinterp._arcs_as_edges(%s)', shape);
    END IF;
    near := near || ' AND ' || question.in_group;
    fields := format('%s::pg_catalog.text COLLATE pg_catalog."C", %s, %s, %s',
        CASE WHEN question.id_columns IS NULL THEN 'NULL' ELSE _id_sql(question.id_columns) END,
        _float_sql(layer.relation, question.variable), _float_sql(layer.relation, question.basis),
        shape);
    IF question.surface IS NULL THEN
        RETURN format(
            'SELECT ARRAY(SELECT ROW(%s)::arealinterp._row FROM %s WHERE %s), NULL, NULL, NULL',
            fields, _qualified(layer.relation), near);
    END IF;
    RETURN format($sql$
        WITH zones (id, value, basis, shape, checksum) AS (
            SELECT %s, arealinterp._shape_checksum(%I::%s) FROM %s WHERE %s)
        SELECT ARRAY(SELECT ROW(id, value, basis, shape)::arealinterp._row FROM zones),
               ARRAY(SELECT ROW(source_id::pg_catalog.text, weight, mass, geom)::arealinterp._row
                     FROM %s WHERE arealinterp._meets_any(geom, $1) AND %s), NULL, %s
        $sql$, fields, layer.shape_column, _postgis('geometry'), _qualified(layer.relation), near,
        _qualified(question.surface), question.in_surface_group,
        _unmapped_sql(question.surface, question.in_surface_group));
END $$;

-- Gives a question the area in the source's coordinates, and the query for the rows under it. It
-- has no query if there can be no such row. `srid` is what its probe found.
CREATE OR REPLACE FUNCTION arealinterp._aim(question arealinterp._question, srid integer)
RETURNS arealinterp._question LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := question.layer;
    area geometry := question.area;
    projection _projection;
    facts record;
    shift float8;
BEGIN
    layer.srid := coalesce(layer.srid, srid);
    IF layer.srid IS NULL OR ST_IsEmpty(area) IS NOT FALSE THEN
        RETURN question;
    ELSIF ST_Dimension(area) < 2 THEN
        PERFORM _fail('data_exception', format('the area is a %s', lower(GeometryType(area))),
            'Give a polygon, as in ST_Buffer(geom::geography, 5000).');
    ELSIF (ST_SRID(area) = 0) <> (layer.srid = 0) THEN
        PERFORM _fail('data_exception',
            format('the area has SRID %s, but the %s has SRID %s', ST_SRID(area), layer.label,
                   layer.srid),
            'SRID 0 works only if both have it. Set the real one with ST_SetSRID.');
    END IF;
    facts := _srid_facts(layer.srid);
    IF ST_SRID(area) <> layer.srid OR facts.distorts_area THEN
        projection := _projection_of(layer.srid);
    ELSE
        projection.srid := layer.srid;
    END IF;
    question.tolerance := CASE WHEN facts.distorts_area THEN _sag(0.005)
        WHEN ST_SRID(area) <> layer.srid THEN 2 * _sag(0.005) ELSE 1e-6 END / facts.metres;
    area := _area_in(area, question.area_kind, projection, question.surface IS NOT NULL);
    IF area IS NULL THEN
        RETURN question;
    END IF;

    question.copies := ARRAY[area];
    question.boxes := ARRAY[ST_Envelope(area)];
    IF projection.lap IS NOT NULL THEN
        -- The source may count longitude on past 180 degrees.
        FOREACH shift IN ARRAY ARRAY[projection.lap, -projection.lap] LOOP
            CONTINUE WHEN greatest(ST_XMin(area) + shift, -ST_XMax(area) - shift) > projection.lap;
            question.copies := question.copies || ST_Translate(area, shift, 0);
            question.boxes := question.boxes || ST_Translate(question.boxes[1], shift, 0);
        END LOOP;
        -- The box of a zone that jumps across the world is the rest of the world.
        IF greatest(-ST_XMin(area), ST_XMax(area)) > projection.lap / 4 AND layer.kind <> 'raster'
        THEN
            question.boxes := question.boxes || ST_Scale(question.boxes[1], 0, 1);
        END IF;
    END IF;
    question.layer := layer;
    question.metres := facts.metres;
    question.projection := CASE WHEN facts.distorts_area OR projection.lap > 0 THEN projection END;
    question.query := _with_advice(CASE layer.kind WHEN 'raster' THEN _tiles_under_sql(question)
                                                   ELSE _zones_under_sql(question) END);
    RETURN question;
END $$;
