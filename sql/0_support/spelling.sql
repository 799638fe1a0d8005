-- Spelling types and columns so that they mean the same on any search path.

-- The name of a function or type of PostGIS, for a statement that runs on the caller's path.
CREATE OR REPLACE FUNCTION arealinterp._postgis(member text) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (
        SELECT format('%s.%s', extnamespace::regnamespace, member)
        FROM pg_extension WHERE extname = 'postgis');
END $$;

CREATE OR REPLACE FUNCTION arealinterp._qualified_type(wanted regtype) RETURNS text
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN (SELECT format('%s.%I', typnamespace::regnamespace, typname) FROM pg_type
            WHERE oid = wanted);
END $$;

-- A column as CREATE TABLE takes it. `declared` is its type as format_type gives it on our path.
CREATE OR REPLACE FUNCTION arealinterp._column_sql(title name, declared text, collation_id oid)
RETURNS text LANGUAGE plpgsql STABLE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN concat(
        quote_ident(title), ' ',
        -- An interval's fields can only follow the keyword, which no other type can take.
        CASE WHEN declared ~ '^interval[ (]' THEN declared ELSE concat(
            _qualified_type(declared::regtype), substring(declared FROM '(\([^()"]*\))[^"]*$')) END,
        (SELECT format(' COLLATE %s.%I', collnamespace::regnamespace, collname) FROM pg_collation
         WHERE oid = collation_id));
END $$;

-- The columns that a query would return, as CREATE TABLE takes them.
--
-- No function gives the modifier of an expression's type, such as a length or an SRID. But EXPLAIN
-- shows the field of an empty record as NULL::numeric(5,2), with any collation after it. A block
-- keeps the types that it first met, so each query gets a new one.
CREATE OR REPLACE FUNCTION arealinterp._describe(query text) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    no_rows constant text := format('SELECT * FROM (%s) given LIMIT 0', query);
    blank record;
    titles text[];
BEGIN
    EXECUTE no_rows INTO blank;
    titles := ARRAY(SELECT json_object_keys(row_to_json(blank)));
    PERFORM _execute_explaining(format('DO %L', format($block$
        DECLARE
            blank record;
            plan jsonb;
        BEGIN
            EXECUTE %L INTO blank;
            EXPLAIN (VERBOSE, FORMAT JSON) SELECT %s INTO plan;
            PERFORM set_config('arealinterp.described', plan #>> '{0, Plan, Output}', true);
        END $block$,
        no_rows, (SELECT string_agg(format('blank.%I', title), ', ') FROM unnest(titles) title))));
    RETURN (
        SELECT string_agg(_column_sql(title, word[1], word[2]::regcollation), ', ' ORDER BY place)
        FROM unnest(titles, _texts(current_setting('arealinterp.described', true)::jsonb))
                 WITH ORDINALITY fields (title, shown, place),
             regexp_match(shown, '^NULL::((?:"[^"]*"|[^"])+?)(?: COLLATE (.*))?$') word);
END $$;
