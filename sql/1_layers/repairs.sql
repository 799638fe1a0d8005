-- Making a geometry valid.

-- Parts are repaired one by one and then united, so ground that two of them share counts once.
CREATE OR REPLACE FUNCTION arealinterp._repaired(shape geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN ST_Dimension(shape) = 2
        THEN (SELECT ST_Union(ST_CollectionExtract(ST_MakeValid(geom), 3)) FROM ST_Dump(shape))
        ELSE ST_CollectionExtract(ST_MakeValid(shape), ST_Dimension(shape) + 1) END
$$;

CREATE OR REPLACE FUNCTION arealinterp._valid(shape geometry) RETURNS geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN CASE WHEN ST_IsValid(shape, 0) THEN shape ELSE _repaired(shape) END;
END $$;

-- Whether a shape is curved, a collection, or has Z or M.
CREATE OR REPLACE FUNCTION arealinterp._is_unusual(shape geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN GeometryType(shape) NOT IN ('POLYGON', 'MULTIPOLYGON', 'LINESTRING', 'MULTILINESTRING',
                                   'POINT', 'MULTIPOINT') OR ST_Zmflag(shape) <> 0;
