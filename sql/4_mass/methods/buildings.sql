-- The building-volume model (Sridharan & Qiu 2013, eq. 1-10).

CREATE OR REPLACE FUNCTION arealinterp.buildings(
    layer regclass, height_column text DEFAULT NULL, floors_column text DEFAULT NULL,
    volume_column text DEFAULT NULL, class_column text DEFAULT NULL, include text[] DEFAULT NULL,
    exclude text[] DEFAULT NULL, initialization text DEFAULT 'size', adjustment text DEFAULT 'size',
    stopping text DEFAULT 'rmse', tolerance float8 DEFAULT 1e-6,
    max_iterations integer DEFAULT NULL, geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(num_nonnulls(height_column, floors_column, volume_column) <= 1,
        'buildings was given more than one column of sizes',
        'Give one of height_column, floors_column and volume_column, or none for footprint area.');
    PERFORM _require_choice('initialization', initialization, 'size', 'equal');
    PERFORM _require_choice('adjustment', adjustment, 'size', 'ratio', 'equal');
    PERFORM _require_choice('stopping', stopping, 'rmse', 'parameters');
    RETURN _method('buildings',
        _layer_settings(layer, geom_column, class_column, include, exclude),
        _stopping_settings(tolerance, max_iterations),
        jsonb_build_object(
            'height_column', height_column, 'floors_column', floors_column,
            'volume_column', volume_column, 'initialization', initialization,
            'adjustment', adjustment, 'stopping', stopping));
END $$;

COMMENT ON FUNCTION arealinterp.buildings IS
'Method: people live in buildings, by a fitted linear function of each building''s size.

layer: Footprints, as polygons. With no column of sizes, a building''s size is its footprint area.
height_column: The column of heights. Size is footprint area times height.
floors_column: The column of storeys. Size is footprint area times storeys.
volume_column: The column of sizes themselves.
class_column: The column of uses, if it is not called class.
include: The uses that house people. By default, all of them.
exclude: Uses that house nobody.
initialization: How people are first shared among a zone''s buildings: size or equal.
adjustment: How a zone''s error is shared among its buildings: size, ratio or equal.
stopping: What must stop changing: rmse or parameters.
tolerance: The absolute change at which to stop.
max_iterations: Stops, with a warning, after this many steps.
geom_column: The layer''s geometry column, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._buildings_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE RETURN '{fitted, parts, splits}'::text[];

-- Puts the buildings in _buildings: `amount` is the share of a building that lies in the piece, and
-- `size` is that of the whole building. Where its zone has no height to give it, it has its
-- `footprint` instead, and _known_heights has what the other zones can give. Returns the measure.
CREATE OR REPLACE FUNCTION arealinterp._measure_buildings(settings jsonb) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    taken record := _measure(
        settings - '{initialization, adjustment, stopping, tolerance, max_iterations}'::text[]);
    shapes boolean := (SELECT wants_parts FROM _survey);
    is_volume boolean := settings ? 'volume_column';
    layer _layer;
    size_column name;
BEGIN
    IF NOT taken.is_new THEN
        RETURN taken.number;
    ELSIF NOT _exists('_buildings') THEN
        -- With a ninth column, the header of each row would take 8 bytes more.
        PERFORM _scratch('_buildings', 'measure integer, piece integer, amount float8, size float8,
                                        footprint float8, class text, feature_id text,
                                        geom geometry');
        PERFORM _scratch('_known_heights', 'measure integer, source integer, heights float8[]');
    END IF;
    layer := _guide(settings);
    size_column := _find_number_column(layer.relation, coalesce(
        settings ->> 'height_column', settings ->> 'floors_column', settings ->> 'volume_column'));
    PERFORM _read_weighted_features(layer, settings, '{2}', size_column);
    PERFORM _place_features(layer, shapes);

    WITH parts AS (
        SELECT piece, source, feature, id, class, share, placed.geom, ST_Area(f.geom) AS footprint,
               weight / CASE WHEN is_volume THEN ST_Area(f.geom) ELSE 1 END AS height
        FROM _placed placed JOIN _features f USING (feature) JOIN _pieces USING (piece)
    ), known AS (
        INSERT INTO _known_heights
        SELECT taken.number, source, array_agg(height ORDER BY height)
        FROM (SELECT DISTINCT source, feature, height FROM parts
              WHERE size_column IS NOT NULL AND height IS NOT NULL) once
        GROUP BY source RETURNING source, heights
    ), medians AS MATERIALIZED (
        SELECT source, (heights[(n + 1) / 2] + heights[n / 2 + 1]) / 2 AS height
        FROM known, cardinality(heights) n)
    INSERT INTO _buildings
    SELECT taken.number, piece, share, footprint * coalesce(p.height, m.height),
           CASE WHEN coalesce(p.height, m.height) IS NULL THEN footprint END,
           CASE WHEN shapes THEN class END, CASE WHEN shapes THEN id END, geom
    FROM parts p LEFT JOIN medians m USING (source);
    PERFORM _note('warning', 'missing_heights',
        format('Buildings of the %s with no "%s" took the median height of their zone.',
               layer.label, size_column),
        ARRAY(SELECT id FROM _features
              WHERE weight IS NULL AND feature IN (SELECT feature FROM _placed) ORDER BY feature));
    ANALYZE _buildings (measure, piece);
    RETURN taken.number;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._buildings_measure(settings jsonb) RETURNS name[]
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _measure_buildings(settings);
    SELECT '{_buildings, _known_heights}'::name[];
$$;

-- The median height in all zones, or 1 if none is known. It takes a sort of every building, so it
-- is kept, and queries ask for it in a subquery, which runs only if some building needs it.
CREATE OR REPLACE FUNCTION arealinterp._median_height(measure_id integer) RETURNS float8
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT _exists('_median_heights') THEN
        PERFORM _scratch('_median_heights', 'measure integer, height float8');
    END IF;
    IF NOT EXISTS (SELECT FROM _median_heights WHERE measure = measure_id) THEN
        INSERT INTO _median_heights
        SELECT measure_id, coalesce(percentile_cont(0.5) WITHIN GROUP (ORDER BY height), 1)
        FROM (SELECT unnest(heights) FROM _known_heights WHERE measure = measure_id) known (height);
    END IF;
    RETURN (SELECT height FROM _median_heights WHERE measure = measure_id);
END $$;

-- A query of the buildings in the zones in focus, each with a size.
CREATE OR REPLACE FUNCTION arealinterp._sized_buildings_sql(this arealinterp._fit) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format(
        'SELECT zone, piece, counted, class, feature_id, amount, geom,
                coalesce(size, footprint * (SELECT _median_height(%1$s))) AS size
         FROM _buildings JOIN (%2$s) p USING (piece) WHERE measure = %1$s',
        _measure_buildings(this.settings), _zone_pieces_sql(this.zoning))
$$;

CREATE OR REPLACE FUNCTION arealinterp._buildings_pose(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    blocks integer;
BEGIN
    PERFORM _refuse_negative_counts(this);
    -- Summed apart from the blocks, where every building would have to be sorted.
    PERFORM _scratch_as('_moments', format(
        'SELECT zone, sum(amount) AS number, sum(amount * size), sum(amount * size ^ 2) AS squares
         FROM (%s) sized WHERE counted GROUP BY zone', _sized_buildings_sql(this)));
    blocks := _store_fit_blocks(this, '{zone, count, number, sum, squares}',
        'SELECT _block_of(zone) AS block, * FROM _moments JOIN _zones USING (zone)
         WHERE count IS NOT NULL AND number > 0 ORDER BY block, zone');
    PERFORM _drop('_moments');
    RETURN CASE WHEN EXISTS (SELECT FROM _block_numbers(blocks)) THEN
        jsonb_build_object('blocks', ARRAY[blocks]) || _picked(this.settings,
            'initialization', 'adjustment', 'stopping', 'tolerance', 'max_iterations') END;
END $$;

-- Negative estimates become 0, and the step from mass to weights rescales the zone. A zone with no
-- people to fit a line to goes by size.
CREATE OR REPLACE FUNCTION arealinterp._buildings_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    parts text := format(
        'SELECT piece, class, feature_id,
                amount * greatest(coalesce(intercept + slope * size, 1e-9 * size), 0) AS mass, geom
         FROM (%s) sized LEFT JOIN _zone_lines USING (zone)', _sized_buildings_sql(this));
BEGIN
    PERFORM _scratch('_zone_lines', 'zone integer, intercept float8, slope float8');
    INSERT INTO _zone_lines
    SELECT zone, _finite(intercept), _finite(slope)
    FROM (SELECT unnest(numbers[:n])::integer, unnest(numbers[n + 1:2 * n]),
                 unnest(numbers[2 * n + 1:])
          FROM _solutions, LATERAL (SELECT cardinality(numbers) / 3) thirds (n)
          WHERE fit = this.id AND name = 'lines') solved (zone, intercept, slope)
    JOIN _zones USING (zone) WHERE count > 0;
    ANALYZE _zone_lines (zone);
    RETURN QUERY EXECUTE _as_mass_sql(parts);
    PERFORM _drop('_zone_lines');
END $$;
