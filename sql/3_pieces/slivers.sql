-- Slivers: overlaps that are real, but so small that the two borders were probably meant as one.

-- Where targets overlap each other, a sliver's ground may lie in another target too. So the piece
-- for what they cover between them gives up the ground that only slivers have, as a sliver itself.
CREATE OR REPLACE FUNCTION arealinterp._part_covers_from_slivers(shapes boolean) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    WITH covers AS MATERIALIZED (
        SELECT piece, source, p.area, p.geom, kept,
               least(coalesce(ST_Area(kept), 0), p.area) AS kept_area
        FROM _pieces p
        LEFT JOIN (SELECT source, ST_Union(_intersection(s.geom, t.geom) ORDER BY target) AS kept
                   FROM _pieces JOIN _sources s USING (source) JOIN _targets t USING (target)
                   WHERE piece NOT IN (TABLE _slivers)
                     AND source IN (SELECT source FROM _pieces JOIN _slivers USING (piece)
                                    WHERE NOT counted)
                   GROUP BY source) others USING (source)
        WHERE target IS NULL AND covered
          AND source IN (SELECT source FROM _pieces JOIN _slivers USING (piece))
    ), shrunk AS (
        UPDATE _pieces p SET area = kept_area, geom = CASE WHEN shapes THEN kept END
        FROM covers c WHERE c.piece = p.piece AND kept IS NOT NULL
    ), parted AS (
        INSERT INTO _pieces
        SELECT (SELECT max(piece) FROM _pieces) + row_number() OVER (ORDER BY source), source, NULL,
               true, true, area - kept_area, ST_CollectionExtract(ST_Difference(geom, kept), 3)
        FROM covers WHERE kept IS NOT NULL AND area - kept_area > 1e-12 * area
        RETURNING piece)
    INSERT INTO _slivers SELECT piece FROM covers WHERE kept IS NULL UNION ALL TABLE parted;
END $$;

-- Makes _slivers: the overlaps that are under `share` of both their zone and their target.
CREATE OR REPLACE FUNCTION arealinterp._find_slivers(share float8, shapes boolean) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_piece_table('_slivers');
    INSERT INTO _slivers
    SELECT piece FROM _pieces
    JOIN (SELECT source, ST_Area(geom) AS zone_area FROM _sources OFFSET 0) s USING (source)
    JOIN (SELECT target, ST_Area(geom) / weight AS target_area FROM _targets OFFSET 0) t
        USING (target)
    WHERE area < share * least(zone_area, target_area);
    -- A zone that is all slivers has no other piece to take their weight.
    DELETE FROM _slivers WHERE piece IN (
        SELECT unnest(array_agg(p.piece)) FROM _pieces p LEFT JOIN _slivers s USING (piece)
        WHERE target IS NOT NULL OR NOT covered GROUP BY source HAVING count(s.piece) = count(*));
    ANALYZE _slivers;
    PERFORM _note('notice', 'overlaps_ignored',
        format('Overlaps under %s of both their source zone and their target were ignored, and the '
               'zone''s other pieces took their weight.', share),
        ARRAY(SELECT id FROM _sources
              WHERE source IN (SELECT source FROM _pieces JOIN _slivers USING (piece))
              ORDER BY source));
    PERFORM _part_covers_from_slivers(shapes);
END $$;

-- A query of the pieces that get weights.
CREATE OR REPLACE FUNCTION arealinterp._weighed_pieces_sql() RETURNS text
LANGUAGE sql RETURN CASE WHEN _exists('_slivers')
    THEN '(SELECT * FROM _pieces p WHERE NOT EXISTS (SELECT FROM _slivers WHERE piece = p.piece))'
    ELSE '_pieces' END;

-- Under the denominator 'covered', a sliver can take a whole zone.
CREATE OR REPLACE FUNCTION arealinterp._note_barely_covered() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ids text[];
BEGIN
    EXECUTE format($sql$
        SELECT ARRAY(
            SELECT id FROM _sources
            JOIN (SELECT source, sum(area) AS covered FROM %s p WHERE target IS NOT NULL
                  GROUP BY source) sums USING (source)
            WHERE covered < ST_Area(geom) / 1000 ORDER BY source)
        $sql$, _weighed_pieces_sql())
    INTO ids;
    PERFORM _note('warning', 'covered_by_sliver',
        'Targets took the whole of source zones of which they cover under a thousandth. If these '
        'are neighbours, set min_overlap or use the denominator ''whole''.', ids);
END $$;
