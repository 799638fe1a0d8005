-- Slivers: overlaps that are real, but so small that the two borders were probably meant as one.

-- Where targets overlap each other, a sliver's ground may lie in another target too. So the piece
-- for what they cover between them gives up the ground that only slivers have, as a sliver itself.
CREATE OR REPLACE FUNCTION arealinterp._divide_covers_at_slivers(shapes boolean) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    WITH zones AS MATERIALIZED (
        SELECT DISTINCT source FROM _pieces WHERE ignored AND NOT counted
    ), covers AS MATERIALIZED (
        SELECT piece, source, p.area, p.geom, kept,
               least(coalesce(ST_Area(kept), 0), p.area) AS kept_area
        FROM _pieces p JOIN zones USING (source)
        LEFT JOIN (SELECT source, ST_Union(_intersection(s.geom, t.geom) ORDER BY target) AS kept
                   FROM _pieces JOIN zones USING (source) JOIN _sources s USING (source)
                   JOIN _targets t USING (target) WHERE NOT ignored GROUP BY source
        ) others USING (source)
        WHERE target IS NULL AND covered
    ), shrunk AS (
        UPDATE _pieces p
        SET ignored = kept IS NULL, area = CASE WHEN kept IS NULL THEN p.area ELSE kept_area END,
            geom = CASE WHEN shapes THEN coalesce(kept, p.geom) END
        FROM covers c WHERE c.piece = p.piece)
    INSERT INTO _pieces
    SELECT (SELECT max(piece) FROM _pieces) + row_number() OVER (ORDER BY source), source, NULL,
           true, true, area - kept_area, ST_CollectionExtract(ST_Difference(geom, kept), 3), true
    FROM covers WHERE kept IS NOT NULL AND area - kept_area > 1e-12 * area;
END $$;

-- Marks as ignored the overlaps that are under `share` of both their zone and their target.
CREATE OR REPLACE FUNCTION arealinterp._find_slivers(share float8, shapes boolean) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    WITH judged AS (
        SELECT piece, source, coalesce(area < share * least(zone_area, target_area), false)
                   AND target IS NOT NULL AS is_sliver
        FROM _pieces
        JOIN (SELECT source, ST_Area(geom) AS zone_area FROM _sources OFFSET 0) s USING (source)
        LEFT JOIN (SELECT target, ST_Area(geom) / weight AS target_area FROM _targets OFFSET 0) t
            USING (target)
        WHERE target IS NOT NULL OR NOT covered
    ), slivers AS (
        -- A zone that is all slivers has no other piece to take their weight.
        SELECT unnest(array_agg(piece) FILTER (WHERE is_sliver)) AS piece FROM judged
        GROUP BY source HAVING NOT bool_and(is_sliver))
    UPDATE _pieces SET ignored = true WHERE piece IN (TABLE slivers);
    PERFORM _note('notice', 'overlaps_ignored',
        format('Overlaps under %s of both their source zone and their target were ignored, and the '
               'zone''s other pieces took their weight.', share),
        ARRAY(SELECT id FROM _sources WHERE source IN (SELECT source FROM _pieces WHERE ignored)));
    PERFORM _divide_covers_at_slivers(shapes);
END $$;

-- Under the denominator 'covered', a sliver can take a whole zone.
CREATE OR REPLACE FUNCTION arealinterp._note_barely_covered() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _note('warning', 'covered_by_sliver',
        'Targets took the whole of source zones of which they cover under a thousandth. If these '
        'are neighbours, set min_overlap or use the denominator ''whole''.',
        ARRAY(SELECT id FROM _sources
              JOIN (SELECT source, sum(area) AS covered FROM _pieces
                    WHERE target IS NOT NULL AND NOT ignored GROUP BY source) sums USING (source)
              WHERE covered < ST_Area(geom) / 1000));
END $$;
