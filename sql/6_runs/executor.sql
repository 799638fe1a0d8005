-- The executor: it takes every routine through the steps of its plan.

-- Returns the settings that it has changed for the rest of the transaction, to be put back.
CREATE OR REPLACE FUNCTION arealinterp._tune_defaults() RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN ARRAY(
        SELECT name FROM pg_settings,
            set_config(name, CASE name WHEN 'work_mem' THEN '64MB' ELSE 'lz4' END, true)
        WHERE (name = 'work_mem' OR name = 'default_toast_compression' AND 'lz4' = ANY (enumvals))
          AND source = 'default');
END $$;

-- Runs the steps that are left, and returns what the last one does: a query of the routine's
-- answer. Returns NULL if the job has paused instead. That is when a step returns what it needs,
-- and it is then run again, or when the list names a need in place of a step.
CREATE OR REPLACE FUNCTION arealinterp._advance(plan arealinterp._plan) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    first constant integer := _open_job(plan.routine);
    outcome text;
BEGIN
    -- A claim and a snapshot end with their transaction. The claim comes first, so that a run which
    -- has waited for its turn does not write older data than the one before it.
    IF plan.place IS NOT NULL AND (first = 1 OR plan.parts IS NOT NULL) THEN
        PERFORM _claim_output(plan);
    END IF;
    PERFORM _hold_snapshot(plan.arguments);
    FOR step IN first..cardinality(plan.steps) LOOP
        IF NOT starts_with(plan.steps[step], '_') THEN
            PERFORM _check_partitions(), _pause_job(step + 1, plan.steps[step]);
            RETURN NULL;
        END IF;
        EXECUTE format('SELECT arealinterp.%I($1)::text', plan.steps[step]) INTO outcome USING plan;
        IF outcome <> '' AND step < cardinality(plan.steps) THEN
            PERFORM _pause_job(step, outcome);
            RETURN NULL;
        END IF;
    END LOOP;
    PERFORM _check_partitions(), _tell_notes();
    RETURN outcome;
END $$;

-- What a public routine calls. `shape` is the type of its rows, of which there are none if the job
-- has paused: see _need.
CREATE OR REPLACE FUNCTION arealinterp._execute(shape anyelement, routine text, arguments jsonb)
RETURNS SETOF anyelement LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off
SET extra_float_digits = 3 SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    own_name constant text := current_setting('application_name');
    tuned text[];
    answer text;
BEGIN
    -- An upgrade is waited out here, before any other routine has begun. Opening a table then makes
    -- this backend learn of it.
    PERFORM pg_advisory_xact_lock_shared(hashtext('arealinterp'), 0);
    PERFORM pg_relation_size('pg_catalog.pg_am');
    PERFORM set_config('application_name', 'arealinterp: starting', true);
    tuned := _tune_defaults();
    answer := _advance(_plan_of(routine, arguments));
    IF answer IS NOT NULL THEN
        RETURN QUERY EXECUTE answer;
        PERFORM _finish_job();
    END IF;
    PERFORM set_config('application_name', own_name, true);
    PERFORM set_config(setting, NULL, true) FROM unnest(tuned) setting;
END $$;
