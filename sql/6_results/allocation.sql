-- Applying _weights to the variables. The SQL built here aggregates the rows of _moves_sql. It is
-- run for every pair and column, so it asks no more than the job needs.

-- SQL for FROM: `weights`, which has the fit and source of _weights, joined to the rows it moves.
CREATE OR REPLACE FUNCTION arealinterp._moves_sql(weights text DEFAULT '_weights') RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _exists('_part_balance') THEN  -- the parts have made the join
        RETURN (SELECT _work_name(prefix, 'moves') FROM _work);
    ELSIF _exists('_bundles') THEN
        RETURN format('%s w JOIN (SELECT source, 0 AS grp, %s FROM _bundles) r USING (source)',
            weights,
            (SELECT string_agg(format(CASE
                 WHEN is_basis THEN 'CASE variable WHEN %1$s THEN value ELSE basis END AS v%1$s'
                 WHEN kind = 'categorical' THEN 'value::text AS v%s' ELSE 'value AS v%s' END,
                 variable), ', ') FROM _variables));
    ELSIF _exists('_fit_classes') THEN
        IF EXISTS (SELECT FROM _fits WHERE groups IS NOT NULL) THEN
            RETURN format('%s w JOIN (SELECT fit, unnest(groups) AS grp FROM _fits) f USING (fit)
                           JOIN _source_rows r USING (source, grp)', weights);
        END IF;
    END IF;
    RETURN format('%s w JOIN _source_rows r USING (source)', weights);
END $$;

-- SQL for the amount of a count that a pair gets. Estimates belong to the variable that was fitted,
-- which is the basis if there is one.
CREATE OR REPLACE FUNCTION arealinterp._amount_sql(wanted integer) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
BEGIN
    IF _exists('_fit_classes') THEN
        IF EXISTS (SELECT FROM _fits WHERE variable = wanted AND serves IS NOT NULL) THEN
            RETURN format('coalesce(estimate, weight * v%s)', wanted);
        END IF;
    END IF;
    RETURN format('weight * v%s', wanted);
END $$;

-- A condition for the rows of _weights that move a variable, or NULL if they all do.
CREATE OR REPLACE FUNCTION arealinterp._serving_sql(wanted integer) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
BEGIN
    IF _exists('_bundles') THEN
        RETURN 'fit = ' || wanted;
    ELSIF _exists('_fit_classes') THEN
        RETURN (SELECT format('fit = ANY (%L)', array_agg(fit) FILTER (WHERE wanted = ANY (serves)))
                FROM _fits WHERE serves IS NOT NULL HAVING NOT bool_and(wanted = ANY (serves)));
    END IF;
    RETURN NULL;
END $$;

-- SQL for the sum of a count. It is NULL if no value is known.
CREATE OR REPLACE FUNCTION arealinterp._sum_sql(wanted integer) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN concat('sum(', _amount_sql(wanted), ')',
                  ' FILTER (WHERE ' || _serving_sql(wanted) || ')');
END $$;

-- SQL for a weighted mean over the rows that meet `known`. In `numerator`, %1$s stands for the
-- weighting, which is the first of these that the target has any of: the basis, mass, and the
-- ground that it was given by area.
CREATE OR REPLACE FUNCTION arealinterp._mean_sql(numerator text, known text, basis integer)
RETURNS text LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT format('coalesce(%s)', string_agg(
        format('%s / nullif(sum(%s) FILTER (WHERE %s), 0)',
               format(numerator, weighting), weighting, known), ', '))
    FROM unnest(ARRAY['(weight * v' || basis || ')', 'mass',
                      '(abs(sign(weight)) * coalesce(area, weight))']) weighting
    WHERE weighting IS NOT NULL
$$;

-- SQL for the root of the sum of squared margins, over the rows that meet `known`. %1$s stands for
-- their weighting.
CREATE OR REPLACE FUNCTION arealinterp._margin_sql(wanted integer, kind text, known text)
RETURNS text LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format(CASE WHEN kind = 'extensive' AND _argument('moe_rule') = '"census"'
        THEN 'sqrt(sum(%1$s * (v%2$s <> 0)::integer) FILTER (WHERE %3$s)
                   + coalesce(max(%1$s) FILTER (WHERE %3$s AND v%2$s = 0), 0))'
        ELSE 'sqrt(sum(%1$s) FILTER (WHERE %3$s))' END,
        format('_squared(%%1$s * m%s)', wanted), wanted, known)
