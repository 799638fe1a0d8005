-- Placing features: _placed (feature, piece, share, geom) says what share of each of _features lies
-- in each piece. Polygons are shared by area, lines by length, and multipoints by number.

CREATE OR REPLACE FUNCTION arealinterp._place_polygons(shapes boolean, tolerance float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    -- A detailed polygon is cut into shards, which take the ids below 0.
    PERFORM _scratch('_shards', 'shard integer GENERATED ALWAYS AS IDENTITY, feature integer,
                                 geom geometry');
    INSERT INTO _shards (feature, geom)
    SELECT feature, ST_Subdivide(geom, 256) FROM _features
    WHERE ST_Dimension(geom) = 2 AND ST_NPoints(geom) > 256;
    PERFORM _overlay('SELECT piece, geom FROM _pieces', $sql$
        SELECT feature, geom FROM _features WHERE ST_Dimension(geom) = 2 AND ST_NPoints(geom) <= 256
        UNION ALL
        SELECT -shard, geom FROM _shards
        $sql$, shapes, tolerance);
    INSERT INTO _placed
    SELECT f.feature, left_id, o.area / ST_Area(f.geom), o.geom
    FROM _overlaps o LEFT JOIN _shards s ON shard = -right_id
    JOIN _features f ON f.feature = coalesce(s.feature, right_id)
    ORDER BY f.feature, left_id, o.area;
    PERFORM _drop('_overlaps', '_shards');
END $$;

CREATE OR REPLACE FUNCTION arealinterp._place_features(
    layer arealinterp._layer, shapes boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ground _plane := (SELECT plane FROM _job);
    tolerance float8 := _tolerance(layer, ground);
BEGIN
    PERFORM _progress('measuring the guide layer', 0.5);
    PERFORM _scratch('_placed', 'feature integer, piece integer, share float8, geom geometry');
    ANALYZE _features (feature);
    IF EXISTS (SELECT FROM _features WHERE ST_Dimension(geom) = 2) THEN
        PERFORM _place_polygons(shapes, tolerance);
    END IF;
    IF EXISTS (SELECT FROM _features WHERE ST_Dimension(geom) < 2) THEN
        PERFORM _trace_pieces(tolerance);
        PERFORM _scratch('_spots', 'spot bigint GENERATED ALWAYS AS IDENTITY, feature integer,
                                    share float8, geom geometry');
        INSERT INTO _spots (feature, share, geom)
        SELECT feature, 1.0 / ST_NPoints(geom), (ST_Dump(geom)).geom
        FROM _features WHERE ST_Dimension(geom) = 0;
        IF EXISTS (SELECT FROM _features WHERE ST_Dimension(geom) = 1) THEN
            PERFORM _cut_lines(ground, tolerance);
        END IF;
        PERFORM _place_spots(tolerance);
        PERFORM _drop('_bodies', '_borders', '_spots');
    END IF;
    IF NOT EXISTS (SELECT FROM _placed) THEN
        PERFORM _check_guide_meets(layer);
    END IF;
    ANALYZE _placed (feature, piece);
END $$;

-- The mass of each piece, where every feature carries its weight. Uses up _features.
CREATE OR REPLACE FUNCTION arealinterp._mass_of_features(layer arealinterp._layer)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _place_features(layer);
    RETURN QUERY
    SELECT piece, NULL::text, NULL::text, sum(weight * share), NULL::geometry
    FROM _placed JOIN _features USING (feature) GROUP BY piece;
    PERFORM _drop('_features', '_placed');
END $$;
