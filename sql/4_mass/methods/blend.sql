-- The average of several methods' weights.

CREATE OR REPLACE FUNCTION arealinterp.blend(methods jsonb[], shares float8[] DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(cardinality(methods) BETWEEN 1 AND 100 AND array_ndims(methods) = 1,
        'blend needs from 1 to 100 methods',
        'List them, as in ARRAY[arealinterp.em(''landuse''), arealinterp.network(''roads'')].');
    PERFORM _require(shares IS NULL OR cardinality(shares) = cardinality(methods),
        format('blend has %s methods and %s shares', cardinality(methods), cardinality(shares)),
        'Give a share for each method, or none for equal shares.');
    PERFORM _require(
        shares IS NULL OR 0 <= ALL (shares) AND 'Infinity' > ALL (shares) AND 0 < ANY (shares),
        format('shares cannot be %s', shares),
        'Give finite numbers that are not negative, and not all 0. They need not add up to 1.');
    RETURN _method('blend', jsonb_build_object('methods', methods, 'shares', shares));
END $$;

COMMENT ON FUNCTION arealinterp.blend IS
'Method: each weight is the average of the weights that several methods give.

methods: The methods to average.
shares: How much each method counts. They are scaled to add up to 1. By default they are equal.';

CREATE OR REPLACE FUNCTION arealinterp._blend_members(settings jsonb) RETURNS jsonb[]
LANGUAGE sql IMMUTABLE RETURN ARRAY(SELECT jsonb_array_elements(settings -> 'methods'));

-- Weights are averaged zone by zone. The parts of different members would overlap, so it has none.
CREATE OR REPLACE FUNCTION arealinterp._blend_traits(settings jsonb) RETURNS text[]
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT ARRAY['zonal', 'blended',
                 CASE WHEN bool_or(_has_trait(member, 'fitted')) THEN 'fitted' END]
    FROM unnest(_blend_members(settings)) member
$$;

CREATE OR REPLACE FUNCTION arealinterp._blend_most_zones(settings jsonb) RETURNS integer
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT min(_most_zones(member)) FROM unnest(_blend_members(settings)) member
$$;

-- The fits of a blend's members, which are requested if they are new.
CREATE OR REPLACE FUNCTION arealinterp._member_fits(
    members jsonb[], variable integer, zoning integer)
RETURNS integer[] LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT ARRAY(SELECT _request_fit(member, variable, zoning) FROM unnest(members) member)
$$;

CREATE OR REPLACE FUNCTION arealinterp._blend_pose(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    members jsonb[] := _blend_members(this.settings);
    fits integer[] := _member_fits(members, this.variable, this.zoning);
BEGIN
    UPDATE _fits SET label = member.label
    FROM unnest(fits, _labels(members)) member (fit, label) WHERE member.fit = _fits.fit;
    RETURN NULL;
END $$;

-- Averages the weights of fits that are done, and records their shares.
--
-- Rates are weighted by mass across zones, where the members' units differ. So a zone's mass is the
-- members' average of its part of their whole mass, and the averaged weights divide that.
CREATE OR REPLACE FUNCTION arealinterp._blend_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    members jsonb[] := _blend_members(this.settings);
    shares float8[] := coalesce(_texts(this.settings -> 'shares')::float8[],
                                array_fill(1::float8, ARRAY[cardinality(members)]));
    fits integer[] := _member_fits(members, this.variable, this.zoning);
    labels text[] := _labels(members);
BEGIN
    shares := ARRAY(SELECT share / sum(share) OVER () FROM unnest(shares) share);
    INSERT INTO _fit_statistics
    SELECT this.id, label, 'share', share FROM unnest(labels, shares) member (label, share);

    PERFORM _scratch('_member_shares',
        'place bigint, portion float8, piece integer, zone integer, mass float8, share float8,
         by_area boolean, counted boolean');
    INSERT INTO _member_shares
    SELECT place, portion, piece, zone, s.mass, share, by_area, counted
    FROM unnest(fits, shares) WITH ORDINALITY member (fit, portion, place),
         _shares(fit, this.zoning) s JOIN _pieces USING (piece)
    WHERE portion > 0;
    ANALYZE _member_shares (place, piece, zone);
    PERFORM _note('notice', 'area_fallback',
        format('Where a member of blend (%s) found no mass in a source zone, it went by area.',
               _listed(ARRAY(SELECT labels[place] FROM _member_shares WHERE by_area
                             GROUP BY place ORDER BY place))),
        ARRAY(SELECT id FROM _sources
              WHERE source IN (SELECT zone FROM _member_shares WHERE by_area) ORDER BY source))
    WHERE this.zoning <= 0;
    RETURN QUERY
    WITH parts AS (
        SELECT zone, portion * sum(abs(mass))
                         / nullif(sum(sum(abs(mass))) OVER (PARTITION BY place), 0) AS part
        FROM _member_shares WHERE counted GROUP BY place, portion, zone
    ), zones AS (
        SELECT zone, sum(part) AS zone_mass FROM parts GROUP BY zone)
    SELECT piece, NULL::text, NULL::text, zone_mass * sum(portion * share), NULL::geometry
    FROM _member_shares JOIN zones USING (zone) GROUP BY piece, zone_mass;
    PERFORM _drop('_member_shares');
END $$;
