-- What the survey hands on. The first few have columns of the user's types, and are made by
-- copying.

-- _source_rows: (source, id, grp, shape, v<n>, m<n>, keys) the source rows that the job needs, with
-- their zone and their group, which is 0 without `by`. v<n> is variable n, and m<n> its margin of
-- error. Zones are numbered from 1, by id. Rows with a lower number are only counted.
--
-- _zone_rows: (source, id, shape) the distinct zones, where groups share them. _source_rows then
-- has no shapes.
--
-- _groups: (grp, by<n>, tag, label, keys, geography) the groups of `by`, in order, or else one row
-- for group 0. Those with the same zones have one geography, which is the number of the first.
--
-- _target_rows: (target, id, key<n>, kept<n>, shape, known) every target row, numbered by id.
--
-- _truth_rows: (place, id, target, grp, truth) the target's rows as they were given, for compare.
--
-- _pairs: (source_id, target_id, weight, mass, area, total_weight, uncovered, crowded,
-- source_keys, target_keys, is_incomplete, key<n>) the rows of a crosswalk.

-- While ids are being matched, readings.sql makes these for matching.sql:
--
-- _our_keys: (our_key, columns, kind, is_named) the columns that may identify the table's rows.
-- _our_ids: (our_key, place, id) the value of each in each row.
-- _their_ids: (their_key, theirs, id) the same for the zones in _sought.
-- _readings: (reading, our_key, their_key, standing, matched, ...) the ways to pair two keys.
-- _links: (reading, place, ours, theirs) the rows that each of those pairs.

CREATE OR REPLACE FUNCTION arealinterp._new_survey_table(scratch name) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch(scratch, CASE scratch

    -- What the survey has found of the layers, in one row. Each part is given its own.
    WHEN '_survey' THEN '
        source_layer _layer, target_layer _layer, guides _layer[], plane _plane,
        source_kind text,   -- polygons, lines, points, or cells if a raster is summed as it is
        is_raster boolean,  -- whether or not its cells have been made polygons
        zones text,         -- a query of (source, id, other_part, shape): what is to be measured
        zone_count bigint,  -- in all parts
        all_rows text,      -- SQL for all the rows of the source, if _source_rows has only some
        guide_names text[], -- as in the plan
        part integer DEFAULT 1,
        first_piece integer DEFAULT 0,  -- pieces are numbered on from here
        frame geometry,     -- the box of all parts on the plane, if there are others
        placeholders jsonb  -- likewise, those among the numbers of each column of a guide layer
        '

    -- The columns to move. Counts come first.
    WHEN '_variables' THEN '
        variable integer,
        kind text,  -- extensive, intensive, categorical, or basis if it is not moved itself
        title text, is_basis boolean, margin_title text,
        is_density boolean,             -- the source has it per km2
        bin_of text,                    -- a median that is read off it
        classes text[], declared text,  -- the values and the type of a categorical column
        total float8,
        unread float8 DEFAULT 0         -- what the rows outside _source_rows hold of that
        '

    -- The medians to read off bins, which are counts among the variables.
    WHEN '_medians' THEN '
        median integer, title text, bins integer[], breaks float8[]'

    -- What each tile of a raster holds of each count.
    WHEN '_tile_figures' THEN '
        variable integer,
        place float8[],  -- its corner and its size
        total float8, lowest float8, highest float8'

    -- The zones of each geography, where the groups differ in their zones. Otherwise empty.
    WHEN '_geographies' THEN '
        geography integer, source integer'

    -- How the result shows the columns of _target_rows.
    WHEN '_target_columns' THEN '
        role text,  -- id, kept or shape
        place bigint, title text,
        stored text,  -- its name in _target_rows
        shown text    -- a format that makes SQL of that name
        '

    -- What is known of a crosswalk, in one row.
    WHEN '_origin' THEN '
        is_ours boolean,    -- it has the columns that weights writes
        remembers boolean,  -- also those that say what the targets leave
        run bigint, denominator text,
        absent_sources text[]  -- its ids that the source lacks
        '

    -- The zones of a crosswalk or a result, to be found in a table.
    WHEN '_sought' THEN '
        role text, id text, keys jsonb'

    -- Each of those, with the id that the table has for it, or NULL.
    WHEN '_matches' THEN '
        role text, theirs text, ours text'
    END)
$$;
