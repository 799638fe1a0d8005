-- What the targets leave of each source zone, and whether they cover any of it twice.

-- Under the denominator 'covered' any overlap takes a whole zone, so a zone must not seem to have
-- one merely since a shared border was drawn straight in another projection. `grazed` are the zones
-- that had a hairline.
CREATE OR REPLACE FUNCTION arealinterp._drop_touching_zones(grazed integer[], tolerance float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    touching integer[];
BEGIN
    WITH barely_covered AS MATERIALIZED (
        SELECT source, s.geom, covered
        FROM (SELECT left_id, sum(area) FROM _overlaps GROUP BY left_id) sums (source, covered)
        JOIN _sources s USING (source) WHERE covered < ST_Area(s.geom) / 100
    ), explained AS (
        SELECT source
        FROM barely_covered z JOIN _overlaps ON left_id = source
        JOIN _targets t ON target = right_id,
        _intersection(z.geom, t.geom) overlap,
        LATERAL (SELECT ST_Union(bends) FROM unnest(ARRAY[z.geom, t.geom]) shape,
                                             _bends(shape, overlap) bends) b (bends),
        ST_Difference(overlap, bends) unexplained
        WHERE (SELECT (plane).srid <> 0 FROM _survey)
        GROUP BY source HAVING bool_and(
            coalesce(ST_IsEmpty(unexplained) OR _is_hairline(unexplained, 2 * tolerance), false))
    ), dropped AS (
        DELETE FROM _overlaps WHERE left_id IN (SELECT source FROM explained) RETURNING left_id)
    SELECT ARRAY(SELECT left_id FROM dropped) INTO touching;
    PERFORM _note('notice', 'sources_touch',
        'Source zones that overlap the targets by no more than projecting can explain were taken '
        'only to touch them, and are unallocated.',
        ARRAY(SELECT id FROM _sources
              WHERE source IN (SELECT unnest(touching || grazed)
                               EXCEPT SELECT left_id FROM _overlaps)
              ORDER BY source));
END $$;

-- Whether any two of `covers` overlap within a zone.
CREATE OR REPLACE FUNCTION arealinterp._overlap_within(
    zone geometry, covers geometry[], tolerance float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    WITH cuts AS MATERIALIZED (
        SELECT place, _intersection(zone, cover) AS cut
        FROM unnest(covers) WITH ORDINALITY listed (cover, place))
    SELECT EXISTS (
        SELECT FROM cuts a JOIN cuts b ON a.place < b.place AND a.cut && b.cut,
                    _intersection(a.cut, b.cut) overlap
        WHERE _is_overlap(overlap, least(ST_Area(a.cut), ST_Area(b.cut)), tolerance))
$$;

-- Makes _remainders for the sources that _overlaps do not tile. `tangled` are the targets that
-- _tangles found. A zone is `crowded` if targets overlap within it, and `cover` is their union.
--
-- Uniting polygons is dear, and sums of areas do instead wherever they leave no doubt:
--   * Where one target covers the zone, nothing is left, and any other target crowds it.
--   * A zone that meets no tangled target is covered at most once, unless it is covered at least
--     twice throughout. What is left is then the difference of the areas.
-- There is doubt where hairlines could make up a difference.
CREATE OR REPLACE FUNCTION arealinterp._find_remainders(
    tangled integer[], shapes boolean, tolerance float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    work regclass;
BEGIN
    PERFORM _new_piece_table('_remainders');
    INSERT INTO _remainders
    WITH claims AS (
        SELECT left_id AS source, count(*) AS pairs, sum(area) AS claimed, max(area) AS largest,
               bool_or(t.target IS NOT NULL) AND count(*) > 1 AS is_tangled
        FROM _overlaps LEFT JOIN unnest(tangled) t (target) ON t.target = right_id GROUP BY left_id
    ), zones AS (
        SELECT source, area, tolerance * girth AS hair, geom,
               1e-13 * area + 8 * blur * girth AS noise
        FROM (SELECT source, ST_Area(geom) AS area, ST_Perimeter(geom) AS girth,
                     _rounding_width(geom) AS blur, CASE WHEN shapes THEN geom END AS geom
              FROM _sources OFFSET 0) measured
    ), judged AS MATERIALIZED (
        SELECT *, CASE
            WHEN pairs IS NULL THEN 'apart'
            WHEN largest >= area - noise AND claimed - largest > 2 * hair * pairs THEN 'crowded'
            WHEN is_tangled THEN 'doubtful'
            WHEN abs(area - claimed) <= noise THEN 'tiled'
            WHEN area - claimed > 2 * hair * pairs AND NOT shapes THEN 'partly'
            ELSE 'doubtful' END AS verdict
        FROM zones LEFT JOIN claims USING (source))
    SELECT source, area, CASE verdict WHEN 'crowded' THEN 0 ELSE area - coalesce(claimed, 0) END,
           verdict = 'crowded', geom, geom, claimed, 2 * hair * pairs, verdict <> 'doubtful'
    FROM judged WHERE verdict <> 'tiled';
    IF NOT EXISTS (SELECT FROM _remainders WHERE NOT is_settled) THEN
        RETURN;
    END IF;

    work := _share('covers', $sql$
        SELECT source, r.area, claimed, hair, s.geom, covers
        FROM _remainders r JOIN _sources s USING (source)
        JOIN (SELECT source, array_agg(_trimmed(t.geom, frame) ORDER BY target) AS covers
              FROM (SELECT source, ST_Envelope(geom) FROM _remainders JOIN _sources USING (source)
                    WHERE NOT is_settled OFFSET 0) frames (source, frame)
              JOIN _overlaps ON left_id = source JOIN _targets t ON target = right_id
              GROUP BY source) collected USING (source)
        $sql$, 4096 * (SELECT count(*) FROM _remainders JOIN _overlaps ON left_id = source
                       WHERE NOT is_settled));
    PERFORM _create_in_parallel('_united', format($sql$
        SELECT source, area, CASE WHEN is_left THEN rest_area ELSE 0 END AS rest_area, crowded,
               CASE WHEN %2$L AND is_left THEN rest END AS rest,
               CASE WHEN %2$L AND crowded THEN _intersection(geom, united) END AS cover
        FROM %1$s, ST_Union(covers) united,
             ST_CollectionExtract(ST_Difference(geom, united), 3) rest, ST_Area(rest) rest_area,
             _is_overlap(rest, area, %3$s) is_left,
             coalesce(CASE WHEN claimed + rest_area - area > hair THEN true
                           WHEN claimed + rest_area - area > _rounding_area(geom)
                               THEN _overlap_within(geom, covers, %3$s) END, false) crowded
        $sql$, work, shapes, tolerance));
    DELETE FROM _remainders WHERE NOT is_settled;
    INSERT INTO _remainders SELECT * FROM _united;
    PERFORM _drop('_united', work::text);
END $$;
