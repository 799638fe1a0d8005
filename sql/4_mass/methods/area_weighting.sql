-- Area weighting (Zhang & Qiu 2011, eq. 1-2).

CREATE OR REPLACE FUNCTION arealinterp.area_weighting() RETURNS jsonb
LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT jsonb_build_object('name', 'area_weighting')
$$;

COMMENT ON FUNCTION arealinterp.area_weighting IS
'Method: people are spread evenly over each source zone. Mass is area, in square metres.';

CREATE OR REPLACE FUNCTION arealinterp._area_weighting_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE RETURN '{areas, polygons}'::text[];

CREATE OR REPLACE FUNCTION arealinterp._area_weighting_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN QUERY
    SELECT piece, NULL::text, NULL::text, area, geom FROM _pieces;
END $$;
