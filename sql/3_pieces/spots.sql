-- Placing points and lines. Both become _spots: points that each carry a share of their feature.

-- Makes _bodies from a query of (piece, source, counted, is_cover, geom). A hairline that trails
-- along another piece's border must not take a share of what lies on it.
CREATE OR REPLACE FUNCTION arealinterp._trace_pieces(query text, bytes bigint, tolerance float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    pieces regclass := _share('pieces',
        format('SELECT * FROM (%s) given (piece, source, counted, is_cover, geom)', query), bytes);
BEGIN
    PERFORM _create_in_parallel('_bodies', format(
        'SELECT piece, source, counted, is_cover, _shaved(geom, %s) AS geom FROM %s',
        tolerance, pieces));
    PERFORM _drop(pieces::text);
    ANALYZE _bodies (piece, source, counted);
END $$;

-- Cuts lines wherever they meet the border of a geom in the query `outlines`. Each stretch then
-- lies inside one piece or along one border, so its midpoint can stand for it in _spots.
CREATE OR REPLACE FUNCTION arealinterp._cut_lines(
    features text, outlines text, plane arealinterp._plane, tolerance float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    bytes bigint;
    segments regclass;
    edges regclass;
BEGIN
    PERFORM _scratch('_segments', 'segment bigint, feature integer, x float8, y float8, dx float8,
                                   dy float8, span float8, share float8, geom geometry');
    EXECUTE format($sql$
        INSERT INTO _segments
        SELECT row_number() OVER (ORDER BY feature, place), feature, x0, y0, dx, dy,
               sqrt(dx ^ 2 + dy ^ 2), ground / sum(ground) OVER (PARTITION BY feature),
               ST_MakeLine(ST_MakePoint(x0, y0), ST_MakePoint(x1, y1))
        FROM %s, _edges(geom) WITH ORDINALITY edges (x0, y0, x1, y1, place),
        LATERAL (SELECT x1 - x0, y1 - y0) d (dx, dy),
        _ground_step((x0 + x1) / 2, (y0 + y1) / 2, dx, dy, ($1).pole, ($1).parallel)
        WHERE ST_Dimension(geom) = 1 AND (dx <> 0 OR dy <> 0)
        $sql$, features)
    USING plane;
    bytes := pg_relation_size('_segments');
    segments := _share_indexed('segments', 'SELECT * FROM _segments', bytes);
    edges := _share('edges', format('SELECT e.* FROM (%s) o, _edges(geom) e', outlines), bytes);
    PERFORM _create_in_parallel('_cuts', format($sql$
        SELECT segment, along
        FROM (SELECT segment, span, dx * (y0 - y) - dy * (x0 - x) AS side0,
                     dx * (y1 - y) - dy * (x1 - x) AS side1,
                     (dx * (x0 - x) + dy * (y0 - y)) / span ^ 2 AS along0,
                     (dx * (x1 - x) + dy * (y1 - y)) / span ^ 2 AS along1
              FROM %s JOIN %s
                  ON geom && ST_Expand(ST_MakeLine(ST_MakePoint(x0, y0), ST_MakePoint(x1, y1)), %s)
              OFFSET 0) near,
        -- Where the border starts on the segment, or else where it crosses it.
        LATERAL (SELECT CASE WHEN abs(side0) <= %3$s * span THEN along0
                             WHEN sign(side0) <> sign(side1)
                                 THEN along0 + (along1 - along0) * side0 / (side0 - side1) END
        ) cut (along)
        WHERE along > 0 AND along < 1
        $sql$, edges, segments, tolerance));

    INSERT INTO _spots (feature, share, geom)
    WITH cuts AS (
        SELECT segment, along FROM _cuts UNION SELECT segment, 1 FROM _segments
    ), stretches AS (
        SELECT segment,
               lag(along, 1, 0::float8) OVER (PARTITION BY segment ORDER BY along) AS start,
               along AS stop
        FROM cuts
    ), runs AS (
        SELECT feature, share * (stop - start) AS share, length, is_short,
               x + dx * (start + stop) / 2 AS x, y + dy * (start + stop) / 2 AS y,
               count(*) FILTER (WHERE NOT is_short)
                   OVER (PARTITION BY feature ORDER BY segment, stop) AS run
        FROM stretches JOIN _segments USING (segment),
        LATERAL (SELECT (stop - start) * span, (stop - start) * span <= 2 * tolerance
        ) sized (length, is_short)
    ), judged AS (
        SELECT *, sum(share) OVER whole AS run_share,
               coalesce(sum(length) FILTER (WHERE is_short) OVER whole, 0) > 8 * tolerance
                   OR max(run) OVER (PARTITION BY feature) = 0 AS is_fine
        FROM runs WINDOW whole AS (PARTITION BY feature, run))
    -- A short stretch may only graze a piece, and so goes with the long one before it. Many in a
    -- row are a finely drawn line or border, and a tiny line has no others.
    SELECT feature, CASE WHEN is_fine THEN share ELSE run_share END, ST_MakePoint(x, y)
    FROM judged WHERE is_fine OR NOT is_short;
    PERFORM _drop('_segments', '_cuts', segments::text, edges::text);
END $$;

-- Makes _hits (spot, piece, on_border). A spot near a border may have two rows for one piece.
CREATE OR REPLACE FUNCTION arealinterp._find_hits(tolerance float8) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    bytes bigint := pg_relation_size('_spots');
    spots regclass := _share_indexed('spots', 'SELECT spot, geom FROM _spots', bytes);
    pieces regclass := _share('pieces', 'SELECT piece, geom FROM _bodies', bytes);
BEGIN
    PERFORM _create_in_parallel('_hits', format($sql$
        SELECT spot, piece, false AS on_border
        FROM %s p, unnest(ARRAY[p.geom]) outline JOIN %s s ON ST_Intersects(outline, s.geom)
        UNION ALL
        SELECT spot, piece, true FROM %1$s p, ST_Subdivide(ST_Boundary(p.geom), 32) border
        JOIN %2$s s ON ST_DWithin(border, s.geom, %3$s)
        $sql$, pieces, spots, tolerance));
    PERFORM _drop(spots::text, pieces::text);
    ANALYZE _hits, _spots (spot);
END $$;

-- How much of a full turn about a spot on its border a polygon takes: a half on a straight border.
-- The directions that are tried come in opposite pairs, and line up with no real border.
CREATE OR REPLACE FUNCTION arealinterp._turn_within(body geometry, spot geometry, tolerance float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT avg(ST_Intersects(body, ST_Translate(
        foot, 10 * tolerance * cosd(angle), 10 * tolerance * sind(angle)))::integer)::float8
    FROM ST_ClosestPoint(ST_Boundary(body), spot) foot, generate_series(7.3, 360, 15) angle
$$;

-- A spot on a border is split evenly between the sources that meet there, and within each source
-- between the pieces that do. Uncovered ground takes its share, so that a target gets the same
-- whether or not its neighbour is asked for. Pieces that overlap are not sides of one border, and
-- go by the angle that each has at the spot. Nor are zones of different geographies.
CREATE OR REPLACE FUNCTION arealinterp._place_spots(zones text, tolerance float8) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _find_hits(tolerance);
    PERFORM _index_shapes(_scratch_as('_border_spots', 'SELECT spot, geom FROM _spots
        WHERE spot IN (SELECT spot FROM _hits WHERE on_border)')::text);
    PERFORM _scratch_as('_sides', format($sql$
        SELECT DISTINCT spot, source
        FROM (SELECT source, ST_Subdivide(ST_Boundary(_shaved(geom, %1$s)), 32) FROM (%2$s) z
              WHERE EXISTS (SELECT FROM _border_spots s WHERE s.geom && ST_Expand(z.geom, %1$s))
        ) zones (source, border) JOIN _border_spots ON ST_DWithin(border, geom, %1$s)
        $sql$, tolerance, zones));
    INSERT INTO _placed (feature, piece, share)
    WITH hits AS (
        SELECT spot, piece, bool_or(on_border) AS on_border
        FROM _hits GROUP BY spot, piece ORDER BY spot, piece
    ), turns AS MATERIALIZED (
        SELECT spot, piece, greatest(_turn_within(b.geom, s.geom, tolerance), 1e-9) AS turn
        FROM hits JOIN _bodies b USING (piece) JOIN _spots s USING (spot)
        WHERE on_border AND source IN (SELECT source FROM _bodies WHERE NOT counted)
    ), angles AS (
        -- Angles are rough, but the targets cover no more between them than they have.
        SELECT spot, piece, source, counted,
               least(coalesce(turn, 1), CASE WHEN is_cover THEN
                   sum(coalesce(turn, 1)) FILTER (WHERE NOT counted) OVER meeting END) AS turn
        FROM hits JOIN _bodies USING (piece) LEFT JOIN turns USING (spot, piece)
        WINDOW meeting AS (PARTITION BY spot, source)
    ), within_sources AS (
        SELECT spot, piece, source,
               least(1, turn / sum(turn) FILTER (WHERE counted) OVER meeting) AS of_source
        FROM angles WINDOW meeting AS (PARTITION BY spot, source)
    ), meetings AS (
        SELECT DISTINCT ON (spot, source)
               spot, source, count(*) OVER (PARTITION BY spot, geography) AS sides
        FROM _sides LEFT JOIN _geographies USING (source) ORDER BY spot, source, geography)
    SELECT feature, piece, sum(share * of_source / coalesce(sides, 1))
    FROM within_sources LEFT JOIN meetings USING (spot, source) JOIN _spots USING (spot)
    GROUP BY feature, piece;
END $$;

-- Adds to _placed the points and lines of `features`, which is SQL for FROM with a feature, an id
-- and a geom. It leaves _spots and _hits for the caller to look at.
--
-- `zones` is a query of (source, geom), and `outlines` of whatever else has cut them into pieces. A
-- line that wavers about a border is judged by where it is cut, so that must not depend on the
-- pieces of the zone beyond, which another part may have.
CREATE OR REPLACE FUNCTION arealinterp._place_points_and_lines(
    features text, zones text, outlines text, tolerance float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    has_lines boolean;
    ids text[];
BEGIN
    PERFORM _scratch('_spots', 'spot bigint GENERATED ALWAYS AS IDENTITY, feature integer,
                                share float8, geom geometry');
    EXECUTE format(
        'INSERT INTO _spots (feature, share, geom)
         SELECT feature, 1.0 / ST_NPoints(geom), (ST_Dump(geom)).geom FROM %1$s
         WHERE ST_Dimension(geom) = 0;
         SELECT EXISTS (SELECT FROM %1$s WHERE ST_Dimension(geom) = 1)', features)
    INTO has_lines;
    PERFORM _cut_lines(features, concat(zones, ' UNION ALL ' || outlines),
                       (SELECT plane FROM _survey), tolerance)
    WHERE has_lines;
    PERFORM _place_spots(zones, tolerance);
    IF _is_wide(tolerance) THEN
        EXECUTE format(
            'SELECT ARRAY(SELECT id FROM %s WHERE feature IN (
                 SELECT feature FROM _spots JOIN _hits USING (spot) WHERE on_border))', features)
        INTO ids;
        PERFORM _note_wide_border(
            'Points or lines that near a border were shared by its sides.', tolerance, ids);
    END IF;
END $$;
