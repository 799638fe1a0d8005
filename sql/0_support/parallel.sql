-- Parallel workers cannot read temporary tables. Work that is worth sharing is therefore copied to
-- an unlogged table, which is dropped again before anybody else could see it.

-- How many workers a query may have, and how many threads a kernel.
CREATE OR REPLACE FUNCTION arealinterp._workers() RETURNS integer LANGUAGE sql STABLE
RETURN current_setting('max_parallel_workers_per_gather')::integer;

-- A schema in which this role may make tables: `preferred`, or else one on its search path.
CREATE OR REPLACE FUNCTION arealinterp._writable_schema(preferred name, spared name DEFAULT '')
RETURNS name LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT nspname FROM pg_namespace
    WHERE nspname !~ '^(pg_|information_schema$)' AND nspname <> spared
      AND has_schema_privilege(oid, 'CREATE') AND has_schema_privilege(oid, 'USAGE')
    ORDER BY nspname <> preferred,
             array_position(string_to_array(_caller_path(), ', '), quote_ident(nspname)), nspname
    LIMIT 1
$$;

-- The caller drops the table. `bytes` is the size of what the query reads.
CREATE OR REPLACE FUNCTION arealinterp._share(label text, query text, bytes bigint)
RETURNS regclass LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    workers integer := _workers();
    home name;
BEGIN
    IF bytes > 512 << 10 AND workers > 0 THEN
        home := _writable_schema(preferred => 'arealinterp');
    END IF;
    -- Rows stay inline and uncompressed where they can: each is read many times. Workers take a
    -- page at a time, so a row too large for that is padded to have a page to itself.
    RETURN _scratch_as(format('_arealinterp_%s_%s', pg_backend_pid(), label), format(
        'SELECT *, CASE WHEN pg_column_size(given) > 8000 THEN repeat('' '', 4100) END AS padding
         FROM (%s OFFSET 0) given', query),
        coalesce(home, 'pg_temp'), format('parallel_workers = %s', workers));
END $$;

-- The same for rows with a `geom` that workers will search. Neighbours are stored together.
CREATE OR REPLACE FUNCTION arealinterp._share_indexed(label text, query text, bytes bigint)
RETURNS regclass LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shared regclass :=
        _share(label, format('SELECT * FROM (%s) given ORDER BY geom', query), bytes);
BEGIN
    PERFORM _index_shapes(shared::text);
    RETURN shared;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._is_shared(relation regclass) RETURNS boolean
LANGUAGE sql STABLE RETURN (SELECT relpersistence <> 't' FROM pg_class WHERE oid = relation);

-- For a query whose functions read a temporary table, which the planner cannot know.
CREATE OR REPLACE FUNCTION arealinterp._create_alone(scratch name, query text) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT SET max_parallel_workers_per_gather = 0 AS $$
    SELECT _scratch_as(scratch, query)
$$;

-- Makes a scratch table from a query over shared tables. The planner cannot know how dear a row of
-- geometry is, so it is told that workers are free. They can run functions in FROM, but not a
-- subquery that refers to an outer row.
CREATE OR REPLACE FUNCTION arealinterp._create_in_parallel(scratch name, query text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT
SET parallel_setup_cost = 0 SET parallel_tuple_cost = 0 SET enable_parallel_append = off
SET min_parallel_table_scan_size = 0 SET enable_memoize = off SET enable_bitmapscan = off AS $$
BEGIN
    PERFORM _scratch_as(scratch, query);
END $$;
