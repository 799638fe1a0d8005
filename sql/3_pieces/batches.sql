-- Handing polygons to the kernels that measure pairs of them. A kernel gets a batch of polygons
-- (ids, wkb) with others that may meet them (near_ids, near_wkb), and finds the pairs itself.

-- What decides how the polygons (id, geom) of some queries are overlaid. A small job is done before
-- Python has started, and a handful of polygons before they could be copied and indexed.
CREATE OR REPLACE FUNCTION arealinterp._size_up(
    VARIADIC queries text[], OUT bytes bigint, OUT in_kernel boolean, OUT is_handful boolean)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    EXECUTE format(
        'SELECT coalesce(sum(pg_column_size(geom)), 0), count(*) <= 6 FROM (%s) polygons',
        (SELECT string_agg(format('SELECT geom FROM (%s) given (id, geom)', query), ' UNION ALL ')
         FROM unnest(queries) query))
    INTO bytes, is_handful;
    is_handful := is_handful AND bytes < 16 << 10;
    in_kernel := bytes > 192 << 10 AND _routine('_overlap_areas') IS NOT NULL;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._sized_sql(query text) RETURNS text
LANGUAGE sql IMMUTABLE RETURN
    '(SELECT id::integer, ST_Area(geom) AS area, ST_NPoints(geom) AS points, geom FROM ('
    || query || ' OFFSET 0) polygons (id, geom) WHERE NOT ST_IsEmpty(geom))';

-- Copies the rows (id, geom) of a query to where parallel workers can search them.
CREATE OR REPLACE FUNCTION arealinterp._share_polygons(label text, query text, bytes bigint)
RETURNS regclass LANGUAGE sql RETURN _share_indexed(label, _sized_sql(query), bytes);

CREATE OR REPLACE FUNCTION arealinterp._polygon_wkb(shape geometry) RETURNS bytea
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_AsBinary(CASE WHEN GeometryType(shape) IN ('POLYGON', 'MULTIPOLYGON') THEN shape
                        ELSE ST_CollectionExtract(shape, 3) END, 'NDR');

-- The most bytes of polygons that a kernel gets at once. It needs about ten times as many.
CREATE OR REPLACE FUNCTION arealinterp._batch_bytes() RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN 24 << 20;

-- A query of (ids, wkb, near_ids, near_wkb), for a job that makes one batch. With no `near_query`
-- a layer is paired with itself.
CREATE OR REPLACE FUNCTION arealinterp._whole_batch_sql(query text, near_query text) RETURNS text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT format('SELECT * FROM (%s) own (ids, wkb), (%s) near (near_ids, near_wkb)',
        format(packed, query),
        CASE WHEN near_query IS NULL THEN $sql$SELECT '{}'::integer[], ''::bytea$sql$
             ELSE format(packed, near_query) END)
    FROM (VALUES ($sql$
        SELECT array_agg(id::integer), string_agg(wkb, '')
        FROM (SELECT id, _polygon_wkb(geom) AS wkb FROM (%s) given (id, geom) OFFSET 0) polygons
        WHERE length(wkb) > 9  -- not empty
        $sql$)) template (packed)
$$;

-- The same for two tables of _share_polygons, which may be one table, in batches of neighbours.
CREATE OR REPLACE FUNCTION arealinterp._batches_sql(polygons regclass, near regclass) RETURNS text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT format($sql$
        SELECT ids, wkb, coalesce(near_ids, '{}') AS near_ids, coalesce(near_wkb, '') AS near_wkb
        FROM (SELECT array_agg(id) AS ids, string_agg(_polygon_wkb(geom), '') AS wkb,
                     ST_Extent(geom)::geometry AS box, min(place) AS first, max(place) AS last
              FROM (SELECT id, geom, ctid AS place, sum(points) OVER (ORDER BY ctid) / %3$s AS batch
                    FROM %1$s) counted
              GROUP BY batch) own
        %4$s JOIN LATERAL (
            SELECT array_agg(id) AS near_ids, string_agg(_polygon_wkb(geom), '') AS near_wkb
            FROM (SELECT id, geom, sum(points) OVER (ROWS UNBOUNDED PRECEDING) / (2 * %3$s) AS lot
                  FROM %2$s WHERE ST_SetSRID(box, (SELECT ST_SRID(geom) FROM %2$s LIMIT 1)) && geom
                                  %5$s) counted
            GROUP BY lot) near ON true
        $sql$, polygons, near, _batch_bytes() / 48,
        CASE WHEN polygons = near THEN 'LEFT' END,
        CASE WHEN polygons = near THEN 'AND ctid NOT BETWEEN first AND last' END)
$$;

-- Makes `scratch` (left_id, right_id, area, is_thin, geom) from a kernel's `call` on each batch of
-- two queries of (id, geom), or of one. The kernel knows only that an overlap is small enough to be
-- a hairline, so GEOS looks at those, and `is_thin` stays true for the ones that are.
CREATE OR REPLACE FUNCTION arealinterp._pair_in_kernel(
    scratch name, call text, left_query text, right_query text, bytes bigint, tolerance float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    batches text := _whole_batch_sql(left_query, right_query);
    lefts regclass;
    rights regclass;
    doubts regclass;
    thin bigint;
BEGIN
    IF bytes > _batch_bytes() THEN
        lefts := _share_polygons('left', left_query, 0);
        IF right_query IS NOT NULL THEN
            rights := _share_polygons('right', right_query, 0);
        END IF;
        batches := _batches_sql(lefts, coalesce(rights, lefts));
    END IF;
    PERFORM _scratch_as(scratch, format($sql$
        SELECT unnest(ones) AS left_id, unnest(others) AS right_id, unnest(areas) AS area,
               unnest(are_thin) AS is_thin, NULL::geometry AS geom
        FROM (SELECT %s AS found FROM (%s) batches OFFSET 0) calls,
             LATERAL (SELECT (found).*) columns
        $sql$, call, batches));
    PERFORM _drop(lefts::text, rights::text);

    EXECUTE format('SELECT count(*) FROM %I WHERE is_thin', scratch) INTO thin;
    IF thin = 0 THEN
        RETURN;
    END IF;
    doubts := _share('doubts', format($sql$
        WITH thin AS MATERIALIZED (SELECT ctid AS place, left_id, right_id FROM %I WHERE is_thin)
        SELECT place, a.geom AS one, b.geom AS other FROM thin
        JOIN (SELECT * FROM (%s) given (id, geom) WHERE id IN (SELECT left_id FROM thin) OFFSET 0
        ) a ON a.id = left_id
        JOIN (SELECT * FROM (%s) given (id, geom) WHERE id IN (SELECT right_id FROM thin) OFFSET 0
        ) b ON b.id = right_id
        $sql$, scratch, left_query, coalesce(right_query, left_query)), 1024 * thin);
    PERFORM _create_in_parallel('_wide_enough', format(
        'SELECT place FROM %s, _intersection(one, other) cut
         WHERE _is_overlap(cut, least(ST_Area(one), ST_Area(other)), %s)', doubts, tolerance));
    EXECUTE format(
        'UPDATE %I SET is_thin = false WHERE ctid = ANY (ARRAY(TABLE _wide_enough))', scratch);
    PERFORM _drop('_wide_enough', doubts::text);
END $$;
