-- Making a recorded run again, with the rights of the result's owner.

CREATE OR REPLACE FUNCTION arealinterp._refresh(output regclass, search_path name[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    run bigint;
    last record;
    call_arguments jsonb;
BEGIN
    PERFORM _lock_output(_qualified(output));
    PERFORM _require(
        _qualified(output) IS NOT NULL, 'refresh needs a table', 'Name a result table.');
    run := _last_run(output);
    IF _other_owner(output) IS NOT NULL THEN
        PERFORM _fail('object_not_in_prerequisite_state',
            format('%s has just changed its owner', _qualified(output)), 'Refresh it again.');
    END IF;
    SELECT routine, arguments, author, is_trusted INTO last FROM _visible_runs WHERE run_id = run;
    -- The stored call runs with this role's rights, so it must come from someone who has them too.
    IF NOT last.is_trusted THEN
        PERFORM _fail('insufficient_privilege',
            format('%s was written by role %I, which does not own it now',
                   _qualified(output), last.author),
            'Check the call in arealinterp.runs, and make it yourself with if_exists => '
            '''replace''.');
    END IF;
    -- The Python package gives such names to its copies. They may be stale, or of other data.
    IF last.arguments @? '$.** ? (@ like_regex "^pg_temp[.]\".* #[0-9]+\"$")' THEN
        PERFORM _fail('undefined_table',
            format('%s was made from a file or a data frame', _qualified(output)),
            'Make the call again with if_exists set to replace. To use refresh, load the layers '
            'as lasting tables first.');
    END IF;
    call_arguments := last.arguments - '{parts, jobs}'::text[]  -- those are for a client
        || jsonb_build_object(
            'output', _qualified(output), 'if_exists', 'replace', 'search_path', search_path);
    EXECUTE 'SELECT count(*) FROM ' || _call_sql(last.routine, call_arguments, '{}')
    USING call_arguments;
END $$;

-- A standard body binds its names now, so it needs no path of its own and can see the caller's.
CREATE OR REPLACE PROCEDURE arealinterp.refresh(output regclass)
LANGUAGE sql BEGIN ATOMIC
    SELECT CASE WHEN owner IS NULL THEN arealinterp._refresh(output, current_schemas(false))::text
                ELSE arealinterp._act_as(owner, format(
                    'CALL arealinterp.refresh(%s::pg_catalog.oid)', output::oid))::text END
    FROM arealinterp._other_owner(output) owner;
END;

COMMENT ON PROCEDURE arealinterp.refresh IS
'Runs again what wrote a result table, in place, with the rights of its owner. Its grants and the views on it are kept.

output: The result table, under the name that it has now.';
