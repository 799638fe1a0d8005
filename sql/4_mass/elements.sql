-- What auto measures of the ground. It gives a density to each cell of the zones' own grids and to
-- each building, so that a target gets the same whichever others are asked for.

-- The fit sees the cells of about 2,048 zones, in runs of 64 that the golden ratio spreads out.
CREATE OR REPLACE FUNCTION arealinterp._is_sampled(source integer, zones bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE RETURN (source / 64)::bigint * 40503 % 65536 * zones < 65536 * 2048;

CREATE OR REPLACE FUNCTION arealinterp._measure_grids(measure_id integer, cells integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _lay_on_zone_grids('SELECT piece, source, geom FROM _pieces', cells);
    INSERT INTO _piece_cells
    SELECT measure_id, source, cell, grid_row, grid_column, size, fraction * size ^ 2, c.x, c.y,
           CASE WHEN _is_sampled(source, zone_count) THEN cell ELSE -source END,
           greatest(least(2 * (c.x - z.x) / sqrt(z.area), 1), -1),
           greatest(least(2 * (c.y - z.y) / sqrt(z.area), 1), -1)
    FROM (SELECT source, grid_row, grid_column, sum(fraction) AS fraction,
                 row_number() OVER (ORDER BY source, grid_row, grid_column) AS place
          FROM _cell_cover WHERE id IN (SELECT piece FROM _pieces WHERE counted)
          GROUP BY 1, 2, 3) tiles
    JOIN _zone_grids(cells) USING (source) JOIN _evidence_zones z USING (source), _survey,
    LATERAL (SELECT first_piece + place, west + (grid_column + 0.5) * size,
                    south + (grid_row + 0.5) * size) c (cell, x, y);
    ANALYZE _piece_cells;
    INSERT INTO _piece_elements
    SELECT measure, piece, cell, fraction * size ^ 2, fraction * size ^ 2 * counted::integer
    FROM _cell_cover JOIN _piece_cells USING (source, grid_row, grid_column)
    JOIN _pieces ON piece = id WHERE measure = measure_id;
END $$;

-- The classes' cover of each cell. A cell on a zone's border is measured whole, to save cutting it,
-- and what is found there stands for the zone's share of it.
CREATE OR REPLACE FUNCTION arealinterp._measure_cover(settings jsonb, measure_id integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer constant _layer := _guide(settings);
BEGIN
    IF layer.kind <> 'raster' THEN
        PERFORM _read_features(layer, settings, '{2}', needs_classes => true, exploded => true);
        PERFORM _keep_patches(measure_id, 'class');
    END IF;
    PERFORM _sum_classes(layer, measure_id, shapes => false, query =>
        'SELECT cell, ST_Expand(ST_MakePoint(x, y), size / 2) FROM _piece_cells WHERE measure = '
        || measure_id);
    IF layer.kind <> 'raster' OR NOT EXISTS (SELECT FROM _class_sums) THEN
        PERFORM _doubt(layer, 'unmet');
    END IF;
    INSERT INTO _piece_cover
    SELECT measure_id, cell, class, s.area / greatest(sum(s.area) OVER (PARTITION BY cell), c.area)
    FROM _class_sums s JOIN _piece_cells c ON cell = id AND measure = measure_id
    WHERE class IS NOT NULL AND s.area > 1e-9 * size ^ 2;
END $$;

-- `key` is roads or points.
CREATE OR REPLACE FUNCTION arealinterp._measure_nearby(
    settings jsonb, measure_id integer, cells integer, key text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _read_features(_guide(settings, key), '{}', ARRAY[(key = 'roads')::integer],
        exploded => true, margin => (SELECT 100 + max(size) FROM _zone_grids(cells)));
    PERFORM _doubt(_guide(settings, key), 'unmet');
    EXECUTE format('UPDATE _piece_cells c SET %I = density FROM _density_on_grids($2) d
                    WHERE (measure, c.source, c.grid_row, c.grid_column)
                        = ($1, d.source, d.grid_row, d.grid_column)', key)
    USING measure_id, cells;
    IF key = 'points' THEN
        PERFORM _scratch('_evidence_scatter',
            'measure integer, variance float8, by_chance float8', true);
        INSERT INTO _evidence_scatter SELECT measure_id, * FROM _dispersion();
    END IF;
END $$;

-- A building takes the cell of its zone that is nearest to its middle.
CREATE OR REPLACE FUNCTION arealinterp._measure_footprints(
    settings jsonb, measure_id integer, cells integer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    metres constant float8 := CASE WHEN settings ? 'floors_column' THEN 3
                                   WHEN settings ? 'height_column' THEN 1 END;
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
    WITH sites AS (
        SELECT f.*, piece, counted, g.source, share * footprint AS area, cell
        FROM (SELECT feature, class, weight, ST_Area(geom) AS footprint, ST_Centroid(geom) AS middle
              FROM _features OFFSET 0) f
        JOIN _placed USING (feature) JOIN _pieces USING (piece)
        JOIN _zone_grids(cells) g USING (source)
        LEFT JOIN _piece_cells c ON measure = measure_id AND c.source = g.source
            AND grid_column = floor((ST_X(middle) - west) / g.size + 1e-6)
            AND grid_row = floor((ST_Y(middle) - south) / g.size + 1e-6)
    ), strays AS (
        SELECT DISTINCT ON (feature, source) feature, source, c.cell AS nearest
        FROM sites p JOIN _piece_cells c USING (source)
        WHERE p.cell IS NULL AND measure = measure_id
        ORDER BY feature, source, (point(x, y) <-> middle::point)::real, c.cell)
    INSERT INTO _piece_elements
    SELECT measure_id, piece, coalesce(cell, nearest), area, area * counted::integer, feature,
           footprint, sign(nullif(weight * metres, 0)) * least(greatest(weight * metres, 2), 300),
           class
    FROM sites LEFT JOIN strays USING (feature, source);
END $$;

-- For a density that depends on the target. People live on the ground once, so the targets that
-- share a cell or a building take it in turn, from the smallest. Only areas are known within one,
-- so they are taken to overlap as little as those allow. Slivers have a crowd of their own.
CREATE OR REPLACE FUNCTION arealinterp._measure_targets(measure_id integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE _piece_elements e SET target_area = size, target_width = 2 * size / girth
    FROM _pieces p JOIN (SELECT target, ST_Area(geom) AS size, ST_Perimeter(geom) AS girth
                         FROM _targets OFFSET 0) shapes USING (target)
    WHERE measure = measure_id AND p.piece = e.piece;
    UPDATE _piece_elements e
    SET crowd = c.crowd, turn = c.turn,
        own = CASE WHEN counted THEN 0 ELSE least(greatest(ground - taken, 0), area) END
    FROM (SELECT s.ctid, counted, dense_rank() OVER (ORDER BY cell, building, ignored) AS crowd,
                 row_number() OVER turns AS turn, bool_and(counted) OVER site AS is_alone,
                 sum(own) OVER site AS ground, sum(s.area) OVER turns - s.area AS taken
          FROM _piece_elements s JOIN _pieces USING (piece)
          WHERE measure = measure_id AND (NOT counted OR covered AND target IS NULL)
          -- Rounded, so that equal targets keep their order on any plane.
          WINDOW site AS (PARTITION BY cell, building, ignored),
                 turns AS (site ORDER BY round(1e6 * ln(target_area)), piece)) c
    WHERE e.ctid = c.ctid AND NOT is_alone;
END $$;

-- What the fit is told. A zone outside the sample is one cell, in which like elements are summed.
CREATE OR REPLACE FUNCTION arealinterp._lump_ground(measure_id integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch('_evidence_cells', once => true, columns => '
        measure integer, source integer, cell integer, size float8, area float8, x float8, y float8,
        roads float8, points float8');
    INSERT INTO _evidence_cells
    SELECT measure_id, source, lump, CASE WHEN lump < 0 THEN sqrt(sum(area)) ELSE min(size) END,
           sum(area), sum(area * x) / sum(area), sum(area * y) / sum(area),
           sum(area * roads) / sum(area), sum(area * points) / sum(area)
    FROM _piece_cells WHERE measure = measure_id GROUP BY source, lump;
    PERFORM _scratch('_evidence_cover',
        'measure integer, cell integer, class text, area float8', true);
    INSERT INTO _evidence_cover
    SELECT measure_id, lump, class, sum(area * share)
    FROM _piece_cover JOIN _piece_cells USING (measure, cell) WHERE measure = measure_id
    GROUP BY lump, class;
    PERFORM _scratch('_evidence_elements', once => true, columns => '
        measure integer, cell integer, piece integer, use text, area float8, footprint float8,
        height float8, target_area float8, target_width float8');
    INSERT INTO _evidence_elements
    SELECT measure_id, lump, min(piece), use, sum(own), avg(footprint), avg(height),
           avg(target_area), avg(target_width)
    FROM _piece_elements JOIN _piece_cells USING (measure, cell) WHERE measure = measure_id
    GROUP BY lump, use, CASE WHEN lump > 0 THEN building ELSE floor(ln(footprint / 40)) END,
             CASE WHEN lump > 0 THEN piece * sign(target_area) ELSE floor(ln(target_area)) END;
END $$;

-- Measures whatever a method's settings name, once for every count and zoning. Returns the measure.
CREATE OR REPLACE FUNCTION arealinterp._auto_measure(settings jsonb) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT SET default_statistics_target = 10 AS $$
DECLARE
    taken record := _measure(settings - 'legend');
    cells constant integer := (  -- in each zone: fewer as the zones grow in number
        SELECT greatest(least(greatest(12000 / zone_count, 64), 400, 400000 / zone_count), 16)
        FROM _survey);
BEGIN
    IF taken.is_new THEN
        PERFORM _new_mass_table(scratch, once => true)
        FROM unnest('{_piece_cells, _piece_cover, _piece_elements}'::name[]) scratch;
        PERFORM _measure_grids(taken.number, cells);
        PERFORM _measure_cover(settings, taken.number) WHERE settings ? 'layer';
        PERFORM _measure_nearby(settings, taken.number, cells, key)
        FROM unnest('{roads, points}'::text[]) key WHERE settings ? key;
        PERFORM _measure_footprints(settings, taken.number, cells) WHERE settings ? 'buildings';
        ANALYZE _piece_cover, _piece_elements;
        PERFORM _measure_targets(taken.number)
        FROM _survey WHERE settings ? 'census_targets' AND (target_layer).relation IS NOT NULL;
        PERFORM _lump_ground(taken.number);
    END IF;
    RETURN taken.number;
END $$;

-- The keys of the problem that describe the ground.
CREATE OR REPLACE FUNCTION arealinterp._tables_of_ground(settings jsonb) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id constant integer := _auto_measure(settings);
    own constant jsonb := to_jsonb(measure_id);
    taken record := _measure(jsonb_build_array('ground', measure_id));
    has_points boolean := settings ? 'points';
    classes text[];
    uses text[];
BEGIN
    IF NOT taken.is_new THEN
        RETURN taken.outcome;
    END IF;
    classes := ARRAY(SELECT class FROM _evidence_cover WHERE measure = measure_id
                     GROUP BY class ORDER BY class COLLATE "C");
    PERFORM _check_class_count(_guide(settings), cardinality(classes)) WHERE settings ? 'layer';
    -- Uses come commonest first, and those beyond the fortieth are taken for unknown.
    uses := ARRAY(SELECT use FROM _evidence_elements
                  WHERE measure = measure_id AND footprint > 0 AND settings ? 'use_column'
                  GROUP BY use ORDER BY sum(area / footprint)::real DESC, use COLLATE "C");
    IF cardinality(uses) > 40 THEN
        uses := uses[:40] || ARRAY(SELECT NULL::text WHERE array_position(uses[:40], NULL) IS NULL);
    END IF;
    IF has_points THEN  -- They are used if at least half of their variance is more than chance.
        SELECT sum(variance) >= 2 * nullif(sum(by_chance), 0) IS TRUE INTO has_points
        FROM _evidence_scatter WHERE measure = measure_id;
        PERFORM _note('notice', 'points_ignored', format(
            'auto left out the points %s, which lie no more unevenly within the source zones '
            'than chance would put them.', settings ->> 'points')) WHERE NOT has_points;
    END IF;
    RETURN _keep_outcome(taken.number, jsonb_build_object(
        'classes', classes, 'uses', uses, 'has_roads', settings ? 'roads', 'has_points', has_points,
        'tables', jsonb_build_object(
            'cells', _store_table(own, '{source, cell, size, area, x, y, roads, points}', format(
                'SELECT source, cell, size, area, x, y, roads, points FROM _evidence_cells
                 WHERE measure = %s ORDER BY source, cell', own)),
            'cover', _store_table(own, '{cell, class, area}', format(
                'SELECT cell, array_position(%L::text[], class) - 1, area FROM _evidence_cover
                 WHERE measure = %s', classes, own)),
            'elements', _store_table(own,
                '{cell, piece, area, footprint, height, target_area, target_width, use}', format(
                'SELECT cell, piece, area, footprint, height, target_area, target_width,
                        _place_of_use(%L, use) - 1
                 FROM _evidence_elements WHERE measure = %s', uses, own)))));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._place_of_use(uses text[], use text) RETURNS integer
LANGUAGE sql IMMUTABLE RETURN coalesce(array_position(uses, use), array_position(uses, NULL));
