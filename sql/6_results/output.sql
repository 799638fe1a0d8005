-- Claiming and writing a result table.

-- Runs that write one table take turns, and the installer waits for them all. A temporary table's
-- name means another table in each session. A run in parts keeps its turn between transactions.
CREATE OR REPLACE FUNCTION arealinterp._lock_output(qualified text, in_parts boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM pg_advisory_lock(_work_lock(), hashtext(qualified))
    WHERE in_parts AND NOT starts_with(qualified, 'pg_temp.');
    PERFORM pg_advisory_xact_lock_shared(hashtext('arealinterp'), 0);
    IF NOT (starts_with(qualified, 'pg_temp.')
            OR pg_try_advisory_xact_lock(hashtext('arealinterp'), hashtext(qualified)))
    THEN
        PERFORM pg_advisory_xact_lock(hashtext('arealinterp'), hashtext(qualified));
        PERFORM _fail_if_snapshot_is_old(format('another run has written %s', qualified));
    END IF;
END $$;

-- The run that last wrote a table. Fails unless this role may write the table again.
CREATE OR REPLACE FUNCTION arealinterp._last_run(relation regclass) RETURNS bigint
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    run bigint := _current_run(relation);
    written text[] := (SELECT result_columns::text[] FROM _visible_runs WHERE run_id = run);
    present text[] := ARRAY(SELECT column_name::text FROM _columns(relation));
BEGIN
    PERFORM _fail('insufficient_privilege',
        format('role %I does not own table %s', current_user, _qualified(relation)),
        'Only its owner may replace or refresh it. Write to another table.')
    FROM pg_class WHERE oid = relation AND NOT pg_has_role(relowner, 'USAGE');
    IF run IS NULL THEN
        PERFORM _fail('object_not_in_prerequisite_state',
            format('%s is not a result that the toolkit wrote', _qualified(relation)),
            'It was left as it is. To write a result, use another name or drop this table '
            'yourself. A result whose primary key was dropped or renamed is no longer known as '
            'one.');
    ELSIF NOT (present @> written AND present <@ written) THEN
        PERFORM _fail('object_not_in_prerequisite_state',
            format('the columns of %s have been altered: added %s; removed %s',
                   _qualified(relation),
                   _listed(ARRAY(SELECT c FROM unnest(present) c WHERE c <> ALL (written))),
                   _listed(ARRAY(SELECT c FROM unnest(written) c WHERE c <> ALL (present)))),
            'It was left as it is. Undo the change and keep columns of your own in a view, '
            'or write to another table.');
    END IF;
    PERFORM _refuse_owners_code(relation);
    RETURN run;
END $$;

-- Refuses a table that the job reads, itself or through views.
CREATE OR REPLACE FUNCTION arealinterp._refuse_input(arguments jsonb, relation regclass)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    input regclass;
BEGIN
    WITH RECURSIVE readers (reader) AS (
        SELECT relation::oid
        UNION
        SELECT ev_class FROM readers
        JOIN pg_depend ON refclassid = 'pg_class'::regclass AND refobjid = reader
        JOIN pg_rewrite rule ON classid = 'pg_rewrite'::regclass AND rule.oid = objid
        JOIN pg_class c ON c.oid = ev_class AND relkind = 'v')
    SELECT reader INTO input FROM readers
    WHERE jsonb_path_exists(
        arguments, '$.** ? (@ == $name)', jsonb_build_object('name', _qualified(reader)));
    PERFORM _require(input IS NULL,
        format('%s is both an input and the output%s', _qualified(relation),
               ', since it is read by ' || _qualified(nullif(input, relation))),
        'Write to another table.');
END $$;

-- Settles, before any work is done, where the job's result goes and that it may go there.
CREATE OR REPLACE FUNCTION arealinterp._claim_output(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    place constant text[] := plan.place;
    qualified text := format('%I.%I', place[1], place[2]);
    existing regclass;
BEGIN
    PERFORM _refuse_scratch_name(place[2]) WHERE place[1] = 'pg_temp';
    PERFORM _lock_output(qualified, plan.parts IS NOT NULL);
    existing := _table_in(place[1], place[2]);
    IF existing IS NULL THEN
        IF place[1] <> 'pg_temp' AND NOT has_schema_privilege(place[1], 'CREATE') THEN
            PERFORM _fail('insufficient_privilege',
                format('role %I may not create tables in schema %I', current_user, place[1]),
                'Write the result to a schema of your own, as in mine.result.');
        END IF;
    ELSIF plan.if_exists = 'fail' THEN
        PERFORM _fail('duplicate_table', format('table %s already exists', qualified),
            'Use another name, or set if_exists to ''replace''.');
    ELSE
        PERFORM _refuse_input(plan.arguments, existing);
        PERFORM _last_run(existing);
        -- Nobody may rename, alter or drop it until the run ends. Readers are not held up.
        EXECUTE format('LOCK TABLE %s IN ACCESS SHARE MODE', qualified);
    END IF;
END $$;

-- Writes the rows of `query` to the job's output, and records the run. The first `key_count`
-- columns are the primary key. `learned` are arguments to record beside those that were given.
-- Returns the run's id.
CREATE OR REPLACE FUNCTION arealinterp._publish(
    plan arealinterp._plan, query text, key_count integer DEFAULT 1, learned jsonb DEFAULT '{}')
RETURNS bigint LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    place constant text[] := plan.place;
    result regclass := _table_in(place[1], place[2]);
    written bigint;
BEGIN
    PERFORM _progress('writing the result', 0.92);
    IF result IS NULL THEN
        written := _create_as(format('%I.%I', place[1], place[2]), query);
        result := _table_in(place[1], place[2]);
        PERFORM _alter(result, format('ADD CONSTRAINT %I PRIMARY KEY (%s)',
            'arealinterp_' || replace(gen_random_uuid()::text, '-', ''),
            _column_list(result, key_count)));
    ELSE
        PERFORM _last_run(result);  -- a table may have taken this name since the claim
        written := _rewrite(result, query, key_count);
    END IF;
    PERFORM _declare_shape_kinds(result, result);
    PERFORM _index_result(result);
    PERFORM _warn_if_open_to_the_web(result);
    RETURN _record_run(plan, result, written, learned);
END $$;

-- Supabase and PostgREST serve whatever the role anon may read, and Supabase grants it every new
-- table in public.
CREATE OR REPLACE FUNCTION arealinterp._warn_if_open_to_the_web(result regclass) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _note('warning', 'open_to_anon', format(
        'The role anon can read %s, so a web API may show it to anyone. Write to another schema, '
        'revoke the grant, or turn on row-level security.', _qualified(result)))
    FROM pg_class, pg_roles anon
    WHERE pg_class.oid = result AND rolname = 'anon' AND NOT relrowsecurity
      AND relpersistence <> 't' AND has_table_privilege(anon.oid, result, 'SELECT')
      AND has_schema_privilege(anon.oid, relnamespace, 'USAGE');
END $$;
