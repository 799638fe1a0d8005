-- The tables of a job itself.

CREATE OR REPLACE FUNCTION arealinterp._new_job_table(scratch name) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch(scratch, CASE scratch

    -- How far the executor has come, in one row.
    WHEN '_job' THEN '
        started_at timestamptz, step integer,
        need name  -- what it has paused for
        '

    -- Each note that was made, even if it concerned no rows. That shows their order across parts.
    WHEN '_notes' THEN '
        part integer, position integer, level text, code text, message text, ids text[]'

    -- The work of a run in parts, in one row.
    WHEN '_work' THEN '
        work_id bigint, prefix text[], parts integer, rounds integer, is_resumed boolean,
        guide_digest text'
    END)
$$;
