-- Applying _weights to the variables. The SQL built here aggregates _weights, joined to
-- _source_rows. It is run for every pair and column, so it asks no more than the job needs.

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
    IF _exists('_fit_classes') THEN
        RETURN (SELECT CASE WHEN count(*) > 1 THEN 'fit = ' || _fit_of(wanted) END
                FROM _fits WHERE serves IS NOT NULL);
    END IF;
    RETURN NULL;
END $$;

-- SQL for the sum of a count. It is NULL if no value is known.
CREATE OR REPLACE FUNCTION arealinterp._sum_sql(wanted integer) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT concat('sum(', _amount_sql(wanted), ')',
                  ' FILTER (WHERE ' || _serving_sql(wanted) || ')')
$$;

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
CREATE OR REPLACE FUNCTION arealinterp._variable_columns(
    wanted integer, kind text, title text, margin_title text, basis integer, is_rounded boolean)
RETURNS TABLE (heading text, expression text, needs text)
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
DECLARE
    known text := concat_ws(' AND ', _serving_sql(wanted), format('v%s IS NOT NULL', wanted));
BEGIN
    needs := concat_ws(', v', 'v' || wanted, CASE WHEN kind <> 'extensive' THEN basis END);
    IF kind = 'categorical' THEN
        RETURN QUERY
        SELECT c.title, c.expression, needs FROM _class_columns(wanted, known, basis) c;
        RETURN;
    END IF;

    heading := title;
    expression := CASE
        WHEN kind <> 'extensive' THEN _mean_sql(
            format('sum(%%1$s * v%s) FILTER (WHERE %s)', wanted, known), known, basis)
        WHEN is_rounded THEN format('min(rounded[%s])::bigint', wanted)
        ELSE _sum_sql(wanted) END;
    RETURN NEXT;
    IF margin_title IS NOT NULL THEN
        heading := margin_title;
        needs := format('%s, m%s', needs, wanted);
        expression := format('sqrt(sum(_squared(%%1$s * m%s)) FILTER (WHERE %s))', wanted, known);
        expression := CASE kind WHEN 'extensive' THEN format(expression, 'weight')
                                ELSE _mean_sql(expression, known, basis) END;
        RETURN NEXT;
    END IF;
END $$;

-- The columns that the variables give the result, in order.
CREATE OR REPLACE FUNCTION arealinterp._result_columns(is_rounded boolean)
RETURNS TABLE (place bigint, variable integer, heading text, expression text, needs text)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    basis integer := (SELECT v.variable FROM _variables v WHERE is_basis);
BEGIN
    RETURN QUERY
    SELECT row_number() OVER (ORDER BY v.variable, ordinality), v.variable, c.heading, c.expression,
           c.needs
    FROM _variables v,
         _variable_columns(v.variable, kind, title, margin_title, basis, is_rounded)
             WITH ORDINALITY c
    WHERE kind <> 'basis';
    PERFORM _require(FOUND, 'there is nothing to move',
        'Name counts in extensive, rates in intensive, or classes in categorical.');
END $$;

-- Refuses bad column names before the long work.
CREATE OR REPLACE FUNCTION arealinterp._check_result_columns() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _target_columns_sql(array_agg(expression), array_agg(heading))
    FROM _result_columns(false)
$$;

CREATE OR REPLACE FUNCTION arealinterp._result_sql(missing text, is_rounded boolean) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    titles text[];
    stored text[];
    aggregates text;
BEGIN
    SELECT array_agg(heading ORDER BY place), array_agg('c' || place ORDER BY place),
           string_agg(format('%s AS c%s', CASE WHEN missing <> 'propagate' THEN expression ELSE
               format('CASE WHEN NOT bool_or(%s weight <> 0 AND num_nulls(%s) > 0) THEN %s END',
                      _serving_sql(variable) || ' AND', needs, expression) END, place), ', ')
    INTO titles, stored, aggregates FROM _result_columns(is_rounded);
    RETURN format($sql$
        SELECT %s FROM _target_rows t
        LEFT JOIN (SELECT target, %s FROM _weights JOIN _source_rows USING (source) %s
                   WHERE target IS NOT NULL GROUP BY target) totals USING (target)
        ORDER BY t.target
        $sql$, _target_columns_sql(stored, titles), aggregates,
        -- Counts are the first variables, so each one's number is its place in the array.
        CASE WHEN is_rounded THEN
            'LEFT JOIN (SELECT target, array_agg(amount ORDER BY variable) AS rounded
                        FROM _rounded GROUP BY target) whole_numbers USING (target)' END);
END $$;

-- Writes the result from _weights, and returns the run's id.
CREATE OR REPLACE FUNCTION arealinterp._allocate(missing text, whole_numbers boolean)
RETURNS bigint LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    ANALYZE _source_rows (source), _target_rows (target);
    IF whole_numbers THEN
        PERFORM _round_counts();
    END IF;
    RETURN _publish(_result_sql(missing, whole_numbers IS TRUE), _target_key_count());
END $$;
