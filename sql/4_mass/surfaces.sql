-- What the methods that solve for a density on the lattice have in common. Cells say how density
-- varies inside a zone. Each piece then takes its exact fraction of each cell.

-- Whether people live only on a mask, or on the classes of the method's layer.
CREATE OR REPLACE FUNCTION arealinterp._is_confined(settings jsonb) RETURNS boolean
LANGUAGE sql STABLE RETURN settings ? 'mask' OR _has_trait(settings, 'classes');

-- A query of (piece, geom): the ground of each piece that may hold people.
CREATE OR REPLACE FUNCTION arealinterp._habitable_sql(settings jsonb) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN _is_confined(settings)
        THEN format('SELECT piece, geom FROM _piece_classes WHERE measure = %s',
                    _measure_classes(settings, as_mask => settings ? 'mask', shapes => true,
                        key => CASE WHEN settings ? 'mask' THEN 'mask' ELSE 'layer' END))
        ELSE 'SELECT piece, geom FROM _pieces' END
$$;

-- The hook `plan` of such a method. If it was given no cell size, it takes that of a map.
CREATE OR REPLACE FUNCTION arealinterp._on_lattice(settings jsonb, plan arealinterp._plan)
RETURNS jsonb LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _fail('feature_not_supported',
        format('%s cannot run in parts, since it solves for the cells of all zones at once',
               settings ->> 'name'),
        'Leave out parts, or use a method that has no lattice, such as auto.')
    WHERE plan.parts IS NOT NULL;
    SELECT jsonb_strip_nulls(jsonb_build_object(
        'cell_size', plan.cell_size, 'on_own_cells', CASE WHEN plan.cut_by = 'cells'
            AND (plan.cell_size <> (settings -> 'cell_size')::float8) IS NOT TRUE THEN true END))
        || settings
$$;

CREATE OR REPLACE FUNCTION arealinterp._spans_measure(this arealinterp._fit) RETURNS integer
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT number FROM _measure(jsonb_build_array(this.settings, this.variable, this.zoning))
$$;

-- Cells on borders go to the kernel one by one, and a jsonb value holds at most 256 MB.
CREATE OR REPLACE FUNCTION arealinterp._check_border_cells(size float8) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most constant float8 := 2e6;
    cells float8 := (
        SELECT sum(last_column - first_column + 1) FROM _runs_of_cells WHERE fraction < 1);
BEGIN
    IF cells > most THEN
        PERFORM _fail('program_limit_exceeded',
            format('cell_size %s m would put more than %s cells on the borders of zones', size,
                   to_char(most, 'FM999,999,999')),
            format('Use a cell_size of %s or more.',
                   _round_number(size * cells / most, upward => true)));
    END IF;
END $$;

-- A kernel's input: the counts, the spans of cells that each zone meets, and the cells that it
-- covers only in part. NULL if there is nothing to solve.
CREATE OR REPLACE FUNCTION arealinterp._lattice_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    size float8 := _cell_size((this.settings ->> 'cell_size')::float8);
    measure_id integer := _spans_measure(this);
    problem jsonb;
