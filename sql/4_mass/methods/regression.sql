-- Regression of counts on class areas (Zhang & Qiu 2011, eq. 9-12; Cromley, Hanink & Bentley 2012).

CREATE OR REPLACE FUNCTION arealinterp.regression(
    layer regclass, class_column text DEFAULT NULL, include text[] DEFAULT NULL,
    exclude text[] DEFAULT NULL, model text DEFAULT 'nnls', regions regclass DEFAULT NULL,
    scale boolean DEFAULT true, region_column text DEFAULT NULL, geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_choice('model', model, 'nnls', 'ols', 'sem');
    RETURN _method('regression',
        _layer_settings(layer, geom_column, class_column, include, exclude),
        _region_settings(regions, region_column),
        jsonb_build_object('model', model, 'scale', scale));
END $$;

COMMENT ON FUNCTION arealinterp.regression IS
'Method: class densities are the coefficients of a regression of counts on class areas, with no intercept.

layer: Polygons or a raster of classes.
class_column: The column of classes, if it is not called class. A raster''s values are its classes.
include: The classes that may hold people. By default, all of them.
exclude: Classes that hold nobody.
model: nnls (non-negative least squares), ols, or sem (spatial error). Negative coefficients allocate nothing.
regions: Polygons within which the model is fitted apart.
scale: Scales each source zone to its count. With false, totals change.
region_column: The column that names each region. By default each row of regions is one.
geom_column: The layer''s geometry column, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._regression_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE
RETURN ARRAY['fitted', 'parts', 'classes',
             CASE WHEN settings ->> 'model' IS DISTINCT FROM 'sem' THEN 'splits' END,
             CASE WHEN settings -> 'scale' = 'false' THEN 'absolute' END];

CREATE OR REPLACE FUNCTION arealinterp._regression_measure(settings jsonb) RETURNS name[]
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _measure_classes_and_regions(settings)
$$;

CREATE OR REPLACE FUNCTION arealinterp._regression_pose(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    problem jsonb := _class_problem(this) || _picked(this.settings, 'model');
BEGIN
    IF this.settings ? 'regions' THEN
        problem := problem || jsonb_build_object('regions', ARRAY(
            SELECT region FROM _numbered_regions(this) JOIN _zones USING (zone)
            WHERE position IS NOT NULL ORDER BY position));
    END IF;
    IF this.settings ->> 'model' = 'sem' THEN
        problem := problem || jsonb_build_object('neighbours', ARRAY(
            WITH placed AS (
                SELECT source, position FROM _members JOIN _zones USING (zone) WHERE position >= 0)
            SELECT DISTINCT ARRAY[least(a.position, b.position), greatest(a.position, b.position)]
            FROM _neighbours() JOIN placed a ON a.source = one JOIN placed b ON b.source = other
            WHERE a.position <> b.position ORDER BY 1));
    END IF;
    RETURN problem;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._regression_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    WITH regions AS MATERIALIZED (SELECT * FROM _numbered_regions(this)
    ), coefficients AS (
        SELECT row_position AS region, class, c.value AS density, e.value AS standard_error
        FROM _solved_by_class(this, 'coefficient') c
        JOIN _solved_by_class(this, 'standard_error') e USING (row_position, class)
        WHERE c.value IS NOT NULL
    ), recorded AS (
        INSERT INTO _fit_classes (fit, region, class, density, standard_error, estimated_by)
        SELECT this.id, region_name, class, density, standard_error, this.settings ->> 'model'
        FROM coefficients
        JOIN (SELECT DISTINCT region, region_name FROM regions) named USING (region))
    INSERT INTO _densities
    SELECT zone, class, density FROM regions JOIN coefficients USING (region);

    PERFORM _note('notice', 'negative_coefficients',
        'Classes with a negative coefficient got nobody.',
        ARRAY(SELECT DISTINCT class FROM _densities WHERE density < 0 ORDER BY class))
    WHERE this.zoning <= 0;
    IF this.settings -> 'scale' = 'false' AND this.zoning <= 0 THEN
        PERFORM _note('warning', 'unscaled',
            'With scale => false, estimates do not add up to the counts of the source zones.');
    END IF;
    RETURN QUERY SELECT * FROM _mass_of_densities(this);
END $$;
