-- Measuring a tiled raster under polygons. No cell becomes a polygon: each tile is summed by runs
-- of cells, and is then done with.

-- A cylinder's tiles may run on past 180 degrees, and so are repeated at each of these shifts.
CREATE OR REPLACE FUNCTION arealinterp._laps(layer arealinterp._layer) RETURNS float8[]
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT array_remove(ARRAY[0, lap, -lap], NULL) FROM _projection_of(layer.srid)
$$;

-- A query of the tiles near the sources.
CREATE OR REPLACE FUNCTION arealinterp._near_tiles_sql(layer arealinterp._layer) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _tiles_sql(layer, _near_sql(layer, quote_ident(layer.shape_column)))
$$;

-- Makes _tile_hulls (lap, geom) from the tiles near the sources, and warns of what is doubtful in
-- them. `band` is NULL if the user has not named one.
CREATE OR REPLACE FUNCTION arealinterp._survey_tiles(layer arealinterp._layer, band integer)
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
                         _near_sql(layer, quote_ident(layer.shape_column))), _laps(layer)));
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
CREATE OR REPLACE FUNCTION arealinterp._draw_on_raster(layer arealinterp._layer, query text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    projection _projection := _projection_of(layer.srid);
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
END $$;

-- SQL for the area on the plane that the tiles cover of `o`, a row of _outlines.
CREATE OR REPLACE FUNCTION arealinterp._tiled_area_sql(layer arealinterp._layer) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format($sql$(
        SELECT CASE WHEN ST_Covers(cover, o.geom) THEN o.area ELSE (
            SELECT ST_Area(%s)
            FROM ST_CollectionExtract(ST_Intersection(_valid(o.geom), cover), 3) tiled) END
        FROM (SELECT ST_Union(f.geom) FROM _tile_hulls f WHERE f.geom && o.geom) c (cover))
        $sql$, _to_plane_sql(layer, 'tiled'))
$$;

-- The rows of a table (id, place, geom) whose boxes meet that of a tile, shifted to where it is.
CREATE OR REPLACE FUNCTION arealinterp._outlines_on_tile(
    outlines regclass, frame geometry, laps float8[], OUT ids integer[], OUT shapes geometry[])
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT
SET max_parallel_workers_per_gather = 0 SET enable_seqscan = off AS $$
BEGIN
    EXECUTE format($sql$
        SELECT array_agg(id),
               array_agg(CASE lap WHEN 0 THEN geom ELSE ST_Translate(geom, lap, 0) END)
        FROM (SELECT id, lap, geom FROM unnest($2) lap, %s WHERE geom && ST_Translate($1, -lap, 0)
              ORDER BY id, lap, place) under
        $sql$, outlines)
    INTO ids, shapes USING frame, laps;
END $$;

-- Makes _band_sums from a query of tiles. `options` is SQL for the last arguments of _tile_sums,
-- and may use the `ids` of the outlines on a tile, and the `hairline` as a fraction of its cells.
CREATE OR REPLACE FUNCTION arealinterp._sum_band(
    layer arealinterp._layer, tiles text, outlines regclass, band integer, basis integer,
    options text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    scale constant _area_scale := _area_scale_of(layer.srid);
    query constant text := format($sql$
        SELECT ids[shape] AS id, class, ground, area, total, spread, basis, weighted, lowest,
               deepest, deepest_count, hairline, cell_area,
               ARRAY[upperleftx, upperlefty, width, height] AS place
        FROM (%s) tiles, ST_MetaData(tile), abs(scalex * scaley - skewx * skewy) cell_area,
             LATERAL (SELECT %s / sqrt(cell_area)) thin (hairline),
             _outlines_on_tile(%L, ST_Envelope(tile), %L), _tile_sums(%s, %L, shapes, %s)
        WHERE ids IS NOT NULL
        $sql$, tiles, (SELECT _tolerance(layer, plane) FROM _survey) / scale.metres,
        outlines::oid, _laps(layer), _unpacked_sql(band, basis), scale, options);
BEGIN
    IF _is_shared(outlines) THEN
        PERFORM _create_in_parallel('_band_sums', query);
    ELSE
        PERFORM _create_alone('_band_sums', query);
    END IF;
END $$;

-- Makes _cell_sums (id, value, area, total) for the polygons (id, geom) that `query` selects. Only
-- sums `by_value` have an area. In the others, `value` is the least.
CREATE OR REPLACE FUNCTION arealinterp._sum_cells(
    layer arealinterp._layer, query text, by_value boolean, band integer DEFAULT NULL,
    per_km2 boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    bytes bigint;
    outlines regclass;
    tiles regclass;
BEGIN
    PERFORM _progress('measuring the guide layer', 0.5);
    PERFORM _survey_tiles(layer, band);
    PERFORM _draw_on_raster(layer, query);
    bytes := 16 * pg_total_relation_size('_outlines');
    outlines := _share_indexed('outlines', 'SELECT id, 0 AS place, geom FROM _outlines', bytes);
    -- Workers take a page at a time, and one page of the layer may list all of its tiles.
    tiles := _share('tiles', format($sql$
        SELECT tile FROM (%s) tiles
        WHERE EXISTS (SELECT FROM unnest(%L::float8[]) lap, %s
                      WHERE geom && ST_Translate(ST_Envelope(tile), -lap, 0) OFFSET 0)
        $sql$, _near_tiles_sql(layer), _laps(layer), outlines), bytes);
    PERFORM _sum_band(layer, format('SELECT tile FROM %s', tiles), outlines, coalesce(band, 1),
                      NULL, format('by_value => %L, per_km2 => %L', by_value, per_km2));

    -- Values share the area on the plane that the tiles cover, whatever the raster's projection.
    PERFORM _new_piece_table('_cell_sums');
    EXECUTE format($sql$
        INSERT INTO _cell_sums
        WITH scales AS MATERIALIZED (
            SELECT id, ST_Area(o.geom) AS whole,
                   CASE WHEN $1 THEN %s / nullif(ground, 0) END AS scale
            FROM (SELECT id, sum(ground) AS ground FROM _band_sums GROUP BY id) t
            JOIN _outlines o USING (id))
        SELECT id, min(lowest), sum(ground * scale * counts), sum(total * counts)
        FROM _band_sums JOIN scales USING (id),
        -- A border that follows the cells' sides takes no more than a hairline of those beyond it.
        LATERAL (SELECT coalesce(deepest_count > least(hairline, whole / cell_area / 1000), true)
                        ::integer) judged (counts)
        WHERE lowest IS NOT NULL GROUP BY id, class
        $sql$, _tiled_area_sql(layer))
    USING by_value;
    PERFORM _drop('_tile_hulls', '_outlines', '_band_sums', outlines::text, tiles::text);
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
