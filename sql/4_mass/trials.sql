-- Trials: judging a method with no truth. Neighbouring zones are merged, the method shares each
-- merged count out again, and the zones' own counts are the truth.

-- Makes _zone_links (one, other, priority): the neighbours among the zones of a zoning, both ways
-- round, in an order that only the seed decides.
CREATE OR REPLACE FUNCTION arealinterp._link_zones(parent integer, seed bigint) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _empty_scratch('_zone_links', 'one integer, other integer, priority bigint');
    INSERT INTO _zone_links
    WITH links AS (
        SELECT DISTINCT least(a.zone, b.zone) AS low, greatest(a.zone, b.zone) AS high
        FROM _evidence_links
        JOIN _zones_of(parent) a ON a.source = one JOIN _zones_of(parent) b ON b.source = other
        WHERE a.zone <> b.zone
    ), shuffled AS (
        SELECT *, row_number() OVER (ORDER BY hashtextextended(low || ' ' || high, seed), low, high)
                      AS priority
        FROM links)
    SELECT one, other, priority
    FROM shuffled, LATERAL (VALUES (low, high), (high, low)) both_ways (one, other);
    ANALYZE _zone_links;
END $$;

-- The number of a zoning that merges the zones of `parent` in pairs. A zone that is left over joins
-- a pair beside it, and only an island stays alone.
CREATE OR REPLACE FUNCTION arealinterp._merged_zoning(parent integer, seed bigint) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    taken record;
BEGIN
    taken := _measure(jsonb_build_array('zoning', parent, seed));
    IF NOT taken.is_new THEN
        RETURN taken.number;
    END IF;
    PERFORM _link_zones(parent, seed);
    PERFORM _empty_scratch('_mergers', 'zone integer PRIMARY KEY, merged integer');
    LOOP  -- Free zones that are each other's first choice pair off, until none are left.
        INSERT INTO _mergers
        SELECT one, least(one, other)
        FROM (SELECT *, count(*) OVER (PARTITION BY priority) AS choosers
              FROM (SELECT DISTINCT ON (one) * FROM _zone_links
                    WHERE NOT EXISTS (SELECT FROM _mergers WHERE zone = one)
                      AND NOT EXISTS (SELECT FROM _mergers WHERE zone = other)
                    ORDER BY one, priority) choices) counted
        WHERE choosers = 2;
        EXIT WHEN NOT FOUND;
    END LOOP;
    INSERT INTO _mergers
    SELECT DISTINCT ON (one) one, merged FROM _zone_links JOIN _mergers ON zone = other
    ORDER BY one, priority
    ON CONFLICT DO NOTHING;

    INSERT INTO _zonings
    SELECT taken.number, source, coalesce(merged, zone)
    FROM _zones_of(parent) LEFT JOIN _mergers USING (zone);
    ANALYZE _zonings;
    RETURN taken.number;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._trial_zonings(parent integer, trials integer, seed integer)
RETURNS integer[] LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT ARRAY(SELECT _merged_zoning(parent, 1000::bigint * seed + trial)
                 FROM generate_series(1, trials) trial)
$$;

-- The share of its merged zone that a fit gives each source. The fit must be done.
CREATE OR REPLACE FUNCTION arealinterp._trial_shares(fit_id integer, trial_zoning integer)
RETURNS TABLE (source integer, merged integer, share float8)
LANGUAGE plpgsql ROWS 100000 SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY EXECUTE format(
        'SELECT source, zone, sum(share) FROM (%s) shares WHERE counted GROUP BY source, zone',
        _shares_sql(fit_id, trial_zoning));
END $$;
