-- Passing scratch tables from one session to another. A *shelf* is a table of the work that holds
-- their rows as text, some thousands to a row of its own.

CREATE OR REPLACE FUNCTION arealinterp._new_shelf(prefix text[], label text) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _index_parts(_new_work_table(prefix, label,
        '_part pg_catalog.int4, scratch pg_catalog.text, columns pg_catalog.text,
         rows pg_catalog.text[]'))
$$;

-- Stores a scratch table for each of some parts, if it exists. Its shapes are left behind.
CREATE OR REPLACE FUNCTION arealinterp._shelve(shelf text, parts integer[], scratch name)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    columns text;
    fields text;
BEGIN
    SELECT string_agg(_column_sql(attname, format_type(atttypid, atttypmod), attcollation), ', '
                      ORDER BY attnum),
           string_agg(CASE WHEN attname IN ('geom', 'shape') THEN 'NULL'
                           ELSE quote_ident(attname) END, ', ' ORDER BY attnum)
    INTO columns, fields FROM pg_attribute
    WHERE attrelid = to_regclass('pg_temp.' || quote_ident(scratch)) AND attnum > 0
      AND NOT attisdropped;
    IF columns IS NULL THEN
        RETURN;
    END IF;
    -- The first row says that the table is there, even if it is empty.
    EXECUTE format($sql$
        INSERT INTO %s
        SELECT part, %L, columns, rows FROM unnest(%L::integer[]) part, (
            SELECT %L, NULL
            UNION ALL
            SELECT NULL, array_agg(line)
            FROM (SELECT ROW(%s)::text AS line, row_number() OVER () / 5000 AS batch
                  FROM pg_temp.%2$I) lines
            GROUP BY batch) batches (columns, rows)
        $sql$, shelf, scratch, parts, columns, fields);
END $$;

-- Makes the table `wanted` from what was shelved as `scratch`: for one part, or for all if `part`
-- is NULL. `shifts` maps a column to SQL that is added to it, in terms of _part. With `by_part`,
-- the table gains that column. If no part has shelved it, there is no table.
CREATE OR REPLACE FUNCTION arealinterp._unshelve(
    shelf text, scratch name, part integer DEFAULT NULL, wanted name DEFAULT NULL,
    shifts jsonb DEFAULT '{}', by_part boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    made constant text := format('pg_temp.%I', coalesce(wanted, scratch));
    stored constant text := concat(
        format('%s WHERE scratch OPERATOR(pg_catalog.=) %L', shelf, scratch),
        ' AND _part OPERATOR(pg_catalog.=) ' || part);
    columns text;
BEGIN
    EXECUTE format('SELECT columns FROM %s AND columns IS NOT NULL LIMIT 1', stored) INTO columns;
    IF columns IS NULL THEN
        RETURN;
    ELSIF to_regclass(made) IS NOT NULL THEN
        PERFORM _drop(made);
    END IF;
    PERFORM _execute_as_caller(format('CREATE TEMP TABLE %s (%s)', made,
        concat(columns, CASE WHEN by_part THEN ', _part pg_catalog.int4' END)));
    EXECUTE format($sql$
        INSERT INTO %s SELECT %s
        FROM (SELECT _part, %s::%1$s AS fields
              FROM (SELECT _part, unnest(rows) AS line
                    FROM _read_as_caller(%4$L) AS (_part integer, rows text[])) lines OFFSET 0) read
        $sql$, made,
        (SELECT string_agg(CASE column_name WHEN '_part' THEN '_part' ELSE concat(
                    format('(fields).%I', column_name), ' + ' || (shifts ->> column_name)) END,
                    ', ' ORDER BY place)
         FROM _columns(made::regclass)),
        CASE WHEN by_part THEN $sql$(left(line, -1) || ',)')$sql$ ELSE 'line' END,
        'SELECT _part, rows FROM ' || stored);
END $$;
