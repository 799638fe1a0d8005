-- The columns by which another table may know a table's rows. Each is of one kind:
--
--   surrogate  it numbers the rows of this table, and means nothing in any other
--   real       it is declared or named as a code for the zone
--   label      any other text, which may be unique by chance

CREATE OR REPLACE FUNCTION arealinterp._key_candidates(relation regclass)
RETURNS TABLE (title name, kind text, rank bigint)
LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT column_name, kind, row_number() OVER (ORDER BY kind = 'label', likely.rank, place)
    FROM _columns(relation)
    JOIN pg_attribute ON attrelid = relation AND attnum = place
    LEFT JOIN pg_attrdef ON adrelid = relation AND adnum = place
    LEFT JOIN _id_candidates(relation) WITH ORDINALITY likely (id_column, rank)
        ON id_column = column_name,
    LATERAL (SELECT CASE
        WHEN attidentity <> '' OR pg_get_expr(adbin, adrelid) ~ '^nextval\('
             OR category = 'N' AND _is_surrogate_name(column_name) THEN 'surrogate'
        WHEN id_column !~* '^name$' OR _primary_key(relation) = ARRAY[column_name] THEN 'real'
        WHEN (category = 'S' OR base_type IN ('int2', 'int4', 'int8', 'numeric'))
             AND column_name ~* ('(\d\dcd|_no|_nr|_key|fips\d+)$|^(tract(ce)?|block|ward|zone|taz'
                                 '|district|precinct|county|nuts)_?(id|num|number|\d*)$')
            THEN 'real'
        WHEN category = 'S' THEN 'label' END) judged (kind)
    WHERE kind IS NOT NULL AND has_column_privilege(relation, place, 'SELECT')
$$;

-- The candidates, less the labels that the first rows show to be repeated, missing or prose.
CREATE OR REPLACE FUNCTION arealinterp._possible_keys(relation regclass)
RETURNS TABLE (title name, kind text, rank bigint)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    labels name[] := ARRAY(SELECT c.title FROM _key_candidates(relation) c WHERE c.kind = 'label');
BEGIN
    IF labels <> '{}' THEN
        EXECUTE format('SELECT ARRAY[%s]::name[] FROM %s first_rows',
            (SELECT string_agg(format(
                'CASE WHEN count(DISTINCT %1$I) = count(*) AND max(length(%1$I::text)) <= 100
                      THEN %1$L END', label), ', ') FROM unnest(labels) label),
            _rows_sql(relation, labels, most => 1000))
        INTO labels;
    END IF;
    RETURN QUERY
    SELECT * FROM _key_candidates(relation) c WHERE c.kind <> 'label' OR c.title = ANY (labels);
END $$;

-- A few unique columns besides the id, and no surrogate. Labels are a last resort, for a table
-- that has no real key but `id`, which is as often a number for the row.
CREATE OR REPLACE FUNCTION arealinterp._other_keys(relation regclass, id_columns name[])
RETURNS name[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    has_real_key boolean := cardinality(id_columns) > 1;
    candidate record;
    keys name[] := '{}';
BEGIN
    FOR candidate IN
        SELECT * FROM _possible_keys(relation) WHERE kind <> 'surrogate' ORDER BY rank
    LOOP
        EXIT WHEN cardinality(keys) = 4 OR candidate.kind = 'label' AND has_real_key;
        IF id_columns <> ARRAY[candidate.title] THEN
            CONTINUE WHEN _bad_ids(relation, ARRAY[candidate.title]) <> '{}';
            keys := keys || candidate.title;
        END IF;
        has_real_key := has_real_key OR candidate.kind = 'real' AND lower(candidate.title) <> 'id';
    END LOOP;
    RETURN keys;
END $$;

-- SQL for a row's keys, as in {"geoid": "25001"}. `stored` are their columns, if they were renamed.
CREATE OR REPLACE FUNCTION arealinterp._keys_sql(titles name[], stored name[] DEFAULT NULL)
RETURNS text LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT coalesce(
        'jsonb_build_object('
            || string_agg(format('%L, %I::text', title, coalesce(held, title)), ', ') || ')',
        'NULL::jsonb')
    FROM unnest(titles, stored) keys (title, held)
$$;
