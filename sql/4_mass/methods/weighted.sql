-- Weighting by features or raster cells that each carry an amount, as NHGIS and tidycensus do.

CREATE OR REPLACE FUNCTION arealinterp.weighted(
    layer regclass, weight_column text DEFAULT NULL, geom_column text DEFAULT NULL,
    band integer DEFAULT NULL, per_km2 boolean DEFAULT false)
RETURNS jsonb LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT _require_positive('band', band);
    SELECT _method('weighted', _layer_settings(layer, geom_column), jsonb_build_object(
        'weight_column', weight_column, 'band', band, 'per_km2', nullif(per_km2, false)));
$$;
CALL arealinterp._retire_shorter_forms('weighted');

COMMENT ON FUNCTION arealinterp.weighted IS
'Method: people follow addresses, blocks, dwellings or a population grid. Mass is the sum of their weights.

layer: Points, lines, polygons or a raster. A line shares its weight by length, and a polygon or cell by area.
weight_column: The column of weights. By default a feature weighs 1, and a cell its value.
geom_column: The layer''s geometry column, if it has several.
band: The raster''s band, counted from 1. By default the first.
per_km2: The weights are densities, so each polygon or cell weighs its value times its area.';

CREATE OR REPLACE FUNCTION arealinterp._mass_of_cells(layer arealinterp._layer, settings jsonb)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _sum_cells(layer, 'SELECT piece, geom FROM _pieces', by_value => false,
                       band => (settings -> 'band')::integer, per_km2 => settings ? 'per_km2');
    IF NOT EXISTS (SELECT FROM _cell_sums) THEN
        PERFORM _doubt(layer, 'unmet');
    END IF;
    PERFORM _fail('data_exception',
        format('the %s has negative cells, down to %s', layer.label, min(value)),
        'If that value means "no data", say so with ST_SetBandNoDataValue.')
    FROM _cell_sums HAVING min(value) < 0;
    RETURN QUERY SELECT id, NULL::text, NULL::text, total, NULL::geometry FROM _cell_sums;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._weighted_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := _guide(this.settings);
    weight_column name;
BEGIN
    IF layer.kind = 'raster' THEN
        PERFORM _require(NOT this.settings ? 'weight_column',
            format('the %s is a raster', layer.label),
            'Leave out weight_column: the values of the cells are the weights.');
        RETURN QUERY SELECT * FROM _mass_of_cells(layer, this.settings);
        RETURN;
    END IF;
    PERFORM _require(NOT this.settings ? 'band', format('the %s is not a raster', layer.label),
        'Leave out band, and name a weight_column.');
    weight_column := _find_number_column(layer.relation, this.settings ->> 'weight_column');
    IF this.settings ? 'per_km2' THEN
        PERFORM _read_weighted_features(layer, this.settings, '{2}', weight_column);
        PERFORM _weigh_polygons();
    ELSE
        PERFORM _read_weighted_features(layer, this.settings, '{0, 1, 2}', weight_column);
    END IF;
    PERFORM _note('warning', 'missing_weights',
        format('Rows of the %s with no "%s" were given no weight.', layer.label, weight_column),
        ARRAY(SELECT id FROM _features WHERE weight IS NULL ORDER BY feature));
    RETURN QUERY SELECT * FROM _mass_of_features(layer);
END $$;
