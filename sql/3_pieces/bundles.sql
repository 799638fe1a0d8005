-- A raster as the source, by area. No cell becomes a polygon: each tile under the targets is summed
-- by runs of cells, and is then done with.

-- Sums one band of a tile under polygons given in its cell units. `areas` are the m2 of a cell in
-- each row, and `scales` turn its value, and `basis_scales` its basis, into counts.
--
-- `ground` is that of all the cells, and `area` that of those with data. `total` is the sum of
-- their counts, and `spread` of their values times area. `weighted` is the sum of values times
-- basis. Unless `covers` is NULL, shape 0 is what that many of the first polygons leave.
CREATE OR REPLACE FUNCTION arealinterp._tile_bundles(
    cells float8[], nodata float8, scales float8[], bases float8[],
    basis_scales float8[], by_value boolean, areas float8[], tilts float8[], shapes geometry[],
    thinnest float8, crowded boolean, covers integer)
RETURNS TABLE (shape integer, class float8, ground float8, area float8, total float8, spread float8,
               basis float8, weighted float8, deepest float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 10 SET search_path FROM CURRENT
SET enable_sort = off SET enable_memoize = off AS $$
    WITH taken AS MATERIALIZED (
        SELECT * FROM _shared_runs(shapes, tilts, thinnest, crowded)
    ), steps (line, place, rise) AS (
        SELECT line, unnest(ARRAY[first, last + 1]), unnest(ARRAY[share, -share]) FROM taken
        WHERE shape <= covers
        UNION ALL
        SELECT generate_series(1, array_length(cells, 1)), 1, 0
    ), gaps AS (
        SELECT line, place AS first, 1 - sum(rise) OVER along AS rest,
               lead(place, 1, array_length(cells, 2) + 1) OVER along - 1 AS last
        FROM steps WHERE covers IS NOT NULL
        WINDOW along AS (PARTITION BY line ORDER BY place ROWS UNBOUNDED PRECEDING)
    ), runs AS MATERIALIZED (
        SELECT *, last > first + 2 AND bases IS NULL AND NOT by_value AS is_summed
        FROM (TABLE taken
              UNION ALL
              SELECT 0, line, first, last, rest, rest FROM gaps WHERE first <= last AND rest > 1e-10
        ) every_run
    ), parts (shape, line, fraction, share, size, known, value, basis) AS (
        SELECT shape, line, fraction, share, last - first + 1, known, value, NULL
        FROM runs,
        LATERAL (SELECT count(*), sum(cell)
                 FROM (SELECT unnest(cells[line:line][first:last])) unpacked (cell)
                 WHERE cell <> coalesce(nodata, 'NaN') AND abs(cell) < 'Infinity'
        ) sums (known, value)
        WHERE is_summed
        UNION ALL
        SELECT shape, line, fraction, share, 1, (value IS NOT NULL)::integer, value,
               CASE WHEN value IS NOT NULL THEN share * basis * coalesce(basis_scales[line], 1) END
        FROM (SELECT shape, line, fraction, share,
                     _finite(nullif(cells[line][place], nodata)) AS value,
                     _finite(bases[line][place]) AS basis
              FROM (SELECT *, generate_series(first, last) AS place FROM runs WHERE NOT is_summed
              ) places OFFSET 0) singles)
    SELECT shape, CASE WHEN by_value THEN value END AS class, sum(fraction * areas[line] * size),
           sum(fraction * areas[line] * known), sum(share * coalesce(scales[line], 1) * value),
           sum(fraction * areas[line] * value), sum(basis), sum(basis * value), max(fraction)
    FROM parts GROUP BY shape, class
$$;

-- The rows of a table (id, geom) that lie on a tile, in the units of its cells.
CREATE OR REPLACE FUNCTION arealinterp._outlines_on_tile(
    outlines regclass, frame geometry, laps float8[], corner float8[], width integer,
    height integer, OUT ids integer[], OUT shapes geometry[])
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT
SET max_parallel_workers_per_gather = 0 SET enable_seqscan = off AS $$
BEGIN
    EXECUTE format($sql$
        SELECT array_agg(id), array_agg(_in_tile(geom, $3[1] - lap, $3[2], $3[3], $3[4], $3[5],
                                                 $3[6], $4, $5))
        FROM (SELECT id, lap, geom FROM unnest($2) lap, %s WHERE geom && ST_Translate($1, -lap, 0)
              ORDER BY id, lap, place) under
        $sql$, outlines)
    INTO ids, shapes USING frame, laps, corner, width, height;
END $$;

-- Makes _outlines for the targets. In the raster's own SRID they need not go by way of the plane.
CREATE OR REPLACE FUNCTION arealinterp._draw_targets_on_raster(
    layer arealinterp._layer, projection arealinterp._projection)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF (SELECT ((target_layer).srid, (target_layer).kind) = (layer.srid, 'geometry') FROM _survey)
    THEN
        PERFORM _scratch_as('_outlines', format($sql$
            SELECT target AS id, ST_Area(geom) AS area,
                   CASE WHEN flawed THEN _repaired(drawn) ELSE drawn END AS geom
            FROM _targets JOIN _target_rows USING (target),
                 _unjumped(ST_ForceSFS(ST_Force2D(shape)), %L, false) drawn
            $sql$, projection));
    ELSE
        PERFORM _draw_on_raster(layer, projection, 'SELECT target, geom FROM _targets');
    END IF;
END $$;

-- Makes _band_sums, with a row for each tile, outline and class, from one band.
CREATE OR REPLACE FUNCTION arealinterp._sum_band(
    layer arealinterp._layer, wanted integer, outlines regclass, laps float8[], hairline float8,
    is_covered boolean, crowded boolean)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    areas constant text := _cell_areas_sql(layer.srid);
    km2 constant text := format('_in_km2(%s)', areas);
    envelopes _layer := layer;
    field record;
    basis record;
    query text;
BEGIN
    -- Tiles are found by their envelopes, since no parallel worker may call ST_ConvexHull.
    envelopes.kind := 'geometry';
    SELECT * INTO field FROM _band_fields() WHERE variable = wanted;
    SELECT * INTO basis FROM _band_fields() WHERE is_basis AND field.kind <> 'extensive';
    query := format($sql$
        SELECT ids[shape] AS id, sums.*, deepest * side > %1$s AS is_deep,
               ARRAY[upperleftx, upperlefty, width, height] AS place
        FROM (%4$s) tiles, ST_MetaData(tile),
             LATERAL (SELECT sqrt(abs(scalex * scaley - skewx * skewy))) sized (side),
             _outlines_on_tile(%5$L, ST_Envelope(tile), %6$L,
                 ARRAY[upperleftx, upperlefty, scalex, scaley, skewx, skewy], width, height),
             _tile_bundles(ST_DumpValues(tile, %7$s, false), ST_BandNoDataValue(tile, %7$s), %8$s,
                           %9$s, %10$s, %11$L, %2$s, _tilts(%3$s), shapes, %12$L::float8 / side,
                           %13$L, %14$s) sums
        WHERE ids IS NOT NULL
        $sql$, hairline, areas, _widths_sql(layer.srid), _tiles_sql(layer, _near_sql(
            envelopes, format('%s(%I)', _postgis('ST_Envelope'), layer.shape_column))),
        outlines::oid, laps, field.band,
        CASE WHEN field.is_density THEN km2 ELSE 'NULL' END,
        coalesce('_without_nulls(ST_DumpValues(tile, ' || basis.band || '))', 'NULL'),
        CASE WHEN basis.is_density THEN km2 ELSE 'NULL' END,
        field.kind = 'categorical', CASE WHEN is_covered THEN hairline END, crowded,
        CASE WHEN field.kind <> 'extensive' THEN 'NULL'
             WHEN crowded AND NOT is_covered THEN 'cardinality(array_positions(ids, 0))'
             ELSE 'cardinality(ids)' END);
    IF _is_shared(outlines) THEN
        PERFORM _create_in_parallel('_band_sums', query);
    ELSE
        PERFORM _create_alone('_band_sums', query);
    END IF;
END $$;

-- An array with NULLs must be searched from its start for each element.
CREATE OR REPLACE FUNCTION arealinterp._without_nulls(cells float8[]) RETURNS float8[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN array_replace(cells, NULL, 'NaN');

-- Makes _coverages from _band_sums: the share of each target that has cells with data.
CREATE OR REPLACE FUNCTION arealinterp._measure_cell_coverage(layer arealinterp._layer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_piece_table('_coverages');
    EXECUTE format($sql$
        INSERT INTO _coverages
        SELECT id, 1, known * %s / o.area
        FROM (SELECT id, sum(area) / sum(ground) AS known FROM _band_sums GROUP BY id) sums
        JOIN _outlines o USING (id)
        $sql$, _tiled_area_sql(layer));
END $$;

-- Notes the targets that overlap each other, and the tiles that do. Returns whether any targets do.
CREATE OR REPLACE FUNCTION arealinterp._note_overlaps_of_cells(plan arealinterp._plan)
RETURNS boolean LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    is_covered constant boolean := plan.denominator = 'covered';
    crowded constant integer[] := _overlapping('SELECT target, geom FROM _targets', NULL, 0);
BEGIN
    PERFORM _note(CASE WHEN is_covered THEN 'notice' ELSE 'warning' END, 'targets_overlap',
        'Targets overlap each other, and ' || CASE WHEN is_covered
            THEN 'split the cells that they share.'
            ELSE 'each got its full share, so allocated counts some people more than once.' END,
        ARRAY(SELECT id FROM _targets WHERE target IN (SELECT unnest(crowded))));
    PERFORM _survey_tiles(source_layer, array_remove(ARRAY[0, lap, -lap], NULL), band => 1)
    FROM (SELECT source_layer, (_projection_of((source_layer).srid)).lap FROM _survey) raster;
    RETURN crowded <> '{}';
END $$;

-- Makes _evidence_bundles and _evidence_tiles, from the tiles of this part.
CREATE OR REPLACE FUNCTION arealinterp._sum_tiles(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := (SELECT source_layer FROM _survey);
    is_covered boolean := plan.denominator = 'covered';
    projection _projection := _projection_of(layer.srid);
    laps float8[] := array_remove(ARRAY[0, projection.lap, -projection.lap], NULL);
    crowded boolean;
    outlines regclass;
    wanted integer;
BEGIN
    PERFORM _lay_out_targets();
    PERFORM _progress('summing the cells', 0.1);
    crowded := _note_overlaps_of_cells(plan);
    PERFORM _draw_targets_on_raster(layer, projection);
    outlines := _share_indexed('outlines', format($sql$
        SELECT id, 0::bigint AS place, geom FROM _outlines WHERE NOT ST_IsEmpty(geom)
        UNION ALL
        SELECT 0, row_number() OVER (), geom
        FROM (SELECT ST_Union(_valid(geom) ORDER BY id) FROM _outlines WHERE %L) united (cover),
             ST_Subdivide(cover, 512) geom
        $sql$, crowded AND NOT is_covered),
        bytes => (SELECT count(*) << 14 FROM _tile_hulls WHERE lap = 0));

    PERFORM _new_piece_table('_evidence_bundles'), _new_piece_table('_evidence_tiles');
    FOREACH wanted IN ARRAY ARRAY(
        SELECT variable FROM _variables WHERE kind <> 'basis' ORDER BY variable)
    LOOP
        PERFORM _sum_band(layer, wanted, outlines, laps,
            (SELECT _tolerance(layer, plane) FROM _survey) / (_srid_facts(layer.srid)).metres,
            is_covered, crowded);
        INSERT INTO _evidence_bundles
        SELECT wanted, id, class, sum(s.area ORDER BY s.area), sum(total ORDER BY total),
               sum(spread ORDER BY spread), sum(basis ORDER BY basis),
               sum(weighted ORDER BY weighted), bool_or(is_deep), min(o.area),
               (id > 0 AND crowded AND NOT is_covered) IS NOT TRUE
        FROM _band_sums s LEFT JOIN _outlines o USING (id) GROUP BY id, class;
        PERFORM _measure_cell_coverage(layer) WHERE plan.coverage AND wanted = 1;
    END LOOP;
    INSERT INTO _evidence_tiles SELECT DISTINCT place FROM _band_sums;
    IF NOT EXISTS (SELECT FROM _band_sums WHERE id > 0) THEN
        PERFORM _doubt(target_layer, 'apart') FROM _survey;
    END IF;
    PERFORM _drop(outlines::text);
END $$;
