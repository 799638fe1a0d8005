-- What the files that write a result share.

-- _part_balance: (grp, variable, allocated, unallocated, total) the balance of a part that has
-- moved its own amounts. Those of all parts are gathered under the same name.

CREATE OR REPLACE FUNCTION arealinterp._new_result_table(scratch name) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch(scratch, CASE scratch

    -- The whole number that each target gets of each count. No target stands for unallocated.
    WHEN '_rounded' THEN '
        grp integer, variable integer, target integer, amount float8'

    -- The ends of each target's intervals, with a place for each count.
    WHEN '_intervals' THEN '
        grp integer, target integer, lows float8[], highs float8[]'
    END)
$$;
