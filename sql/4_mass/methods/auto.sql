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

-- A cell on a border is measured whole, and is at most this wide.
CREATE OR REPLACE FUNCTION arealinterp._auto_margin(settings jsonb) RETURNS float8
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    girth float8;
BEGIN
    EXECUTE format('SELECT max(ST_Perimeter(shape::geometry)) FROM (%s) zones',
                   (SELECT zones FROM _survey))
    INTO girth;
    RETURN (SELECT 50 + girth * (_srid_facts((source_layer).srid)).metres / 14 FROM _survey);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._auto_measure(settings jsonb) RETURNS integer
LANGUAGE sql RETURN _measure_ground(settings);

CREATE OR REPLACE FUNCTION arealinterp._auto_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ground jsonb;
BEGIN
    PERFORM _refuse_negative_counts(this);
    ground := _tables_of_ground(this.settings);
    IF NOT EXISTS (SELECT FROM _zone_of) THEN
        RETURN NULL;
    END IF;
    RETURN _picked(ground || this.settings, 'classes', 'uses', 'legend', 'census_targets')
        || jsonb_build_object('tables', ground - '{classes, uses}'::text[] || jsonb_build_object(
            'sources', _store_table(
                jsonb_build_array(this.variable, this.zoning), '{source, zone, count}',
                'SELECT source, zone, count FROM _zone_of JOIN _zones USING (zone)
                 ORDER BY source')));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._auto_fit(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO _fit_classes (fit, class, density, estimated_by)
    SELECT this.id, ground -> 'classes' ->> column_position, value, 'log_linear'
    FROM _tables_of_ground(this.settings) ground, _solved(this.id, 'coefficient');
    UPDATE _fit_statistics SET subject = substr(statistic, 7), statistic = 'share'
    WHERE fit = this.id AND starts_with(statistic, 'share ');
    PERFORM _scratch('_model_mass',
        'fit integer, source integer, piece integer, mass float8', true);
    INSERT INTO _model_mass
    SELECT this.id, source, piece, mass
    FROM (SELECT unnest(p.numbers)::integer, unnest(m.numbers)
          FROM _solutions p JOIN _solutions m USING (fit, position)
          WHERE fit = this.id AND p.name = 'pieces' AND m.name = 'mass') solved (piece, mass)
    JOIN _evidence_pieces USING (piece);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._auto_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY
    SELECT piece, NULL::text, NULL::text, mass, NULL::geometry FROM _model_mass WHERE fit = this.id;
END $$;
