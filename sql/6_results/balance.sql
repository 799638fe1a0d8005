-- The mass balance: what reaches a target, and what does not.

-- What the source rows that were not needed as zones hold of each count.
CREATE OR REPLACE FUNCTION arealinterp._left_unread(counts integer[]) RETURNS float8[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    read float8[];
BEGIN
    IF NOT _exists('_survey') THEN
        RETURN NULL;
    ELSIF (SELECT all_rows IS NULL OR _exists('_groups') FROM _survey) THEN
        RETURN NULL;
    END IF;
    EXECUTE format('SELECT ARRAY[%s] FROM _source_rows',
                   (SELECT string_agg(format('sum(v%s)', n), ', ') FROM unnest(counts) n))
    INTO read;
    RETURN ARRAY(
        SELECT _rest_of(total, coalesce(read[variable], 0)) FROM _variables
        WHERE variable = ANY (counts) ORDER BY variable);
END $$;

-- The balance of each count in each group.
CREATE OR REPLACE FUNCTION arealinterp._measure_balance()
RETURNS TABLE (grp integer, variable integer, allocated float8, unallocated float8)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    counts integer[] := ARRAY(
        SELECT v.variable FROM _variables v WHERE kind = 'extensive' ORDER BY 1);
BEGIN
    IF counts = '{}' THEN
        RETURN;
    ELSIF _exists('_part_balance') THEN
        RETURN QUERY
        SELECT b.grp, b.variable, sum(b.allocated ORDER BY b.allocated),
               sum(b.unallocated ORDER BY b.unallocated)
        FROM _part_balance b GROUP BY 1, 2;
        RETURN;
    END IF;
    RETURN QUERY EXECUTE format($sql$
        SELECT grp, variable, coalesce(sum(amount) FILTER (WHERE reaches), 0),
               coalesce(sum(amount) FILTER (WHERE NOT reaches), 0) + coalesce($2[variable], 0)
        FROM (%s) amounts (grp, variable, reaches, amount) GROUP BY grp, variable
        $sql$, CASE WHEN _exists('_rounded')
        THEN 'SELECT grp, variable, target IS NOT NULL, amount FROM _rounded'
        ELSE format($sql$
            SELECT grp, variable, reaches, amount
            FROM (SELECT grp, reaches, ARRAY[%s] AS amounts FROM %s GROUP BY grp, reaches) sums,
                 unnest($1, amounts) listed (variable, amount)
            $sql$, (SELECT string_agg(_sum_sql(n), ', ') FROM unnest(counts) n), _moves_sql(
                '(SELECT fit, source, target IS NOT NULL AS reaches, sum(weight) AS weight,
                         sum(estimate) AS estimate FROM _weights GROUP BY 1, 2, 3)')) END)
    USING counts, _left_unread(counts);
END $$;

-- The source's total of each count in each group.
CREATE OR REPLACE FUNCTION arealinterp._group_totals()
RETURNS TABLE (grp integer, variable integer, total float8)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _exists('_groups') AND _exists('_part_balance') THEN
        RETURN QUERY
        SELECT b.grp, b.variable, sum(b.total ORDER BY b.total) FROM _part_balance b GROUP BY 1, 2;
    ELSIF _exists('_groups') THEN
        RETURN QUERY EXECUTE format(
            'SELECT grp, variable::integer, coalesce(total, 0)
             FROM (SELECT grp, ARRAY[%s]::float8[] AS totals FROM _source_rows
                   WHERE grp > 0 GROUP BY grp) sums,  -- 0 holds ids that only a crosswalk has
                  unnest(totals) WITH ORDINALITY listed (total, variable)',
            (SELECT string_agg(format('sum(v%s)', v.variable), ', ' ORDER BY v.variable)
             FROM _variables v WHERE kind = 'extensive'));
    END IF;
END $$;