$$;

-- The columns that a categorical variable gives the result: the commonest class, and the shares.
CREATE OR REPLACE FUNCTION arealinterp._class_columns(wanted integer, known text, basis integer)
RETURNS TABLE (title text, expression text) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    v record;
    shares text[];
    scores text;
BEGIN
    SELECT * INTO v FROM _variables WHERE variable = wanted;
    shares := ARRAY(
        SELECT _mean_sql(format('coalesce(sum(%%1$s) FILTER (WHERE %s AND v%s = %s), 0)',
                                known, wanted, replace(quote_literal(class), '%', '%%')),
                         known, basis)
        FROM unnest(v.classes) class);
    -- Shares are compared to six places, so that rounding does not decide a tie.
    scores := coalesce(
        (SELECT string_agg(format('round(1e6 * %s)', share), ', ') FROM unnest(shares) share),
        'NULL::float8');
    RETURN QUERY
    SELECT v.title, format(
        '(%1$L::text[])[array_position(ARRAY[%2$s], coalesce(greatest(%2$s), -1))]::%3$s',
        v.classes, scores, v.declared)
    UNION ALL
    SELECT v.title || '_' || class, share FROM unnest(v.classes, shares) listed (class, share);
END $$;

-- The columns that one variable gives the result. `needs` lists the columns that each is made from.
CREATE OR REPLACE FUNCTION arealinterp._variable_columns(
    wanted integer, kind text, title text, margin_title text, basis integer, is_rounded boolean)
RETURNS TABLE (heading text, expression text, needs text)
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
DECLARE
    known text := concat_ws(' AND ', _serving_sql(wanted), format('v%s IS NOT NULL', wanted));
    estimate text;
BEGIN
    needs := concat_ws(', v', 'v' || wanted, CASE WHEN kind <> 'extensive' THEN basis END);
    IF kind = 'categorical' THEN
        RETURN QUERY
        SELECT c.title, c.expression, needs FROM _class_columns(wanted, known, basis) c;
        RETURN;
    END IF;

    heading := title;
    estimate := CASE
        WHEN kind <> 'extensive' THEN _mean_sql(
            format('sum(%%1$s * v%s) FILTER (WHERE %s)', wanted, known), known, basis)
        WHEN is_rounded THEN format('min(rounded[%s])::bigint', wanted)
        ELSE _sum_sql(wanted) END;
    expression := estimate;
    RETURN NEXT;
    IF margin_title IS NOT NULL THEN
        heading := margin_title;
        needs := format('%s, m%s', needs, wanted);
        expression := _margin_sql(wanted, kind, known);
        expression := CASE kind WHEN 'extensive' THEN format(expression, 'weight')
                                ELSE _mean_sql(expression, known, basis) END;
        RETURN NEXT;
    END IF;
    IF kind = 'extensive' AND _argument('confidence') IS NOT NULL THEN
        RETURN QUERY
        SELECT c.*, needs FROM _interval_columns(wanted, title, estimate, is_rounded) c;
    END IF;
END $$;

-- The columns that the variables give the result, in order, and then the medians.
CREATE OR REPLACE FUNCTION arealinterp._result_columns(is_rounded boolean)
RETURNS TABLE (place bigint, serving text, heading text, expression text, needs text)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    basis integer := (SELECT v.variable FROM _variables v WHERE is_basis);
BEGIN
    RETURN QUERY
    SELECT row_number() OVER (ORDER BY v.variable, ordinality), _serving_sql(v.variable), c.heading,
           c.expression, c.needs
    FROM _variables v,
         _variable_columns(v.variable, kind, title, margin_title, basis, is_rounded)
             WITH ORDINALITY c
    WHERE kind <> 'basis';
    PERFORM _require(FOUND, 'there is nothing to move',
        'Name counts in extensive, rates in intensive, or classes in categorical.');
    IF _exists('_medians') THEN
        RETURN QUERY
        SELECT _median_place(median), _serving_sql(bins[1]), title,
               format('_median(ARRAY[%s], %L)',
                      (SELECT string_agg(_sum_sql(bin), ', ') FROM unnest(bins) bin), breaks),
               'v' || array_to_string(bins, ', v')
        FROM _medians;
    END IF;
