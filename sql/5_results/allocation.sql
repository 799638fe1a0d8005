-- Applying _weights to the variables. The SQL built here aggregates _weights, joined to
-- _source_rows.

-- SQL for the amount of a count that a pair gets.
CREATE OR REPLACE FUNCTION arealinterp._amount_sql(wanted integer) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    -- Estimates belong to the variable that was fitted, which is the basis if there is one, and to
    -- variables that have been rounded.
    RETURN (
        SELECT format(CASE
            WHEN fit < 0 OR is_basis OR NOT EXISTS (SELECT FROM _variables WHERE is_basis)
            THEN 'coalesce(estimate, weight * v%s)' ELSE 'weight * v%s' END, variable)
        FROM _variables WHERE variable = wanted);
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
CREATE OR REPLACE FUNCTION arealinterp._variable_columns(wanted integer)
RETURNS TABLE (title text, expression text, needs text)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    v record;
    basis integer := (SELECT variable FROM _variables WHERE is_basis);
    known text;
BEGIN
    SELECT * INTO v FROM _variables WHERE variable = wanted;
    known := format('fit = %s AND v%s IS NOT NULL', v.fit, wanted);
    needs := concat_ws(', v', 'v' || wanted, CASE WHEN v.kind <> 'extensive' THEN basis END);
    IF v.kind = 'categorical' THEN
        RETURN QUERY
        SELECT c.title, c.expression, needs FROM _class_columns(wanted, known, basis) c;
        RETURN;
    END IF;

    title := v.title;
    expression := CASE v.kind
        WHEN 'extensive' THEN format('(sum(%s) FILTER (WHERE %s))::%s', _amount_sql(wanted), known,
                                     CASE WHEN v.fit < 0 THEN 'bigint' ELSE 'float8' END)
        ELSE _mean_sql(format('sum(%%1$s * v%s) FILTER (WHERE %s)', wanted, known), known, basis)
        END;
    RETURN NEXT;
    IF v.margin_title IS NOT NULL THEN
        title := v.margin_title;
        needs := format('%s, m%s', needs, wanted);
        expression := format('sqrt(sum(_squared(%%1$s * m%s)) FILTER (WHERE %s))', wanted, known);
        expression := CASE v.kind WHEN 'extensive' THEN format(expression, 'weight')
                                  ELSE _mean_sql(expression, known, basis) END;
        RETURN NEXT;
    END IF;
END $$;

-- The query of the result. Building it also checks the result's column names.
CREATE OR REPLACE FUNCTION arealinterp._result_sql(missing text) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    form text := CASE missing
        WHEN 'propagate' THEN 'CASE WHEN NOT bool_or(
            fit = %4$s AND weight <> 0 AND num_nulls(%3$s) > 0) THEN %1$s END AS c%2$s'
        ELSE '%s AS c%s' END;
    titles text[];
    stored text[];
    aggregates text;
BEGIN
    SELECT array_agg(title ORDER BY place), array_agg('c' || place ORDER BY place),
           string_agg(format(form, expression, place, needs, fit), ', ')
    INTO titles, stored, aggregates
    FROM (SELECT c.*, fit, row_number() OVER (ORDER BY variable, ordinality) AS place
          FROM _variables, _variable_columns(variable) WITH ORDINALITY c
          WHERE kind <> 'basis') columns;
    PERFORM _require(titles IS NOT NULL, 'there is nothing to move',
        'Name counts in extensive, rates in intensive, or classes in categorical.');
    RETURN format($sql$
        SELECT %s FROM _target_rows t
        LEFT JOIN (SELECT target, %s FROM _weights JOIN _source_rows USING (source)
                   WHERE target IS NOT NULL GROUP BY target) totals USING (target)
        ORDER BY t.target
        $sql$, _target_columns_sql(stored, titles), aggregates);
END $$;

-- Measures what reaches a target, and what does not, for each count.
CREATE OR REPLACE FUNCTION arealinterp._measure_balance() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    counts integer[];
    sums text;
BEGIN
    SELECT array_agg(variable ORDER BY variable),
           string_agg(format('sum(%s) FILTER (WHERE fit = %s)', _amount_sql(variable), fit), ', '
                      ORDER BY variable)
    INTO counts, sums FROM _variables WHERE kind = 'extensive';
    IF counts IS NULL THEN
        RETURN;
    END IF;
    EXECUTE format($sql$
        UPDATE _variables v SET allocated = inside, unallocated = outside
        FROM (SELECT variable, coalesce(sum(amount) FILTER (WHERE reaches), 0) AS inside,
                     coalesce(sum(amount) FILTER (WHERE NOT reaches), 0) AS outside
              FROM (SELECT target IS NOT NULL, ARRAY[%s]
                    FROM _weights JOIN _source_rows USING (source) GROUP BY 1
                   ) sides (reaches, amounts),
                   unnest($1, amounts) listed (variable, amount)
              GROUP BY variable) measured
        WHERE measured.variable = v.variable
        $sql$, sums)
    USING counts;
END $$;

-- Writes the result from _weights, and returns the run's id.
CREATE OR REPLACE FUNCTION arealinterp._allocate(missing text, whole_numbers boolean)
RETURNS bigint LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    ANALYZE _source_rows (source), _target_rows (target);
    IF whole_numbers THEN
        PERFORM _round_counts();
    END IF;
    PERFORM _measure_balance();
    RETURN _publish(_result_sql(missing), _target_key_count());
END $$;
