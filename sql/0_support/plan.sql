-- A plan is all that is decided about a call before any row is read. It never changes, and every
-- step is given it. 6_runs/plans.sql makes it.

CALL arealinterp._define_type('_plan', $$
    routine text,
    arguments jsonb,      -- as the catalog records them. Those of one routine alone are only here.
    search_path name[],
    place text[],         -- the schema and the name of the output, if there is one
    if_exists text,

    -- Each of these is filled from the argument of its name.
    source regclass, target regclass, source_id text, target_id text, source_geom text,
    target_geom text, extensive text[], intensive text[], categorical text[], basis text,
    "by" text[], keep text[], moe jsonb, moe_rule text, medians jsonb, missing text,
    denominator text, whole_numbers boolean, per_km2 boolean, coverage boolean, min_overlap float8,
    confidence float8, cell_size float8, parts text, jobs integer,

    steps text[],         -- the routines that the executor calls, in order
    methods jsonb[],      -- the one method, or those to compare
    guides jsonb,         -- the layers that they name: [{name, role, relation, geom_column}]
    reach text,           -- the source rows that are zones: targets, neighbours or all
    cut_by text,          -- what makes the pieces: targets, cells or nothing
    needs_shapes boolean, -- pieces have polygons, and not only areas
    shows_ids boolean,    -- the result names source zones
    keeps_keys boolean,   -- and has the other keys of each zone, as a stored crosswalk does
    learns boolean,       -- something is fitted between measuring and weighing
    has_trials boolean,   -- methods are tried on merged zones as well
    weighs_apart boolean  -- the weights of a part need nothing of the other parts' pieces
    $$);
