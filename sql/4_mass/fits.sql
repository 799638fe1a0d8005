-- The step `fit`. A fit is one method applied to the pieces. A method that learns also takes a
-- count to learn from, and a zoning. Fits are requested first and completed later, because a client
-- may have to run their kernels.

-- Without a basis, a fitted method can move only counts, each by a fit of its own.
CREATE OR REPLACE FUNCTION arealinterp._check_fittable(method jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    most constant integer := _ask_hook(method, 'most_zones', method);
BEGIN
    PERFORM _require(bool_or(is_basis) OR bool_and(kind = 'extensive'),
        format('the method %s needs a count to be fitted on%s', method ->> 'name',
               ', to move "' || min(title) FILTER (WHERE kind <> 'extensive') || '"'),
        'Name one in basis, such as the population.')
    FROM _variables HAVING _has_trait(method, 'fitted');
    PERFORM _fail('program_limit_exceeded',
        format('with these settings, the method %s takes at most %s source zones, not %s',
               method ->> 'name', to_char(most, 'FM999,999,999'),
               to_char(count(*), 'FM999,999,999')),
        'Quantile regression and the models sem and gwr hold all zones at once. Use em, idm, '
        'or regression with nnls or ols, which take any number, or run one area at a time.')
    FROM _source_rows WHERE most IS NOT NULL AND source > 0 GROUP BY grp HAVING count(*) > most;
END $$;

-- Makes _fits, with those that every part can do alone. A stored crosswalk stands as one fit, and
-- the sums of a raster as one for each variable.
CREATE OR REPLACE FUNCTION arealinterp._start_fits(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    variables constant integer[] := ARRAY(SELECT variable FROM _variables ORDER BY variable);
BEGIN
    PERFORM _new_mass_table('_fits');
    IF plan.methods IS NULL THEN
        INSERT INTO _fits (fit, serves) VALUES (1, variables);
    ELSIF (SELECT source_kind = 'cells' FROM _survey) THEN
        INSERT INTO _fits (fit, variable, serves) SELECT v, v, ARRAY[v] FROM unnest(variables) v;
    ELSE
        PERFORM _check_fittable(method)
        FROM (SELECT _with_members(plan.methods) WHERE plan.learns) listed (method)
        ORDER BY method <> ALL (plan.methods);
        INSERT INTO _fits (fit, kind, settings, label, serves)
        SELECT ordinality, 'plain', method, method ->> 'name',
               CASE WHEN method = plan.methods[1] THEN variables END
        FROM _with_members(plan.methods) WITH ORDINALITY method WHERE NOT _learns(method);
    END IF;
END $$;

-- Returns the fit's number. A fit is numbered after those of its members, and is made only once.
CREATE OR REPLACE FUNCTION arealinterp._request_fit(
    method jsonb, counted integer, merging integer DEFAULT 0)
RETURNS integer LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    members constant jsonb[] := _members(method);
    fits integer[];
    fit_id integer;
BEGIN
    counted := CASE WHEN _has_trait(method, 'fitted') THEN counted END;
    merging := CASE WHEN _learns(method) THEN merging ELSE 0 END;
    SELECT fit INTO fit_id FROM _fits
    WHERE settings = method AND variable IS NOT DISTINCT FROM counted AND zoning = merging;
    IF NOT FOUND THEN
        fits := ARRAY(SELECT _request_fit(member, counted, merging) FROM unnest(members) member);
        UPDATE _fits SET label = member.label
        FROM unnest(fits, _labels(members)) member (fit, label) WHERE member.fit = _fits.fit;
        INSERT INTO _fits (fit, kind, settings, variable, zoning, label)
        SELECT coalesce(max(fit), 0) + 1, CASE members WHEN '{}' THEN 'learned' ELSE 'combined' END,
               method, counted, merging, method ->> 'name'
        FROM _fits RETURNING fit INTO fit_id;
    END IF;
    RETURN fit_id;
END $$;

-- Chooses a fit to be weighed, for these variables.
CREATE OR REPLACE FUNCTION arealinterp._use_fit(
    fit_id integer, variables integer[], title text DEFAULT NULL, for_groups integer[] DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE _fits SET serves = variables, groups = for_groups, label = coalesce(title, label)
    WHERE fit = fit_id;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._prepare_learning() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _new_mass_table(scratch)
    FROM unnest('{_zonings, _zone_of, _zones, _solutions, _fit_classes, _fit_iterations,
                  _fit_statistics}'::name[]) scratch
$$;

-- Requests a fit for each variable: one for all if there is a basis, or if the method needs none.
-- A method that learns from counts is fitted in each group, and one that learns from zones in each
-- geography.
CREATE OR REPLACE FUNCTION arealinterp._request_fits(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    method constant jsonb := plan.methods[1];
    is_fitted constant boolean := _has_trait(method, 'fitted');
    is_grouped constant boolean := plan."by" IS NOT NULL
        AND (is_fitted OR _looks_across_zones(method) AND EXISTS (SELECT FROM _geographies));
    basis constant integer := (SELECT variable FROM _variables WHERE is_basis);
    variables constant integer[] := ARRAY(SELECT variable FROM _variables ORDER BY variable);
    zoning integer;
    groups integer[];
BEGIN
    PERFORM _prepare_learning();
    FOR zoning, groups IN
        SELECT * FROM _group_zonings(each_alone => is_fitted) WHERE is_grouped
        UNION ALL SELECT 0, NULL WHERE NOT is_grouped
    LOOP
        IF basis IS NOT NULL OR NOT is_fitted THEN
            PERFORM _use_fit(_request_fit(method, basis, zoning), variables, for_groups => groups);
        ELSE
            PERFORM _use_fit(_request_fit(method, v, zoning), ARRAY[v], for_groups => groups)
            FROM unnest(variables) v;
        END IF;
    END LOOP;
    PERFORM _request_trials() WHERE plan.has_trials;
END $$;

-- Calls a method's hook `problem`. One that is not in blocks must fit in one jsonb value.
CREATE OR REPLACE FUNCTION arealinterp._problem_of(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    problem jsonb;
    hint text;
BEGIN
    IF _hook(this.settings, 'problem') IS NOT NULL THEN
        EXECUTE format('SELECT %s($1)', _hook(this.settings, 'problem')) INTO problem USING this;
    END IF;
    RETURN problem;
EXCEPTION WHEN program_limit_exceeded OR internal_error THEN
    -- Our own refusals have a hint. PostgreSQL takes an allocation over 1 GB for an internal error.
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
    IF hint <> '' OR SQLSTATE LIKE 'XX%' AND SQLERRM NOT LIKE 'invalid memory alloc request%' THEN
        RAISE;
    END IF;
    PERFORM _fail('program_limit_exceeded',
        format('the problem is too large for the method %s: %s', this.settings ->> 'name', SQLERRM),
        'Its kernel takes at most 256 MB of input. Use larger cells, fewer zones or fewer points, '
        'or a method that takes any number of zones, such as em.');
    RETURN NULL;
END $$;

-- Takes each fit that learns from its evidence to its model. It may need the client's kernel.
CREATE OR REPLACE FUNCTION arealinterp._fit_models(plan arealinterp._plan) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    total constant integer := (SELECT count(*) FROM _fits);
    this _fit;
    problem jsonb;
BEGIN
    FOREACH this IN ARRAY ARRAY(
        SELECT (fit, settings, variable, zoning)::_fit FROM _fits
        WHERE kind <> 'plain' AND stage <> 'done' ORDER BY fit)
    LOOP
        PERFORM _progress(label, 0.55 + 0.3 * (fit - 1) / total) FROM _fits WHERE fit = this.id;
        IF (SELECT stage = 'requested' FROM _fits WHERE fit = this.id) THEN
            PERFORM _focus(this);
            problem := _problem_of(this);
            UPDATE _fits SET stage = 'stated', kernel_input = problem WHERE fit = this.id;
            IF (CASE WHEN problem IS NOT NULL THEN NOT _run_kernel(this.id) END) THEN
                RETURN 'kernel';
            END IF;
        END IF;
        PERFORM _ask_hook(this.settings, 'fit', this);
        UPDATE _fits SET stage = 'done' WHERE fit = this.id;
    END LOOP;
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._refuse_negative_counts(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _refuse_rows(_source_ids(format('v%s < 0', this.variable)),
        format('%s cannot be fitted on "%s", which is negative in source zones',
               this.settings ->> 'name',
               (SELECT title FROM _variables WHERE variable = this.variable)),
        'Fit on another count with basis. If the values mean "not available", make them NULL. '
        'For signed counts, use pycnophylactic with nonnegative => false.');
END $$;
