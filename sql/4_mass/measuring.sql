-- The step `measure`: the pieces of a part, and what the methods find in them.

CREATE OR REPLACE FUNCTION arealinterp._cut_zones(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _lay_out_zones(plan);
    -- Too many cells are refused before the overlay.
    PERFORM _cell_size((method -> 'cell_size')::float8)
    FROM unnest(plan.methods) method WHERE method ? 'cell_size';
    IF plan.cut_by = 'targets' THEN
        PERFORM _cut_by_targets(plan);
    ELSIF plan.cut_by = 'cells' THEN
        PERFORM _check_cell_count('cell_size', plan.cell_size, 1e7, advised => 1e6)
        WHERE plan.needs_shapes;
        PERFORM _cut_by_lattice(_cell_size(plan.cell_size), plan.needs_shapes);
    ELSE
        PERFORM _cell_size(plan.cell_size) WHERE plan.cell_size IS NOT NULL;
        PERFORM _keep_sources_whole();
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._measure_part(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    kind constant text := (SELECT source_kind FROM _survey);
    method jsonb;
BEGIN
    IF kind = 'cells' THEN
        PERFORM _sum_tiles(plan);
        RETURN;
    ELSIF kind = 'polygons' THEN
        PERFORM _cut_zones(plan);
        PERFORM _link_neighbours() WHERE plan.has_trials;
    ELSE
        PERFORM _split_among_targets(dimension => (kind = 'lines')::integer);
    END IF;
    PERFORM _describe_zones() WHERE plan.learns;
    FOR method IN SELECT * FROM _with_members(plan.methods) WHERE plan.learns LOOP
        PERFORM _measure_class_areas(method) WHERE _has_trait(method, 'classes');
        PERFORM _measure_regions(method) WHERE method ? 'regions';
        PERFORM _ask_hook(method, 'measure', method);
    END LOOP;
    PERFORM _find_mass('plain');
    PERFORM _allay_doubts();
END $$;

-- Fills _mass for the fits of one kind. Where mass is area, the pieces have it already.
CREATE OR REPLACE FUNCTION arealinterp._find_mass(wanted text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    this _fit;
BEGIN
    FOREACH this IN ARRAY ARRAY(
        SELECT (fit, settings, variable, zoning)::_fit FROM _fits WHERE kind = wanted ORDER BY fit)
    LOOP
        CONTINUE WHEN _has_trait(this.settings, 'areas') AND NOT this.settings ? 'with_polygons';
        PERFORM _new_mass_table('_mass', once => true);
        EXECUTE format(CASE WHEN this.settings ? 'with_polygons'
            THEN 'INSERT INTO _mass SELECT ($1).id, * FROM %s($1)'
            ELSE 'INSERT INTO _mass (fit, piece, mass)
                  SELECT ($1).id, piece, sum(mass) FROM %s($1) GROUP BY piece' END,
            _hook(this.settings, 'mass'))
        USING this;
        ANALYZE _mass (fit, piece);
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._apply_models(plan arealinterp._plan) RETURNS void
LANGUAGE sql RETURN _find_mass('learned');

-- What a hook `mass` should return for a query of many rows for each piece. They are all stored
-- before they are read, so they are summed first unless a map needs them.
CREATE OR REPLACE FUNCTION arealinterp._as_mass_sql(this arealinterp._fit, query text) RETURNS text
LANGUAGE sql IMMUTABLE
RETURN CASE WHEN (this).settings ? 'with_polygons' THEN query ELSE
    'SELECT piece, NULL::text, NULL::text, sum(mass), NULL::geometry FROM (' || query
    || ') polygons GROUP BY piece' END;
