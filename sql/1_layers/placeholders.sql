-- Numbers that stand for "suppressed" or "not available". Every office has its own, so they are
-- known by two marks: they look made up, and they do not fit the rest of their column.

-- NULL unless a value looks made up. Otherwise, how many times larger than every ordinary value it
-- must be to stand apart. The less likely its digits are by chance, the less that is.
CREATE OR REPLACE FUNCTION arealinterp._placeholder_gap(value float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN value > -1 AND value < 255 THEN NULL
    -- The ends of the types that files store numbers in.
    WHEN abs(value) > 1e30 OR abs(value) IN (2 ^ 15 - 1, 2 ^ 15, 2 ^ 16 - 1, 2 ^ 31 - 1, 2 ^ 31,
                                             2 ^ 32 - 1, 2 ^ 32, 2 ^ 63) THEN 1.1
    -- Such as -99.9 and 9999.99, which single precision holds only roughly.
    WHEN value <> round(value) THEN
        CASE WHEN round(abs(value)::numeric, 3)::text ~ '^9{2,}\.9+0*$' THEN 2 END
    -- Runs of one digit. The last may count the reasons, or be lost to single precision.
    WHEN abs(value)::numeric::text ~ '^(9{3,}\d|9{4,}\d\d|7{4,}|8{4,})$|^(\d)\2{5}' THEN 1.1
    WHEN abs(value)::numeric::text ~ '^(99\d|777|888|255)$' THEN 2
    WHEN value::numeric::text ~ '^-(9[5-9]|77|88|128|(\d)\2{2,})$' THEN 2
    WHEN value BETWEEN -9 AND -1 THEN 10
    -- Such as 1e20, and long runs of nines in single precision.
    WHEN abs(value)::numeric::text ~ '^10{7}\d+$' THEN 1000
END;

-- Whether a column is worth the search of _placeholders. `last_negative` is the one nearest to 0.
CREATE OR REPLACE FUNCTION arealinterp._may_hold_placeholders(
    lowest float8, last_negative float8, highest float8, kind text)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce(arealinterp._placeholder_gap(lowest), arealinterp._placeholder_gap(highest)) > 0
    OR lowest <= -9999 OR lowest = last_negative OR kind = 'margin' AND lowest < 0;

-- The placeholders among a column's values. `kind` is 'intensive' for a rate, 'margin' for a margin
-- of error, and anything else for a count.
CREATE OR REPLACE FUNCTION arealinterp._placeholders(numbers float8[], kind text) RETURNS float8[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    WITH tally AS MATERIALIZED (
        SELECT value, count(*) AS times, _placeholder_gap(value) AS gap
        FROM unnest(numbers) value WHERE value IS NOT NULL GROUP BY value
    ), rest AS (
        SELECT max(abs(value)) FILTER (WHERE gap IS NULL AND value <> 0) AS largest,
               coalesce(bool_or(value < 0 AND gap IS NULL), false) AS signed,
               coalesce(bool_or(value <> round(value) AND gap IS NULL), false) AS fractional,
               count(*) FILTER (WHERE value BETWEEN -9 AND -1) AS small_negatives,
               count(*) FILTER (WHERE value < 0) AS negatives, max(value) AS highest
        FROM tally)
    SELECT array_agg(value ORDER BY value) FROM tally suspect, rest
    WHERE kind = 'margin' AND value < 0 OR CASE
        -- Whatever its digits, the only negative is suspect if it recurs or dwarfs the rest.
        WHEN gap IS NULL THEN value < 0 AND negatives = 1 AND highest > 0 AND value < -9
            AND (times > 2 OR value < -10 * highest)
        WHEN abs(value) > gap * coalesce(largest, CASE WHEN gap < 2 THEN 0 END) THEN true
        WHEN value > 0 THEN false
        -- Among real negatives, a long code is commoner than all the values around it.
        WHEN signed THEN value <= -9999 AND gap < 2 AND times > (
            SELECT coalesce(sum(times), 0) FROM tally
            WHERE gap IS NULL AND value BETWEEN 1.05 * suspect.value AND 0.95 * suspect.value)
        WHEN value < -9 THEN true
        -- A few degrees of frost are ordinary, unlike -1 among shares, incomes or decimals.
        WHEN kind = 'intensive' THEN fractional AND (largest <= 1 OR times > 1) OR largest > 100
        -- Small changes spread about as far below 0 as above it.
        ELSE small_negatives = 1 OR largest > 3 * small_negatives END
$$;

CREATE OR REPLACE FUNCTION arealinterp._placeholder_words(label text, codes float8[]) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT format('%s holds %s, which usually means "not available" but was taken as a number. '
                  'Make it NULL in a view, or load with --null-values.',
                  label, _listed(codes::text[], 10))
$$;

CREATE OR REPLACE FUNCTION arealinterp._band_placeholder_words(
    layer arealinterp._layer, band integer, codes float8[])
RETURNS text LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT format(
        'The %s holds %s in band %s, which usually means "no data" but was taken as a number. '
        'Say so with ST_SetBandNoDataValue, or load with --null-values.',
        layer.label, _listed(codes::text[]), band)
$$;

-- The placeholders in the one column of a query. Most often its extremes show that there are none.
CREATE OR REPLACE FUNCTION arealinterp._find_placeholders(kind text, query text) RETURNS float8[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    is_suspect boolean;
    codes float8[];
BEGIN
    EXECUTE format('SELECT _may_hold_placeholders(
                        min(value), max(value) FILTER (WHERE value < 0), max(value), %L)
                    FROM (%s) given (value)', kind, query)
    INTO is_suspect;
    IF is_suspect THEN
        -- An array has a limit, and only for a negative value does it matter how often it occurs.
        EXECUTE format($sql$
            SELECT _placeholders(ARRAY(
                SELECT value FROM (%1$s) given (value) WHERE value < 0 UNION ALL
                SELECT DISTINCT value FROM (%1$s) given (value) WHERE value >= 0), %2$L)
            $sql$, query, kind)
        INTO codes;
    END IF;
    RETURN codes;
END $$;

-- Warns of the placeholders in a column. `query` reads our own tables, and gives each row's place,
-- id and value. `label` starts the sentence. `codes` are given if they are known already.
CREATE OR REPLACE FUNCTION arealinterp._note_placeholders(
    label text, kind text, query text, codes float8[] DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    given constant text := format('(%s) given (place, id, value)', query);
    ids text[];
BEGIN
    codes := nullif(coalesce(codes, _find_placeholders(kind, 'SELECT value FROM ' || given)), '{}');
    IF codes IS NULL THEN
        RETURN;
    END IF;
    EXECUTE format('SELECT ARRAY(SELECT id::text FROM %s WHERE value = ANY ($1) ORDER BY place)',
                   given)
    INTO ids USING codes;
    PERFORM _note('warning', 'placeholder_values', _placeholder_words(label, codes), ids);
END $$;
