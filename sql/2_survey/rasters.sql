-- A raster as the source. Its cells are the zones, and a cell with no data is none.

-- A table that has the source's columns. For a raster it is an empty one, with a column for each
-- name that the call uses.
CREATE OR REPLACE FUNCTION arealinterp._table_of_columns(
    plan arealinterp._plan, layer arealinterp._layer)
RETURNS regclass LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    types text[];
    titles text[];
BEGIN
    IF layer.kind <> 'raster' THEN
        RETURN layer.relation;
    END IF;
    EXECUTE format(
        'SELECT ARRAY(SELECT ST_BandPixelType(tile, generate_series(1, ST_NumBands(tile)))
                      FROM %s first (tile))',
        _rows_sql(layer.relation, ARRAY[layer.shape_column],
                  format('%I IS NOT NULL', layer.shape_column), most => 1))
    INTO types;
    titles := ARRAY(
        SELECT DISTINCT title
        FROM unnest(plan.extensive || plan.intensive || plan.categorical || plan.basis
                    || ARRAY(SELECT value FROM jsonb_each_text(plan.moe))
                    || _named_bins(plan.medians)) title
        WHERE _band_named(layer, cardinality(types), title) IS NOT NULL);
    PERFORM _require(count(*) <= 1,
        format('the %s has one band, which cannot be all of %s', layer.label,
               _listed(array_agg(title ORDER BY title))),
        'Name it once. For several variables, give a raster with a band for each.')
    FROM unnest(titles) title WHERE title !~* '^band\d+$';
    PERFORM _require(title <> '', 'a band needs a name', 'Use band1.'), _check_name_length(title)
    FROM unnest(titles) title;
    RETURN _scratch_as('_band_columns', format('SELECT %s LIMIT 0', coalesce((
        SELECT string_agg(format('NULL::%s AS %I',
            CASE WHEN types[_band_of(title)] LIKE '%F' THEN 'float8' ELSE 'bigint' END,
            title), ', ')
        FROM unnest(titles) title), 'true AS present')));
END $$;

-- The sum, the least and the greatest of one band of a tile. Values are per km2 if each row's
-- cells have `areas`. PostGIS sums a tile quickly, but cannot leave out NaN or infinity.
CREATE OR REPLACE FUNCTION arealinterp._band_figures(
    tile anyelement, band integer, areas float8[],
    OUT total float8, OUT lowest float8, OUT highest float8)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT
SET client_min_messages = warning AS $$
BEGIN
    IF areas[1] <> ANY (areas) THEN
        EXECUTE 'SELECT sum(sum * $3[place] / 1e6), min(min), max(max)
                 FROM ST_Tile($1, $2, ST_Width($1), 1) WITH ORDINALITY rows (strip, place),
                      ST_SummaryStats(strip, 1, true)'
        INTO total, lowest, highest USING tile, band, areas;
    ELSE
        EXECUTE 'SELECT sum * coalesce($3[1] / 1e6, 1), min, max FROM ST_SummaryStats($1, $2, true)'
        INTO total, lowest, highest USING tile, band, areas;
    END IF;
    IF NOT abs(total) < 'Infinity' THEN
        EXECUTE 'SELECT sum(value * coalesce($3[(place - 1) / ST_Width($1) + 1] / 1e6, 1)),
                        min(value), max(value)
                 FROM unnest(ST_DumpValues($1, $2)) WITH ORDINALITY cells (value, place)
                 WHERE _finite(value) IS NOT NULL'
        INTO total, lowest, highest USING tile, band, areas;
    END IF;
END $$;

