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

-- Weights are averaged zone by zone. Different members' polygons would overlap, so it has none.
CREATE OR REPLACE FUNCTION arealinterp._blend_traits(settings jsonb) RETURNS text[]
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT ARRAY['zonal', 'blended',
                 CASE WHEN bool_or(_has_trait(member, 'fitted')) THEN 'fitted' END]
    FROM unnest(_members(settings)) member
$$;

-- A blend's members, each with its fit and its share.
CREATE OR REPLACE FUNCTION arealinterp._blended(this arealinterp._fit)
RETURNS TABLE (fit integer, label text, say float8) LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _request_fit(member, this.variable, this.zoning), label,
           coalesce(share, 1) / sum(coalesce(share, 1)) OVER ()
    FROM unnest(_members(this.settings), _labels(_members(this.settings)),
                _texts(this.settings -> 'shares')::float8[]) listed (member, label, share)
$$;

CREATE OR REPLACE FUNCTION arealinterp._blend_fit(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO _fit_statistics SELECT this.id, label, 'share', say FROM _blended(this);
END $$;

-- Averages the weights of the members.
--
-- Rates are weighted by mass across zones, where the members' units differ. So a zone's mass is the
-- members' average of its share of their whole mass, and the averaged weights divide that.
CREATE OR REPLACE FUNCTION arealinterp._blend_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch('_member_shares',
        'place bigint, label text, say float8, piece integer, zone integer, mass float8,
         share float8, by_area boolean, counted boolean');
    INSERT INTO _member_shares
    SELECT ordinality, label, say, piece, zone, s.mass, share, by_area, counted
    FROM _blended(this) WITH ORDINALITY, _shares(fit, this.zoning) s JOIN _pieces USING (piece)
    WHERE say > 0;
    ANALYZE _member_shares (place, piece, zone);
    PERFORM _note('notice', 'area_fallback',
        format('Where a member of blend (%s) found no mass in a source zone, it went by area.',
               _listed(ARRAY(SELECT label FROM _member_shares WHERE by_area
                             GROUP BY place, label ORDER BY place))),
        _ids_of_zones(ARRAY(SELECT zone FROM _member_shares WHERE by_area)))
    WHERE this.zoning <= 0;
    RETURN QUERY
    WITH members AS (
        SELECT zone, say * sum(abs(mass))
                         / nullif(sum(sum(abs(mass))) OVER (PARTITION BY place), 0) AS mass
        FROM _member_shares WHERE counted GROUP BY place, say, zone
    ), zones AS (
        SELECT zone, sum(mass) AS zone_mass FROM members GROUP BY zone)
    SELECT piece, NULL::text, NULL::text, zone_mass * sum(say * share), NULL::geometry
    FROM _member_shares JOIN zones USING (zone) GROUP BY piece, zone_mass;
    PERFORM _drop('_member_shares');
END $$;
