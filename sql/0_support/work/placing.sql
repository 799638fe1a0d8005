-- All that Citus adds to a run in parts: where its tables lie, and where its calls go.

-- A table stays 'here', goes whole to 'everywhere', or goes 'by part': the rows of a part then lie
-- on one worker, with those of the table `beside`.
CREATE OR REPLACE FUNCTION arealinterp._place_on_workers(
    relation regclass, spread text, beside regclass)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF spread = 'here' OR NOT _is_cluster() THEN
        RETURN;
    END IF;
    EXECUTE CASE spread WHEN 'everywhere' THEN 'SELECT create_reference_table($1)'
            ELSE 'SELECT create_distributed_table($1, ''_part'', colocate_with => $2)' END
    USING relation, coalesce(_qualified(beside), 'none');
END $$;

-- A function of a part's number then runs on the worker that has the part, if it is called alone
-- and outside a transaction block.
CREATE OR REPLACE FUNCTION arealinterp._route_to_workers(routine regprocedure, beside regclass)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _is_cluster() THEN
        EXECUTE format('SELECT create_distributed_function(%L, %L, colocate_with => %L)',
                       routine, '$1', _qualified(beside));
    END IF;
END $$;

-- Citus makes or drops a function only in a transaction that has one connection to each worker.
CREATE OR REPLACE FUNCTION arealinterp._allow_function_changes() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT set_config('citus.multi_shard_modify_mode', 'sequential', true) WHERE _is_cluster()
$$;

CREATE OR REPLACE FUNCTION arealinterp._is_read_on_workers(relation regclass) RETURNS boolean
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT _is_distributed(relation) AND NOT _runs_users_code(relation)
$$;

-- As _select_sql, for a statement that joins no temporary table and so can run on the workers.
CREATE OR REPLACE FUNCTION arealinterp._in_place_sql(
    list text, relation regclass, condition text DEFAULT 'true')
RETURNS text LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN _is_read_on_workers(relation)
        THEN format('SELECT %s FROM %s WHERE %s', list, _qualified(relation), condition)
        ELSE _select_sql(list, relation, condition) END
$$;
