-- Quantile regression, with a line for each source zone (Cromley, Hanink & Bentley 2012, eq. 2-4).

CREATE OR REPLACE FUNCTION arealinterp.quantile_regression(
    layer regclass, class_column text DEFAULT NULL, include text[] DEFAULT NULL,
    exclude text[] DEFAULT NULL, geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT _method(
        'quantile_regression', _layer_settings(layer, geom_column, class_column, include, exclude))
$$;

COMMENT ON FUNCTION arealinterp.quantile_regression IS
'Method: each source zone takes its class densities from the regression quantile that fits it exactly.

layer: Polygons or a raster of classes.
class_column: The column of classes, if it is not called class. A raster''s values are its classes.
include: The classes that may hold people. By default, all of them.
exclude: Classes that hold nobody.
geom_column: The layer''s geometry column, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._quantile_regression_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE RETURN '{fitted, polygons, classes}'::text[];

-- Its path visits every zone, in a time that grows faster than their number.
CREATE OR REPLACE FUNCTION arealinterp._quantile_regression_most_zones(settings jsonb)
RETURNS integer LANGUAGE sql IMMUTABLE RETURN 2000000;

CREATE OR REPLACE FUNCTION arealinterp._quantile_regression_problem(this arealinterp._fit)
RETURNS jsonb LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _refuse_negative_counts(this);
    RETURN _class_problem(this);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._quantile_regression_fit(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch_as('_zone_lines', format($sql$
        SELECT zone, class, numbers[array_position(%3$L::text[], class)] AS density, area
        FROM (SELECT zone, class, sum(area) AS area FROM (%1$s) areas GROUP BY zone, class) held
        JOIN _zones USING (zone) JOIN _solutions USING (position)
        WHERE fit = %2$s AND name = 'density'
        $sql$, _class_areas_sql(this), this.id, _fitted_classes(this)));
    PERFORM _keep_densities(this, 'SELECT zone, class, density FROM _zone_lines');
    INSERT INTO _fit_classes (fit, class, density, estimated_by, target_mean, target_sd)
    SELECT this.id, class, sum(area * density) / sum(area), 'quantile_regression', avg(density),
           stddev_samp(density)
    FROM _zone_lines GROUP BY class;

    -- The kernel's iterations are points on the path of the coefficients.
    UPDATE _fit_iterations SET quantile = change, change = NULL WHERE fit = this.id;
    INSERT INTO _fit_statistics
    SELECT this.id, id, 'quantile', value
    FROM _solved(this.id, 'quantile') JOIN _zones ON position = row_position
    JOIN _evidence_zones ON source = zone WHERE value IS NOT NULL;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._quantile_regression_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT * FROM _mass_of_densities(this)
$$;
