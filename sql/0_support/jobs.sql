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

-- Starts a job, or takes up the one that has paused. Returns the step that it is at.
CREATE OR REPLACE FUNCTION arealinterp._open_job(routine text) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    next_step integer;
BEGIN
    IF _exists('_job') THEN
        UPDATE _job SET need = NULL WHERE need IS NOT NULL RETURNING step INTO next_step;
        PERFORM _require(FOUND, format('%s was called from inside another run', routine),
            'A layer is probably a view that calls the toolkit. Store its rows in a table first.');
        RETURN next_step;
    ELSIF current_setting('transaction_read_only')::boolean
        OR NOT has_database_privilege(current_database(), 'TEMPORARY')
    THEN
        PERFORM _fail('insufficient_privilege', format('%s needs temporary tables', routine),
            'Use a transaction that may write, and GRANT TEMPORARY ON DATABASE to this role.');
    END IF;
    PERFORM _refuse_scratch_name(relname) FROM _underscored_tables();
    PERFORM _new_job_table('_job'), _new_job_table('_notes');
    INSERT INTO _job VALUES (clock_timestamp(), 1);
    RETURN 1;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._pause_job(next_step integer, wanted text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE _job SET step = next_step, need = wanted WHERE true;
END $$;

-- What a client must see to before it makes its call again: a commit, parts, a kernel or h3. NULL
-- if the call is complete.
CREATE OR REPLACE FUNCTION arealinterp._need() RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _exists('_job') THEN
        RETURN (SELECT need FROM _job);
    END IF;
    RETURN NULL;
END $$;

-- This session's temporary tables and views whose names start as a scratch table's do.
CREATE OR REPLACE FUNCTION arealinterp._underscored_tables()
RETURNS TABLE (relation regclass, relname name, is_scratch boolean)
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY
    SELECT c.oid::regclass, c.relname, _scratch_storage() = ANY (reloptions)
    FROM pg_depend, LATERAL (SELECT * FROM pg_class WHERE oid = objid OFFSET 0) c
    WHERE (refclassid, refobjid) = ('pg_namespace'::regclass, pg_my_temp_schema())
      AND classid = 'pg_class'::regclass AND relkind IN ('r', 'v', 'p')
      AND starts_with(c.relname, '_');
END $$;

-- Scratch tables are known by a storage setting as well as by name, so a user's own are spared.
CREATE OR REPLACE FUNCTION arealinterp._finish_job() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _release_snapshot();
    PERFORM _drop(VARIADIC
        ARRAY(SELECT relation::text FROM _underscored_tables() WHERE is_scratch));
END $$;
