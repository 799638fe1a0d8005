-- What a method needs before there can be weights: its zones, its pieces, and its fits.

-- Which source rows a method needs as zones, as _survey_sources takes it.
CREATE OR REPLACE FUNCTION arealinterp._reach_of(method jsonb) RETURNS text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN _has_trait(method, 'fitted') OR _has_trait(method, 'zonal') THEN 'all'
                WHEN _has_trait(method, 'areas') THEN 'targets' ELSE 'neighbours' END
$$;

-- Chooses a fit to be weighed, for these variables.
CREATE OR REPLACE FUNCTION arealinterp._use_fit(
    fit_id integer, variables integer[], title text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE _fits SET serves = variables, label = coalesce(title, label) WHERE fit = fit_id;
END $$;

-- The fit whose weights move a variable. Those of a stored crosswalk are numbered 0.
CREATE OR REPLACE FUNCTION arealinterp._fit_of(wanted integer) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = auto AS $$
BEGIN
    IF NOT _exists('_fits') THEN
        RETURN 0;
    END IF;
    RETURN (SELECT fit FROM _fits WHERE wanted = ANY (serves));
END $$;

-- Requests a fit for each variable: one for all if there is a basis, or if the method needs none.
CREATE OR REPLACE FUNCTION arealinterp._request_fits(method jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    basis integer := (SELECT variable FROM _variables WHERE is_basis);
    variables integer[] := ARRAY(SELECT variable FROM _variables ORDER BY variable);
    wanted integer;
BEGIN
    PERFORM _prepare_fits();
    IF basis IS NOT NULL OR NOT _has_trait(method, 'fitted') THEN
        PERFORM _use_fit(_request_fit(method, basis), variables);
        RETURN;
    END IF;
    FOREACH wanted IN ARRAY variables LOOP
        PERFORM _use_fit(_request_fit(method, wanted), ARRAY[wanted]);
    END LOOP;
END $$;

-- Without a basis, a fitted method can move only counts, each by a fit of its own.
CREATE OR REPLACE FUNCTION arealinterp._require_basis(method jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(bool_or(is_basis) OR bool_and(kind = 'extensive'),
        format('the method %s needs a count to be fitted on%s', method ->> 'name',
               ', to move "' || min(title) FILTER (WHERE kind <> 'extensive') || '"'),
        'Name one in basis, such as the population.')
    FROM _variables HAVING _has_trait(method, 'fitted');
END $$;

-- Takes the surveyed zones as far as they can go before anything is fitted.
CREATE OR REPLACE FUNCTION arealinterp._measure_zones(method jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_basis(method);
    PERFORM _lay_out_zones();
    IF method ? 'cell_size' THEN
        PERFORM _cell_size((method -> 'cell_size')::float8);  -- refuses too many before the overlay
    END IF;
    PERFORM _cut_by_targets(NOT _has_trait(method, 'areas'));
    PERFORM _request_fits(method);
END $$;
