-- Placing _features in the pieces. Polygons are shared by area, lines by length, and multipoints by
-- number.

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
    PERFORM _drop('_shards');
END $$;

CREATE OR REPLACE FUNCTION arealinterp._place_features(
    layer arealinterp._layer, shapes boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tolerance float8 := (SELECT _tolerance(layer, plane) FROM _survey);
    has_targets constant boolean := (SELECT (target_layer).relation IS NOT NULL FROM _survey);
BEGIN
    PERFORM _progress('measuring the guide layer', 0.5);
    PERFORM _new_piece_table('_placed');
    ANALYZE _features (feature);
    IF EXISTS (SELECT FROM _features WHERE ST_Dimension(geom) = 2) THEN
        PERFORM _place_polygons(shapes, tolerance);
    END IF;
    IF EXISTS (SELECT FROM _features WHERE ST_Dimension(geom) < 2) THEN
        -- A piece's border may be a target's, which projecting has moved.
        tolerance := greatest(
            tolerance, (SELECT _tolerance(target_layer, plane) FROM _survey WHERE has_targets));
        PERFORM _trace_pieces(
            'SELECT piece, source, counted, covered AND target IS NULL, geom FROM _pieces',
            pg_total_relation_size('_pieces'), tolerance);
        PERFORM _place_points_and_lines('_features',
            'SELECT source, geom FROM _sources UNION ALL SELECT source, geom FROM _bystanders',
            'SELECT 0, geom FROM ' || CASE WHEN has_targets THEN '_targets' ELSE '_pieces' END,
            tolerance);
    END IF;
    IF NOT EXISTS (SELECT FROM _placed) THEN
        PERFORM _doubt(layer, 'unmet');
    END IF;
    ANALYZE _placed (feature, piece);
END $$;

-- The mass of each piece, where every feature carries its weight.
CREATE OR REPLACE FUNCTION arealinterp._mass_of_features(layer arealinterp._layer)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    DELETE FROM _features WHERE coalesce(weight, 0) = 0;
    PERFORM _place_features(layer);
    RETURN QUERY
    SELECT piece, NULL::text, NULL::text, sum(weight * share), NULL::geometry
    FROM _placed JOIN _features USING (feature) GROUP BY piece;
END $$;
