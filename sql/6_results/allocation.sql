-- Applying _weights to the variables. The SQL built here aggregates the rows of _moves_sql. It is
-- run for every pair and column, so it asks no more than the job needs. The rules that need no
-- job are those of estimate too.

-- SQL for FROM: `weights`, which has the fit and source of _weights, joined to the rows it moves.
CREATE OR REPLACE FUNCTION arealinterp._moves_sql(weights text DEFAULT '_weights') RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
BEGIN
    RETURN format(CASE WHEN EXISTS (SELECT FROM _fits WHERE groups IS NOT NULL)
        THEN '%s w JOIN (SELECT fit, unnest(groups) AS grp FROM _fits) f USING (fit)
              JOIN _source_rows r USING (source, grp)'
        ELSE '%s w JOIN _source_rows r USING (source)' END, weights);
END $$;

-- SQL for the share of a count that goes with a weight.
CREATE OR REPLACE FUNCTION arealinterp._moved_sql(wanted integer) RETURNS text
LANGUAGE sql IMMUTABLE RETURN '(weight * v' || wanted::text || ')';

-- SQL for the amount of a count that a pair gets. Estimates belong to the variable that was fitted,
-- which is the basis if there is one.
CREATE OR REPLACE FUNCTION arealinterp._amount_sql(wanted integer) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
BEGIN
    RETURN format(
        CASE WHEN EXISTS (SELECT FROM _fits WHERE variable = wanted AND serves IS NOT NULL)
             THEN 'coalesce(estimate, %s)' ELSE '%s' END, _moved_sql(wanted));
END $$;

-- A condition for the rows of _weights that move a variable, or NULL if they all do.
CREATE OR REPLACE FUNCTION arealinterp._serving_sql(wanted integer) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
BEGIN
    RETURN (SELECT format('fit = ANY (%L)', array_agg(fit) FILTER (WHERE wanted = ANY (serves)))
            FROM _fits WHERE serves IS NOT NULL HAVING NOT bool_and(wanted = ANY (serves)));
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
    FROM unnest(ARRAY[_moved_sql(basis), 'mass', '(abs(sign(weight)) * coalesce(area, weight))'])
        weighting
    WHERE weighting IS NOT NULL
$$;

CREATE OR REPLACE FUNCTION arealinterp._rate_sql(wanted integer, known text, basis integer)
RETURNS text LANGUAGE sql STABLE
RETURN _mean_sql(format('sum(%%1$s * v%s) FILTER (WHERE %s)', wanted, known), known, basis);

-- SQL for how many rows give a target something, yet lack one of the values that it `needs`.
CREATE OR REPLACE FUNCTION arealinterp._gaps_sql(needs text, serving text DEFAULT NULL) RETURNS text
LANGUAGE sql STABLE
RETURN format('count(*) FILTER (WHERE %s weight <> 0 AND num_nulls(%s) > 0)', serving || ' AND',
              needs);

-- SQL for the root of the sum of squared margins, over the rows that meet `known`. %1$s stands for
-- their weighting.
CREATE OR REPLACE FUNCTION arealinterp._margin_sql(wanted integer, rule text, known text)
RETURNS text LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT format(CASE rule WHEN 'census'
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
    plan arealinterp._plan, wanted integer, kind text, title text, margin_title text, basis integer)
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
        WHEN kind <> 'extensive' THEN _rate_sql(wanted, known, basis)
        WHEN plan.whole_numbers THEN format('min(rounded[%s])::bigint', wanted)
        ELSE _sum_sql(wanted) END;
    expression := estimate;
    RETURN NEXT;
    IF margin_title IS NOT NULL THEN
        heading := margin_title;
        needs := format('%s, m%s', needs, wanted);
        expression := CASE kind
            WHEN 'extensive' THEN format(_margin_sql(wanted, plan.moe_rule, known), 'weight')
            ELSE _mean_sql(_margin_sql(wanted, 'all', known), known, basis) END;
        RETURN NEXT;
    END IF;
    IF kind = 'extensive' AND plan.confidence IS NOT NULL THEN
        RETURN QUERY
        SELECT c.*, needs FROM _interval_columns(wanted, title, estimate, plan.whole_numbers) c;
    END IF;
END $$;

-- The columns that the variables give the result, in order, and then the medians.
CREATE OR REPLACE FUNCTION arealinterp._result_columns(plan arealinterp._plan)
RETURNS TABLE (place bigint, serving text, heading text, expression text, needs text)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    basis integer := (SELECT v.variable FROM _variables v WHERE is_basis);
BEGIN
    RETURN QUERY
    SELECT row_number() OVER (ORDER BY v.variable, ordinality), _serving_sql(v.variable), c.heading,
           c.expression, c.needs
    FROM _variables v,
         _variable_columns(plan, v.variable, kind, title, margin_title, basis) WITH ORDINALITY c
    WHERE kind <> 'basis';
    IF plan.medians IS NOT NULL THEN
        RETURN QUERY
        SELECT _median_place(median), _serving_sql(bins[1]), title,
               format('_median(ARRAY[%s], %L)',
                      (SELECT string_agg(_sum_sql(bin), ', ') FROM unnest(bins) bin), breaks),
               'v' || array_to_string(bins, ', v')
        FROM _medians;
    END IF;
END $$;
