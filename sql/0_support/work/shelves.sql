-- Passing scratch tables from one session to another. A *shelf* is a table of the work that holds
-- their rows as text, some thousands to a row of its own.

CREATE OR REPLACE FUNCTION arealinterp._new_shelf(prefix text[], label text) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _index_parts(_new_work_table(prefix, label,
        '_part pg_catalog.int4, scratch pg_catalog.text, columns pg_catalog.text,
         rows pg_catalog.text[]'))
$$;

-- Stores for some parts the scratch tables whose names match a pattern. Shapes are left behind.
-- `homes` is a table (source, part): a row that names a source then goes to its part alone.
CREATE OR REPLACE FUNCTION arealinterp._shelve(
    shelf text, parts integer[], pattern text, homes name DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    this record;
BEGIN
    FOR this IN
        SELECT described.* FROM _underscored_tables(), LATERAL (
            SELECT relname AS scratch, bool_or(attname = 'source') AND homes IS NOT NULL AS is_sent,
                   string_agg(_column_sql(attname, format_type(atttypid, atttypmod), attcollation),
                              ', ' ORDER BY attnum) AS columns,
                   string_agg(CASE attname WHEN 'geom' THEN 'NULL' ELSE format('t.%I', attname) END,
                              ', ' ORDER BY attnum) AS fields
            FROM pg_attribute WHERE attrelid = relation AND attnum > 0) described
        WHERE is_scratch AND relname ~ pattern
    LOOP
        -- The first row says that the table is there, even if it is empty.
        EXECUTE format($sql$
            INSERT INTO %s
            SELECT unnest(CASE WHEN home IS NULL THEN %L::integer[] ELSE ARRAY[home] END), %L,
                   columns, rows
            FROM (SELECT %L, NULL::text[], NULL::integer
                  UNION ALL
                  SELECT NULL, array_agg(line), home
                  FROM (SELECT ROW(%s)::text AS line, %s AS home, row_number() OVER (%s) AS place
                        FROM pg_temp.%3$I t %8$s) lines
                  GROUP BY home, place / 5000) batches (columns, rows, home)
            $sql$, shelf, parts, this.scratch, this.columns, this.fields,
            CASE WHEN this.is_sent THEN 'h.part' ELSE 'NULL::integer' END,
            CASE WHEN this.is_sent THEN 'PARTITION BY h.part' END,
            CASE WHEN this.is_sent THEN format('LEFT JOIN %I h USING (source)', homes) END);
    END LOOP;
END $$;

-- Adds what was shelved under names that match a pattern to the scratch tables of those names:
-- for one part, or for all if `part` is NULL.
CREATE OR REPLACE FUNCTION arealinterp._unshelve(
    shelf text, pattern text, part integer DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT SET default_statistics_target = 10 AS $$
DECLARE
    stored constant text :=
        concat(shelf, ' WHERE true', ' AND _part OPERATOR(pg_catalog.=) ' || part);
    scratches name[];
    columns text[];
BEGIN
    EXECUTE format(
        'SELECT array_agg(scratch), array_agg(columns)
         FROM (SELECT scratch, min(columns) FROM %s AND scratch ~ %L GROUP BY 1)
             t (scratch, columns)',
        stored, pattern)
    INTO scratches, columns;
    FOR place IN 1..coalesce(cardinality(scratches), 0) LOOP
        PERFORM _execute_as_caller(format('CREATE TEMP TABLE %I (%s) WITH (%s)',
            scratches[place], columns[place], _scratch_storage()))
        WHERE NOT _exists(scratches[place]);
        EXECUTE format($sql$
            INSERT INTO pg_temp.%1$I SELECT fields.*
            FROM _read_as_caller(%2$L) AS (rows text[]), unnest(rows::pg_temp.%1$I[]) fields;
            ANALYZE pg_temp.%1$I
            $sql$, scratches[place], format(
                'SELECT rows FROM %s AND scratch OPERATOR(pg_catalog.=) %L',
                stored, scratches[place]));
    END LOOP;
END $$;
