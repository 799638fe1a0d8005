-- What the zones, or a stored crosswalk, hand on to the result.

CREATE OR REPLACE FUNCTION arealinterp._new_weight_table(scratch name) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch(scratch, CASE scratch

    -- The crosswalk of each fit in use. Those of _bundles have their variable as their fit.
    WHEN '_weights' THEN '
        fit integer, source integer,
        target integer,   -- NULL for what stays unallocated
        weight float8, mass float8,
        estimate float8,  -- if set, what the pair gets of the fitted count, for weight times value
        area float8       -- weighs rates in a target that has no mass
        '
    END)
$$;
