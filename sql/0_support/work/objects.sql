-- The *work* of a run in parts: tables that outlast a transaction, and the function that runs a
-- part. They belong to the role that runs it, and share a `prefix`: a schema, and the start of a
-- name. Each table has the column _part, by which Citus places its rows.

CREATE OR REPLACE FUNCTION arealinterp._work_name(prefix text[], label text) RETURNS text
LANGUAGE sql STABLE RETURN format('%I.%I', prefix[1], prefix[2] || label);

-- A prefix in the first schema that this role may write: `preferred`, or one on its search path.
CREATE OR REPLACE FUNCTION arealinterp._new_prefix(preferred name) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    home name := _writable_schema(preferred, spared => 'arealinterp');
BEGIN
    IF home IS NULL THEN
        PERFORM _fail('insufficient_privilege',
            format('role %I may create tables in no schema', current_user),
            'A run in parts keeps its work in tables. Grant CREATE on a schema, or leave out '
            'parts.');
    END IF;
    RETURN ARRAY[home, format('_arealinterp_%s_', left(md5(gen_random_uuid()::text), 12))];
END $$;

-- Takes back what default privileges have granted.
CREATE OR REPLACE FUNCTION arealinterp._keep_private(relation regclass) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _execute_as_caller(format('REVOKE ALL ON %s FROM %s', _qualified(relation),
        string_agg(DISTINCT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
                   ', ')))
    FROM pg_class, aclexplode(relacl) WHERE oid = relation AND grantee <> relowner
    HAVING count(*) > 0
$$;

-- `columns` is as _describe returns it. `spread` is as for _place_on_workers.
CREATE OR REPLACE FUNCTION arealinterp._new_work_table(
    prefix text[], label text, columns text, spread text DEFAULT 'by part')
RETURNS regclass LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    qualified constant text := _work_name(prefix, label);
BEGIN
    PERFORM _execute_as_caller(format('CREATE TABLE %s (%s)', qualified, columns));
    PERFORM _keep_private(qualified::regclass);
    PERFORM _place_on_workers(qualified::regclass, spread,
                              nullif(to_regclass(_work_name(prefix, 'done')), qualified::regclass));
    RETURN qualified::regclass;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._index_parts(relation regclass) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _execute_as_caller(format('CREATE INDEX ON %s (_part)', _qualified(relation)))
$$;

-- Makes a table of the work from a query. On one server, the rows of a part are stored together.
CREATE OR REPLACE FUNCTION arealinterp._ship(prefix text[], label text, query text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shipped regclass := _new_work_table(prefix, label, _describe(query));
BEGIN
    EXECUTE format('INSERT INTO %s %s %s', shipped, query,
                   CASE WHEN NOT _is_cluster() THEN 'ORDER BY 1' END);
    PERFORM _index_parts(shipped);
END $$;

-- A query of one part's rows in a table of the work. On Citus it goes to one shard.
CREATE OR REPLACE FUNCTION arealinterp._part_rows_sql(prefix text[], label text, part integer)
RETURNS text LANGUAGE sql STABLE
RETURN format('SELECT * FROM %s WHERE _part = %s', arealinterp._work_name(prefix, label), part);

-- NULL unless the prefix is one that _new_prefix could have made: any role can record any.
CREATE OR REPLACE FUNCTION arealinterp._work_schema(prefix text[]) RETURNS oid
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT oid FROM pg_namespace WHERE nspname = prefix[1] AND prefix[2] ~ '^_arealinterp_\w{12}_$'
$$;

-- The tables that a work still has. Those of another owner only bear its name.
CREATE OR REPLACE FUNCTION arealinterp._work_tables(prefix text[], author name) RETURNS regclass[]
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT ARRAY(
        SELECT oid::regclass FROM pg_class
        WHERE relnamespace = _work_schema(prefix) AND relkind = 'r'
          AND starts_with(relname, prefix[2]) AND relname !~ '_\d+$'  -- a shard
          AND pg_get_userbyid(relowner) = author)
$$;

CREATE OR REPLACE FUNCTION arealinterp._drop_work_objects(prefix text[], author name) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _allow_function_changes();
    SELECT _execute_as_caller(format('DROP FUNCTION %s', identity))
    FROM pg_proc, pg_identify_object('pg_proc'::regclass, oid, 0)
    WHERE pronamespace = _work_schema(prefix) AND proname = prefix[2] || 'run' AND prokind = 'f'
      AND pg_get_userbyid(proowner) = author;
    SELECT _drop(VARIADIC _work_tables(prefix, author)::text[]);
$$;
