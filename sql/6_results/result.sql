-- The step `write`, for a result that has a row for each target and group.

-- The select list of the result, from _target_rows t, any _groups g, and columns named c<place>.
CREATE OR REPLACE FUNCTION arealinterp._result_list_sql(
    plan arealinterp._plan, places bigint[], titles text[])
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    expressions text[] := ARRAY(SELECT 'c' || unnest(places));
BEGIN
    IF plan.coverage THEN
        titles := titles || 'coverage'::text;
        expressions := expressions || 'CASE WHEN coverage > 1 - 1e-9 THEN 1
            WHEN NOT ST_IsEmpty(t.shape::geometry) THEN coalesce(coverage, 0) END'::text;
    END IF;
    RETURN _target_columns_sql(expressions, titles);
END $$;

-- Refuses bad column names before the long work.
CREATE OR REPLACE FUNCTION arealinterp._shape_result(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _show_groups(_by_columns(plan)) WHERE plan."by" IS NOT NULL;
    PERFORM _result_list_sql(plan, array_agg(place), array_agg(heading)) FROM _result_columns(plan);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._result_sql(plan arealinterp._plan) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    is_grouped constant boolean := plan."by" IS NOT NULL;
    keys constant text := CASE WHEN is_grouped THEN 'target, grp' ELSE 'target' END;
    list text;
    aggregates text;
    totals text;
BEGIN
    SELECT _result_list_sql(plan, array_agg(place ORDER BY place),
                            array_agg(heading ORDER BY place)),
           string_agg(format('%s AS c%s', CASE WHEN plan.missing <> 'propagate' THEN expression ELSE
               format('CASE WHEN %s = 0 THEN %s END', _gaps_sql(needs, serving), expression) END,
               place), ', ')
    INTO list, aggregates FROM _result_columns(plan);
    totals := format('SELECT %1$s, %2$s FROM %3$s %4$s %5$s WHERE target IS NOT NULL GROUP BY %1$s',
        keys, aggregates, _moves_sql(),
        -- Counts are the first variables, so each one's number is its place in the array.
        CASE WHEN plan.whole_numbers THEN
            'LEFT JOIN (SELECT target, grp, array_agg(amount ORDER BY variable) AS rounded
                        FROM _rounded GROUP BY target, grp) whole_numbers USING (target, grp)' END,
        CASE WHEN plan.confidence IS NOT NULL THEN 'LEFT JOIN _intervals USING (target, grp)' END);
    IF plan.medians IS NOT NULL THEN
        totals := _with_open_medians_closed(totals);
    END IF;
    RETURN format(
        'SELECT %s FROM _target_rows t %s LEFT JOIN (%s) totals USING (%s) %s ORDER BY %s',
        list, CASE WHEN is_grouped THEN 'CROSS JOIN _groups g' END, totals, keys,
        CASE WHEN plan.coverage THEN concat(
            'LEFT JOIN (SELECT target, geography, sum(coverage ORDER BY coverage) AS coverage
                        FROM _coverages GROUP BY 1, 2) c ON c.target = t.target',
            CASE WHEN is_grouped THEN ' AND c.geography = g.geography' END) END,
        CASE WHEN is_grouped THEN 't.target, g.grp' ELSE 't.target' END);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._write_result(plan arealinterp._plan) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    run bigint;
BEGIN
    ANALYZE _target_rows (target);
    PERFORM _round_counts() WHERE plan.whole_numbers;
    PERFORM _find_intervals(plan) WHERE plan.confidence IS NOT NULL;
    run := _publish(plan, _result_sql(plan), _target_key_count());
    PERFORM _record_z(plan, run) WHERE plan.confidence IS NOT NULL;
    RETURN _record_balance(plan, run);
END $$;
