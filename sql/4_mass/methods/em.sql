-- Poisson EM of Flowerdew & Green (1991), from the account in Sridharan & Qiu (2013).

CREATE OR REPLACE FUNCTION arealinterp.em(
    layer regclass, class_column text DEFAULT NULL, include text[] DEFAULT NULL,
    exclude text[] DEFAULT NULL, tolerance float8 DEFAULT NULL, max_iterations integer DEFAULT NULL,
    geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT _method('em', _layer_settings(layer, geom_column, class_column, include, exclude),
                   _stopping_settings(tolerance, max_iterations))
$$;

COMMENT ON FUNCTION arealinterp.em IS
'Method: class densities are those most likely under a Poisson model, found by expectation and maximisation.

layer: Polygons or a raster of classes.
class_column: The column of classes, if it is not called class. A raster''s values are its classes.
include: The classes that may hold people. By default, all of them.
exclude: Classes that hold nobody.
tolerance: Stops when no density changes by more than this share.
max_iterations: Stops, with a warning, after this many steps.
geom_column: The layer''s geometry column, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._em_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE RETURN '{fitted, polygons, classes}'::text[];

CREATE OR REPLACE FUNCTION arealinterp._em_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _refuse_negative_counts(this);
    RETURN _class_problem(this) || _picked(this.settings, 'tolerance', 'max_iterations');
END $$;

CREATE OR REPLACE FUNCTION arealinterp._em_fit(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO _fit_classes (fit, class, density, estimated_by)
    SELECT this.id, class, value, 'em'
    FROM _solved_by_class(this, 'coefficient') WHERE value IS NOT NULL;
    PERFORM _keep_fitted_densities(this);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._em_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT * FROM _mass_of_densities(this)
$$;
