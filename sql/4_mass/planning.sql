-- What a method needs before there can be weights: its zones, its pieces, and its fits.

-- Whether a zone's mass depends on which other zones there are.
CREATE OR REPLACE FUNCTION arealinterp._looks_across_zones(method jsonb) RETURNS boolean
LANGUAGE sql STABLE RETURN _has_trait(method, 'zonal') AND NOT _has_trait(method, 'splits');

-- Which source rows a method needs as zones, as _survey_sources takes it.
CREATE OR REPLACE FUNCTION arealinterp._reach_of(method jsonb) RETURNS text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN _has_trait(method, 'fitted') OR _looks_across_zones(method) THEN 'all'
                WHEN _has_trait(method, 'areas') THEN 'targets' ELSE 'neighbours' END
$$;

-- Chooses a fit to be weighed, for these variables.
CREATE OR REPLACE FUNCTION arealinterp._use_fit(
    fit_id integer, variables integer[], title text DEFAULT NULL, for_groups integer[] DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE _fits SET serves = variables, groups = for_groups, label = coalesce(title, label)
    WHERE fit = fit_id;
END $$;

-- Makes a zoning of each group's zones, or else of each geography's. Returns each with its groups.
CREATE OR REPLACE FUNCTION arealinterp._group_zonings(each_alone boolean)
RETURNS TABLE (zoning integer, groups integer[]) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _prepare_learning();
    INSERT INTO _zonings
    SELECT -grp, source, source
    FROM _source_rows JOIN _sources USING (source) JOIN _groups USING (grp)
    WHERE each_alone OR geography = grp;
    ANALYZE _zonings;
    RETURN QUERY
    SELECT -min(grp), array_agg(grp) FROM _groups
    GROUP BY CASE WHEN each_alone THEN grp ELSE geography END ORDER BY min(grp);
END $$;

-- The zonings that a method must be applied to, with the groups that each serves. A method that
-- learns from counts is fitted in each group, and one that learns from zones in each geography.
CREATE OR REPLACE FUNCTION arealinterp._zonings_for(method jsonb)
RETURNS TABLE (zoning integer, groups integer[]) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    is_fitted constant boolean := _has_trait(method, 'fitted');
BEGIN
    IF _exists('_groups') AND is_fitted OR _exists('_geographies') AND _looks_across_zones(method)
    THEN
        RETURN QUERY SELECT * FROM _group_zonings(each_alone => is_fitted);
    ELSE
        RETURN QUERY VALUES (0, NULL::integer[]);
    END IF;
END $$;

-- Requests a fit for each variable: one for all if there is a basis, or if the method needs none.
CREATE OR REPLACE FUNCTION arealinterp._request_fits(method jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    basis integer := (SELECT variable FROM _variables WHERE is_basis);
    variables integer[] := ARRAY(SELECT variable FROM _variables ORDER BY variable);
    is_one_fit boolean := basis IS NOT NULL OR NOT _has_trait(method, 'fitted');
    zoning integer;
    groups integer[];
    wanted integer;
BEGIN
    PERFORM _prepare_fits();
    FOR zoning, groups IN SELECT * FROM _zonings_for(method) LOOP
        IF is_one_fit THEN
            PERFORM _use_fit(_request_fit(method, basis, zoning), variables, for_groups => groups);
            CONTINUE;
        END IF;
        FOREACH wanted IN ARRAY variables LOOP
            PERFORM _use_fit(
                _request_fit(method, wanted, zoning), ARRAY[wanted], for_groups => groups);
        END LOOP;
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
DECLARE
    kind constant text := (SELECT source_kind FROM _survey);
BEGIN
    PERFORM _require_basis(method);
    IF kind = 'cells' THEN
        PERFORM _bundle_cells();
        PERFORM _prepare_fits();
        RETURN;
    ELSIF kind = 'polygons' THEN
        PERFORM _refuse_too_many_zones(method);
        PERFORM _lay_out_zones();
        IF method ? 'cell_size' THEN  -- too many cells are refused before the overlay
            PERFORM _cell_size((method -> 'cell_size')::float8);
        END IF;
        PERFORM _cut_by_targets(NOT _has_trait(method, 'areas'));
    ELSE
        PERFORM _split_among_targets(dimension => (kind = 'lines')::integer);
    END IF;
    PERFORM _request_fits(method);
END $$;

-- Takes a part's zones as far as they can go alone. Returns the tables that then hold their mass,
-- or what a fitted method has measured in them.
CREATE OR REPLACE FUNCTION arealinterp._measure_part(method jsonb) RETURNS name[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tables name[] := '{_mass}';
BEGIN
    IF _has_trait(method, 'fitted') THEN
        PERFORM _lay_out_zones();
        PERFORM _cut_by_targets(shapes => true);
        EXECUTE format('SELECT %s($1)', _hook(method, 'measure')) INTO tables USING method;
    ELSE
        PERFORM _measure_zones(method);
        PERFORM _complete_fits();
    END IF;
    RETURN tables;
END $$;

-- Goes on from the tables of _measure_part, once those of all the parts have been put together.
CREATE OR REPLACE FUNCTION arealinterp._take_up_measures(method jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _request_fits(method);
    UPDATE _fits SET done = true WHERE NOT _has_trait(method, 'fitted');
END $$;
