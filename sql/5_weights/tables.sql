-- What the zones, or a stored crosswalk, hand on to the result.

CREATE OR REPLACE FUNCTION arealinterp._new_weight_table(scratch name) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch(scratch, CASE scratch

    -- The *moves*: the crosswalk of each fit in use, whatever the source is.
    WHEN '_weights' THEN '
        fit integer, source integer,
        target integer,   -- NULL for what stays unallocated
        weight float8, mass float8,
        estimate float8,  -- if set, what the pair gets of the fitted count, for weight times value
        area float8,      -- weighs rates in a target that has no mass
        zone_area float8,
        by_area boolean,  -- the zone has no mass
        crowded boolean,  -- targets overlap each other in it
        covered_by_area boolean  -- it has none where they cover it, yet they take all of it
        '

    -- For intervals, the same pairs with their share of the zone's count and of its area.
    WHEN '_splits' THEN '
        fit integer, source integer, target integer, share float8,
        area_share float8,  -- exactly 1 if the target holds the whole zone
        zone_area float8'

    -- For intervals, the share that each source was given of each merged zone that it was tried in.
    WHEN '_merged_shares' THEN '
        fit integer, source integer,
        groups integer[],  -- the groups that have these zones, or NULL if all do
        merger text, members bigint, share float8'
    END)
$$;
