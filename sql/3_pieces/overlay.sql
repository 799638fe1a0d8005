-- The overlay of two sets of polygons. Every overlay in the toolkit goes through this one seam.
--
-- GEOS can cut any pair. Where only areas are wanted and the server has PL/Python, the kernel
-- overlap measures them instead, and is several times faster.

-- What decides how the polygons (id, geom) of some queries are overlaid. A small job is done before
-- Python has started.
CREATE OR REPLACE FUNCTION arealinterp._size_up(
    VARIADIC queries text[], OUT bytes bigint, OUT in_kernel boolean)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    EXECUTE format(
        'SELECT coalesce(sum(pg_column_size(geom)), 0),
                coalesce(sum(ST_NPoints(geom)), 0) > 10000 AND $1 FROM (%s) polygons',
        (SELECT string_agg(format('SELECT geom FROM (%s) given (id, geom)', query), ' UNION ALL ')
         FROM unnest(queries) query))
    INTO bytes, in_kernel USING _routine('_overlap_areas') IS NOT NULL;
END $$;

-- Copies the rows (id, geom) of a query to where parallel workers can search them.
CREATE OR REPLACE FUNCTION arealinterp._share_polygons(label text, query text, bytes bigint)
RETURNS regclass LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _share_indexed(label, format(
        'SELECT id::integer, ST_Area(geom) AS area, ST_NPoints(geom) AS points, geom
         FROM (%s OFFSET 0) polygons (id, geom) WHERE NOT ST_IsEmpty(geom)', query), bytes)
$$;

-- The overlaps in which a polygon of `drivers` is the larger one. It then repeats on consecutive
-- rows, so PostGIS keeps it prepared, and what lies wholly inside or outside needs no overlay.
-- Passing it through an array unpacks it once, not once a pair.
CREATE OR REPLACE FUNCTION arealinterp._cut_pairs_sql(
    drivers regclass, others regclass, comparison text, ids text, shapes boolean, tolerance float8)
RETURNS text LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT format($sql$
        SELECT %1$s, area, NOT _is_overlap(overlap, smaller, %2$s), %3$s::geometry
        FROM (SELECT driver.id AS driver_id, other.id AS other_id, other.area AS smaller, CASE
                  WHEN large ~ other.geom AND ST_Covers(large, other.geom) THEN other.geom
                  WHEN ST_Intersects(large, other.geom) THEN ST_CollectionExtract(
                      ST_Intersection(_trimmed(large, other.geom), other.geom), 3) END AS overlap
              FROM %s driver, unnest(ARRAY[driver.geom]) large, %s other
              WHERE other.geom && large AND other.area %s driver.area OFFSET 0) pairs,
             ST_Area(overlap) area
        WHERE area > _rounding_area(overlap)
        $sql$, ids, tolerance, CASE WHEN shapes THEN 'overlap' ELSE 'NULL' END, drivers, others,
        comparison)
$$;

-- Packs polygons for the kernel: `size` neighbours from the finer side, with those of the other
-- that are near them. One search serves eight, since the kernel finds the pairs.
CREATE OR REPLACE FUNCTION arealinterp._share_batches(
    finer regclass, coarser regclass, size bigint, bytes bigint)
RETURNS regclass LANGUAGE sql SET search_path FROM CURRENT
SET enable_bitmapscan = off SET enable_seqscan = off AS $$
    SELECT _share('batches', format($sql$
        SELECT fine_ids, fine_wkb, coarse_ids, coarse_wkb
        FROM (SELECT array_agg(id) AS fine_ids, string_agg(_polygon_wkb(geom), '') AS fine_wkb,
                     array_agg(box::geometry) FILTER (WHERE place %% 8 = 0) AS boxes
              FROM (SELECT *, ST_Extent(geom) OVER (PARTITION BY place / 8) AS box
                    FROM (SELECT id, geom, row_number() OVER (ORDER BY geom) - 1 AS place FROM %1$s
                    ) along_a_curve) in_eights
              GROUP BY place / 8 / %3$s) batches,
        LATERAL (
            SELECT array_agg(id) AS coarse_ids, string_agg(_polygon_wkb(geom), '') AS coarse_wkb
            FROM (SELECT id, geom, sum(points) OVER (ROWS UNBOUNDED PRECEDING) / 500000 AS part
                  FROM %2$s WHERE ctid = ANY (ARRAY(
                      SELECT unnest(ARRAY(SELECT ctid FROM %2$s WHERE geom && box))
                      FROM unnest(boxes) box))) near
            GROUP BY part) parts
        $sql$, finer, coarser, size / 8), bytes)
$$;

-- Makes _overlaps from two tables of _share_polygons, and returns the left ids that have a hairline.
CREATE OR REPLACE FUNCTION arealinterp._overlay_shared(
    lefts regclass, rights regclass, in_kernel boolean, shapes boolean, tolerance float8)
RETURNS integer[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    sizes bigint[];
    batches regclass;
    query text;
    grazed integer[];
BEGIN
    IF in_kernel AND NOT shapes THEN
        EXECUTE format('SELECT ARRAY[(SELECT count(*) FROM %s), (SELECT count(*) FROM %s)]',
                       lefts, rights)
        INTO sizes;
        batches := _share_batches(
            CASE WHEN sizes[1] >= sizes[2] THEN lefts ELSE rights END,
            CASE WHEN sizes[1] >= sizes[2] THEN rights ELSE lefts END,
            least(greatest(sizes[1] / 16, sizes[2] / 16, 64), 1024),
            pg_total_relation_size(lefts) + pg_total_relation_size(rights));
        query := format(
            'SELECT %s, area, is_thin, NULL::geometry
             FROM %s, _overlap_areas(fine_ids, fine_wkb, coarse_ids, coarse_wkb, %s)',
            CASE WHEN sizes[1] >= sizes[2] THEN 'left_id, right_id' ELSE 'right_id, left_id' END,
            batches, tolerance);
    ELSE
        query := _cut_pairs_sql(lefts, rights, '<=', 'driver_id, other_id', shapes, tolerance)
            || ' UNION ALL '
            || _cut_pairs_sql(rights, lefts, '<', 'other_id, driver_id', shapes, tolerance);
    END IF;
    PERFORM _create_in_parallel('_overlaps', format(
        'SELECT * FROM (%s) found (left_id, right_id, area, is_thin, geom)', query));

    -- The kernel knows only that an overlap is small enough to be a hairline.
    EXECUTE format($sql$
        WITH thin AS MATERIALIZED (
            SELECT o.ctid AS place, a.geom AS one, b.geom AS other, least(a.area, b.area) AS smaller
            FROM _overlaps o JOIN %s a ON a.id = left_id JOIN %s b ON b.id = right_id WHERE is_thin
        ), hairlines AS (
            DELETE FROM _overlaps WHERE ctid = ANY (ARRAY(
                SELECT place
                FROM (SELECT place, smaller, CASE WHEN $1 THEN _intersection(one, other) END AS cut
                      FROM thin OFFSET 0) cuts
                WHERE _is_overlap(cut, smaller, $2) IS NOT TRUE))
            RETURNING left_id)
        SELECT ARRAY(SELECT DISTINCT left_id FROM hairlines)
        $sql$, lefts, rights)
    INTO grazed USING batches IS NOT NULL, tolerance;
    PERFORM _drop(batches::text);
    ANALYZE _overlaps (left_id, right_id);
    RETURN grazed;
END $$;

-- Makes _overlaps (left_id, right_id, area, geom) from two queries of (id, geom), whose ids are
-- unique integers. Polygons that only touch, or that overlap by a hairline no wider than
-- `tolerance`, get no row. `geom` is NULL unless `shapes`.
CREATE OR REPLACE FUNCTION arealinterp._overlay(
    left_query text, right_query text, shapes boolean, tolerance float8 DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    plan record := _size_up(left_query, right_query);
    lefts regclass := _share_polygons('left', left_query, plan.bytes);
    rights regclass := _share_polygons('right', right_query, plan.bytes);
BEGIN
    PERFORM _overlay_shared(lefts, rights, plan.in_kernel, shapes,
                            coalesce(tolerance, (SELECT (plane).tolerance FROM _survey)));
    PERFORM _drop(lefts::text, rights::text);
END $$;

-- Makes _majorities (left_id, right_id): for each left polygon, the right id that holds most of it.
-- Right ids may be of any type, and may repeat.
CREATE OR REPLACE FUNCTION arealinterp._find_majorities(left_query text, right_query text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch_as('_holders', format(
        'SELECT row_number() OVER () AS holder, * FROM (%s) given (id, geom)', right_query));
    PERFORM _overlay(left_query, 'SELECT holder, geom FROM _holders', false);
    PERFORM _scratch_as('_majorities',
        'SELECT DISTINCT ON (left_id) left_id, id AS right_id
         FROM _overlaps JOIN _holders ON holder = right_id
         GROUP BY left_id, id ORDER BY left_id, sum(area)::real DESC, id');
    PERFORM _drop('_holders');
END $$;
