-- Finding the columns that identify the rows of a user's table.

-- The columns of a table's primary key. That of a table with children does not cover their rows.
CREATE OR REPLACE FUNCTION arealinterp._primary_key(relation regclass) RETURNS name[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN (
        SELECT ARRAY(
            SELECT column_name
            FROM pg_constraint JOIN pg_class c ON c.oid = conrelid, _columns(relation)
            WHERE conrelid = relation AND contype = 'p' AND place = ANY (conkey)
              AND (relkind = 'p' OR NOT relhassubclass)
            ORDER BY array_position(conkey, place)));
END $$;

-- The primary key if it can be taken as the id, or else NULL. That of a partitioned table must hold
-- what it is split by, beside the real id.
CREATE OR REPLACE FUNCTION arealinterp._sure_id_columns(relation regclass) RETURNS name[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN CASE WHEN NOT EXISTS (SELECT FROM pg_partitioned_table WHERE partrelid = relation)
                THEN nullif(_primary_key(relation), '{}') END;
END $$;

-- Columns that may identify rows, likeliest first. Only a primary key is sure to.
CREATE OR REPLACE FUNCTION arealinterp._id_candidates(relation regclass)
RETURNS TABLE (id_column name) LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT column_name
    FROM _columns(relation),
    LATERAL (SELECT bool_or(indisprimary) AS is_key FROM pg_index
             WHERE indrelid = relation AND indisunique AND indnkeyatts = 1 AND indkey[0] = place
               AND indpred IS NULL) indexed,
    LATERAL (SELECT CASE
        WHEN indexed.is_key THEN 1
        WHEN NOT indexed.is_key THEN 2
        WHEN column_name ~* '^(geo_?)?id$' THEN 3
        WHEN column_name ~* '^(geo_?id.*|gisjoin|gid|fid|ogc_fid|objectid)$' THEN 4
        WHEN column_name ~* '(_id|code|fips)$|^(zip|zcta|id_)' THEN 5
        WHEN column_name ~* '^name$' THEN 6 END) ranked (rank)
    WHERE rank IS NOT NULL AND (rank <= 2 OR category IN ('N', 'S') OR base_type = 'uuid')
    ORDER BY rank, place
$$;

-- Ids that are repeated, or NULL in any term. Most often there are none, which an index or a count
-- can show.
CREATE OR REPLACE FUNCTION arealinterp._bad_ids(
    relation regclass, id_columns name[], among text DEFAULT 'true')
RETURNS text[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    primary_key name[] := _primary_key(relation);
    terms text;
    bytewise_terms text;
    ids text[];
BEGIN
    IF primary_key @> id_columns AND primary_key <@ id_columns THEN
        RETURN '{}';
    END IF;
    SELECT string_agg(format('ids.%I', attname), ', ' ORDER BY place),
           string_agg(quote_ident(attname) || CASE attcollation WHEN 0 THEN ''
                                                                ELSE ' COLLATE "C"' END, ', ')
    INTO terms, bytewise_terms
    FROM unnest(id_columns) WITH ORDINALITY listed (title, place)
    JOIN pg_attribute ON attrelid = relation AND attname = title;
    EXECUTE format($sql$
        SELECT CASE WHEN (SELECT count(DISTINCT (%3$s)) FILTER (WHERE num_nulls(%2$s) = 0)
                                 = count(*) FROM %1$s ids) THEN '{}'
            ELSE ARRAY(SELECT %4$s::text FROM %1$s ids GROUP BY %2$s
                       HAVING count(*) > 1 OR num_nulls(%2$s) > 0 ORDER BY %2$s) END
        $sql$, _rows_sql(relation, id_columns, among), terms, bytewise_terms, _id_sql(id_columns))
    INTO ids;
    RETURN ids;
END $$;

-- The columns that identify a table's rows: one, or several, or none if the rows must be
-- numbered. One that is found, not given, is tried on the rows that meet `among`.
CREATE OR REPLACE FUNCTION arealinterp._id_columns(
    role text, relation regclass, given text, among text DEFAULT 'true')
RETURNS name[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    chosen name[] := _find_label_columns(relation, given);
BEGIN
    IF chosen IS NOT NULL THEN
        PERFORM _refuse_rows(_bad_ids(relation, chosen),
            format(CASE cardinality(chosen)
                       WHEN 1 THEN 'column "%s" of the %s %s has repeated or missing ids'
                       ELSE 'columns "%s" of the %s %s have repeated ids, or missing parts' END,
                   array_to_string(chosen, '", "'), role, _qualified(relation)),
            format(CASE cardinality(chosen)
                       WHEN 1 THEN 'Name a unique column in %s_id, or merge the rows that share '
                                   'an id.'
                       ELSE 'Name columns in %s_id that are unique together and never NULL, or '
                            'merge the rows that share an id.' END, role));
        RETURN chosen;
    ELSIF _sure_id_columns(relation) IS NOT NULL THEN
        RETURN _sure_id_columns(relation);
    END IF;
    FOR chosen IN SELECT ARRAY[id_column] FROM _id_candidates(relation) LOOP
        IF _bad_ids(relation, chosen, among) = '{}' THEN
            RETURN chosen;
        END IF;
    END LOOP;
    RETURN _primary_key(relation);
END $$;

-- The same in a job, which says if it numbers the rows.
CREATE OR REPLACE FUNCTION arealinterp._noted_id_columns(
    role text, relation regclass, given text, among text DEFAULT 'true')
RETURNS name[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    chosen constant name[] := _id_columns(role, relation, given, among);
BEGIN
    IF chosen = '{}' THEN
        PERFORM _note(CASE role WHEN 'source' THEN 'notice' ELSE 'warning' END,
            'rows_numbered', format(
            'The %s %s has no obvious unique column, so its rows were numbered. '
            'Name one in %1$s_id.', role, _qualified(relation)));
    END IF;
    RETURN chosen;
END $$;

-- SQL for a row's id. A composite key becomes one text, such as (25,17).
CREATE OR REPLACE FUNCTION arealinterp._id_sql(id_columns name[]) RETURNS text
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (
        SELECT format(CASE count(id_column) WHEN 0 THEN 'row_number() OVER ()' WHEN 1 THEN '%s'
                                            ELSE 'ROW(%s)::pg_catalog.text' END,
                      string_agg(quote_ident(id_column), ', '))
        FROM unnest(id_columns) id_column);
END $$;

-- SQL for the two columns that start a copy of a user's table: each row's number, and its id.
CREATE OR REPLACE FUNCTION arealinterp._numbered_sql(role text, VARIADIC id_columns name[])
RETURNS text LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT format('(row_number() OVER (%s))::integer AS %I, %s AS id',
                  'ORDER BY ' || string_agg(quote_ident(id_column), ', '), role,
                  _id_sql(id_columns))
    FROM unnest(id_columns) id_column
$$;
