-- The mass balance: what reaches a target, and what does not.

-- What the source rows that were not needed as zones hold of each count.
CREATE OR REPLACE FUNCTION arealinterp._left_unread(counts integer[]) RETURNS float8[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    read float8[];
BEGIN
    IF NOT _exists('_survey') THEN
        RETURN NULL;
    ELSIF (SELECT all_rows IS NULL FROM _survey) THEN
        RETURN NULL;
    END IF;
    EXECUTE format('SELECT ARRAY[%s] FROM _source_rows',
                   (SELECT string_agg(format('sum(v%s)', n), ', ') FROM unnest(counts) n))
    INTO read;
    -- Sums in two orders differ in their last places.
    RETURN ARRAY(
        SELECT CASE WHEN abs(total - part) <= 1e-13 * abs(total) THEN 0 ELSE total - part END
        FROM _variables, coalesce(read[variable], 0) part
        WHERE variable = ANY (counts) ORDER BY variable);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._measure_balance()
RETURNS TABLE (variable integer, allocated float8, unallocated float8)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    counts integer[] := ARRAY(
        SELECT v.variable FROM _variables v WHERE kind = 'extensive' ORDER BY 1);
BEGIN
    IF counts = '{}' THEN
        RETURN;
    END IF;
    RETURN QUERY EXECUTE format($sql$
        SELECT variable, coalesce(sum(amount) FILTER (WHERE reaches), 0),
               coalesce(sum(amount) FILTER (WHERE NOT reaches), 0) + coalesce($2[variable], 0)
        FROM (%s) amounts (variable, reaches, amount) GROUP BY variable
        $sql$, CASE WHEN _exists('_rounded')
        THEN 'SELECT variable, target IS NOT NULL, amount FROM _rounded'
        ELSE format($sql$
            SELECT variable, reaches, amount
            FROM (SELECT reaches, ARRAY[%s] AS amounts
                  FROM (SELECT fit, source, target IS NOT NULL AS reaches, sum(weight) AS weight,
                               sum(estimate) AS estimate
                        FROM _weights GROUP BY 1, 2, 3) sides
                  JOIN _source_rows USING (source) GROUP BY reaches) sums,
                 unnest($1, amounts) listed (variable, amount)
            $sql$, (SELECT string_agg(_sum_sql(n), ', ') FROM unnest(counts) n)) END)
    USING counts, _left_unread(counts);
END $$;
