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
LANGUAGE sql IMMUTABLE RETURN '{fitted, polygons}'::text[];

-- Puts the buildings in _piece_buildings: `amount` is the share of a building that lies in the
-- piece, and `size` is that of the whole building. Where its zone has no height to give it, it has
-- its `footprint` instead, and the fit finds a height among those of all zones. Returns the
-- measure.
CREATE OR REPLACE FUNCTION arealinterp._buildings_measure(settings jsonb) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    taken record := _measure(
        settings - '{initialization, adjustment, stopping, tolerance, max_iterations}'::text[]);
    shapes boolean := settings ? 'with_polygons';
    is_volume boolean := settings ? 'volume_column';
    layer _layer;
    size_column name;
BEGIN
    IF NOT taken.is_new THEN
        RETURN taken.number;
    END IF;
    -- With a ninth column, the header of each row would take 8 bytes more.
    PERFORM _scratch('_piece_buildings', once => true, columns => '
        measure integer, piece integer, amount float8, size float8, footprint float8, class text,
        feature_id text, geom geometry');
    PERFORM _scratch('_evidence_heights',
        'measure integer, source integer, heights float8[]', true);
    PERFORM _scratch('_evidence_sizes', once => true, columns => '
        measure integer, source integer, number float8, sum float8, squares float8,
        footprints float8, footprint_squares float8');
    layer := _guide(settings);
    size_column := _find_number_column(layer.relation, coalesce(
        settings ->> 'height_column', settings ->> 'floors_column', settings ->> 'volume_column'));
    PERFORM _read_weighted_features(layer, settings, '{2}', size_column);
    PERFORM _place_features(layer, shapes);

    WITH placed AS (
        SELECT piece, source, feature, id, class, share, p.geom, ST_Area(f.geom) AS footprint,
               weight / CASE WHEN is_volume THEN ST_Area(f.geom) ELSE 1 END AS height
        FROM _placed p JOIN _features f USING (feature) JOIN _pieces USING (piece)
    ), known AS (
        INSERT INTO _evidence_heights
        SELECT taken.number, source, array_agg(height ORDER BY height)
        FROM (SELECT DISTINCT source, feature, height FROM placed
              WHERE size_column IS NOT NULL AND height IS NOT NULL) once
        GROUP BY source RETURNING source, heights
    ), medians AS MATERIALIZED (
        SELECT source, (heights[(n + 1) / 2] + heights[n / 2 + 1]) / 2 AS height
        FROM known, cardinality(heights) n)
    INSERT INTO _piece_buildings
    SELECT taken.number, piece, share, footprint * coalesce(p.height, m.height),
           CASE WHEN coalesce(p.height, m.height) IS NULL THEN footprint END,
           CASE WHEN shapes THEN class END, CASE WHEN shapes THEN id END, geom
    FROM placed p LEFT JOIN medians m USING (source);
    PERFORM _note('warning', 'missing_heights',
        format('Rows of the %s with no "%s" took the median height of their zone.',
               layer.label, size_column),
        ARRAY(SELECT id FROM _features
              WHERE weight IS NULL AND feature IN (SELECT feature FROM _placed) ORDER BY feature));
    ANALYZE _piece_buildings (measure, piece);
    INSERT INTO _evidence_sizes
    SELECT measure, source, sum(amount), sum(amount * size), sum(amount * size ^ 2),
           sum(amount * footprint), sum(amount * footprint ^ 2)
    FROM _piece_buildings JOIN _pieces USING (piece) WHERE measure = taken.number AND counted
    GROUP BY measure, source;
    RETURN taken.number;
END $$;

-- The median height in all zones, or 1 if none is known. It takes a sort of every building, so it
-- is found only if one needs it, and is kept.
CREATE OR REPLACE FUNCTION arealinterp._median_height(measure_id integer) RETURNS float8
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    taken record := _measure(jsonb_build_array('median height', measure_id));
BEGIN
    RETURN CASE WHEN NOT taken.is_new THEN taken.outcome ELSE _keep_outcome(taken.number, (
        SELECT to_jsonb(coalesce(percentile_cont(0.5) WITHIN GROUP (ORDER BY height), 1))
        FROM (SELECT unnest(heights) FROM _evidence_heights WHERE measure = measure_id
                AND EXISTS (SELECT FROM _evidence_sizes WHERE footprints > 0)) known (height))) END;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._buildings_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id constant integer := _buildings_measure(this.settings);
    blocks integer;
BEGIN
    PERFORM _refuse_negative_counts(this);
    blocks := _store_fit_blocks(this, '{zone, count, number, sum, squares}', format($sql$
        SELECT _block_of(zone) AS block, zone, count, sum(number) AS number,
               sum(coalesce(sum, 0) + coalesce(footprints * %2$s, 0)) AS sum,
               sum(coalesce(squares, 0) + coalesce(footprint_squares * %2$s ^ 2, 0)) AS squares
        FROM _evidence_sizes JOIN _zone_of USING (source) JOIN _zones USING (zone)
        WHERE measure = %1$s AND count IS NOT NULL AND number > 0
        GROUP BY zone, count ORDER BY zone
        $sql$, measure_id, _median_height(measure_id)));
    RETURN CASE WHEN EXISTS (SELECT FROM _block_numbers(blocks)) THEN
        jsonb_build_object('blocks', ARRAY[blocks]) || _picked(this.settings,
            'initialization', 'adjustment', 'stopping', 'tolerance', 'max_iterations') END;
END $$;

-- A zone with no people to fit a line to goes by size.
CREATE OR REPLACE FUNCTION arealinterp._buildings_fit(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    height constant float8 := _median_height(_buildings_measure(this.settings));
BEGIN
    PERFORM _scratch('_model_lines', once => true, columns =>
        'fit integer, source integer, intercept float8, slope float8, height float8');
    INSERT INTO _model_lines
    SELECT this.id, source, coalesce(intercept, 0), coalesce(slope, 1e-9), height
    FROM _zone_of LEFT JOIN (
        SELECT zone, intercept, slope
        FROM (SELECT unnest(numbers[:n])::integer, unnest(numbers[n + 1:2 * n]),
                     unnest(numbers[2 * n + 1:])
              FROM _solutions, LATERAL (SELECT cardinality(numbers) / 3) thirds (n)
              WHERE fit = this.id AND name = 'lines') solved (zone, intercept, slope)
        JOIN _zones USING (zone) WHERE count > 0 AND _finite(intercept + slope) IS NOT NULL
    ) lines USING (zone);
END $$;

-- Negative estimates become 0, and the step from mass to weights rescales the zone.
CREATE OR REPLACE FUNCTION arealinterp._buildings_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    ANALYZE _model_lines (fit, source);
    RETURN QUERY EXECUTE _as_mass_sql(this, format($sql$
        SELECT piece, class, feature_id,
               amount * greatest(intercept + slope * coalesce(size, footprint * height), 0) AS mass,
               b.geom
        FROM _piece_buildings b JOIN _pieces USING (piece) JOIN _model_lines USING (source)
        WHERE measure = %s AND fit = %s
        $sql$, _buildings_measure(this.settings), this.id));
END $$;
