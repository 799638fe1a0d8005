-- One model of whatever layers there are, with priors, fitted on the source zones alone.

CREATE OR REPLACE FUNCTION arealinterp._check_legend(legend text) RETURNS void
LANGUAGE plpgsql STABLE STRICT SET search_path FROM CURRENT AS $$
BEGIN
    IF legend NOT IN ('nlcd', 'corine', 'none') THEN
        PERFORM _require_class_numbers('legend', legend::jsonb);
    END IF;
EXCEPTION WHEN invalid_text_representation THEN
    PERFORM _require(false, format('legend cannot be %L', left(legend, 200)),
        'Use nlcd, corine or none, or give relative densities, as in {"town": 1, "farm": 0.02}.');
END $$;

CREATE OR REPLACE FUNCTION arealinterp.auto(
    layer regclass DEFAULT NULL, class_column text DEFAULT NULL, roads regclass DEFAULT NULL,
    points regclass DEFAULT NULL, buildings regclass DEFAULT NULL, geom_column text DEFAULT NULL,
    legend text DEFAULT NULL, use_column text DEFAULT NULL, height_column text DEFAULT NULL,
    floors_column text DEFAULT NULL, census_targets boolean DEFAULT false)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(layer IS NOT NULL OR num_nonnulls(class_column, geom_column, legend) = 0,
        'class_column, geom_column or legend was given without a layer',
        'Name the layer that it describes in layer.');
    PERFORM _require(
        buildings IS NOT NULL OR num_nonnulls(use_column, height_column, floors_column) = 0,
        'use_column, height_column or floors_column was given without buildings',
        'Name the footprints that have this column in buildings.');
    PERFORM _require(num_nonnulls(height_column, floors_column) < 2,
        'auto was given both height_column and floors_column', 'Give one of them.');
    PERFORM _check_legend(legend);
    RETURN _method('auto', jsonb_build_object(
        'layer', _qualified(layer), 'class_column', class_column, 'roads', _qualified(roads),
        'points', _qualified(points), 'buildings', _qualified(buildings),
        'geom_column', geom_column, 'legend', legend, 'use_column', use_column,
        'height_column', height_column, 'floors_column', floors_column,
        'census_targets', nullif(census_targets, false)));
END $$;
CALL arealinterp._retire_shorter_forms('auto');

COMMENT ON FUNCTION arealinterp.auto IS
'Method: one model of all the layers given, which starts from what is usual and learns from the source zones. run_candidates says what it came to rely on.

layer: Polygons or a raster of classes, such as land use or land cover.
class_column: Its column of classes, if it is not called class. A raster''s values are its classes.
roads: Lines that people live along.
points: Addresses, parcels or dwellings.
buildings: Footprints.
geom_column: The geometry column of layer, if it has several.
legend: What the classes mean: nlcd, corine, none, or relative densities, as in {"town": 1, "farm": 0.02}. By default one is recognised where the classes leave no doubt.
use_column: The buildings'' column of uses. The commonest use is taken to be homes, until the counts say otherwise.
height_column: Their column of heights, in metres.
floors_column: Their column of storeys.
census_targets: Declares that the targets were drawn around people, as blocks, wards and precincts are, so that a small one is dense. It does harm with any others.';

CREATE OR REPLACE FUNCTION arealinterp._auto_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE RETURN '{fitted}'::text[];

-- Roads and points count from 100 m beyond a cell, which is at most this wide.
CREATE OR REPLACE FUNCTION arealinterp._auto_margin(settings jsonb) RETURNS float8
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    girth float8;
BEGIN
    EXECUTE format('SELECT max(ST_Perimeter(shape::geometry)) FROM (%s) zones',
                   (SELECT zones FROM _survey))
    INTO girth;
    RETURN (SELECT 100 + girth * (_srid_facts((source_layer).srid)).metres / 14 FROM _survey);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._auto_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    problem jsonb;
BEGIN
    PERFORM _refuse_negative_counts(this);
    problem := _tables_of_ground(this.settings) || _picked(this.settings, 'legend');
    problem['tables']['sources'] := _store_table(
        jsonb_build_array(this.variable, this.zoning), '{source, zone, count}',
        'SELECT source, zone, count FROM _zone_of JOIN _zones USING (zone) ORDER BY source');
    RETURN (SELECT problem FROM _zone_of LIMIT 1);
