-- Calling a public routine with arguments that were stored as JSON.

CREATE OR REPLACE FUNCTION arealinterp._fits_type(value jsonb, type_name text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE SET search_path FROM CURRENT AS $$
BEGIN
    IF type_name LIKE '%[]' AND jsonb_typeof(value) = 'array' THEN
        -- Classes are text, but those of a raster are naturally written as numbers.
        RETURN NOT EXISTS (
            SELECT FROM jsonb_array_elements(value) item
            WHERE NOT (_fits_type(item, left(type_name, -2))
                       OR type_name = 'text[]' AND jsonb_typeof(item) = 'number'));
    END IF;
    RETURN CASE type_name
        WHEN 'jsonb' THEN jsonb_typeof(value) = 'object'
        WHEN 'boolean' THEN jsonb_typeof(value) = 'boolean'
        WHEN 'double precision'
            THEN value @? 'strict $ ? (@ == 0 || @.abs() > 1e-307 && @.abs() < 1e308)'
        WHEN 'bigint' THEN value::text ~ '^-?\d{1,18}$'
        WHEN 'integer' THEN value::text ~ '^-?\d+$' AND value @? '$ ? (@.abs() <= 2147483647)'
        ELSE type_name IN ('text', 'name', 'regclass', 'interval')
            AND jsonb_typeof(value) = 'string' END;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._table_arguments(routine text) RETURNS SETOF text
LANGUAGE plpgsql STABLE ROWS 3 SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY
    SELECT title FROM pg_proc, unnest(proargnames, proargtypes::oid[]) given (title, type)
                 WHERE oid = _routine(routine) AND type = 'regclass'::regtype;
END $$;

-- The SQL of a call that takes `arguments` as $1. The routine's own signature says which keys and
-- types are allowed, and no value becomes part of the SQL. It means the same on any search path.
CREATE OR REPLACE FUNCTION arealinterp._call_sql(routine text, arguments jsonb, search_path name[])
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    signature pg_proc := (SELECT p FROM pg_proc p WHERE oid = _routine(routine));
    names text[] := coalesce(signature.proargnames[:signature.pronargs], '{}');
    given text[] := '{}';
    argument record;
    type_name text;
BEGIN
    FOR argument IN SELECT key, value FROM jsonb_each(arguments) LOOP
        PERFORM _require(argument.key = ANY (names),
            format('%s has no setting "%s"', routine, argument.key),
            format('Its settings are: %s.', _listed(names, 40)));
        CONTINUE WHEN argument.value = 'null';
        type_name := format_type(
            signature.proargtypes[array_position(names, argument.key) - 1], NULL);
        -- A legend is a name, or JSON.
        PERFORM _require(_fits_type(argument.value, type_name)
                             OR argument.key = 'legend' AND _fits_type(argument.value, 'jsonb'),
            format('%s of %s cannot be %s', argument.key, routine, left(argument.value::text, 200)),
            format('Give a value of type %s.', type_name));
        given := given || format('%1$I => ' || CASE
            WHEN type_name = 'regclass' THEN 'arealinterp._find_table(%3$s, %5$L)'
            WHEN argument.key = 'method' THEN 'arealinterp._checked_method(%2$s, %5$L)'
            WHEN type_name = 'jsonb' THEN '%2$s'
            WHEN type_name = 'jsonb[]' THEN 'arealinterp._checked_methods(%2$s, %5$L)'
            WHEN type_name LIKE '%[]' THEN 'arealinterp._texts(%2$s)::%4$s'
            ELSE '%3$s::%4$s' END,
            argument.key, format('pg_catalog.jsonb_object_field($1, %L)', argument.key),
            format('pg_catalog.jsonb_object_field_text($1, %L)', argument.key),
            _qualified_type(type_name::regtype), search_path);
    END LOOP;
    PERFORM _require(arguments ->> needed IS NOT NULL, format('%s needs %s', routine, needed),
                     format('Its settings are: %s.', _listed(names, 40)))
    FROM unnest(names[:signature.pronargs - signature.pronargdefaults]) needed;
    RETURN format('arealinterp.%I(%s)', routine, array_to_string(given, ', '));
END $$;
