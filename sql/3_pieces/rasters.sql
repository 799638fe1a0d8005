-- Measuring a tiled raster that guides a method.

-- Sums one tile's cells under polygons given in its cell units. `widths` is the ground per area at
-- each line between rows, or NULL if it is the same for all. `ground` counts fractions of cells,
-- weighed by that. With `by_value` there is a row for each value, NULL being nodata. Without it,
-- `value` is the least one and `total` their sum, with each row's times any of `scales`. `deepest`
-- is the most of any one cell that counts.
CREATE OR REPLACE FUNCTION arealinterp._tile_sums(
    tile float8[], nodata float8, widths float8[], scales float8[], shapes geometry[],
    by_value boolean)
RETURNS TABLE (shape integer, value float8, ground float8, total float8, deepest float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT SET enable_sort = off AS $$
    SELECT shape, min(value), sum(ground), sum(scaled * value),
           max(fraction) FILTER (WHERE by_value OR value <> 0)
    FROM (SELECT shape, fraction, scaled, ground, _finite(nullif(cell, nodata)) AS value
          FROM (SELECT shape, fraction, fraction * coalesce(scales[grid_row + 1], 1) AS scaled,
                       fraction * coalesce(widths[grid_row + 1] + widths[grid_row + 2], 1)
                           AS ground,
                       unnest(tile[grid_row + 1:grid_row + 1][first_column + 1:last_column + 1])
                           AS cell
                FROM _cell_runs(shapes, _tilts(widths))) unpacked OFFSET 0) covered
    GROUP BY shape, CASE WHEN by_value THEN value END
$$;

-- A query of the tiles near the sources.
CREATE OR REPLACE FUNCTION arealinterp._near_tiles_sql(layer arealinterp._layer) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _tiles_sql(layer, _near_sql(layer, quote_ident(layer.shape_column)))
$$;

-- Makes _tile_hulls (lap, geom) from the tiles near the sources, and warns of what is doubtful in
-- them. A cylinder's tiles may run on past 180 degrees, and so are repeated at each of `laps`.
-- `band` is NULL if the user has not named one.
CREATE OR REPLACE FUNCTION arealinterp._survey_tiles(
    layer arealinterp._layer, laps float8[], band integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    bands integer;
BEGIN
    PERFORM _scratch_as('_tile_hulls', format($sql$
        SELECT place, lap, bands, cell, ST_Translate(hull, -lap, 0) AS geom
        FROM (SELECT row_number() OVER (), ST_NumBands(tile), ST_ConvexHull(tile),
                     least(ST_PixelWidth(tile), ST_PixelHeight(tile))
              FROM %s stored (tile) WHERE NOT ST_IsEmpty(tile)) tiles (place, bands, hull, cell),
             unnest(%L::float8[]) lap
        $sql$, _rows_sql(layer.relation, ARRAY[layer.shape_column],
                         _near_sql(layer, quote_ident(layer.shape_column))), laps));
    PERFORM _index_shapes('_tile_hulls');
    bands := (SELECT max(f.bands) FROM _tile_hulls f);
    IF band IS NULL AND bands > 1 THEN
        PERFORM _note('warning', 'band_chosen', format(
            'The %s has %s bands, and the first was used. Choose one with ST_Band in a view, or '
            'with the band of weighted.', layer.label, bands));
    END IF;
    PERFORM _band_named(layer, (SELECT min(f.bands) FROM _tile_hulls f), 'band' || band);
    -- Tiles that share less than a hundredth of a cell's width differ only by rounding.
    PERFORM _note('warning', 'tiles_overlap', format(
        'Tiles of the %s overlap, so some ground counts more than once. Merge them with ST_Union, '
        'or keep one set with a view. They are listed by their corners.', layer.label),
        ARRAY(SELECT format('%s %s', ST_XMin(a.geom), ST_YMax(a.geom))
              FROM _tile_hulls a, ST_Buffer(a.geom, -a.cell / 100, 'join=mitre') inside
              WHERE a.lap = 0 AND EXISTS (
                  SELECT FROM _tile_hulls b
                  WHERE (b.place, b.lap) <> (a.place, a.lap) AND ST_Intersects(b.geom, inside))
              ORDER BY ST_YMax(a.geom) DESC, ST_XMin(a.geom)));
END $$;

-- Makes _outlines (id, area, geom): the polygons (id, geom) that `query` selects, as far as they
-- are near the tiles, in the raster's coordinates.
CREATE OR REPLACE FUNCTION arealinterp._draw_on_raster(
    layer arealinterp._layer, projection arealinterp._projection, query text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ground _plane := (SELECT plane FROM _survey);
    tiled geometry := (SELECT ST_Extent(geom) FROM _tile_hulls WHERE lap = 0);
    drawn text := format('ST_CollectionExtract(_unscaled(shape, %L), 3)', ground);
    outline text := 'unscaled';
BEGIN
    IF NOT _is_on_plane(layer, ground) AND tiled IS NOT NULL THEN
        IF projection.family = 'cylinder' AND _is_on_pole(_projection_of(ground.srid)) THEN
            drawn := format('_dense_near_pole(%s, %s)', drawn, _sag(ground.step) / 2);
        END IF;
        outline := format('_valid(%s)', _carried_sql(outline, 'geometry', _route_between(
            _projection_of(ground.srid), projection, _region(tiled, projection), 4 * ground.step)));
    END IF;
    PERFORM _scratch_as('_outlines', format($sql$
        SELECT id, area, %s AS geom
        FROM (SELECT id, ST_Area(shape) AS area, %s AS unscaled
              FROM (%s) given (id, shape) OFFSET 0) shapes
        $sql$, outline, drawn, query));
    PERFORM _index_shapes('_outlines');
END $$;

-- SQL for the area on the plane that the tiles cover of `o`, a row of _outlines.
CREATE OR REPLACE FUNCTION arealinterp._tiled_area_sql(layer arealinterp._layer) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format($sql$(
        SELECT CASE WHEN ST_Covers(cover, o.geom) THEN o.area ELSE (
            SELECT ST_Area(%s)
            FROM ST_CollectionExtract(ST_Intersection(_valid(o.geom), cover), 3) part) END
        FROM (SELECT ST_Union(f.geom) FROM _tile_hulls f WHERE f.geom && o.geom) c (cover))
        $sql$, _to_plane_sql(layer, 'part'))
$$;

-- Makes _cell_sums (id, value, area, total) for the polygons (id, geom) that `query` selects. Only
-- sums `by_value` have an area. With `per_km2`, a cell counts as its value times its area.
CREATE OR REPLACE FUNCTION arealinterp._sum_cells(
    layer arealinterp._layer, query text, by_value boolean, band integer DEFAULT NULL,
    per_km2 boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    projection _projection := _projection_of(layer.srid);
    laps float8[] := array_remove(ARRAY[0, projection.lap, -projection.lap], NULL);
    tiles regclass;
BEGIN
    PERFORM _progress('measuring the guide layer', 0.5);
    PERFORM _survey_tiles(layer, laps, band);
    PERFORM _draw_on_raster(layer, projection, query);

    tiles := _share('tiles', format($sql$
        SELECT tile, ids, shapes, abs(det) AS cell_area, %s AS widths, %s AS scales
        FROM (%s) tiles, ST_MetaData(tile),
        LATERAL (SELECT scalex * scaley - skewx * skewy, ST_ConvexHull(tile)
                 OFFSET 0) d (det, hull),
        LATERAL (
            SELECT array_agg(id) AS ids, array_agg(_in_tile(
                geom, upperleftx - lap, upperlefty, scalex, scaley, skewx, skewy, width, height))
                AS shapes
            FROM unnest(%L::float8[]) lap, _outlines WHERE geom && ST_Translate(hull, -lap, 0)
        ) under
        WHERE ids IS NOT NULL
        $sql$, _widths_sql(layer.srid),
        CASE WHEN per_km2 THEN format('_in_km2(%s)', _cell_areas_sql(layer.srid))
             ELSE 'NULL::float8[]' END,
        _near_tiles_sql(layer), laps), 16 * pg_total_relation_size('_outlines'));
    PERFORM _create_in_parallel('_tile_totals', format($sql$
        SELECT ids[shape] AS id, value, ground * cell_area AS ground, total,
               deepest * cell_area AS deepest, sqrt(cell_area) AS side
        FROM %1$s, _tile_sums(ST_DumpValues(tile, %2$s, false), ST_BandNoDataValue(tile, %2$s),
                              widths, scales, shapes, %3$L)
        $sql$, tiles, coalesce(band, 1), by_value));

    -- Values share the area on the plane that the tiles cover, whatever the raster's projection.
    PERFORM _new_piece_table('_cell_sums');
    EXECUTE format($sql$
        INSERT INTO _cell_sums
        WITH scales AS MATERIALIZED (
            SELECT id, ST_Area(o.geom) AS whole,
                   CASE WHEN $1 THEN %s / nullif(ground, 0) END AS scale
            FROM (SELECT id, sum(ground) AS ground FROM _tile_totals GROUP BY id) t
            JOIN _outlines o USING (id))
        SELECT id, min(value), sum(ground * scale * counts), sum(total * counts)
        FROM _tile_totals JOIN scales USING (id),
        -- A border that follows the cells' sides takes no more than a hairline of those beyond it.
        LATERAL (SELECT coalesce(deepest > least($2 * side, whole / 1000), true)::integer
        ) judged (counts)
        WHERE value IS NOT NULL GROUP BY id, CASE WHEN $1 THEN value END
        $sql$, _tiled_area_sql(layer))
    USING by_value,
          (SELECT _tolerance(layer, plane) FROM _survey) / (_srid_facts(layer.srid)).metres;
    PERFORM _drop('_tile_hulls', '_outlines', '_tile_totals', tiles::text);
END $$;

-- Makes _features from the cells of the classes that the settings choose, as polygons.
CREATE OR REPLACE FUNCTION arealinterp._read_cells_as_features(
    layer arealinterp._layer, settings jsonb)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    polygons _layer := layer;
BEGIN
    polygons.kind := 'geometry';
    PERFORM _read_shapes(polygons, format($sql$
        SELECT row_number() OVER (), NULL, val, 1, ST_MakeValid(geom)
        FROM (%s) tiles, ST_DumpAsPolygons(tile) WHERE _finite(val) IS NOT NULL AND %s
        $sql$, _near_tiles_sql(layer), _class_filter_sql(settings, 'val::text')),
        '_features', 'feature', '{2}');
END $$;