END $$;

-- kernels/auto.py says what the arrays hold.
CREATE OR REPLACE FUNCTION arealinterp._auto_fit(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET default_statistics_target = 10 AS $$
DECLARE
    names constant jsonb := _picked(_tables_of_ground(this.settings), 'classes', 'uses');
BEGIN
    INSERT INTO _fit_classes (fit, class, density, estimated_by)
    SELECT this.id, names -> 'classes' ->> column_position, value, 'log_linear'
    FROM _solved(this.id, 'coefficient');
    UPDATE _fit_statistics SET subject = substr(statistic, 7), statistic = 'share'
    WHERE fit = this.id AND starts_with(statistic, 'share ');
    PERFORM _scratch('_model_terms', 'fit integer, model integer, terms jsonb', true);
    PERFORM _scratch('_model_leans',
        'fit integer, model integer, source integer, first integer, lean float8[]', true);
    WITH moved AS (DELETE FROM _solutions WHERE fit = this.id AND name = 'leans' RETURNING numbers)
    INSERT INTO _model_leans
    SELECT this.id, numbers[1], numbers[2], numbers[3], numbers[4:] FROM moved;
    INSERT INTO _model_terms
    SELECT this.id, position, names || jsonb_object_agg(name, numbers)
    FROM _solutions WHERE fit = this.id GROUP BY position;
    ANALYZE _model_leans (fit, model, source);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._auto_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id constant integer := _auto_measure(this.settings);
BEGIN
    RETURN QUERY
    WITH models AS MATERIALIZED (
        SELECT model, t.* FROM _model_terms, jsonb_to_record(terms) t (
            classes text[], uses text[], by_class float8[], by_roads float8[], by_points float8[],
            by_footprint float8[], by_height float8[], by_use float8[], by_target_area float8[])
        WHERE fit = this.id
    ), covers AS (
        SELECT model, cell,
               sum(share * (by_class[1 + array_position(classes, class)] - by_class[1])) AS excess
        FROM models, _piece_cover WHERE measure = measure_id GROUP BY model, cell
    ), cells AS MATERIALIZED (
        SELECT model, cell, (by_class[1] + coalesce(excess, 0))
            * coalesce((by_roads[2] * roads + by_roads[3]) ^ by_roads[1], 1)
            * coalesce((by_points[2] * points + by_points[3]) ^ by_points[1], 1)
            * exp(lean[1 + lump - first] + CASE WHEN lump > 0 THEN 0
                  ELSE abs(east) * lean[2 + (east > 0)::integer]
                      + abs(north) * lean[4 + (north > 0)::integer] END) AS density
        FROM _piece_cells JOIN _model_leans USING (source) JOIN models USING (model)
        LEFT JOIN covers USING (model, cell) WHERE measure = measure_id AND fit = this.id
    ), elements AS (
        SELECT piece, crowd, turn, area, own, density * CASE
            WHEN building IS NULL THEN coalesce(by_footprint[5], 1)
            ELSE coalesce(greatest(footprint / by_footprint[2], 1) ^ by_footprint[1]
                * (CASE WHEN footprint < by_footprint[3] THEN by_footprint[4] ELSE 1 END
                   - by_footprint[5]), 0)
                * coalesce((coalesce(height, by_height[3]) / by_height[2]) ^ by_height[1], 1)
                * coalesce(by_use[_place_of_use(uses, use)], 1) END
            * coalesce((target_area / by_target_area[2]) ^ by_target_area[1]
                       / (1 + (by_target_area[3] / target_width) ^ 3), 1) AS density, model
        FROM _piece_elements JOIN cells USING (cell) JOIN models USING (model)
        WHERE measure = measure_id)
    SELECT piece, NULL::text, NULL::text, sum(people), NULL::geometry
    FROM (SELECT piece, area * density FROM elements WHERE crowd IS NULL
          UNION ALL  -- On ground that smaller targets have taken, it holds their people.
          SELECT piece, own * density + (area - own) * coalesce(
              sum(own * density) OVER earlier / nullif(sum(own) OVER earlier, 0), 0)
          FROM elements WHERE crowd IS NOT NULL
          WINDOW earlier AS (PARTITION BY model, crowd ORDER BY turn
                             ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)) held (piece, people)
    GROUP BY piece;
END $$;