END $$;

-- The select list of the result, from _target_rows t, any _groups g, and columns named c<place>.
CREATE OR REPLACE FUNCTION arealinterp._result_list_sql(places bigint[], titles text[]) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    expressions text[] := ARRAY(SELECT 'c' || unnest(places));
BEGIN
    IF _argument('coverage') IS NOT NULL THEN
        titles := titles || 'coverage'::text;
        expressions := expressions
            || 'CASE WHEN NOT ST_IsEmpty(t.shape::geometry) THEN coalesce(coverage, 0) END'::text;
    END IF;
    RETURN _target_columns_sql(expressions, titles);
END $$;

-- Refuses bad column names before the long work.
CREATE OR REPLACE FUNCTION arealinterp._check_result_columns() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _result_list_sql(array_agg(place), array_agg(heading)) FROM _result_columns(false)
$$;

CREATE OR REPLACE FUNCTION arealinterp._result_sql(missing text, is_rounded boolean) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    is_grouped constant boolean := _exists('_groups');
    keys constant text := CASE WHEN is_grouped THEN 'target, grp' ELSE 'target' END;
    list text;
    aggregates text;
    totals text;
BEGIN
    SELECT _result_list_sql(array_agg(place ORDER BY place), array_agg(heading ORDER BY place)),
           string_agg(format('%s AS c%s', CASE WHEN missing <> 'propagate' THEN expression ELSE
               format('CASE WHEN NOT bool_or(%s weight <> 0 AND num_nulls(%s) > 0) THEN %s END',
                      serving || ' AND', needs, expression) END, place), ', ')
    INTO list, aggregates FROM _result_columns(is_rounded);
    totals := format('SELECT %1$s, %2$s FROM %3$s %4$s %5$s WHERE target IS NOT NULL GROUP BY %1$s',
        keys, aggregates, _moves_sql(),
        -- Counts are the first variables, so each one's number is its place in the array.
        CASE WHEN is_rounded THEN
            'LEFT JOIN (SELECT target, grp, array_agg(amount ORDER BY variable) AS rounded
                        FROM _rounded GROUP BY target, grp) whole_numbers USING (target, grp)' END,
        CASE WHEN _exists('_intervals') THEN 'LEFT JOIN _intervals USING (target, grp)' END);
    IF _exists('_part_balance') THEN  -- summed where they lie, which no join would allow
        totals := format('TABLE %s', _scratch_as('_target_sums', totals));
    END IF;
    IF _exists('_medians') THEN
        totals := _with_open_medians_closed(totals);
    END IF;
    RETURN format(
        'SELECT %s FROM _target_rows t %s LEFT JOIN (%s) totals USING (%s) %s ORDER BY %s',
        list, CASE WHEN is_grouped THEN 'CROSS JOIN _groups g' END, totals, keys,
        CASE WHEN _argument('coverage') IS NOT NULL THEN
            'LEFT JOIN _coverages c ON c.target = t.target'
            || CASE WHEN is_grouped THEN ' AND c.geography = g.geography' ELSE '' END END,
        CASE WHEN is_grouped THEN 't.target, g.grp' ELSE 't.target' END);
END $$;

-- Writes the result from _weights, and returns the run's id.
CREATE OR REPLACE FUNCTION arealinterp._allocate(missing text, whole_numbers boolean)
RETURNS bigint LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    confidence constant float8 := _argument('confidence')::float8;
    run bigint;
BEGIN
    ANALYZE _target_rows (target);
    IF _exists('_source_rows') THEN
        ANALYZE _source_rows (source);
    END IF;
    IF whole_numbers THEN
        PERFORM _round_counts();
    END IF;
    PERFORM _find_intervals(confidence) WHERE confidence IS NOT NULL;
    run := _publish(_result_sql(missing, whole_numbers IS TRUE), _target_key_count());
    PERFORM _record_z(run) WHERE confidence IS NOT NULL;
    RETURN run;
END $$;
