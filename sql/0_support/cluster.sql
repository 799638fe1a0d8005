-- What the toolkit knows of Citus. Its catalogs may not exist, so they are read with EXECUTE.

CREATE OR REPLACE FUNCTION arealinterp._has_citus() RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE RETURN to_regclass('pg_catalog.pg_dist_node') IS NOT NULL;

-- Whether this database has Citus, and workers.
CREATE OR REPLACE FUNCTION arealinterp._is_cluster() RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    nodes constant regclass := to_regclass('pg_catalog.pg_dist_node');
    answer boolean := false;
BEGIN
    IF nodes IS NOT NULL THEN
        EXECUTE format($sql$
            SELECT EXISTS (SELECT FROM %s WHERE groupid <> 0 AND isactive AND noderole = 'primary')
            $sql$, nodes) INTO answer;
    END IF;
    RETURN answer;
END $$;

-- Whether Citus keeps a table's rows in shards: a distributed table, a reference table, or a local
-- one that was added to its metadata.
CREATE OR REPLACE FUNCTION arealinterp._is_distributed(relation regclass) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    tables constant regclass := to_regclass('pg_catalog.pg_dist_partition');
    answer boolean := false;
BEGIN
    IF tables IS NOT NULL THEN
        EXECUTE format('SELECT EXISTS (SELECT FROM %s WHERE logicalrelid = $1)', tables)
        INTO answer USING relation;
    END IF;
    RETURN answer;
END $$;

-- Runs a statement that holds an EXPLAIN. After one, Citus would reach this node's own shards by a
-- new connection, which it refuses to do once the transaction has read them directly.
CREATE OR REPLACE FUNCTION arealinterp._execute_explaining(statement text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    setting constant text := 'citus.enable_local_execution';
    earlier constant text := current_setting(setting, true);
BEGIN
    EXECUTE statement;
    IF _has_citus() THEN
        PERFORM set_config(setting, earlier, true);
    END IF;
END $$;
