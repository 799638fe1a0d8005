-- Choosing one group of a long table, as in {"year": 2020}.

-- A condition for a group's rows, which means the same on any search path. A value is met as JSON
-- or as text, so none can fail to be cast. An index can answer for integers and text.
CREATE OR REPLACE FUNCTION arealinterp._in_group_sql(relation regclass, chosen jsonb) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    IF jsonb_typeof(chosen) <> 'object' OR chosen @? '$.* ? (@ == null)' THEN
        PERFORM _require(false, format('by cannot be %s', chosen),
            'Give a value for each column that tells the groups apart, as in {"year": 2020}.');
    END IF;
    RETURN (
        SELECT string_agg(format(CASE
            WHEN atttypid = ANY ('{int2, int4, int8}'::regtype[]) AND spelled ~ '^-?\d+$'
                THEN '%1$I OPERATOR(pg_catalog.=) %2$s'
            WHEN atttypid = ANY ('{text, varchar}'::regtype[])
                THEN '%1$I OPERATOR(pg_catalog.=) %2$L::pg_catalog.text'
            ELSE '(%1$I::pg_catalog.text OPERATOR(pg_catalog.=) %2$L
                   OR pg_catalog.to_jsonb(%1$I) OPERATOR(pg_catalog.=) %3$L)' END,
            attname, spelled, value), ' AND ')
        FROM jsonb_each(chosen), _find_label_column(relation, key) title, pg_attribute,
             LATERAL (SELECT value #>> '{}') written (spelled)
        WHERE attrelid = relation AND attname = title);
END $$;

-- The same for the polygons of a surface that was written with `by`.
CREATE OR REPLACE FUNCTION arealinterp._in_surface_group_sql(
    surface regclass, by_columns name[], source regclass, chosen jsonb)
RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    SELECT jsonb_object_agg(title, value) INTO chosen
    FROM jsonb_each(chosen), _find_column(source, key) title WHERE title = ANY (by_columns);
    IF (chosen ?& by_columns::text[]) IS NOT TRUE THEN
        PERFORM _require(false,
            format('the surface %s has a map for each %s', _qualified(surface),
                   _listed(by_columns::text[])),
            'Choose one group with by, as in {"year": 2020}.');
    END IF;
    RETURN _in_group_sql(surface, chosen);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._fail_no_group(layer arealinterp._layer, chosen jsonb)
RETURNS void LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT _require(false, format('the %s has no group %s', layer.label, chosen),
        'Give values that one of its rows has, spelled as they are there.')
$$;
