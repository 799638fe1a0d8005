-- Reading every input of a job as it was at one moment.
--
-- Under READ COMMITTED each statement sees what others have committed since the last. But a cursor
-- keeps the snapshot that it was opened with, and a STABLE function that it calls works in that
-- snapshot too. So a job holds one cursor, each row of which is a new cursor for the query in hand.

CREATE OR REPLACE FUNCTION arealinterp._held_cursor() RETURNS text
LANGUAGE sql STABLE RETURN nullif(current_setting('arealinterp.snapshot', true), '');

CREATE OR REPLACE FUNCTION arealinterp._open_wanted_rows() RETURNS refcursor
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET cursor_tuple_fraction = 1 AS $$
DECLARE
    query constant text := current_setting('arealinterp.wanted_rows');
    wanted refcursor;
BEGIN
    PERFORM set_config('search_path', _caller_path(), true);
    OPEN wanted NO SCROLL FOR EXECUTE query;
    RETURN wanted;
END $$;

-- As _read_as_caller, in the snapshot that is held.
CREATE OR REPLACE FUNCTION arealinterp._read_in_snapshot(query text) RETURNS SETOF record
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
DECLARE
    held refcursor := _held_cursor();
    wanted refcursor;
    fetching text;
BEGIN
    PERFORM set_config('arealinterp.wanted_rows', query, true);
    FETCH held INTO wanted;
    fetching := format('FETCH ALL FROM %I', wanted);
    PERFORM set_config('search_path', _caller_path(), true);
    RETURN QUERY EXECUTE fetching;
    CLOSE wanted;
END $$;

-- The transaction's own snapshot is out of date, in a way that PostgreSQL would not notice.
CREATE OR REPLACE FUNCTION arealinterp._fail_if_snapshot_is_old(problem text) RETURNS void
LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT _fail('serialization_failure', problem || ' since this transaction began', 'Try again.')
    WHERE current_setting('transaction_isolation') IN ('repeatable read', 'serializable')
$$;

-- Takes the snapshot. TRUNCATE and REFRESH change what even an older one sees, so the tables that
-- a call's `arguments` name are locked against them first.
CREATE OR REPLACE FUNCTION arealinterp._hold_snapshot(arguments jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    held refcursor;
BEGIN
    IF EXISTS (SELECT FROM pg_cursors WHERE name = _held_cursor()) THEN
        RETURN;
    END IF;
    PERFORM _execute_as_caller(format('SELECT FROM %s LIMIT 0', _qualified(oid)))
    FROM jsonb_path_query(arguments, 'strict $.** ? (@ like_regex "[.]")') named,
         _parsed_name(named #>> '{}') names, _table_in(names[1], names[2]) relation,
         LATERAL (SELECT * FROM pg_class WHERE oid = relation OFFSET 0) described
    WHERE relkind IN ('r', 'p', 'v', 'm') AND relispopulated
      AND has_any_column_privilege(oid, 'SELECT') AND has_schema_privilege(relnamespace, 'USAGE');
    IF current_setting('transaction_isolation') IN ('repeatable read', 'serializable') THEN
        PERFORM _fail_if_snapshot_is_old(format('%s has been emptied or rewritten', oid::regclass))
        FROM pg_class WHERE relfilenode <> pg_relation_filenode(oid) AND relfilenode <> 0
          AND oid IN (SELECT relation FROM pg_locks WHERE pid = pg_backend_pid());
        RETURN;
    END IF;
    OPEN held NO SCROLL FOR
    SELECT _open_wanted_rows() FROM (SELECT generate_series(1, 2000000000)) endless;
    PERFORM set_config('arealinterp.snapshot', held::text, true);
END $$;

-- A query reads the partitions that a table has now, whatever its snapshot, and no lock that a
-- reader may take keeps one from being attached.
CREATE OR REPLACE FUNCTION arealinterp._check_partitions() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    parent regclass;
    then_had oid[];
BEGIN
    FOR parent IN
        SELECT partrelid FROM pg_partitioned_table
        WHERE partrelid IN (SELECT relation FROM pg_locks WHERE pid = pg_backend_pid())
    LOOP
        EXECUTE format('SELECT ARRAY(SELECT * FROM %s children ORDER BY 1)', _rows_sql(
            'pg_inherits', '{inhrelid}', 'inhparent OPERATOR(pg_catalog.=) ' || parent::oid))
        INTO then_had;
        PERFORM _fail('serialization_failure',
            format('the partitions of %s changed while it was read', _qualified(parent)),
            'Try again.')
        WHERE then_had <> ARRAY(
            SELECT relid::oid FROM pg_partition_tree(parent) WHERE level = 1 ORDER BY 1);
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._release_snapshot() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    held refcursor := _held_cursor();
BEGIN
    IF held IS NOT NULL THEN
        CLOSE held;
        PERFORM set_config('arealinterp.snapshot', '', true);
    END IF;
END $$;
