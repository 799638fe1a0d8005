-- What the kernel of auto is told of the ground. It gives a density to each cell of the zones' own
-- grids and to each building, so that a target gets the same whichever others are asked for.
--
-- Each function returns keys of the problem. Coordinates are from the corner of the frame.

-- Cells in each zone: fewer as the zones grow in number.
CREATE OR REPLACE FUNCTION arealinterp._cells_per_zone() RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    zones integer := (SELECT count(*) FROM _sources);
BEGIN
    RETURN greatest(least(greatest(12000 / zones, 64), 400, 400000 / zones), 16);
END $$;

-- `cells`, `pieces`, and the `parts` that they cut each other into.
CREATE OR REPLACE FUNCTION arealinterp._tables_of_cells() RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    targets text := 'SELECT NULL::integer AS target, NULL::geometry AS geom';
BEGIN
    IF NOT _exists('_zone_cells') THEN
        PERFORM _cut_by_zone_grids(_cells_per_zone());
    END IF;
    IF _exists('_targets') THEN
        targets := 'SELECT target, geom FROM _targets';
    END IF;
    RETURN jsonb_build_object(
        'cells', _store_table('"cells"', '{source, x, y, size, area}',
            'SELECT source, ST_X(centre) - ST_XMin(extent), ST_Y(centre) - ST_YMin(extent), size,
                    area FROM _zone_cells, _frame ORDER BY cell'),
        'pieces', _store_table('"pieces"',
            '{piece, source, counted, covered, ignored, target_area, target_width}',
            format('SELECT piece, source, counted::integer, covered::integer,
                           (weighed.piece IS NULL)::integer, size, width
                    FROM _pieces LEFT JOIN (SELECT piece FROM %s p) weighed USING (piece)
                    LEFT JOIN (
                        SELECT target, ST_Area(geom) AS size,
                               2 * ST_Area(geom) / ST_Perimeter(geom) AS width
                        FROM (%s) targets OFFSET 0) shapes USING (target)
                    ORDER BY piece', _weighed_pieces_sql(), targets)),
        'parts', _store_table('"parts"', '{piece, cell, area}',
            'SELECT piece, cell, area FROM _zone_cell_pieces ORDER BY piece, cell'));
END $$;

-- `classes`, and their `cover` of each cell. A cell on a zone's border is measured whole, to save
-- cutting it, and what is found there stands for the zone's part of it.
CREATE OR REPLACE FUNCTION arealinterp._tables_of_classes(settings jsonb, measure_id integer)
RETURNS jsonb LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := _guide(settings);
    classes text[];
BEGIN
    IF layer.kind <> 'raster' THEN
        PERFORM _read_features(layer, settings, '{2}', needs_classes => true, in_parts => true);
        PERFORM _keep_patches(measure_id, 'class');
    END IF;
    PERFORM _sum_classes(
        layer, measure_id, 'SELECT cell, ST_Expand(centre, size / 2) FROM _zone_cells', false);
    IF layer.kind <> 'raster' OR NOT EXISTS (SELECT FROM _class_sums) THEN
        PERFORM _doubt(layer, 'unmet');
    END IF;
    classes := ARRAY(SELECT class FROM _class_sums WHERE class IS NOT NULL AND area > 0
                     GROUP BY class ORDER BY class COLLATE "C");
    PERFORM _check_class_count(layer, cardinality(classes));
    RETURN jsonb_build_object('classes', classes, 'cover', _store_table(
        to_jsonb(measure_id), '{cell, class, share}', format($sql$
            SELECT cell, place - 1, s.area / greatest(sum(s.area) OVER (PARTITION BY cell), c.area)
            FROM _class_sums s JOIN _zone_cells c ON cell = id
            JOIN unnest(%L::text[]) WITH ORDINALITY listed (class, place) USING (class)
            WHERE s.area > 1e-9 * size ^ 2 ORDER BY cell, place
            $sql$, classes)));
END $$;

-- Reads the layer that `key` names into _features, with the margin that small cells smooth over.
CREATE OR REPLACE FUNCTION arealinterp._read_nearby(settings jsonb, key text, dimension integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := _guide(settings - 'geom_column', key);
BEGIN
    PERFORM _read_features(layer, '{}', ARRAY[dimension], in_parts => true, margin => 50);
    PERFORM _doubt(layer, 'unmet');
END $$;

-- The segments of the `roads`.
CREATE OR REPLACE FUNCTION arealinterp._tables_of_roads(settings jsonb, measure_id integer)
RETURNS jsonb LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _read_nearby(settings, 'roads', 1);
    SELECT jsonb_build_object('roads', _store_table(to_jsonb(measure_id), '{x0, y0, x1, y1}',
        'SELECT x0 - west, y0 - south, x1 - west, y1 - south
         FROM (SELECT ST_XMin(extent), ST_YMin(extent), ST_Expand(extent, 1000) FROM _frame OFFSET 0
              ) corner (west, south, near), _features, _edges(ST_ClipByBox2D(geom, near))
         WHERE (x0, y0) <> (x1, y1)'));
$$;

-- The `points`, unless they lie no more unevenly than chance would put them, and so could add only
-- noise. They are used if at least half of their variance is more than chance.
CREATE OR REPLACE FUNCTION arealinterp._tables_of_points(settings jsonb, measure_id integer)
RETURNS jsonb LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _read_nearby(settings, 'points', 0);
    IF coalesce(_dispersion(), 0) < 2 THEN
        PERFORM _judge_layers();
        PERFORM _note('notice', 'points_ignored', format(
            'auto left out the points %s, which lie no more unevenly within the source zones than '
            'chance would put them.', settings ->> 'points'));
        RETURN '{}';
    END IF;
    RETURN jsonb_build_object('points', _store_table(to_jsonb(measure_id), '{x, y}',
        'SELECT ST_X(spot.geom) - ST_XMin(extent), ST_Y(spot.geom) - ST_YMin(extent)
         FROM _frame, _features f, ST_Dump(f.geom) spot'));
END $$;

-- The part of each of the `buildings` in each piece, and their `uses`, commonest first. The rarest
-- are taken for unknown.
CREATE OR REPLACE FUNCTION arealinterp._tables_of_buildings(settings jsonb, measure_id integer)
RETURNS jsonb LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most_uses constant integer := 40;
    storey constant float8 := 3;  -- metres
    layer _layer := _guide(settings - 'geom_column', 'buildings');
    size_column name := _find_number_column(
        layer.relation, coalesce(settings ->> 'height_column', settings ->> 'floors_column'));
    uses text[] := '{}';
BEGIN
    PERFORM _read_weighted_features(layer,
        jsonb_strip_nulls(jsonb_build_object('class_column', settings -> 'use_column')), '{2}',
        size_column);
    PERFORM _place_features(layer);
    IF size_column IS NOT NULL THEN
        PERFORM _note('notice', 'missing_heights',
            format('Rows of the %s with no "%s" took the median height.', layer.label,
                   size_column),
            ARRAY(SELECT id FROM _features WHERE coalesce(weight, 0) = 0
                    AND feature IN (SELECT feature FROM _placed)));
    END IF;
    IF settings ? 'use_column' THEN
        uses := ARRAY(SELECT class FROM _features WHERE feature IN (SELECT feature FROM _placed)
                      GROUP BY class ORDER BY count(*) DESC, class COLLATE "C");
        IF cardinality(uses) > most_uses THEN
            uses := uses[:most_uses];
            uses := CASE WHEN array_position(uses, NULL) IS NULL THEN uses || NULL::text
                         ELSE uses END;
        END IF;
    END IF;
    RETURN jsonb_build_object('uses', uses, 'buildings', _store_table(
        to_jsonb(measure_id), '{piece, area, footprint, height, use, x, y}', format($sql$
            SELECT piece, share * footprint, footprint, weight * %2$L::float8,
                   coalesce(array_position(%1$L::text[], class),
                            array_position(%1$L::text[], NULL)) - 1,
                   ST_X(middle) - ST_XMin(extent), ST_Y(middle) - ST_YMin(extent)
            FROM (SELECT feature, class, weight, ST_Area(geom) AS footprint,
                         ST_Centroid(geom) AS middle FROM _features OFFSET 0) f
            JOIN _placed USING (feature), _frame ORDER BY piece, feature
            $sql$, uses, CASE WHEN settings ? 'floors_column' THEN storey
                              WHEN settings ? 'height_column' THEN 1 END)));
END $$;

-- All of those that a method's settings call for. They are measured once for every count and every
-- zoning.
CREATE OR REPLACE FUNCTION arealinterp._tables_of_ground(settings jsonb) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    taken record := _measure(settings - '{legend, census_targets}'::text[]);
    keys jsonb;
BEGIN
    IF NOT _exists('_ground_tables') THEN
        PERFORM _scratch('_ground_tables', 'measure integer, contents jsonb');
    END IF;
    IF taken.is_new THEN
        keys := _tables_of_cells();
        IF settings ? 'layer' THEN
            keys := keys || _tables_of_classes(settings, taken.number);
        END IF;
        IF settings ? 'roads' THEN
            keys := keys || _tables_of_roads(settings, taken.number);
        END IF;
        IF settings ? 'points' THEN
            keys := keys || _tables_of_points(settings, taken.number);
        END IF;
        IF settings ? 'buildings' THEN
            keys := keys || _tables_of_buildings(settings, taken.number);
        END IF;
        INSERT INTO _ground_tables VALUES (taken.number, keys);
    END IF;
    RETURN (SELECT contents FROM _ground_tables WHERE measure = taken.number);
END $$;
