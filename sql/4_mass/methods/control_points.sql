-- Density by distance from control points (Zhang & Qiu 2011, eq. 15-21).

CREATE OR REPLACE FUNCTION arealinterp.control_points(
    layer regclass, curve text DEFAULT 'linear', power float8 DEFAULT 2,
    effect text DEFAULT 'attract', smoothing integer DEFAULT 0, cell_size float8 DEFAULT NULL,
    geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_choice('curve', curve, 'linear', 'exponential');
    PERFORM _require_positive('power', power, optional => false);
    PERFORM _require_choice('effect', effect, 'attract', 'repel');
    IF smoothing IS DISTINCT FROM 0 THEN
        PERFORM _require_window('smoothing', smoothing);
    END IF;
    PERFORM _require_positive('cell_size', cell_size);
    RETURN _method('control_points', _layer_settings(layer, geom_column), jsonb_build_object(
        'curve', curve, 'power', power, 'effect', effect, 'smoothing', smoothing,
        'cell_size', cell_size));
END $$;

COMMENT ON FUNCTION arealinterp.control_points IS
'Method: density falls, or rises, with distance from the nearest control point, such as a school.

layer: Points.
curve: linear or exponential.
power: How fast the density changes with distance. Any number above 0.
effect: attract, or repel for points that people avoid.
smoothing: The side of a smoothing window in cells, such as 3, or 0 for none.
cell_size: The side of a lattice cell, in metres. By default a middling zone is about ten cells across.
geom_column: The layer''s geometry column, if it has several.';

-- Only the window looks across borders, and so needs the counts.
CREATE OR REPLACE FUNCTION arealinterp._control_points_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE
RETURN ARRAY['cells', CASE WHEN settings -> 'smoothing' > '1' THEN 'fitted' ELSE 'zonal' END];

CREATE OR REPLACE FUNCTION arealinterp._control_points_plan(settings jsonb, plan arealinterp._plan)
RETURNS jsonb LANGUAGE sql RETURN _on_lattice(settings, plan);

-- With one point within reach of the sources, no cell's nearest point is over twice as far out.
CREATE OR REPLACE FUNCTION arealinterp._control_points_measure(settings jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer constant _layer := _guide(settings);
    area constant geometry := (SELECT extent FROM _frame);
    reach constant float8 := greatest(ST_Perimeter(area) / 2, 1e4);
    size constant float8 := _cell_size((settings ->> 'cell_size')::float8);
BEGIN
    PERFORM _read_features(layer, settings, '{0}', exploded => true, margin => 2 * reach);
    IF NOT EXISTS (SELECT FROM _features WHERE ST_DWithin(geom, area, reach)) THEN
        PERFORM _doubt(layer, 'apart');
    END IF;
    PERFORM _keep_outcome((_measure(settings)).number,
        jsonb_build_object('x', array_agg(ST_X(spot.geom)), 'y', array_agg(ST_Y(spot.geom))))
    FROM _features f, ST_Dump(_in_cells(f.geom, area, size)) spot;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._control_points_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _lattice_problem(this) || jsonb_build_object('points', (_measure(this.settings)).outcome)
        || _picked(this.settings, 'curve', 'power', 'effect', 'smoothing')
$$;

CREATE OR REPLACE FUNCTION arealinterp._control_points_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT * FROM _mass_of_lattice(this)
$$;
