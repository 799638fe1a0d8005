-- Errors, and the checks of arguments that raise them.

CREATE OR REPLACE FUNCTION arealinterp._fail(code text, message text, hint text) RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RAISE EXCEPTION USING ERRCODE = code, MESSAGE = message, HINT = hint;
END $$;

-- The first few items, for a message.
CREATE OR REPLACE FUNCTION arealinterp._listed(items text[], most integer DEFAULT 5) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT coalesce(nullif(array_to_string(items[:most], ', ', 'NULL'), ''), 'none')
        || CASE WHEN cardinality(items) > most
                THEN format(' and %s more', cardinality(items) - most) ELSE '' END
$$;

-- Refuses the data if `ids` names any row.
CREATE OR REPLACE FUNCTION arealinterp._refuse_rows(ids text[], problem text, hint text)
RETURNS void LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF cardinality(ids) > 0 THEN
        PERFORM _fail('data_exception', format('%s: %s', problem, _listed(ids)), hint);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._require(holds boolean, problem text, hint text)
RETURNS void LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF holds IS NOT TRUE THEN
        PERFORM _fail('invalid_parameter_value', problem, hint);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._require_choice(
    argument text, given text, VARIADIC choices text[])
RETURNS void LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT _require(
        given = ANY (choices), format('%s cannot be %L', argument, given),
        format('Use one of: %s.', array_to_string(choices, ', ')))
$$;

-- NULL passes where it stands for a default.
CREATE OR REPLACE FUNCTION arealinterp._require_positive(
    argument text, given float8, optional boolean DEFAULT true)
RETURNS void LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT _require(
        coalesce(given > 0 AND given < 'Infinity', optional),
        format('%s cannot be %s', argument, coalesce(given::text, 'NULL')),
        'Give a finite number above 0.')
$$;

CREATE OR REPLACE FUNCTION arealinterp._fail_unbalanced(problem text) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _fail('internal_error', problem,
        'Nothing was written. This is a fault in the toolkit or the method, not in your data: '
        'please report it, and use another method meanwhile.')
$$;
