-- What the files that write a result share.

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
