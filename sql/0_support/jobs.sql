-- A job is one call of a public routine. Its state is a set of temporary tables whose names start
-- with an underscore. They are made and dropped in one transaction, so no failure leaves any.
-- Only a run in parts commits on the way, and its client clears up.

CREATE OR REPLACE FUNCTION arealinterp._refuse_scratch_name(title name) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _fail('duplicate_table',
        format('the temporary table %I has a name that the toolkit needs', title),
        'Give it a name that does not start with an underscore.')
    WHERE starts_with(title, '_') AND EXISTS (
        SELECT FROM pg_proc WHERE pronamespace = 'arealinterp'::regnamespace
          AND strpos(prosrc, title) > 0 AND title = ANY (regexp_split_to_array(prosrc, '\W+')))
$$;

-- Returns false if the job is already under way, having paused for a client to do something.
CREATE OR REPLACE FUNCTION arealinterp._start_job(routine text, search_path name[], arguments jsonb)
RETURNS boolean LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tuning constant jsonb := jsonb_build_object(
        'jit', 'off', 'extra_float_digits', '3', 'plan_cache_mode', 'force_custom_plan',
        'work_mem', (SELECT CASE source WHEN 'default' THEN '64MB' ELSE setting END
                     FROM pg_settings WHERE name = 'work_mem'),
        'application_name', 'arealinterp: starting',
        'default_toast_compression', (
            SELECT CASE WHEN 'lz4' = ANY (enumvals) THEN 'lz4' ELSE setting END
            FROM pg_settings WHERE name = 'default_toast_compression'));
    users_tables oid[] := ARRAY(
        SELECT oid FROM pg_class WHERE relnamespace = pg_my_temp_schema() AND relkind = 'r');
BEGIN
    PERFORM _remember_caller(search_path);
    IF _exists('_job') THEN
        PERFORM _require(_exists('_pause'),
            format('%s was called from inside another run', routine),
            'A layer is probably a view that calls the toolkit. Store its rows in a table first.');
        PERFORM _drop('_pause');
        PERFORM set_config(key, value, true) FROM jsonb_each_text(tuning);
        PERFORM _hold_snapshot(arguments);
        RETURN false;
    END IF;
    IF current_setting('transaction_read_only')::boolean
        OR NOT has_database_privilege(current_database(), 'TEMPORARY')
    THEN
        PERFORM _fail('insufficient_privilege', format('%s needs temporary tables', routine),
            'Use a transaction that may write, and GRANT TEMPORARY ON DATABASE to this role.');
    END IF;

    PERFORM _refuse_scratch_name(relname) FROM pg_class
    WHERE relnamespace = pg_my_temp_schema() AND relkind IN ('r', 'v', 'p') AND relname LIKE '\_%';

    PERFORM _new_job_table('_job');
    INSERT INTO _job
    SELECT routine, jsonb_strip_nulls(arguments), clock_timestamp(), users_tables,
           jsonb_object_agg(key, current_setting(key))
    FROM jsonb_each(tuning);
    PERFORM _new_job_table('_notes');
    PERFORM set_config(key, value, true) FROM jsonb_each_text(tuning);
    -- A routine that writes a table takes its snapshot once it has claimed the name.
    PERFORM _hold_snapshot(arguments) WHERE routine IN ('weights', 'compare', 'evaluate');
    RETURN true;
END $$;

-- An argument of the job's call, or NULL if it was left out.
CREATE OR REPLACE FUNCTION arealinterp._argument(key text) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
BEGIN
    RETURN (SELECT arguments -> key FROM _job);
END $$;

-- The argument by which the job asks for intervals, if it does.
CREATE OR REPLACE FUNCTION arealinterp._interval_argument() RETURNS text
LANGUAGE sql RETURN CASE WHEN _argument('confidence') IS NOT NULL THEN 'confidence'
                         WHEN _argument('intervals') IS NOT NULL THEN 'intervals' END;

CREATE OR REPLACE FUNCTION arealinterp._pause_job() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch('_pause', 'waits boolean')
$$;

-- Whether the job is one part of a run, and so sees only some of its zones.
CREATE OR REPLACE FUNCTION arealinterp._is_part() RETURNS boolean
LANGUAGE sql RETURN to_regclass('pg_temp._brief') IS NOT NULL;

CREATE OR REPLACE FUNCTION arealinterp._finish_job() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tables text[] := ARRAY(
        SELECT format('pg_temp.%I', relname) FROM pg_class, _job
        WHERE relnamespace = pg_my_temp_schema() AND relkind = 'r' AND relname LIKE '\_%'
          AND oid <> ALL (spared) AND NOT starts_with(coalesce(_marker(oid), ''), 'arealinterp_'));
BEGIN
    PERFORM set_config(key, value, true) FROM _job, jsonb_each_text(settings);
    PERFORM _release_snapshot();
    PERFORM _drop(VARIADIC tables);
END $$;
