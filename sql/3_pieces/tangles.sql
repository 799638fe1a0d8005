-- Finding where the polygons of one layer overlap each other, without trying every pair.
--
-- The number of polygons over a point changes only across a loose edge: one that no neighbour has,
-- running the other way. So any ground that is covered twice is bounded by loose edges, each of
-- which runs through or along a second polygon.

-- Each polygon's loose edges, a few to a row. They are cut a little short and moved a little into
-- their polygon, so that they miss a neighbour that only touches it.
CREATE OR REPLACE FUNCTION arealinterp._loose_edges(
    ids integer[], shapes geometry[], tolerance float8)
RETURNS TABLE (id integer, edges geometry)
LANGUAGE sql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT SET enable_sort = off AS $$
    WITH rings AS MATERIALIZED (
        SELECT id, ST_AsBinary(ST_SnapToGrid(geom, tolerance / 8), 'NDR') AS wkb
        FROM unnest(ids, shapes) given (id, shape), ST_Dump(ST_Boundary(ST_ForcePolygonCW(shape)))
    ), edges AS MATERIALIZED (
        SELECT id, place, tail, head, least(tail, head) || greatest(tail, head) AS ends
        FROM (SELECT id, place, substr(wkb, place, 16) AS tail, substr(wkb, place + 16, 16) AS head
              FROM (SELECT *, generate_series(10, length(wkb) - 31, 16) AS place FROM rings) places
              OFFSET 0) steps
    ), loose AS MATERIALIZED (
        SELECT ends FROM edges GROUP BY ends
        HAVING count(*) <> 2 OR sum((tail < head)::integer) <> 1
    ), lines AS (
        SELECT id, place, ST_GeomFromWKB('\x0101000000'::bytea || tail) AS a,
               ST_GeomFromWKB('\x0101000000'::bytea || head) AS b
        FROM edges WHERE ends IN (SELECT ends FROM loose) OFFSET 0
    ), steps AS (
        SELECT id, place, ST_X(a) AS x, ST_Y(a) AS y, ST_X(b) - ST_X(a) AS dx,
               ST_Y(b) - ST_Y(a) AS dy, tolerance / ST_Distance(a, b) AS hair
        FROM lines OFFSET 0)
    SELECT id, ST_Collect(ST_MakeLine(
        ST_MakePoint(x + dx * cut + dy * hair / 2, y + dy * cut - dx * hair / 2),
        ST_MakePoint(x + dx * (1 - cut) + dy * hair / 2, y + dy * (1 - cut) - dx * hair / 2)))
    FROM steps, LATERAL (SELECT least(4 * hair, 0.25)) trimmed (cut) GROUP BY id, place / (16 * 32)
$$;

-- Pairs in which one holds the other's middle, or that overlap by more than a hairline and by at
-- least `share` of the smaller. Each polygon that bounds ground covered twice is the first of one.
--
-- The first polygons are a batch of rows in a table of _share_polygons. An edge between two batches
-- passes for loose, which costs only time.
CREATE OR REPLACE FUNCTION arealinterp._tangles_of_batch(
    polygons regclass, first_row tid, last_row tid, tolerance float8, share float8)
RETURNS TABLE (one integer, other integer)
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT
SET max_parallel_workers_per_gather = 0 SET enable_bitmapscan = off SET enable_seqscan = off AS $$
BEGIN
    RETURN QUERY EXECUTE format($sql$
        WITH exposed AS MATERIALIZED (
            SELECT id, array_agg(edges) AS lines
            FROM (SELECT array_agg(id) AS ids, array_agg(geom) AS shapes FROM %1$s
                  WHERE ctid BETWEEN $3 AND $4) batch,
                 _loose_edges(ids, shapes, $1)
            GROUP BY id)
        SELECT id, other FROM exposed JOIN %1$s a USING (id),
        LATERAL (SELECT ST_PointOnSurface(a.geom) OFFSET 0) inside (spot),
        LATERAL (
            SELECT b.id FROM %1$s b
            WHERE b.id <> a.id AND ST_Intersects(b.geom, spot)
            UNION ALL
            SELECT id
            FROM (SELECT id, least(a.area, area) AS smaller, _intersection(a.geom, geom) AS overlap
                  FROM (SELECT b.id, b.area, unpacked AS geom, ST_Envelope(unpacked) AS frame
                        FROM %1$s b, unnest(ARRAY[b.geom]) unpacked
                        WHERE b.id <> a.id AND b.geom && a.geom OFFSET 0) near
                  WHERE EXISTS (SELECT FROM unnest(lines) line
                                WHERE line && frame AND ST_Intersects(geom, line))
                  OFFSET 0) met
            WHERE ST_Area(overlap) >= $2 * smaller AND _is_overlap(overlap, smaller, $1)
            LIMIT 1) found (other)
        $sql$, polygons)
    USING tolerance, share, first_row, last_row;
END $$;

-- Makes _tangled (left_id, right_id, is_thin) with GEOS, a batch to a worker.
CREATE OR REPLACE FUNCTION arealinterp._tangle_by_geos(
    polygons regclass, tolerance float8, share float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    is_shared constant boolean := (SELECT relpersistence <> 't' FROM pg_class WHERE oid = polygons);
    batches regclass := _share('batches', format($sql$
        SELECT min(place) AS first_row, max(place) AS last_row, repeat(' ', 4100) AS page_to_itself
        FROM (SELECT ctid AS place, sum(points) OVER (ORDER BY ctid) AS so_far,
                     sum(points) OVER () AS total, count(*) OVER () AS polygons FROM %s) counted
        WHERE polygons > 1 GROUP BY so_far / least(total / %s + 1, 1000000)
        $sql$, polygons, CASE WHEN is_shared THEN 1 + _workers() ELSE 1 END),
        CASE WHEN is_shared THEN pg_total_relation_size(polygons) + (1 << 20) ELSE 0 END);
BEGIN
    PERFORM _create_in_parallel('_tangled', format(
        'SELECT one AS left_id, other AS right_id, false AS is_thin
         FROM %s, _tangles_of_batch(%L, first_row, last_row, %s, %s)',
        batches, polygons::oid, tolerance, share));
    PERFORM _drop(batches::text);
END $$;

-- Such pairs among the polygons (id, geom) of a query. `shared` is their table of _share_polygons,
-- or NULL if the kernel is to find them.
CREATE OR REPLACE FUNCTION arealinterp._tangles(
    query text, shared regclass, tolerance float8, share float8 DEFAULT 0)
RETURNS TABLE (one integer, other integer) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF shared IS NULL THEN
        PERFORM _pair_in_kernel('_tangled',
            format('_tangled_areas(ids, wkb, near_ids, near_wkb, %s, %s, %s)',
                   tolerance, share, _workers()),
            query, NULL, (_size_up(query)).bytes, tolerance);
    ELSE
        PERFORM _tangle_by_geos(shared, tolerance, share);
    END IF;
    RETURN QUERY EXECUTE 'SELECT left_id, right_id FROM _tangled WHERE NOT is_thin';
    PERFORM _drop('_tangled');
END $$;
