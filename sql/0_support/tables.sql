-- The tables of a job itself.

CREATE OR REPLACE FUNCTION arealinterp._new_job_table(scratch name) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch(scratch, CASE scratch

    -- The call. Its one row never changes.
    WHEN '_job' THEN '
        routine text, arguments jsonb, started_at timestamptz,
        spared oid[],   -- the temporary tables that were there before
        settings jsonb  -- the server settings to put back
        '

    -- What the user has been told, as run_notes will have it. A part keeps every id.
    WHEN '_notes' THEN '
        position integer, level text, code text, message text, count bigint, sample_ids text[]'

    -- The work that a run in parts keeps. `method` names its layers as they were first named.
    WHEN '_work' THEN '
        work_id bigint, prefix text[], parts integer, method jsonb'
    END)
$$;
