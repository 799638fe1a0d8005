-- Ids of several columns. An argument names them as 'state,county', and a job holds each as the
-- text of a row, such as (25,17).

-- The columns that an argument names as an id. A column that has the whole of it as its name wins.
CREATE OR REPLACE FUNCTION arealinterp._find_label_columns(relation regclass, given text)
RETURNS name[] LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    id_columns name[];
BEGIN
    IF strpos(given, ',') = 0 THEN
        RETURN ARRAY[_find_label_column(relation, given)];
    END IF;
    id_columns := ARRAY(
        SELECT _find_label_column(relation, title)
        FROM unnest(CASE WHEN EXISTS (
            SELECT FROM _columns(relation)
            WHERE lower(column_name::text COLLATE "default") = lower(given COLLATE "default"))
            THEN ARRAY[given] ELSE _split_names(given) END) title);
    PERFORM _require(false, format('the id %L names column "%s" twice', given, title),
                     'Name each of its columns once.')
    FROM unnest(id_columns) title GROUP BY title HAVING count(*) > 1;
    RETURN id_columns;
END $$;

-- The argument that names these columns, or NULL if there are none.
CREATE OR REPLACE FUNCTION arealinterp._id_argument(id_columns name[]) RETURNS text
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT CASE count(*) WHEN 1 THEN id_columns[1]::text
                         ELSE string_agg('"' || replace(title, '"', '""') || '"', ',') END
    FROM unnest(id_columns) title
$$;

-- The terms of an id, with NULL for one that is missing. A plain id is its own one term. Quotes
-- within a term stay doubled, since terms are only compared with each other.
CREATE OR REPLACE FUNCTION arealinterp._id_terms(id text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF id NOT LIKE '(%,%)' THEN
        RETURN ARRAY[id];
    ELSIF strpos(id, '"') = 0 THEN
        RETURN string_to_array(substr(id, 2, length(id) - 2), ',', '');
    END IF;
    RETURN ARRAY(SELECT coalesce(term[1], nullif(term[2], ''))
                 FROM regexp_matches(id, '[(,](?:"((?:[^"]|"")*)"|([^,")]*))', 'g') term);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._respelled_components(id text, patterns text[]) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    terms text[] := _id_terms(id);
BEGIN
    FOR place IN 1 .. least(cardinality(terms), cardinality(patterns)) LOOP
        terms[place] := regexp_replace(terms[place], patterns[place], '', 'g');
    END LOOP;
    RETURN terms::text;
END $$;

-- An id in a form to compare: each term less its own pattern, as _id_spelling returns them.
CREATE OR REPLACE FUNCTION arealinterp._respelled(id text, patterns text[]) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN patterns IS NULL THEN id
            WHEN cardinality(patterns) = 1 THEN regexp_replace(id, patterns[1], '', 'g')
            ELSE arealinterp._respelled_components(id, patterns) END;
