-- The trials that intervals learn from: each fit that is in use is made again on merged zones.

-- A few thousand zones say how well a method does as surely as any more would. Up to three can
-- be merged in only one way.
CREATE OR REPLACE FUNCTION arealinterp._trial_count(zones bigint) RETURNS integer
LANGUAGE sql IMMUTABLE
RETURN CASE WHEN zones < 2 THEN 0 WHEN zones <= 3 THEN 1 ELSE least(ceil(2000.0 / zones), 8) END;

-- The zonings to merge for a fit, with the groups that each serves. One fit may serve several
-- geographies, whose zones lie over each other and so are merged apart.
CREATE OR REPLACE FUNCTION arealinterp._zonings_to_try(fit_id integer)
RETURNS TABLE (zoning integer, groups integer[]) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _exists('_geographies') AND (SELECT f.zoning = 0 FROM _fits f WHERE fit = fit_id) THEN
        RETURN QUERY SELECT * FROM _group_zonings(each_alone => false);
    ELSE
        RETURN QUERY SELECT f.zoning, f.groups FROM _fits f WHERE fit = fit_id;
    END IF;
END $$;

-- Makes _trials. Points and lines have no neighbours to be merged with, and so have none.
CREATE OR REPLACE FUNCTION arealinterp._request_trials() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    used record;
    parent record;
    merging integer;
BEGIN
    PERFORM _new_mass_table('_trials');
    IF (SELECT source_kind <> 'polygons' FROM _survey) THEN
        RETURN;
    END IF;
    PERFORM _progress('merging zones for trials', 0.5);
    PERFORM _prepare_learning();
    FOR used IN SELECT fit, settings, variable FROM _fits WHERE serves IS NOT NULL ORDER BY fit LOOP
        FOR parent IN SELECT * FROM _zonings_to_try(used.fit) LOOP
            FOREACH merging IN ARRAY _trial_zonings(parent.zoning,
                _trial_count((SELECT count(*) FROM _zones_of(parent.zoning))), seed => 1)
            LOOP
                INSERT INTO _trials VALUES (
                    used.fit, parent.groups, merging,
                    _request_fit(used.settings, used.variable, merging));
            END LOOP;
        END LOOP;
    END LOOP;
END $$;
