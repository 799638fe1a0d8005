-- Cutting the source into parts of about as many zones, by where their boxes start. It is sliced
-- into upright strips, and each strip across, so that a part is compact and has few neighbours.

-- Makes _corners, of about `most` of the zones.
CREATE OR REPLACE FUNCTION arealinterp._sample_corners(most bigint) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _scratch_as('_corners', format($sql$
        SELECT * FROM (SELECT ST_XMin(shape::geometry) AS x, ST_YMin(shape::geometry) AS y
                       FROM (%s) zones WHERE geometry_hash(shape::geometry) %% %s = 0 OFFSET 0) few
        WHERE abs(x) < 1e30 AND abs(y) < 1e30
        $sql$, zones, zone_count / most + 1))
    FROM (SELECT zones, zone_count FROM _survey OFFSET 0) survey
$$;

-- SQL for the part, from 1, of a zone's `shape`, if there were so many.
CREATE OR REPLACE FUNCTION arealinterp._part_sql(parts integer) RETURNS text
LANGUAGE sql SET search_path FROM CURRENT AS $$
    WITH strips AS (
        SELECT strip, parts * strip / total AS first,
               parts * (strip + 1) / total - parts * strip / total AS slices
        FROM CAST(round(sqrt(parts)) AS integer) total, generate_series(0, total - 1) strip
    ), bounds AS (
        SELECT coalesce(percentile_disc(ARRAY(
                   SELECT first::float8 / parts FROM strips WHERE strip > 0 ORDER BY strip))
                   WITHIN GROUP (ORDER BY x), '{}') AS wests,
               coalesce(min(y), 0) AS south, coalesce(nullif(max(y) - min(y), 0), 1) AS height
        FROM _corners
    ), ladders AS (
        -- One number orders the zones by strip, and then from south to north.
        SELECT width_bucket(x, wests) AS strip,
               array_agg(width_bucket(x, wests) + (y - south) / height / 2 ORDER BY y) AS keys
        FROM _corners, bounds GROUP BY 1)
    SELECT format(
        'coalesce(width_bucket(width_bucket(ST_XMin(%1$s), %2$L::float8[]) + least(greatest(
             (ST_YMin(%1$s) - %3$L::float8) / %4$L::float8 / 2, 0), 0.5), %5$L::float8[]), 1)',
        'shape::geometry', wests, south, height,
        ARRAY(SELECT CASE slice WHEN 0 THEN strip
                     ELSE coalesce(keys[1 + cardinality(keys)::bigint * slice / slices], strip) END
              FROM strips LEFT JOIN ladders USING (strip), generate_series(0, slices - 1) slice
              ORDER BY strip, slice))
    FROM bounds
$$;

-- Makes _part_boxes from a query of (part, cell, shape), in which `cell` tells a part's boxes
-- apart.
CREATE OR REPLACE FUNCTION arealinterp._box_parts(zones text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := (SELECT source_layer FROM _survey);
    ground constant _plane := (SELECT plane FROM _survey);
    wide constant float8 := 5e6 / (_srid_facts(layer.srid)).metres;
    route _route;
    is_boxed text;
BEGIN
    layer.kind := replace(layer.kind, 'raster', 'geometry');
    route := _route_to_plane(layer, ground, NULL);
    -- A box stands for its shapes, unless their edges are arcs or may jump across the world.
    is_boxed := CASE WHEN route.step IS NULL THEN 'true' WHEN layer.kind = 'geography' THEN 'false'
                     ELSE format('NOT _is_wider(shape, %s)', wide) END;
    PERFORM _scratch_as('_part_boxes', format($sql$
        SELECT part, ST_Extent(%1$s)::geometry AS box
        FROM (SELECT part, cell, ST_SetSRID(ST_Extent(shape::geometry), %2$s)::%6$s FROM (%3$s) z
              WHERE %4$s GROUP BY part, cell, floor(ST_XMin(shape::geometry) / %5$s)
              UNION ALL
              SELECT part, cell, shape::%6$s FROM (%3$s) z WHERE NOT (%4$s))
        rough (part, cell, shape)
        WHERE NOT ST_IsEmpty(shape::geometry) GROUP BY part, cell
        $sql$, _by_route_sql(layer, 'shape', ground, route), layer.srid, zones, is_boxed, wide,
        layer.kind));
END $$;
