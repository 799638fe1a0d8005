-- Grids of H3 cells, which only a client with the h3 library can draw.
--
-- The job pauses as it does for a kernel. The client reads _pending_h3_boxes(), passes every cell
-- that may meet a box to _offer_h3_cells, and calls the routine again. A cell is kept if it holds
-- some of a zone in the source's own coordinates.

CREATE OR REPLACE FUNCTION arealinterp._check_h3_arguments(size float8, resolution integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(size IS NULL, 'H3 cells have a resolution, not a size',
        'Leave out size, and give a number from 0 to 15 in resolution.');
    PERFORM _require(resolution BETWEEN 0 AND 15,
        coalesce('resolution cannot be ' || resolution, 'H3 cells need a resolution'),
        'Give a number from 0 to 15 in resolution. At 8 a cell has about 0.74 km2, and each step '
        'up divides that by 7.');
    IF current_setting('arealinterp.client_draws_h3', true) IS DISTINCT FROM 'on' THEN
        PERFORM _fail('feature_not_supported', 'H3 cells cannot be drawn from SQL alone',
            'Make the same call from Python or the arealinterp command line, which use the h3 '
            'library.');
    END IF;
END $$;

-- The side in metres of a hexagon of the mean area. The globe has 2 + 120 * 7^resolution cells.
CREATE OR REPLACE FUNCTION arealinterp._h3_side(resolution integer) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sqrt(5.10066e14 / (2 + 120 * 7::float8 ^ resolution) / (1.5 * sqrt(3::float8)));

CREATE OR REPLACE FUNCTION arealinterp._check_h3_count(resolution integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    least_side float8 := _size_for_cells(_most_grid_cells(), 1.5 * sqrt(3::float8));
BEGIN
    IF _h3_side(resolution) < least_side THEN
        PERFORM _fail('program_limit_exceeded',
            format('resolution %s would make more than %s cells', resolution,
                   to_char(_most_grid_cells(), 'FM999,999,999')),
            format('Use a resolution of %s or less.', coalesce(max(coarser), 0)))
        FROM generate_series(0, 15) coarser WHERE _h3_side(coarser) >= least_side;
    END IF;
END $$;

-- Makes _h3_ground (geom): the zones in their own coordinates, in fragments that are quick to test.
-- Like the cells, they are cut at the edge of the world and lie within it.
CREATE OR REPLACE FUNCTION arealinterp._fragment_h3_ground(
    layer arealinterp._layer, route arealinterp._route)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch('_h3_ground', 'geom geometry');
    EXECUTE format($sql$
        INSERT INTO _h3_ground
        SELECT polygon.geom
        FROM _source_rows JOIN _sources USING (source),
        _repaired(_unjumped(%s, $1, $2)) zone, ST_Subdivide(zone, 128) fragment,
        ST_Dump(CASE WHEN _reach(fragment) > ($1).lap / 2 THEN _folded(fragment, ($1).lap / 2, 0)
                     ELSE fragment END) polygon
        $sql$, _flat_sql('shape', layer.kind, route))
    USING route.origin, layer.kind = 'geography';
    PERFORM _index_shapes('_h3_ground');
    ANALYZE _h3_ground;
END $$;

-- Makes _h3_boxes (box): boxes of degrees that hold the ground. Each is halved until it is nearly
-- full or a few cells across, so the cells that are tried follow the land.
CREATE OR REPLACE FUNCTION arealinterp._box_h3_ground(route arealinterp._route, side float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch('_h3_boxes', 'box box3d');
    WITH RECURSIVE fragments (geom, is_settled) AS (
        SELECT polygon.geom, false
        FROM _h3_ground ground,
             ST_Dump(ST_CollectionExtract(_valid(_carried(ground.geom, route)), 3)) polygon
        UNION ALL
        SELECT next.*
        FROM fragments,
        LATERAL (SELECT ST_XMin(geom), ST_YMin(geom), ST_XMax(geom), ST_YMax(geom) OFFSET 0
        ) box (west, south, east, north),
        LATERAL (SELECT (east - west) * cosd(greatest(south, -north, 0)), north - south
        ) span (width, height),
        LATERAL (SELECT greatest(width, height) * 111320 < 8 * side
                     OR ST_Area(geom) >= 0.8 * (east - west) * height) verdict (is_enough),
        LATERAL (SELECT geom, true WHERE is_enough
                 UNION ALL
                 SELECT half.geom, false
                 FROM generate_series(0, 1) place,
                 LATERAL (SELECT (east - west) / 2 * (width > height)::integer,
                                 height / 2 * (width <= height)::integer) step (x, y),
                 ST_Dump(ST_CollectionExtract(ST_Intersection(fragments.geom, ST_MakeEnvelope(
                     west + x * place, south + y * place, east - x * (1 - place),
                     north - y * (1 - place), 4326)), 3)) half
                 WHERE NOT is_enough) next
        WHERE NOT is_settled)
    INSERT INTO _h3_boxes SELECT Box3D(geom) FROM fragments WHERE is_settled;
END $$;

-- Makes _h3_request, and _h3_cells (id, geom) for the client to fill, and pauses.
CREATE OR REPLACE FUNCTION arealinterp._ask_for_h3_cells(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer constant _layer := (SELECT source_layer FROM _survey);
    resolution constant integer := plan.arguments -> 'resolution';
    side constant float8 := _h3_side(resolution);
    own _projection;
    degrees _projection := _projection_of(4326);
    region geometry := _whole_globe();
    outward _route;
BEGIN
    PERFORM _fail('data_exception',
        format('the %s has SRID 0, and H3 cells need a place on the globe', layer.label),
        'Set the real SRID with UpdateGeometrySRID, or use hexagons or squares.')
    WHERE layer.srid = 0;
    own := _projection_of(layer.srid);
    PERFORM _lay_out_zones(plan);
    PERFORM _check_h3_count(resolution);
    PERFORM _progress('finding the cells', 0.1);
    BEGIN
        IF own.family <> 'cylinder' THEN
            SELECT _region(_unscaled(extent, plane), own) INTO region FROM _survey, _frame;
        END IF;
        -- Edges in steps of half a side stray by far less than the client's margin, even at a pole.
        outward := _route_between(
            own, degrees, region, least((SELECT (plane).step FROM _survey), side / 1e5));
        PERFORM _fragment_h3_ground(layer, outward);
        IF own.method = 'longlat' THEN
            outward.step := 1;  -- they are straight in degrees already
        END IF;
        PERFORM _box_h3_ground(outward, side);
    EXCEPTION WHEN internal_error THEN
        PERFORM _fail('data_exception',
            format('the %s cannot be placed on the globe: %s', layer.label, SQLERRM),
            'H3 cells need longitude and latitude. Check the SRID, or use hexagons or squares.');
    END;
    IF NOT EXISTS (SELECT FROM _h3_boxes) THEN
        PERFORM _fail('data_exception', format('the %s lies off the globe', layer.label),
            'H3 cells need longitude and latitude. Check the SRID, or use hexagons or squares.');
    END IF;
    PERFORM _scratch('_h3_cells', 'id text, geom geometry');
    PERFORM _scratch('_h3_request', 'resolution integer, homeward _route');
    -- Steps longer than the cells' own add no vertex, which neighbours might round differently.
    INSERT INTO _h3_request
    VALUES (resolution, _route_between(degrees, own, _widened(region, 3 * side), 0.5));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._pending_h3_boxes()
RETURNS TABLE (resolution integer, west float8, south float8, east float8, north float8)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY
    SELECT request.resolution, ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)
    FROM _h3_request request, _h3_boxes;
END $$;

-- A cell in the source's coordinates. At a seam _carried would move all of its vertices a little,
-- and so off its neighbours'. Here it is trimmed instead, along a rim that is finely drawn.
CREATE OR REPLACE FUNCTION arealinterp._projected_h3_cell(cell geometry, route arealinterp._route)
RETURNS geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    own _projection := route.destination;
    lifted geometry := _lifted(cell, own.meridian);
    half float8 := 180 - CASE WHEN own.is_shifted THEN 0.05 ELSE 4e-10 END;
    rim geometry;
BEGIN
    IF _goes_whole(lifted, own) THEN
        RETURN ST_Transform(cell, own.srid);
    ELSIF own.family <> 'seamed' THEN
        RETURN _carried(cell, route, true);
    END IF;
    rim := ST_MakeEnvelope(own.meridian - half, floor(ST_YMin(lifted)),
                           own.meridian + half, ceil(ST_YMax(lifted)), 4326);
    RETURN ST_Transform(ST_CollectionExtract(
        ST_Intersection(_cropped(lifted, own.domain), _segmentized(rim, 0.01, 128)), 3), own.srid);
END $$;

-- `rings` are the cells' outlines in degrees, as WKB polygons with short edges that may jump across
-- the antimeridian. `done` is the share of all the cells that has now been offered.
CREATE OR REPLACE FUNCTION arealinterp._offer_h3_cells(ids text[], rings bytea[], done float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    route _route := (SELECT homeward FROM _h3_request);
BEGIN
    EXECUTE format($sql$
        WITH cells AS MATERIALIZED (
            SELECT id, %s AS cell
            FROM unnest($1, $2) offered (id, ring), ST_GeomFromWKB(ring, 4326) shape)
        INSERT INTO _h3_cells
        SELECT id, cell FROM cells, LATERAL (
            SELECT FROM _h3_ground
            WHERE geom && cell AND CASE WHEN ST_Contains(geom, ST_PointOnSurface(cell)) THEN true
                                        ELSE ST_Relate(geom, cell, 'T********') END
            LIMIT 1) held
        $sql$, _by_core_sql('shape', route,
            format('ST_Transform(shape, %s)', (route.destination).srid),
            'ST_CollectionExtract(_valid(_projected_h3_cell(shape, $3)), 3)'))
    USING ids, rings, route;
    PERFORM _progress('finding the cells', 0.1 + 0.8 * done);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._write_h3_cells(plan arealinterp._plan) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    cells bigint;
    is_cut boolean;
BEGIN
    SELECT count(*), bool_or(ST_NumGeometries(geom) > 1) INTO cells, is_cut FROM _h3_cells;
    PERFORM _publish(plan, format(
        'SELECT id, %s::geometry(%s, %s) AS geom FROM _h3_cells ORDER BY id',
        CASE WHEN is_cut THEN 'ST_Multi(geom)' ELSE 'ST_GeometryN(geom, 1)' END,
        CASE WHEN is_cut THEN 'MultiPolygon' ELSE 'Polygon' END, _map_srid()));
    RETURN format('SELECT %s::bigint', cells);
END $$;