BEGIN
    PERFORM _scratch('_spans', once => true, columns => '
        measure integer, span integer, zone integer, grid_row integer, first_column integer,
        last_column integer');
    PERFORM _lay_on_lattice(format(CASE WHEN _is_confined(this.settings)
        THEN 'SELECT position, h.geom FROM (%s) h JOIN _pieces USING (piece)
              JOIN _zone_of USING (source) JOIN _zones USING (zone) WHERE counted AND position >= 0'
        ELSE 'SELECT position, geom FROM _sources
              JOIN _zone_of USING (source) JOIN _zones USING (zone) WHERE position >= 0' END,
        _habitable_sql(this.settings)), size);
    PERFORM _check_border_cells(size);

    WITH breaks AS (
        SELECT *, first_column IS DISTINCT FROM 1 + lag(last_column) OVER (
                      PARTITION BY id, grid_row ORDER BY first_column) AS starts_span
        FROM _runs_of_cells
    ), runs AS (
        SELECT *, count(*) FILTER (WHERE starts_span) OVER (ORDER BY id, grid_row, first_column) - 1
                      AS span
        FROM breaks
    ), spans AS (
        SELECT span, id, grid_row, min(first_column) AS first_column,
               max(last_column) AS last_column
        FROM runs GROUP BY span, id, grid_row ORDER BY span
    ), kept AS (
        INSERT INTO _spans
        SELECT measure_id, span, zone, grid_row, first_column, last_column
        FROM spans JOIN _zones ON position = id
    ), edges AS (
        SELECT span, grid_column, fraction
        FROM runs, generate_series(first_column, last_column) grid_column
        WHERE fraction < 1 ORDER BY span, grid_column)
    SELECT jsonb_build_object(
        'cell_size', size, 'counts', _zone_counts(),
        'spans', (SELECT jsonb_build_object(
                      'zone', array_agg(id), 'row', array_agg(grid_row),
                      'first', array_agg(first_column), 'last', array_agg(last_column)) FROM spans),
        'edges', (SELECT jsonb_build_object(
                      'span', coalesce(array_agg(span), '{}'),
                      'column', coalesce(array_agg(grid_column), '{}'),
                      'fraction', coalesce(array_agg(fraction), '{}')) FROM edges))
    INTO problem WHERE EXISTS (SELECT FROM _runs_of_cells);
    ANALYZE _spans;
    RETURN problem;
END $$;

-- The mass on `ground`, a query of (piece, geom). Where the cells hold a residual, it is added to
-- `trend`, and what falls below 0 is cut.
CREATE OR REPLACE FUNCTION arealinterp._mass_on_ground(
    this arealinterp._fit, ground text, trend float8 DEFAULT NULL)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id integer := _spans_measure(this);
BEGIN
    PERFORM _lay_on_lattice(ground, _cell_size((this.settings ->> 'cell_size')::float8));
    RETURN QUERY
    SELECT piece, NULL::text, NULL::text,
           sum(fraction * CASE WHEN trend IS NULL THEN density
                               ELSE greatest(density + trend, 0) END),
           NULL::geometry
    FROM (SELECT piece, fraction,
                 unnest(numbers[r.first_column - s.first_column + 1
                                :r.last_column - s.first_column + 1])
                     AS density
          FROM _runs_of_cells r JOIN _pieces ON piece = id
          JOIN _zones_of(this.zoning) USING (source)
          JOIN _spans s USING (zone, grid_row)
          JOIN _solutions ON fit = this.id AND name = 'density' AND position = span
          WHERE measure = measure_id
            AND r.first_column <= s.last_column AND r.last_column >= s.first_column) cells
    GROUP BY piece;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._mass_of_lattice(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    size float8 := _cell_size((this.settings ->> 'cell_size')::float8);
    measure_id integer := _spans_measure(this);
BEGIN
    INSERT INTO _fit_statistics VALUES (this.id, NULL, 'cell_size', size);
    IF NOT _is_confined(this.settings) AND this.settings ? 'on_own_cells' THEN
        RETURN QUERY
        SELECT piece, NULL::text, NULL::text, fraction * density, NULL::geometry
        FROM (SELECT zone, grid_row, generate_series(first_column, last_column) AS grid_column,
                     unnest(numbers) AS density
              FROM _spans JOIN _solutions ON fit = this.id AND name = 'density' AND position = span
              WHERE measure = measure_id) solved
        JOIN _zones_of(this.zoning) USING (zone)
        JOIN _lattice_pieces USING (source, grid_row, grid_column);
        RETURN;
    END IF;
    RETURN QUERY SELECT * FROM _mass_on_ground(this, _habitable_sql(this.settings));
END $$;