-- Totals each band that holds numbers, and looks at its extremes. No cell passes through SQL.
CREATE OR REPLACE FUNCTION arealinterp._check_bands(layer arealinterp._layer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    field record;
    band record;
    label text;
BEGIN
    PERFORM _new_survey_table('_tile_figures');
    FOR field IN SELECT *, _band_of(title) AS band FROM _fields() WHERE kind <> 'categorical' LOOP
        label := format('band %s of the %s', field.band, layer.label);
        PERFORM _create_in_parallel('_band_figures', format($sql$
            SELECT srid, numbands, ARRAY[upperleftx, upperlefty, width, height] AS place, total,
                   lowest, highest
            FROM (%s) tiles, ST_MetaData(tile), _band_figures(tile, least(%s, numbands), %s)
            $sql$, _tiles_sql(layer, 'true'), field.band,
            CASE WHEN field.is_density THEN _cell_areas_sql(layer.srid) ELSE 'NULL' END));
        SELECT array_agg(DISTINCT srid) AS srids, min(numbands) AS bands,
               sum(total ORDER BY total) AS total, min(lowest) AS lowest, max(highest) AS highest,
               array_agg(lowest) || array_agg(highest) AS sample
        INTO band FROM _band_figures;
        INSERT INTO _tile_figures
        SELECT field.variable, place, total, lowest, highest FROM _band_figures
        WHERE field.kind = 'extensive';
        IF cardinality(band.srids) > 1 THEN
            PERFORM _fail_mixed_srids(layer, band.srids);
        ELSIF band.bands < field.band THEN
            PERFORM _fail('data_exception', format('some tiles lack %s', label),
                'Leave them out with a view, or load the raster again.');
        END IF;
        PERFORM _refuse_absurd_band(layer, field.band, band.lowest, band.highest);
        IF band.lowest < 0 AND field.bin_of IS NOT NULL THEN
            PERFORM _refuse_negative_bin(field.bin_of, label, ARRAY[band.lowest::text]);
        END IF;
        PERFORM _note('warning', 'placeholder_values',
                      _band_placeholder_words(layer, field.band, codes))
        FROM _placeholders(band.sample, field.kind) codes WHERE codes IS NOT NULL;
        PERFORM _note('warning', 'negative_basis', format('The basis, %s, is negative.', label))
        WHERE field.is_basis AND band.lowest < 0;
        UPDATE _variables SET total = coalesce(band.total, 0)
        WHERE variable = field.variable AND field.kind <> 'margin';
    END LOOP;
END $$;

-- Lists the classes of each categorical band, in the tiles that are `near`.
CREATE OR REPLACE FUNCTION arealinterp._list_band_classes(layer arealinterp._layer, near text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_sort = off AS $$
DECLARE
    field record;
    present text[];
BEGIN
    FOR field IN SELECT *, _band_of(title) AS band FROM _fields() WHERE kind = 'categorical' LOOP
        EXECUTE format($sql$
            SELECT ARRAY(
                SELECT DISTINCT value::text COLLATE "C" FROM (%s) tiles,
                LATERAL (SELECT DISTINCT _finite(cell) FROM (SELECT unnest(ST_DumpValues(tile, %s))
                         ) cells (cell) LIMIT 502) classes (value)
                WHERE value IS NOT NULL ORDER BY 1)
            $sql$, _tiles_sql(layer, near), field.band)
        INTO present;
        IF cardinality(present) > 500 THEN
            PERFORM _fail('program_limit_exceeded',
                format('band %s of the %s has over 500 classes', field.band, layer.label),
                'Each is a column. Group them with ST_Reclass, or name the band in intensive.');
        END IF;
        UPDATE _variables SET classes = present WHERE variable = field.variable;
    END LOOP;
END $$;

-- Makes _source_rows with a polygon for each cell that has data, in small tiles that are `near`.
CREATE OR REPLACE FUNCTION arealinterp._read_cells_as_zones(
    layer arealinterp._layer, near text, just_one boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT SET client_min_messages = warning AS $$
DECLARE
    most constant integer := 1000000;
    bands integer[] := coalesce((SELECT array_agg(DISTINCT _band_of(title)) FROM _fields()), '{1}');
    tiles constant text := format(
        'SELECT * FROM (SELECT ST_Tile(tile, 16, 16) FROM (%s) tiles) small (%I) WHERE %s',
        _tiles_sql(layer, near), layer.shape_column, near);
    is_too_many boolean;
BEGIN
    EXECUTE format($sql$
        SELECT EXISTS (
            SELECT FROM (SELECT sum((SELECT max((ST_SummaryStats(tile, band)).count)
                                     FROM unnest($1) band)) OVER (ROWS UNBOUNDED PRECEDING)
                         FROM (%s) tiles (tile)) counted (so_far)
            WHERE so_far > $2 AND NOT $3)
        $sql$, tiles)
    INTO is_too_many USING bands, most, just_one;
    IF is_too_many THEN
        PERFORM _fail('program_limit_exceeded',
            format('over 1,000,000 cells of the %s would be zones', layer.label),
            'Only interpolate by area, with no moe or min_overlap, takes any number. Otherwise '
            'take fewer targets at a time, or first move the raster to a coarser grid.');
    END IF;
    PERFORM _scratch_as('_source_rows', format($sql$
        SELECT (row_number() OVER (ORDER BY y DESC, x))::integer AS source,
               format('%%s %%s', x, y) AS id, 0 AS grp %1$s, NULL::jsonb AS keys, shape
        FROM (SELECT %2$s, areas[r + 1] / 1e6 AS km2,
                     upperleftx + (c + 0.5) * scalex + (r + 0.5) * skewx AS x,
                     upperlefty + (c + 0.5) * skewy + (r + 0.5) * scaley AS y,
                     ST_SetSRID(ST_Affine(ST_MakeEnvelope(c, r, c + 1, r + 1), scalex, skewx, skewy,
                                          scaley, upperleftx, upperlefty), srid) AS shape
              FROM (%3$s) tiles (tile), ST_MetaData(tile),
                   LATERAL (SELECT %4$s OFFSET 0) sized (areas),
                   unnest(%5$s) WITH ORDINALITY cells (%2$s, place),
                   LATERAL (SELECT (place - 1) / width, (place - 1) %% width) grid (r, c)
              WHERE coalesce(%6$s) IS NOT NULL LIMIT %7$s) cells
        $sql$,
        (SELECT string_agg(format(CASE WHEN kind = 'categorical'
             THEN ', _finite(b%s)::text COLLATE "C" AS %3$I' ELSE ', _finite(b%s) %s AS %I' END,
             _band_of(title), CASE WHEN is_density THEN '* km2' END, stored), '') FROM _fields()),
        string_agg('b' || band, ', '), tiles, _cell_areas_sql(layer.srid),
        string_agg(format('ST_DumpValues(tile, %s)', band), ', '),
        string_agg(format('_finite(b%s)', band), ', '),
        CASE WHEN just_one THEN '1' ELSE 'ALL' END))
    FROM unnest(bands) band;
END $$;

-- Surveys a raster, once any targets have been. Where only the sums in each target are needed, its
-- cells are left where they are, and its tiles are what is measured.
CREATE OR REPLACE FUNCTION arealinterp._survey_raster(
    plan arealinterp._plan, layer arealinterp._layer, targets arealinterp._layer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    near text := 'true';
    totals float8[];
BEGIN
    IF plan.reach <> 'all' THEN
        near := _around_sql(layer, targets, 'SELECT shape FROM _target_rows', most => 8);
    END IF;
    PERFORM _check_bands(layer);
    IF plan.reach = 'targets' AND NOT plan.shows_ids
        AND num_nonnulls(plan.moe, plan.min_overlap) = 0
    THEN
        PERFORM _list_band_classes(layer, near);
        PERFORM _settle(plan, layer, targets, kind => 'cells', zones => format(
            '(SELECT 1, NULL::text, tile FROM (%s) tiles) tiles (source, id, shape)',
            _tiles_sql(layer, near)));
        RETURN;
    END IF;
    PERFORM _read_cells_as_zones(layer, near);
    IF NOT EXISTS (SELECT FROM _source_rows) THEN  -- any zone will do, to leave the targets NULL
        PERFORM _read_cells_as_zones(layer, 'true', just_one => true);
    END IF;
    totals := (SELECT array_agg(total ORDER BY variable) FROM _variables WHERE kind = 'extensive');
    PERFORM _check_values('_band_columns', plan.missing, shown => layer.relation);
    UPDATE _variables SET total = totals[variable] WHERE kind = 'extensive';
    PERFORM _count_unread();
    PERFORM _settle(plan, layer, targets, '_source_rows');
END $$;

-- Makes _source_rows for a raster that has been summed, from a table of `bundles`: (source, value,
-- basis, is_kept). The counts have one row between them, and each mean or class its own.
CREATE OR REPLACE FUNCTION arealinterp._list_bundles(bundles name) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch_as('_source_rows', format(
        'SELECT 1 AS source, ''the raster'' AS id, 0 AS grp, %s
         UNION ALL SELECT source, NULL, 0, %s FROM %I WHERE source > 1 AND is_kept',
        string_agg(format(CASE kind WHEN 'categorical' THEN 'NULL::text AS v%2$s'
                                    ELSE '%L::float8 AS v%s' END, total, variable), ', '),
        string_agg(CASE WHEN is_basis THEN 'basis' WHEN kind = 'extensive' THEN 'NULL'
                        WHEN kind = 'categorical' THEN 'value::text' ELSE 'value' END, ', '),
        bundles))
    FROM _variables;
END $$;
