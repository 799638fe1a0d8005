-- The mass balance: what reaches a target, and what does not.


-- The balance of each count in each group.
CREATE OR REPLACE FUNCTION arealinterp._measure_balance(plan arealinterp._plan, counts integer[])
RETURNS TABLE (grp integer, variable integer, allocated float8, unallocated float8)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY EXECUTE format($sql$
        SELECT grp, variable, coalesce(sum(amount) FILTER (WHERE reaches), 0),
               coalesce(sum(amount) FILTER (WHERE NOT reaches), 0) + unread
        FROM (%s) amounts (grp, variable, reaches, amount) JOIN _variables USING (variable)
        GROUP BY grp, variable, unread
        $sql$, CASE WHEN plan.whole_numbers
        THEN 'SELECT grp, variable, target IS NOT NULL, amount FROM _rounded'
        ELSE format($sql$
            SELECT grp, variable, reaches, amount
            FROM (SELECT grp, reaches, ARRAY[%s] AS amounts FROM %s GROUP BY grp, reaches) sums,
                 unnest($1, amounts) listed (variable, amount)
            $sql$, (SELECT string_agg(_sum_sql(n), ', ') FROM unnest(counts) n), _moves_sql(
                '(SELECT fit, source, target IS NOT NULL AS reaches, sum(weight) AS weight,
                         sum(estimate) AS estimate FROM _weights GROUP BY 1, 2, 3)')) END)
    USING counts;
END $$;

-- The source's total of each count in each group of `by`.
CREATE OR REPLACE FUNCTION arealinterp._group_totals(counts integer[])
RETURNS TABLE (grp integer, variable integer, total float8)
LANGUAGE plpgsql STRICT SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY EXECUTE format(
        'SELECT grp, variable, coalesce(total, 0)
         FROM (SELECT grp, ARRAY[%s]::float8[] AS totals FROM _source_rows
               WHERE grp > 0 GROUP BY grp) sums,  -- 0 holds ids that only a crosswalk has
              unnest($1, totals) listed (variable, total)',
        (SELECT string_agg(format('sum(v%s)', n), ', ') FROM unnest(counts) n))
    USING counts;
END $$;

-- Returns a query of the balance, as the routines answer with it.
CREATE OR REPLACE FUNCTION arealinterp._record_balance(plan arealinterp._plan, run bigint)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    counts constant integer[] := (
        SELECT array_agg(variable ORDER BY variable) FROM _variables WHERE kind = 'extensive');
BEGIN
    WITH balance AS MATERIALIZED (
        SELECT * FROM _measure_balance(plan, counts) WHERE counts IS NOT NULL
    ), groups AS (
        INSERT INTO _run_groups
        SELECT run, row_number() OVER (ORDER BY grp, variable), keys, title, t.total,
               coalesce(allocated, 0), coalesce(unallocated, 0)
        FROM _group_totals(CASE WHEN plan."by" IS NOT NULL THEN counts END) t
        JOIN _variables USING (variable) JOIN _groups USING (grp)
        LEFT JOIN balance USING (grp, variable))
    INSERT INTO _run_variables
    SELECT run, variable, title, kind, CASE kind WHEN 'extensive' THEN total END, allocated,
           unallocated
    FROM _variables
    LEFT JOIN (SELECT variable, sum(allocated ORDER BY grp) AS allocated,
                      sum(unallocated ORDER BY grp) AS unallocated
               FROM balance GROUP BY variable) sums USING (variable)
    WHERE kind <> 'basis';
    RETURN format('SELECT run_id, variable, kind, source_total, allocated, unallocated
                   FROM _run_variables WHERE run_id = %s ORDER BY position', run);
END $$;

COMMENT ON TYPE arealinterp.balance_row IS
'The mass balance of one variable, as in run_variables. The routines that move variables return it.';
