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
         _parsed_name(arguments ->> role) names, _table_in(names[1], names[2]) layer
    WHERE has_table_privilege(layer, 'SELECT')
      AND has_schema_privilege((SELECT relnamespace FROM pg_class WHERE oid = layer), 'USAGE')
$$;

-- Whether to open a table that a run names and the caller did not. Another role may have recorded
-- any name, such as that of a view whose functions would have this role's rights.
CREATE OR REPLACE FUNCTION arealinterp._is_safe_to_open(run bigint, layer regclass) RETURNS boolean
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT EXISTS (SELECT FROM _visible_runs JOIN pg_roles ON rolname = author
                   WHERE run_id = run AND _is_trusted(oid))
        OR _is_safe_to_read(layer)
$$;

-- The same for a job, which says what it leaves unread.
CREATE OR REPLACE FUNCTION arealinterp._may_open(run bigint, layer regclass) RETURNS boolean
LANGUAGE plpgsql STRICT SET search_path FROM CURRENT AS $$
BEGIN
    IF _is_safe_to_open(run, layer) THEN
        RETURN true;
    END IF;
    PERFORM _note('warning', 'layer_not_opened', format(
        '%s was not read, since another role''s run names it and it could run that role''s code.',
        _qualified(layer)));
    RETURN false;
END $$;
