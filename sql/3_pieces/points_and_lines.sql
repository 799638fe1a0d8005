-- Points and lines as the source. They get pieces as polygons do, whose `area` is their number of
-- points or their metres, so that the rest of a run is the same.

CREATE OR REPLACE FUNCTION arealinterp._split_among_targets(dimension integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    survey record := (SELECT s FROM _survey s);
    tolerance constant float8 := _tolerance(survey.source_layer, survey.plane);
BEGIN
    PERFORM _lay_out_targets();
    PERFORM _read_shapes(survey.source_layer, format(
        'SELECT source, id, NULL, 1, shape FROM (%s) zones
         WHERE shape IS NULL OR ST_IsEmpty(shape::geometry) OR %s',
        survey.zones, _near_sql(survey.source_layer, 'shape')), '_sources', 'source',
        ARRAY[dimension]);
    ANALYZE _sources (source);
    PERFORM _progress('overlaying the zones', 0.1);
    PERFORM _new_piece_table('_placed');
    PERFORM _trace_pieces('SELECT target, target, true, false, geom FROM _targets',
                          pg_total_relation_size('_targets'), tolerance);
    PERFORM _place_points_and_lines('(SELECT source AS feature, * FROM _sources) rows',
        'SELECT target AS source, geom FROM _targets', NULL, tolerance);
    INSERT INTO _placed (feature, share)
    SELECT feature, sum(share ORDER BY spot) FROM _spots s
    WHERE NOT EXISTS (SELECT FROM _hits WHERE spot = s.spot) GROUP BY feature;
    PERFORM _note('notice', 'shared_on_border',
        'Points, or stretches of lines, that lie on a border between targets were split evenly '
        'between them.',
        ARRAY(SELECT id FROM _sources WHERE source IN (
                  SELECT feature FROM _spots JOIN _hits USING (spot) WHERE on_border
                  GROUP BY feature, spot HAVING min(piece) < max(piece))));

    PERFORM _new_piece_table('_pieces');
    INSERT INTO _pieces (piece, source, target, covered, counted, area)
    WITH sums AS (
        SELECT feature, coalesce(sum(share) FILTER (WHERE piece IS NULL), 0) AS rest,
               sum(share ORDER BY piece) > 1 + 1e-9 AS is_crowded
        FROM _placed GROUP BY feature
    ), features AS MATERIALIZED (
        -- `weight` is the share of a line that was near enough to be read.
        SELECT feature, rest + 1 / weight - 1 AS uncovered, 1 - rest AS covered, is_crowded,
               CASE dimension WHEN 0 THEN ST_NPoints(geom)
                    ELSE _ground_length(geom, survey.plane) END AS size
        FROM sums JOIN _sources ON source = feature)
    SELECT survey.first_piece + row_number() OVER (ORDER BY source, target, covered), *
    FROM (SELECT feature, piece, true, NOT is_crowded, share * size
          FROM _placed JOIN features USING (feature) WHERE piece IS NOT NULL
          UNION ALL
          SELECT feature, NULL, false, true, uncovered * size FROM features WHERE uncovered > 1e-12
          UNION ALL
          SELECT feature, NULL, true, true, covered * size FROM features WHERE is_crowded
    ) found (source, target, covered, counted, area);
    ANALYZE _pieces (piece, source, target, counted);
    IF NOT EXISTS (SELECT FROM _pieces WHERE target IS NOT NULL) THEN
        PERFORM _doubt(survey.target_layer, 'apart');
    END IF;
END $$;
