-- Area-to-point kriging (Kyriakidis 2004), of the residual of a regression if there is a layer
-- (Liu, Kyriakidis & Goodchild 2008).

CREATE OR REPLACE FUNCTION arealinterp.kriging(
    layer regclass DEFAULT NULL, class_column text DEFAULT NULL, include text[] DEFAULT NULL,
    exclude text[] DEFAULT NULL, covariance text DEFAULT 'exponential', range float8 DEFAULT NULL,
    neighbours integer DEFAULT 16, cell_size float8 DEFAULT NULL, geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(
        layer IS NOT NULL OR num_nonnulls(class_column, include, exclude, geom_column) = 0,
        'kriging was given classes or columns, but no layer', 'Name the layer that has them.');
    PERFORM _require_choice('covariance', covariance, 'exponential', 'spherical');
    PERFORM _require_positive('range', range);
    PERFORM _require(neighbours BETWEEN 1 AND 200, format('neighbours cannot be %L', neighbours),
        'Give a number of zones from 1 to 200.');
    PERFORM _require_positive('cell_size', cell_size);
    RETURN _method('kriging',
        CASE WHEN layer IS NOT NULL
             THEN _layer_settings(layer, geom_column, class_column, include, exclude) END,
        jsonb_build_object('covariance', covariance, 'range', range, 'neighbours', neighbours,
                           'cell_size', cell_size));
END $$;

COMMENT ON FUNCTION arealinterp.kriging IS
'Method: density is predicted at each point from the means of nearby zones, by area-to-point kriging.

layer: Polygons or a raster of classes. With one, people live only on its classes, and the residual of a regression on them is kriged.
class_column: The column of classes, if it is not called class. A raster''s values are its classes.
include: The classes that may hold people. By default, all of them.
exclude: Classes that hold nobody.
covariance: exponential or spherical.
range: The distance in metres at which the correlation ends, or for exponential falls to 5%. By default it is fitted to the zones'' means.
neighbours: How many of the nearest zones inform each zone, besides itself.
cell_size: The side of a lattice cell, in metres. By default a middling zone is about ten cells across.
geom_column: The layer''s geometry column, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._kriging_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE
RETURN ARRAY['fitted', CASE WHEN settings ? 'layer' THEN 'classes' ELSE 'cells' END];

CREATE OR REPLACE FUNCTION arealinterp._kriging_plan(settings jsonb, plan arealinterp._plan)
RETURNS jsonb LANGUAGE sql RETURN _on_lattice(settings, plan);

CREATE OR REPLACE FUNCTION arealinterp._kriging_measure(settings jsonb) RETURNS text
LANGUAGE sql RETURN _habitable_sql(settings);

CREATE OR REPLACE FUNCTION arealinterp._kriging_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    problem jsonb := _picked(this.settings, 'covariance', 'range', 'neighbours');
BEGIN
    PERFORM _refuse_negative_counts(this);
    IF this.settings ? 'layer' THEN
        problem := problem || _class_problem(this);
    END IF;
    RETURN problem || _lattice_problem(this);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._kriging_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    size float8 := _cell_size((this.settings ->> 'cell_size')::float8);
BEGIN
    IF NOT this.settings ? 'layer' THEN
        RETURN QUERY SELECT * FROM _mass_of_lattice(this);
        RETURN;
    END IF;
    INSERT INTO _fit_statistics VALUES (this.id, NULL, 'cell_size', size);
    INSERT INTO _fit_classes (fit, class, density, estimated_by)
    SELECT this.id, class, value, 'nnls' FROM _solved_by_class(this, 'coefficient');
    RETURN QUERY
    SELECT mass.*
    FROM _fit_classes c, _mass_on_ground(this,
        format('%s AND class = %L', _habitable_sql(this.settings), c.class),
        trend => c.density * size ^ 2 / 1e6) mass
    WHERE fit = this.id;
END $$;
