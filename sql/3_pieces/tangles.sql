-- Finding where the polygons of one layer overlap each other, without trying every pair.
--
-- The number of polygons over a point changes only across a loose edge: one that no neighbour has,
-- running the other way. So any ground that is covered twice is bounded by loose edges, each of
-- which runs through or along a second polygon.

-- Each polygon's loose edges, as lines of a few in a row. A line is cut a little short, so that it
-- misses a neighbour that only touches its end.
--
-- An edge is 32 bytes of a ring's WKB, and its `spot` is the ring's number and then its place
-- there.
CREATE OR REPLACE FUNCTION arealinterp._loose_edges(
    ids integer[], shapes geometry[], tolerance float8)
RETURNS TABLE (id integer, edges geometry)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path FROM CURRENT SET enable_sort = off
SET plan_cache_mode = force_generic_plan AS $$
#variable_conflict use_column
BEGIN
    RETURN QUERY WITH rings AS MATERIALIZED (
        SELECT id, row_number() OVER () << 32 AS ring, geom, ST_AsBinary(rough, 'NDR') AS ahead,
               ST_AsBinary(ST_Reverse(rough), 'NDR') AS back
        FROM unnest(ids, shapes) given (id, shape), ST_Dump(ST_Boundary(ST_ForcePolygonCW(shape))),
             ST_QuantizeCoordinates(geom, ceil(log(8 / tolerance))::integer) rough
    ), edges AS NOT MATERIALIZED (
        SELECT spot, least(ahead, back) AS ends, byteacmp(ahead, back) > 0 AS is_turned
        FROM (SELECT ring + place AS spot, substr(ahead, place, 32) AS ahead,
                     substr(back, length(back) - 21 - place, 32) AS back
              FROM (SELECT ring, ahead, back, generate_series(10, length(ahead) - 31, 16) AS place
                    FROM rings) places OFFSET 0) steps
        WHERE ahead <> back
    ), unshared AS MATERIALIZED (
        SELECT ends, count(*) AS times, min(spot) FROM edges GROUP BY ends
        HAVING count(*) <> 2 OR count(*) FILTER (WHERE is_turned) <> 1
    ), loose (spot) AS (
        SELECT min FROM unshared WHERE times = 1
        UNION ALL
        SELECT spot FROM edges
        WHERE EXISTS (SELECT FROM unshared WHERE times > 1)
          AND ends IN (SELECT ends FROM unshared WHERE times > 1)
    ), runs AS (
        SELECT min(spot) AS spot, count(*)::integer + 1 AS points
        FROM (SELECT spot, row_number() OVER (ORDER BY spot) AS place FROM loose) numbered
        GROUP BY spot - 16 * place, spot / (16 * 32))
    SELECT id, ST_LineSubstring(line, cut, 1 - cut)
    FROM (SELECT id, ST_GeomFromWKB('\x0102000000'::bytea || set_byte('\x00000000', 0, points)
                                    || substr(wkb, (spot - ring)::integer, 16 * points)) AS line
          FROM runs JOIN (SELECT id, ring, ST_AsBinary(geom, 'NDR') AS wkb FROM rings
                          WHERE ring IN (SELECT spot >> 32 << 32 FROM runs) OFFSET 0) exact
              ON ring = spot >> 32 << 32 OFFSET 0) lines,
         least(4 * tolerance / ST_Length(line), 0.25) cut;
END $$;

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
    batches regclass := _share('batches', format($sql$
        SELECT min(place) AS first_row, max(place) AS last_row, repeat(' ', 4100) AS page_to_itself
        FROM (SELECT ctid AS place, sum(points) OVER (ORDER BY ctid) AS so_far,
                     sum(points) OVER () AS total FROM %s) counted
        GROUP BY so_far / least(total / %s + 1, 400000)
        $sql$, polygons, greatest(_workers(), 1)),
        CASE WHEN _is_shared(polygons) THEN 1 << 20 ELSE 0 END);
BEGIN
    PERFORM _create_in_parallel('_tangled', format(
        'SELECT one AS left_id, other AS right_id, false AS is_thin
         FROM %s, _tangles_of_batch(%L, first_row, last_row, %s, %s)',
        batches, polygons::oid, tolerance, share));
    PERFORM _drop(batches::text);
END $$;

-- Such pairs among the polygons (id, geom) of a query. `shared` is their table of _share_polygons,
-- if the caller has one.
CREATE OR REPLACE FUNCTION arealinterp._tangles(
    query text, shared regclass, tolerance float8, share float8 DEFAULT 0)
RETURNS TABLE (one integer, other integer) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    are_several boolean;
    size record;
    own regclass;
BEGIN
    EXECUTE format('SELECT EXISTS (SELECT FROM (%s) polygons OFFSET 1)', query) INTO are_several;
    IF NOT are_several THEN
        RETURN;
    ELSIF shared IS NULL THEN
        size := _size_up(query);
        IF size.is_handful THEN
            RETURN QUERY EXECUTE format($sql$
                SELECT a.id, b.id FROM %1$s a JOIN %1$s b ON a.id <> b.id AND a.geom && b.geom,
                    least(a.area, b.area) smaller, ST_Intersection(a.geom, b.geom) overlap
                WHERE ST_Area(overlap) >= greatest($2 * smaller, 1e-300)
                  AND _is_overlap(ST_CollectionExtract(overlap, 3), smaller, $1)
                $sql$, _sized_sql(query))
            USING tolerance, share;
            RETURN;
        ELSIF size.in_kernel THEN
            PERFORM _pair_in_kernel('_tangled',
                format('_tangled_areas(ids, wkb, near_ids, near_wkb, %s, %s, %s)',
                       tolerance, share, _workers()),
                query, NULL, size.bytes, tolerance);
        ELSE
            own := _share_polygons('tangled', query, size.bytes);
            shared := own;
        END IF;
    END IF;
    IF pg_table_size(shared) < 512 << 10 THEN
        RETURN QUERY
        SELECT * FROM _tangles_of_batch(shared, '(0,0)', '(1000000,0)', tolerance, share);
    ELSE
        PERFORM _tangle_by_geos(shared, tolerance, share) WHERE shared IS NOT NULL;
        RETURN QUERY SELECT left_id, right_id FROM _tangled WHERE NOT is_thin;
        PERFORM _drop('_tangled');
    END IF;
    PERFORM _drop(own::text) WHERE own IS NOT NULL;
END $$;
