-- Regression of counts on class areas (Zhang & Qiu 2011, eq. 9-12; Cromley, Hanink & Bentley 2012).

CREATE OR REPLACE FUNCTION arealinterp.regression(
    layer regclass, class_column text DEFAULT NULL, include text[] DEFAULT NULL,
    exclude text[] DEFAULT NULL, model text DEFAULT 'nnls', regions regclass DEFAULT NULL,
    scale boolean DEFAULT true, region_column text DEFAULT NULL, geom_column text DEFAULT NULL,
    bandwidth integer DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_choice('model', model, 'nnls', 'ols', 'sem', 'gwr');
    PERFORM _require(bandwidth IS NULL OR model = 'gwr' AND bandwidth >= 2,
        format('bandwidth cannot be %s with the model %s', bandwidth, model),
        'It is for model => ''gwr'': a number of source zones, from 2.');
    PERFORM _require(regions IS NULL OR model <> 'gwr', 'the model gwr takes no regions',
        'It fits each source zone apart already. Leave out regions.');
    RETURN _method('regression',
        _layer_settings(layer, geom_column, class_column, include, exclude),
        _region_settings(regions, region_column),
        jsonb_build_object('model', model, 'scale', scale, 'bandwidth', bandwidth));
END $$;

CALL arealinterp._retire_shorter_forms('regression');

COMMENT ON FUNCTION arealinterp.regression IS
'Method: class densities are the coefficients of a regression of counts on class areas, with no intercept.

layer: Polygons or a raster of classes.
class_column: The column of classes, if it is not called class. A raster''s values are its classes.
include: The classes that may hold people. By default, all of them.
exclude: Classes that hold nobody.
model: nnls (non-negative least squares), ols, sem (spatial error), or gwr (geographically weighted). Negative coefficients allocate nothing.
regions: Polygons within which the model is fitted apart.
scale: Scales each source zone to its count. With false, totals change.
region_column: The column that names each region. By default each row of regions is one.
geom_column: The layer''s geometry column, if it has several.
bandwidth: For gwr, how many of the nearest zones each fit uses. By default it is found by cross-validation.';

CREATE OR REPLACE FUNCTION arealinterp._regression_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE
RETURN ARRAY['fitted', 'polygons', 'classes',
             CASE WHEN settings -> 'scale' = 'false' THEN 'absolute' END];

CREATE OR REPLACE FUNCTION arealinterp._regression_measure(settings jsonb) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _link_neighbours() WHERE settings ->> 'model' = 'sem'
$$;

-- The spatial error model factorises a matrix of all zones about 20 times, in 3 kB a zone.
-- Local fits hold all zones too.
CREATE OR REPLACE FUNCTION arealinterp._regression_most_zones(settings jsonb) RETURNS integer
LANGUAGE sql IMMUTABLE RETURN CASE WHEN settings ->> 'model' IN ('sem', 'gwr') THEN 2000000 END;

CREATE OR REPLACE FUNCTION arealinterp._regression_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    problem jsonb := _class_problem(this) || _picked(this.settings, 'model', 'bandwidth');
BEGIN
    IF problem IS NULL OR this.settings ->> 'model' IN ('nnls', 'ols') THEN
        RETURN problem;
    ELSIF this.settings ->> 'model' = 'gwr' THEN
        RETURN jsonb_insert(problem, '{blocks, -1}', to_jsonb(_store_fit_blocks(this, '{x, y}',
            'SELECT _block_of(zone) AS block, sum(area * x) / sum(area) AS x,
                    sum(area * y) / sum(area) AS y
             FROM _evidence_zones JOIN _zone_of USING (source) JOIN _zones USING (zone)
             WHERE count IS NOT NULL GROUP BY zone ORDER BY zone')), insert_after => true);
    END IF;
    RETURN jsonb_insert(problem, '{blocks, -1}', to_jsonb(_store_fit_blocks(this, '{one, other}',
        'WITH known AS (SELECT * FROM _zone_of JOIN _zones USING (zone) WHERE count IS NOT NULL)
         SELECT DISTINCT _block_of(a.zone) AS block, a.zone AS one, b.zone AS other
         FROM _evidence_links JOIN known a ON a.source = one JOIN known b ON b.source = other
         WHERE a.zone <> b.zone ORDER BY 1, 2, 3')), insert_after => true);
END $$;

-- Gives each zone its own densities, or the global ones if it has no count. run_classes keeps the
-- global fit, with the mean and the spread of the local ones.
CREATE OR REPLACE FUNCTION arealinterp._keep_local_densities(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE _fit_classes c SET (sample_count, sample_mean, sample_sd) = (zones, mean, sd)
    FROM (SELECT class, count(*) AS zones, avg(value) AS mean, stddev(value) AS sd
          FROM _solved_by_class(this, 'local') GROUP BY class) spread
    WHERE fit = this.id AND spread.class = c.class;
    PERFORM _keep_densities(this, format($sql$
        SELECT zone, class, value
        FROM _solved_by_class(%L, 'local') JOIN _zones ON position = row_position
        UNION ALL
        SELECT zone, class, density FROM _zones, _fit_classes WHERE position IS NULL AND fit = %s
        $sql$, this, this.id));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._regression_fit(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO _fit_classes (fit, region, class, density, standard_error, estimated_by)
    SELECT this.id, region_name, class, c.value, e.value, this.settings ->> 'model'
    FROM _solved_by_class(this, 'coefficient') c
    JOIN _solved_by_class(this, 'standard_error') e USING (row_position, class)
    JOIN (SELECT DISTINCT region, region_name FROM _zones) regions ON region = row_position
    WHERE c.value IS NOT NULL;
    PERFORM _note('notice', 'negative_coefficients',
        'Classes with a negative coefficient got nobody.',
        ARRAY(SELECT DISTINCT class FROM _fit_classes WHERE fit = this.id AND density < 0))
    WHERE this.zoning <= 0;
    IF this.settings -> 'scale' = 'false' AND this.zoning <= 0 THEN
        PERFORM _note('warning', 'unscaled',
            'With scale => false, estimates do not add up to the counts of the source zones.');
    END IF;
    IF this.settings ->> 'model' = 'gwr' THEN
        PERFORM _keep_local_densities(this);
    ELSE
        PERFORM _keep_fitted_densities(this);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._regression_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT * FROM _mass_of_densities(this)
$$;
