-- From the sums of a raster to _weights.

-- The count or the mean of some cells, from what _tile_sums gives for them.
CREATE OR REPLACE FUNCTION arealinterp._bundle_value(
    kind text, total float8, spread float8, area float8, weighted float8, basis float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE kind WHEN 'extensive' THEN total
                 ELSE coalesce(weighted / nullif(basis, 0), spread / nullif(area, 0)) END;

CREATE OR REPLACE FUNCTION arealinterp._weigh_bundles() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _scratch_as('_bundles', $sql$
        SELECT CASE kind WHEN 'extensive' THEN 1 ELSE 1 + row_number() OVER () END::integer
                   AS source, variable, target, area, basis, counted_total,
               -- A border that follows the cells' sides takes only a hairline of those beyond it.
               (target > 0 AND area > 0 AND (is_deep OR area > target_area / 1000)) IS TRUE
                   AS is_kept,
               coalesce(class, _bundle_value(kind, sums.total, spread, area, weighted, basis))
                   AS value
        FROM (SELECT variable, target, class, sum(area ORDER BY area) AS area,
                     sum(total ORDER BY total) AS total, sum(spread ORDER BY spread) AS spread,
                     sum(basis ORDER BY basis) AS basis,
                     sum(weighted ORDER BY weighted) AS weighted,
                     sum(total) FILTER (WHERE counted) AS counted_total,
                     bool_or(is_deep) AS is_deep, min(target_area) AS target_area
              FROM _evidence_bundles GROUP BY 1, 2, 3 ORDER BY 1, 2, 3) sums
        JOIN _variables USING (variable)
        $sql$);
    INSERT INTO _bundles (source, variable, counted_total, is_kept)
    SELECT 1, variable, coalesce(sum(total ORDER BY total)
                                 FILTER (WHERE place NOT IN (TABLE _evidence_tiles)), 0), false
    FROM _tile_figures GROUP BY variable;
    PERFORM _fail_unbalanced(format('the cells of "%s" hold %s, and %s were accounted for',
                                    title, total, accounted))
    FROM _variables
    JOIN (SELECT variable, sum(counted_total) AS accounted FROM _bundles GROUP BY 1) b
        USING (variable)
    JOIN (SELECT variable, sum(greatest(abs(total), highest - lowest)) AS magnitude
          FROM _tile_figures GROUP BY 1) t USING (variable)
    WHERE abs(accounted - total) > 1e-6 * magnitude;

    PERFORM _list_bundles('_bundles');
    INSERT INTO _weights (fit, source, target, weight, mass, estimate, area)
    SELECT variable, source, target, 1, area, value, area FROM _bundles WHERE is_kept
    UNION ALL
    SELECT variable, 1, NULL, 1, NULL, sum(counted_total ORDER BY counted_total), NULL FROM _bundles
    WHERE source = 1 AND NOT is_kept AND target IS DISTINCT FROM 0 GROUP BY variable;
END $$;
