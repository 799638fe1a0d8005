-- Pieces are what methods measure. The `counted` pieces of a source zone tile it exactly:
--
--   target   covered  counted
--   id       true     true     its overlap with a target
--   NULL     false    true     what no target covers
--
-- Where targets overlap each other, their overlaps with the zone do not tile it, so instead:
--
--   id       true     false    its overlap with a target
--   NULL     true     true     what the targets cover between them

-- Cuts _sources by _targets. Pieces have a geometry only if the plan needs their shapes.
CREATE OR REPLACE FUNCTION arealinterp._cut_by_targets(plan arealinterp._plan)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT SET default_statistics_target = 10 AS $$
DECLARE
    zone_query constant text := 'SELECT source, geom FROM _sources';
    target_query constant text := 'SELECT target, geom FROM _targets';
    tolerance float8 := (SELECT _tolerance(target_layer, plane) FROM _survey);
    shapes constant boolean := plan.needs_shapes;
    size record;
    zones regclass;
    covers regclass;
    grazed integer[];
BEGIN
    PERFORM _progress('overlaying the zones', 0.1);
    size := _size_up(zone_query, target_query);
    IF NOT (size.in_kernel OR size.is_handful) THEN
        zones := _share_polygons('zones', zone_query, size.bytes);
        covers := _share_polygons('targets', target_query, size.bytes);
    END IF;
    grazed := _overlay(zone_query, target_query, shapes, tolerance, zones, covers);
    IF plan.denominator = 'covered' THEN
        PERFORM _drop_touching_zones(grazed, tolerance);
    END IF;
    IF NOT EXISTS (SELECT FROM _overlaps) THEN
        PERFORM _doubt(target_layer, 'apart') FROM _survey;
    END IF;
    PERFORM _progress('measuring what is left over', 0.35);
    PERFORM _note_overlapping_sources(zones);
    IF plan.coverage THEN
        PERFORM _measure_coverage(zones);
    END IF;
    PERFORM _find_remainders(
        ARRAY(SELECT one FROM _tangles(target_query, covers, tolerance)), shapes, tolerance);

    PERFORM _new_piece_table('_pieces');
    INSERT INTO _pieces
    SELECT (SELECT first_piece FROM _survey) + row_number() OVER (), *
    FROM ((SELECT left_id, right_id, true, crowded IS NULL, o.area, o.geom
           FROM _overlaps o LEFT JOIN _remainders r ON source = left_id AND crowded
           ORDER BY left_id, right_id)
          UNION ALL
          (SELECT source, NULL, false, true, rest_area, rest FROM _remainders WHERE rest_area > 0
           ORDER BY source)
          UNION ALL
          (SELECT source, NULL, true, true, area - rest_area, cover FROM _remainders WHERE crowded
           ORDER BY source)) found;
    ANALYZE _pieces (piece, source, target, counted);
    PERFORM _note_wide_hairlines(grazed, tolerance);
    PERFORM _drop(zones::text, covers::text);
    IF plan.min_overlap > 0 THEN
        PERFORM _find_slivers(plan.min_overlap, shapes);
    END IF;
    IF plan.denominator = 'covered' THEN
        PERFORM _note_barely_covered();
    END IF;
END $$;

-- For jobs with no targets: each zone is one piece, and its own target.
CREATE OR REPLACE FUNCTION arealinterp._keep_sources_whole() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _note_overlapping_sources(NULL);
    PERFORM _new_piece_table('_pieces');
    INSERT INTO _pieces
    SELECT source, source, source, true, true, ST_Area(geom), geom FROM _sources;
    ANALYZE _pieces (piece, source, target, counted);
END $$;
