-- Pairs of sources that share a point (queen contiguity), each pair once.
CREATE OR REPLACE FUNCTION arealinterp._neighbours() RETURNS TABLE (one integer, other integer)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tolerance float8 := (SELECT (plane).tolerance FROM _survey);
BEGIN
    PERFORM _index_sources();
    RETURN QUERY
    SELECT a.source, b.source
    FROM _sources a,
    LATERAL (SELECT n.source FROM _sources n
             WHERE n.source > a.source AND n.geom && ST_Expand(a.geom, tolerance)
               AND (ST_Intersects(a.geom, n.geom) OR ST_DWithin(a.geom, n.geom, tolerance))
             OFFSET 0) b;
END $$;
