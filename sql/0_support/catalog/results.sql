-- Finding the run that wrote a table.
--
-- A result is known by its marker: the name of its primary key, which stays with it through a
-- rename or a dump, and which no copy of it has.

CREATE OR REPLACE FUNCTION arealinterp._marker(relation regclass) RETURNS name
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (
        SELECT conname FROM pg_constraint WHERE conrelid = relation AND contype = 'p');
END $$;

-- The run whose rows a table holds, if this role may see it.
CREATE OR REPLACE FUNCTION arealinterp._current_run(relation regclass) RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (
        SELECT max(run_id) FROM _visible_runs
        WHERE result_marker = _marker(relation) AND result = relation);
END $$;

-- A table that a run read, if it is still there to be read.
CREATE OR REPLACE FUNCTION arealinterp._layer_of_run(run bigint, role text) RETURNS regclass
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT layer
    FROM (SELECT arguments FROM _visible_runs WHERE run_id = run) last_run,
         _name_parts(arguments ->> role) parts, _table_in(parts[1], parts[2]) layer
    WHERE has_table_privilege(layer, 'SELECT')
      AND has_schema_privilege((SELECT relnamespace FROM pg_class WHERE oid = layer), 'USAGE')
$$;
