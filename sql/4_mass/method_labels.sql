-- Labels that tell methods apart: each one's name, and the settings in which it differs from others
-- of that name, as in regression(model=sem).

CREATE OR REPLACE FUNCTION arealinterp._setting_label(method jsonb, key text) RETURNS text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT key || '=' || CASE WHEN length(words) > 40 THEN left(words, 37) || '...' ELSE words END
    FROM (SELECT CASE
        WHEN jsonb_typeof(method -> key) = 'array' THEN (
            SELECT string_agg(coalesce(item ->> 'name', item #>> '{}'), '+')
            FROM jsonb_array_elements(method -> key) item)
        WHEN EXISTS (SELECT FROM pg_proc WHERE oid = _routine(method ->> 'name')
                       AND proargtypes[array_position(proargnames, key) - 1] = 'regclass'::regtype)
            THEN (_parsed_name(method ->> key))[2]
        ELSE coalesce(method -> key ->> 'name', method ->> key) END) shown (words)
$$;

CREATE OR REPLACE FUNCTION arealinterp._labels(methods jsonb[]) RETURNS text[]
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    WITH listed AS (
        SELECT place, method, method ->> 'name' AS name
        FROM unnest(methods) WITH ORDINALITY given (method, place)
    ), described AS (
        SELECT place, name || coalesce('(' || (
            SELECT string_agg(_setting_label(own.method, key), ', ' ORDER BY key COLLATE "C")
            FROM jsonb_each(own.method)
            WHERE EXISTS (SELECT FROM listed rival WHERE rival.name = own.name
                            AND rival.method -> key IS DISTINCT FROM value)) || ')', '') AS label
        FROM listed own)
    SELECT ARRAY(
        SELECT concat(label,
                      CASE WHEN count(*) OVER (PARTITION BY label) > 1 THEN ' #' || place END)
        FROM described ORDER BY place)
$$;
