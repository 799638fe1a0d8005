-- The trials that intervals learn from: each fit that is in use is made again on merged zones.

-- A few thousand zones say how well a method does as surely as any more would. Up to three can
-- be merged in only one way.
CREATE OR REPLACE FUNCTION arealinterp._trial_count(zones bigint) RETURNS integer
LANGUAGE sql IMMUTABLE
RETURN CASE WHEN zones < 2 THEN 0 WHEN zones <= 3 THEN 1 ELSE least(ceil(2000.0 / zones), 8) END;

-- Makes _trials. One fit may serve several geographies, whose zones lie over each other and so are
-- merged apart. Points and lines have no neighbours to be merged with, and so have no trials.
CREATE OR REPLACE FUNCTION arealinterp._request_trials() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    are_several constant boolean := EXISTS (SELECT FROM _geographies);
    used record;
    parent record;
    merging integer;
BEGIN
    PERFORM _new_mass_table('_trials');
    PERFORM _progress('merging zones for trials', 0.5);
    FOR used IN
        SELECT f.* FROM _fits f, _survey WHERE serves IS NOT NULL AND source_kind = 'polygons'
        ORDER BY fit
    LOOP
        FOR parent IN
            SELECT * FROM _group_zonings(each_alone => false) WHERE are_several AND used.zoning = 0
            UNION ALL SELECT used.zoning, used.groups WHERE NOT (are_several AND used.zoning = 0)
        LOOP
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
