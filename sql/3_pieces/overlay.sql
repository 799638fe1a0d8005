-- The overlay of two sets of polygons. Every overlay in the toolkit goes through this one seam.
--
-- GEOS can cut any pair. Where only areas are wanted and the server has PL/Python, the kernel
-- overlap measures them instead, and is several times faster.

-- The overlaps in which a polygon of `drivers` is the larger one. It then repeats on consecutive
-- rows, so PostGIS keeps it prepared, and what lies wholly inside or outside needs no overlay.
-- Passing it through an array unpacks it once, not once a pair.
CREATE OR REPLACE FUNCTION arealinterp._cut_pairs_sql(
    drivers text, others text, comparison text, ids text, shapes boolean, tolerance float8)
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
        WHERE CASE WHEN area > %2$s * ST_Perimeter(overlap) THEN true
                   ELSE area > _rounding_area(overlap) END
        $sql$, ids, tolerance, CASE WHEN shapes THEN 'overlap' ELSE 'NULL' END, drivers, others,
        comparison)
$$;

-- Makes _overlaps with GEOS, from two tables of _share_polygons or queries of _sized_sql.
CREATE OR REPLACE FUNCTION arealinterp._cut_pairs(
    lefts text, rights text, shapes boolean, tolerance float8)
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _create_in_parallel('_overlaps', format(
        'SELECT * FROM (%s UNION ALL %s) found (left_id, right_id, area, is_thin, geom)',
        _cut_pairs_sql(lefts, rights, '<=', 'driver_id, other_id', shapes, tolerance),
        _cut_pairs_sql(rights, lefts, '<', 'other_id, driver_id', shapes, tolerance)))
$$;

-- Makes _overlaps (left_id, right_id, area, geom) from two queries of (id, geom), whose ids are
-- unique integers. Polygons that only touch, or that overlap by a hairline no wider than
-- `tolerance`, get no row. `geom` is NULL unless `shapes`. Returns the left ids with a hairline.
--
-- A caller that has tables of _share_polygons for the queries gives them as `lefts` and `rights`.
CREATE OR REPLACE FUNCTION arealinterp._overlay(
    left_query text, right_query text, shapes boolean, tolerance float8 DEFAULT NULL,
    lefts regclass DEFAULT NULL, rights regclass DEFAULT NULL)
RETURNS integer[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    size record;
    width float8 := coalesce(tolerance, (SELECT (plane).tolerance FROM _survey));
    grazed integer[];
BEGIN
    SELECT * INTO size FROM _size_up(left_query, right_query) WHERE lefts IS NULL;
    IF lefts IS NOT NULL THEN
        PERFORM _cut_pairs(lefts::text, rights::text, shapes, width);
    ELSIF size.is_handful THEN
        PERFORM _cut_pairs(_sized_sql(left_query), _sized_sql(right_query), shapes, width);
    ELSIF size.in_kernel AND NOT shapes THEN
        PERFORM _pair_in_kernel('_overlaps',
            format('_overlap_areas(ids, wkb, near_ids, near_wkb, %s, %s)', width, _workers()),
            left_query, right_query, size.bytes, width);
    ELSE
        lefts := _share_polygons('left', left_query, size.bytes);
        rights := _share_polygons('right', right_query, size.bytes);
        PERFORM _cut_pairs(lefts::text, rights::text, shapes, width);
        PERFORM _drop(lefts::text, rights::text);
    END IF;
    WITH hairlines AS (DELETE FROM _overlaps WHERE is_thin RETURNING left_id)
    SELECT ARRAY(SELECT DISTINCT left_id FROM hairlines) INTO grazed;
    ANALYZE _overlaps (left_id, right_id);
    RETURN grazed;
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
