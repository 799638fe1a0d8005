-- The smoothest surface that keeps every zone's count (Tobler 1979).

CREATE OR REPLACE FUNCTION arealinterp.pycnophylactic(
    cell_size float8 DEFAULT NULL, smoothness text DEFAULT 'laplacian',
    boundary text DEFAULT 'neumann', nonnegative boolean DEFAULT true, mask regclass DEFAULT NULL,
    tolerance float8 DEFAULT NULL, max_iterations integer DEFAULT NULL,
    window_size integer DEFAULT 3, class_column text DEFAULT NULL, include text[] DEFAULT NULL,
    exclude text[] DEFAULT NULL, geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_positive('cell_size', cell_size);
    PERFORM _require_choice('smoothness', smoothness, 'laplacian', 'biharmonic', 'window');
    PERFORM _require_choice('boundary', boundary, 'neumann', 'dirichlet');
    PERFORM _require_window('window_size', window_size);
    PERFORM _require(
        mask IS NOT NULL OR num_nonnulls(class_column, include, exclude, geom_column) = 0,
        'class_column, include, exclude and geom_column describe the mask, and there is none',
        'Name a layer of habitable land in mask.');
    RETURN _method('pycnophylactic',
        CASE WHEN mask IS NOT NULL
             THEN _layer_settings(mask, geom_column, class_column, include, exclude) - 'layer' END,
        _stopping_settings(tolerance, max_iterations),
        jsonb_build_object(
            'cell_size', cell_size, 'smoothness', smoothness, 'boundary', boundary,
            'nonnegative', nonnegative, 'mask', _qualified(mask), 'window_size', window_size));
END $$;

COMMENT ON FUNCTION arealinterp.pycnophylactic IS
'Method: density is the smoothest surface that keeps every source zone''s count.

cell_size: The side of a lattice cell, in metres. By default a middling zone is about ten cells across.
smoothness: laplacian, biharmonic or window.
boundary: neumann for a level surface at the edge, or dirichlet for one that falls to 0 there.
nonnegative: Keeps the density from going below 0. Use false for signed counts.
mask: Polygons or a raster of habitable land.
tolerance: Stops when no cell changes by more than this share of the mean density.
max_iterations: Stops, with a warning, after this many steps.
window_size: For smoothness window, the side of the window in cells.
class_column: The mask''s column of classes, if it is not called class.
include: The classes that make the mask. By default, all of them.
exclude: Classes to leave out of the mask.
geom_column: The mask''s geometry column, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._pycnophylactic_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE
RETURN ARRAY['fitted', CASE WHEN NOT settings ? 'mask' THEN 'cells' END,
             CASE WHEN settings -> 'nonnegative' = 'false' THEN 'absolute' END];

CREATE OR REPLACE FUNCTION arealinterp._pycnophylactic_plan(settings jsonb, plan arealinterp._plan)
RETURNS jsonb LANGUAGE sql RETURN _on_lattice(settings, plan);

CREATE OR REPLACE FUNCTION arealinterp._pycnophylactic_measure(settings jsonb) RETURNS text
LANGUAGE sql RETURN _habitable_sql(settings);

CREATE OR REPLACE FUNCTION arealinterp._pycnophylactic_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF this.settings -> 'nonnegative' = 'true' THEN
        PERFORM _refuse_negative_counts(this);
    END IF;
    RETURN _lattice_problem(this) || _picked(
        this.settings, 'smoothness', 'boundary', 'nonnegative', 'window_size', 'tolerance',
        'max_iterations');
END $$;

CREATE OR REPLACE FUNCTION arealinterp._pycnophylactic_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT * FROM _mass_of_lattice(this)
$$;
