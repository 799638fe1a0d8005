-- Points and lines as the source. They get pieces as polygons do, whose `area` is their number of
-- points or their metres, so that the rest of a run is the same.

CREATE OR REPLACE FUNCTION arealinterp._split_among_targets(dimension integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := (SELECT source_layer FROM _survey);
    ground _plane := (SELECT plane FROM _survey);
BEGIN
    PERFORM _lay_out_targets_as_zones();
    PERFORM _take_zones_as_pieces();
    PERFORM _read_shapes(layer, format(
        'SELECT source, id, NULL, 1, shape FROM _source_rows
         WHERE shape IS NULL OR ST_IsEmpty(shape::geometry) OR %s', _near_sql(layer, 'shape')),
        '_features', 'feature', ARRAY[dimension]);
    PERFORM _progress('overlaying the zones', 0.1);
    PERFORM _new_piece_table('_placed');
    ANALYZE _features (feature);
    PERFORM _place_points_and_lines(ground, _tolerance(layer, ground), are_sources => true);

    PERFORM _new_piece_table('_pieces');
    INSERT INTO _pieces (piece, source, target, covered, counted, area)
    WITH sums AS (
        SELECT feature, coalesce(sum(share) FILTER (WHERE piece IS NULL), 0) AS rest,
               sum(share ORDER BY piece) > 1 + 1e-9 AS is_crowded
        FROM _placed GROUP BY feature
    ), features AS MATERIALIZED (
        -- `weight` is the share of a line that was near enough to be read.
        SELECT feature, rest + 1 / weight - 1 AS uncovered, 1 - rest AS covered, is_crowded,
               CASE dimension WHEN 0 THEN ST_NPoints(geom) ELSE _ground_length(geom, ground) END
                   AS size
        FROM sums JOIN _features USING (feature))
    SELECT row_number() OVER (ORDER BY source, target, covered), *
    FROM (SELECT feature, piece, true, NOT is_crowded, share * size
          FROM _placed JOIN features USING (feature) WHERE piece IS NOT NULL
          UNION ALL
          SELECT feature, NULL, false, true, uncovered * size FROM features WHERE uncovered > 1e-12
          UNION ALL
          SELECT feature, NULL, true, true, covered * size FROM features WHERE is_crowded
    ) found (source, target, covered, counted, area);
    ANALYZE _pieces (piece, source, target, counted);
    PERFORM _scratch_as('_sources',
        'SELECT feature AS source, id FROM _features
         WHERE feature IN (SELECT source FROM _pieces)');
    IF NOT EXISTS (SELECT FROM _pieces WHERE target IS NOT NULL) THEN
        PERFORM _doubt(target_layer, 'apart') FROM _survey;
    END IF;
END $$;
