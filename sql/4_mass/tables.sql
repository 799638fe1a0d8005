-- What the methods hand on, and what they share while they learn. Densities are per km2.

CREATE OR REPLACE FUNCTION arealinterp._new_mass_table(scratch name, once boolean DEFAULT false)
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch(scratch, once => once, columns => CASE scratch

    -- Each method that is applied to the pieces, with the count and the zoning that it learns from.
    WHEN '_fits' THEN '
        fit integer,
        kind text,  -- plain if it learns nothing, learned, or combined from its members
        settings jsonb, variable integer, zoning integer DEFAULT 0, label text,
        stage text DEFAULT ''requested'',  -- then stated, and done
        kernel_input jsonb,  -- until its kernel has run
        converged boolean DEFAULT true,
        serves integer[],    -- the variables that it moves, or NULL if it is only a member
        groups integer[]     -- the groups that it moves them for, or NULL if for all
        '

    -- The mass of each piece under each fit. For a map, it comes polygon by polygon.
    WHEN '_mass' THEN '
        fit integer, piece integer, class text, feature_id text, mass float8, geom geometry'

    -- For intervals, the trials of each fit that is in use.
    WHEN '_trials' THEN '
        fit integer, groups integer[],  -- as in _fits
        zoning integer, trial_fit integer'

    -- The region of each source that lies in one.
    WHEN '_evidence_regions' THEN '
        measure integer, source integer, region text'

    -- The cells of each zone's own grid.
    WHEN '_piece_cells' THEN '
        measure integer, source integer, cell integer, grid_row integer, grid_column integer,
        size float8, area float8, x float8, y float8,
        lump integer,               -- what the fit sees it as: itself, or its zone, below 0
        east float8, north float8,  -- where it lies in its zone, from -1 to 1
        roads float8 DEFAULT 0, points float8 DEFAULT 0'

    -- The share of each class in those cells.
    WHEN '_piece_cover' THEN '
        measure integer, cell integer, class text, share float8'

    -- The share of each of those cells, and of each building, that lies in each piece.
    WHEN '_piece_elements' THEN '
        measure integer, piece integer, cell integer, area float8,
        own float8,  -- so much of that area tiles the zone
        building integer, footprint float8, height float8, use text,
        target_area float8, target_width float8,
        crowd integer, turn integer  -- the ground that it shares with others, and its place there
        '

    -- The zone of each source that is in a zoning, other than zoning 0.
    WHEN '_zonings' THEN '
        zoning integer, source integer, zone integer'

    -- The zone of each source, for the fit in focus.
    WHEN '_zone_of' THEN '
        source integer, zone integer'

    -- Those zones. `position` numbers from 0 the ones whose count is known, and so does `region`.
    WHEN '_zones' THEN '
        zone integer, position integer, count float8, region integer, region_name text'

    -- The density of each class in each source zone, or in all if `source` is NULL.
    WHEN '_model_densities' THEN '
        fit integer, source integer, class text, density float8'

    -- The arrays that kernels have returned, row by row.
    WHEN '_solutions' THEN '
        fit integer, name text, position integer, numbers float8[]'

    -- What kernels are told of the zones. blocks.sql has its form.
    WHEN '_blocks' THEN '
        measure integer, block integer, name text, numbers bytea'

    -- For run_classes.
    WHEN '_fit_classes' THEN '
        fit integer, region text, class text, density float8, standard_error float8,
        estimated_by text, sample_count bigint, sample_mean float8, sample_sd float8,
        target_mean float8, target_sd float8'

    -- For run_iterations.
    WHEN '_fit_iterations' THEN '
        fit integer, iteration integer, objective float8, change float8, parameters jsonb,
        quantile float8'

    -- For run_statistics, run_quantiles and run_candidates.
    WHEN '_fit_statistics' THEN '
        fit integer, subject text, statistic text, value float8'
    END)
$$;
