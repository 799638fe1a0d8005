-- Measuring a tiled raster. The raster type appears only in dynamic SQL, so these routines install
-- where postgis_raster is absent.

-- Sums one tile's cells under polygons given in its cell units. `cells` counts fractions of cells,
-- and `ground` weighs them by `row_areas`. With `by_value` there is a row for each value, NULL
-- being nodata. Without it, `value` is the least one and `total` their sum.
CREATE OR REPLACE FUNCTION arealinterp._tile_sums(
    tile float8[], nodata float8, row_areas float8[], shapes geometry[], by_value boolean)
RETURNS TABLE (shape integer, value float8, cells float8, ground float8, total float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT SET enable_sort = off AS $$
    SELECT shape, min(value), sum(fraction), sum(ground), sum(fraction * value)
    FROM (SELECT shape, fraction, ground, _finite(nullif(cell, nodata)) AS value
          FROM (SELECT shape, fraction, fraction * coalesce(row_areas[grid_row + 1], 1) AS ground,
                       unnest(tile[grid_row + 1:grid_row + 1][first_column + 1:last_column + 1])
                           AS cell
                FROM _cell_runs(shapes)) unpacked OFFSET 0) covered
    GROUP BY shape, CASE WHEN by_value THEN value END
$$;

-- A query of the tiles near the sources. Large ones are cut, so that memory stays small.
CREATE OR REPLACE FUNCTION arealinterp._tiles_sql(layer arealinterp._layer) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format($sql$
        SELECT tile FROM %s stored (whole),
        LATERAL (SELECT whole WHERE ST_Width(whole)::bigint * ST_Height(whole) <= 1 << 18
                 UNION ALL
                 SELECT ST_Tile(whole, 1, 256, 256)
                 WHERE ST_Width(whole)::bigint * ST_Height(whole) > 1 << 18) tiles (tile)
        $sql$, _rows_sql(layer.relation, ARRAY[layer.shape_column],
                         _near_sql(layer, quote_ident(layer.shape_column))))
$$;

-- Makes _cell_sums (id, value, area, total) for the polygons (id, geom) that `query` selects.
CREATE OR REPLACE FUNCTION arealinterp._sum_cells(
    layer arealinterp._layer, query text, by_value boolean)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    facts record := _srid_facts(layer.srid);
    row_area text := CASE WHEN facts.in_degrees THEN 'cosd(y)'
                          WHEN facts.distorts_area THEN 'cosh(y / 6378137) ^ -2' ELSE '1' END;
    -- Some rasters count longitude past 180 degrees.
    laps float8[] :=
        CASE WHEN facts.in_degrees THEN ARRAY[0, 360, -360] ELSE ARRAY[0] END::float8[];
    tiles regclass;
BEGIN
    PERFORM _progress('measuring the guide layer', 0.5);
    PERFORM _to_plane_sql(layer, 'NULL');  -- refuses SRID 0 beside a known SRID
    BEGIN
        PERFORM _scratch_as('_outlines', format(
            'SELECT id, ST_Area(shape) AS area, _from_plane(shape, plane, %s) AS geom
             FROM (%s) given (id, shape), _job', layer.srid, query));
    EXCEPTION WHEN internal_error THEN  -- PROJ: the sources are outside the layer's projection
        PERFORM _fail_elsewhere(layer);
    END;
    PERFORM _index_shapes('_outlines');

    tiles := _share('tiles', format($sql$
        SELECT tile, ids, shapes, abs(det) AS cell_area,
               ARRAY(SELECT %s::float8 FROM generate_series(1, height) r,
                     LATERAL (SELECT upperlefty + (r - 0.5) * scaley) centre (y)) AS row_areas
        FROM (%s) tiles, ST_MetaData(tile),
        LATERAL (SELECT scalex * scaley - skewx * skewy, ST_ConvexHull(tile)
                 OFFSET 0) d (det, hull),
        LATERAL (
            SELECT array_agg(id) AS ids, array_agg(ST_CollectionExtract(ST_ClipByBox2D(
                ST_Affine(ST_Translate(geom, lap - upperleftx, -upperlefty),
                          scaley / det, -skewx / det, -skewy / det, scalex / det, 0, 0),
                ST_MakeEnvelope(0, 0, width, height)), 3)) AS shapes
            FROM unnest(%L::float8[]) lap, _outlines WHERE geom && ST_Translate(hull, -lap, 0)
        ) under
        WHERE ids IS NOT NULL
        $sql$, row_area, _tiles_sql(layer), laps), 16 * pg_total_relation_size('_outlines'));
    PERFORM _create_in_parallel('_tile_totals', format($sql$
        SELECT ids[shape] AS id, value, cells * cell_area AS covered, ground * cell_area AS ground,
               total
        FROM %s, _tile_sums(ST_DumpValues(tile, 1, false), ST_BandNoDataValue(tile, 1), row_areas,
                            shapes, %L)
        $sql$, tiles, by_value));

    -- Areas are shares of the polygon's own, so they add up whatever the raster's projection.
    PERFORM _scratch('_cell_sums', 'id integer, value float8, area float8, total float8');
    INSERT INTO _cell_sums
    WITH scales AS (
        SELECT id, area / ST_Area(geom) * covered / ground AS scale
        FROM (SELECT id, sum(covered) AS covered, sum(ground) AS ground
              FROM _tile_totals GROUP BY id) t
        JOIN _outlines USING (id))
    SELECT id, min(value) AS value, sum(ground * scale) AS area, sum(total) AS total
    FROM _tile_totals JOIN scales USING (id)
    WHERE value IS NOT NULL GROUP BY id, CASE WHEN by_value THEN value END;
    PERFORM _drop('_outlines', '_tile_totals', tiles::text);
END $$;

-- `seen` are the classes under the sources. The others are sought in the rest of the layer, unless
-- that is too large to search.
CREATE OR REPLACE FUNCTION arealinterp._check_raster_classes(
    layer arealinterp._layer, named text[], seen text[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most_tiles constant integer := 1000;
    elsewhere text[];
    tiles bigint;
BEGIN
    IF named <@ seen THEN
        RETURN;
    END IF;
    EXECUTE format($sql$
        WITH sample (tile) AS %s
        SELECT ARRAY(SELECT DISTINCT value::text FROM sample, ST_ValueCount(tile)),
               (SELECT count(*) FROM sample)
        $sql$, _rows_sql(layer.relation, ARRAY[layer.shape_column], most => most_tiles))
    INTO elsewhere, tiles;
    IF tiles < most_tiles OR NOT named && seen THEN
        PERFORM _refuse_absent_classes(layer, named, seen || elsewhere);
    END IF;
    PERFORM _note('warning', 'class_absent',
        format('Some classes of the %s do not occur under the sources.', layer.label),
        ARRAY(SELECT unnest(named) EXCEPT SELECT unnest(seen || elsewhere)));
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
        $sql$, _tiles_sql(layer), _class_filter_sql(settings, 'val::text')),
        '_features', 'feature', '{2}');
END $$;
