-- What the kernel of auto is told of the ground. It gives a density to each cell of the zones' own
-- grids and to each building, so that a target gets the same whichever others are asked for.

-- Cells in each zone: fewer as the zones grow in number.
CREATE OR REPLACE FUNCTION arealinterp._cells_per_zone() RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (SELECT greatest(least(greatest(12000 / zone_count, 64), 400, 400000 / zone_count), 16)
            FROM _survey);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._measure_grids() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _cut_by_zone_grids(_cells_per_zone());
    PERFORM _scratch_as('_evidence_pieces', format($sql$
        SELECT piece, source, counted, covered, ignored, size, width
        FROM _pieces LEFT JOIN (SELECT target, ST_Area(geom) AS size,
                                       2 * ST_Area(geom) / ST_Perimeter(geom) AS width
                                FROM %s OFFSET 0) shapes USING (target)
        $sql$, (SELECT CASE WHEN (target_layer).relation IS NOT NULL THEN '_targets'
                            ELSE '(SELECT 0, NULL::geometry) none (target, geom)' END
            FROM _survey)));
END $$;

-- The classes' cover of each cell. A cell on a zone's border is measured whole, to save cutting it,
-- and what is found there stands for the zone's part of it.
CREATE OR REPLACE FUNCTION arealinterp._measure_cover(settings jsonb, measure_id integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer constant _layer := _guide(settings);
BEGIN
    IF layer.kind <> 'raster' THEN
        PERFORM _read_features(layer, settings, '{2}', needs_classes => true, exploded => true);
        PERFORM _keep_patches(measure_id, 'class');
    END IF;
    PERFORM _sum_classes(layer, measure_id,
        'SELECT cell, ST_Expand(ST_MakePoint(x, y), size / 2) FROM _evidence_cells', false);
    IF layer.kind <> 'raster' OR NOT EXISTS (SELECT FROM _class_sums) THEN
        PERFORM _doubt(layer, 'unmet');
    END IF;
    PERFORM _scratch('_evidence_cover',
        'measure integer, cell integer, class text, share float8', true);
    INSERT INTO _evidence_cover
    SELECT measure_id, cell, class, s.area / greatest(sum(s.area) OVER (PARTITION BY cell), c.area)
    FROM _class_sums s JOIN _evidence_cells c ON cell = id
    WHERE class IS NOT NULL AND s.area > 1e-9 * size ^ 2;
END $$;

-- The segments of the roads, or the points. Other parts may have the same ones.
CREATE OR REPLACE FUNCTION arealinterp._measure_nearby(settings jsonb, measure_id integer, key text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer constant _layer := _guide(settings, key);
BEGIN
    PERFORM _read_features(
        layer, '{}', ARRAY[(key = 'roads')::integer], exploded => true, margin => 50);
    PERFORM _doubt(layer, 'unmet');
    PERFORM _scratch('_evidence_nearby', once => true, columns =>
        'measure integer, x0 float8, y0 float8, x1 float8, y1 float8, times bigint');
    IF key = 'roads' THEN
        INSERT INTO _evidence_nearby
        SELECT measure_id, x0, y0, x1, y1, count(*)
        FROM _frame, _features, _edges(ST_ClipByBox2D(geom, ST_Expand(extent, 1000)))
        WHERE (x0, y0) <> (x1, y1) GROUP BY x0, y0, x1, y1;
        RETURN;
    END IF;
    INSERT INTO _evidence_nearby
    SELECT measure_id, ST_X(spot.geom), ST_Y(spot.geom), NULL, NULL, count(*)
    FROM _features f, ST_Dump(f.geom) spot GROUP BY 2, 3;
    PERFORM _scratch('_evidence_scatter',
        'measure integer, variance float8, by_chance float8', true);
    INSERT INTO _evidence_scatter SELECT measure_id, * FROM _dispersion();
END $$;

-- The part of each building in each piece.
CREATE OR REPLACE FUNCTION arealinterp._measure_footprints(settings jsonb, measure_id integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    storey constant float8 := 3;  -- metres
    layer constant _layer := _guide(settings, 'buildings');
    size_column constant name := _find_number_column(
        layer.relation, coalesce(settings ->> 'height_column', settings ->> 'floors_column'));
BEGIN
    PERFORM _read_weighted_features(layer,
        jsonb_strip_nulls(jsonb_build_object('class_column', settings -> 'use_column')), '{2}',
        size_column);
    PERFORM _place_features(layer);
    PERFORM _note('notice', 'missing_heights',
        format('Rows of the %s with no "%s" took the median height.', layer.label, size_column),
        ARRAY(SELECT id FROM _features WHERE coalesce(weight, 0) = 0
                AND feature IN (SELECT feature FROM _placed)))
    WHERE size_column IS NOT NULL;
    PERFORM _scratch('_evidence_footprints', once => true, columns => '
        measure integer, piece integer, share float8, footprint float8, height float8, use text,
        x float8, y float8');
    INSERT INTO _evidence_footprints
    SELECT measure_id, piece, share, footprint,
           weight * CASE WHEN settings ? 'floors_column' THEN storey
                         WHEN settings ? 'height_column' THEN 1 END,
           class, ST_X(middle), ST_Y(middle)
    FROM (SELECT feature, class, weight, ST_Area(geom) AS footprint, ST_Centroid(geom) AS middle
          FROM _features OFFSET 0) f
    JOIN _placed USING (feature);
END $$;

-- Measures whatever a method's settings name, once for every count and zoning. Returns the measure.
CREATE OR REPLACE FUNCTION arealinterp._measure_ground(settings jsonb) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    taken record := _measure(settings - '{legend, census_targets}'::text[]);
BEGIN
    IF taken.is_new THEN
        PERFORM _measure_grids() WHERE (_measure('"grids"')).is_new;
        PERFORM _measure_cover(settings, taken.number) WHERE settings ? 'layer';
        PERFORM _measure_nearby(settings, taken.number, key)
        FROM unnest('{roads, points}'::text[]) key WHERE settings ? key;
        PERFORM _measure_footprints(settings, taken.number) WHERE settings ? 'buildings';
    END IF;
    RETURN taken.number;
END $$;

-- The keys of the problem that describe the ground. Coordinates are from its south-west corner.
CREATE OR REPLACE FUNCTION arealinterp._tables_of_ground(settings jsonb) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most_uses constant integer := 40;
    measure_id constant integer := _measure_ground(settings);
    own constant jsonb := to_jsonb(measure_id);
    taken record := _measure(jsonb_build_array('ground', measure_id));
    cells constant text :=
        '(SELECT *, row_number() OVER (ORDER BY source, cell) - 1 AS place FROM _evidence_cells) c';
    corner text;
    nearby text;
    names text[];
    keys jsonb;
BEGIN
    IF NOT taken.is_new THEN
        RETURN taken.outcome;
    END IF;
    SELECT format('(SELECT %L::float8, %L::float8) corner (west, south)',
                  min(x - (grid_column + 0.5) * size), min(y - (grid_row + 0.5) * size))
    INTO corner FROM _evidence_cells;
    nearby := format($sql$
        (SELECT x0, y0, x1, y1, generate_series(1, max(times)) FROM _evidence_nearby
         WHERE measure = %s GROUP BY x0, y0, x1, y1) nearby, %s$sql$, measure_id, corner);
    keys := jsonb_build_object(
        'cells', _store_table('"cells"', '{source, x, y, size, area}', format(
            'SELECT source, x - west, y - south, size, area FROM %s, %s ORDER BY place',
            cells, corner)),
        'pieces', _store_table('"pieces"',
            '{piece, source, counted, covered, ignored, target_area, target_width}',
            'SELECT piece, source, counted::integer, covered::integer, ignored::integer, size, width
             FROM _evidence_pieces ORDER BY piece'),
        'elements', _store_table('"elements"', '{piece, cell, area}', format(
            'SELECT piece, place, e.area FROM _evidence_elements e JOIN %s USING (cell)
             ORDER BY piece, place', cells)));
    IF settings ? 'layer' THEN
        names := ARRAY(SELECT class FROM _evidence_cover WHERE measure = measure_id
                       GROUP BY class ORDER BY class COLLATE "C");
        PERFORM _check_class_count(_guide(settings), cardinality(names));
        keys := keys || jsonb_build_object('classes', names, 'cover',
            _store_table(own, '{cell, class, share}', format(
                'SELECT place, array_position(%L::text[], class) - 1, share
                 FROM _evidence_cover JOIN %s USING (cell) WHERE measure = %s ORDER BY 1, 2',
                names, cells, measure_id)));
    END IF;
    IF settings ? 'roads' THEN
        keys := keys || jsonb_build_object('roads', _store_table(own, '{x0, y0, x1, y1}', format(
            'SELECT x0 - west, y0 - south, x1 - west, y1 - south FROM %s WHERE x1 IS NOT NULL',
            nearby)));
    END IF;
    -- Points are used if at least half of their variance is more than chance.
    IF settings ? 'points' THEN
        IF (SELECT sum(variance) >= 2 * nullif(sum(by_chance), 0) FROM _evidence_scatter
            WHERE measure = measure_id)
        THEN
            keys := keys || jsonb_build_object('points', _store_table(own, '{x, y}',
                format('SELECT x0 - west, y0 - south FROM %s WHERE x1 IS NULL', nearby)));
        ELSE
            PERFORM _note('notice', 'points_ignored', format(
                'auto left out the points %s, which lie no more unevenly within the source zones '
                'than chance would put them.', settings ->> 'points'));
        END IF;
    END IF;
    -- Uses come commonest first, and the rarest are taken for unknown.
    IF settings ? 'buildings' THEN
        names := ARRAY(
            SELECT use FROM _evidence_footprints JOIN _evidence_pieces USING (piece)
            WHERE measure = measure_id AND settings ? 'use_column' GROUP BY use
            ORDER BY sum(share * counted::integer)::real DESC, use COLLATE "C");
        IF cardinality(names) > most_uses THEN
            names := names[:most_uses];
            names := CASE WHEN array_position(names, NULL) IS NULL THEN names || NULL::text
                          ELSE names END;
        END IF;
        keys := keys || jsonb_build_object('uses', names, 'buildings', _store_table(
            own, '{piece, area, footprint, height, use, x, y}', format($sql$
                SELECT piece, share * footprint, footprint, height,
                       coalesce(array_position(%1$L::text[], use),
                                array_position(%1$L::text[], NULL)) - 1, x - west, y - south
                FROM _evidence_footprints, %2$s WHERE measure = %3$s ORDER BY piece, x, y
                $sql$, names, corner, measure_id)));
    END IF;
    RETURN _keep_outcome(taken.number, keys);
END $$;
