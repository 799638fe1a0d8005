-- A raster as the source, by area: what each target holds of the tiles under it.

-- Makes _outlines for the targets. In the raster's own SRID they need not go by way of the plane.
CREATE OR REPLACE FUNCTION arealinterp._draw_targets_on_raster(layer arealinterp._layer)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF (SELECT ((target_layer).srid, (target_layer).kind) = (layer.srid, 'geometry') FROM _survey)
    THEN
        PERFORM _scratch_as('_outlines', format($sql$
            SELECT target AS id, ST_Area(geom) AS area,
                   CASE WHEN flawed THEN _repaired(drawn) ELSE drawn END AS geom
            FROM _targets JOIN _target_rows USING (target),
                 _unjumped(ST_ForceSFS(ST_Force2D(shape)), %L, false) drawn
            $sql$, _projection_of(layer.srid)));
    ELSE
        PERFORM _draw_on_raster(layer, 'SELECT target, geom FROM _targets');
    END IF;
END $$;

-- Makes _coverages from _band_sums: the share of each target that has cells with data.
CREATE OR REPLACE FUNCTION arealinterp._measure_cell_coverage(layer arealinterp._layer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_piece_table('_coverages');
    EXECUTE format($sql$
        INSERT INTO _coverages
        SELECT id, 1, known * %s / o.area
        FROM (SELECT id, sum(area) / sum(ground) AS known FROM _band_sums GROUP BY id) sums
        JOIN _outlines o USING (id)
        $sql$, _tiled_area_sql(layer));
END $$;

-- Notes the targets that overlap each other, and the tiles that do. Returns whether any targets do.
CREATE OR REPLACE FUNCTION arealinterp._note_overlaps_of_cells(plan arealinterp._plan)
RETURNS boolean LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    is_covered constant boolean := plan.denominator = 'covered';
    crowded constant integer[] := _overlapping('SELECT target, geom FROM _targets', NULL, 0);
BEGIN
    PERFORM _note(CASE WHEN is_covered THEN 'notice' ELSE 'warning' END, 'targets_overlap',
        'Targets overlap each other, and ' || CASE WHEN is_covered
            THEN 'split the cells that they share.'
            ELSE 'each got its full share, so allocated counts some people more than once.' END,
        ARRAY(SELECT id FROM _targets WHERE target IN (SELECT unnest(crowded))));
    PERFORM _survey_tiles(source_layer, band => 1) FROM _survey;
    RETURN crowded <> '{}';
END $$;

-- Makes _evidence_bundles and _evidence_tiles, from the tiles of this part.
CREATE OR REPLACE FUNCTION arealinterp._sum_tiles(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := (SELECT source_layer FROM _survey);
    is_covered boolean := plan.denominator = 'covered';
    envelopes _layer := layer;
    tiles text;
    crowded boolean;
    outlines regclass;
    field record;
BEGIN
    PERFORM _lay_out_targets();
    PERFORM _progress('summing the cells', 0.1);
    crowded := _note_overlaps_of_cells(plan);
    PERFORM _draw_targets_on_raster(layer);
    outlines := _share_indexed('outlines', format($sql$
        SELECT id, 0::bigint AS place, geom FROM _outlines WHERE NOT ST_IsEmpty(geom)
        UNION ALL
        SELECT 0, row_number() OVER (), geom
        FROM (SELECT ST_Union(_valid(geom) ORDER BY id) FROM _outlines WHERE %L) united (cover),
             ST_Subdivide(cover, 512) geom
        $sql$, crowded AND NOT is_covered),
        bytes => (SELECT count(*) << 14 FROM _tile_hulls WHERE lap = 0));

    -- Tiles are found by their envelopes, since no parallel worker may call ST_ConvexHull.
    envelopes.kind := 'geometry';
    tiles := _tiles_sql(layer, _near_sql(
        envelopes, format('%s(%I)', _postgis('ST_Envelope'), layer.shape_column)));

    PERFORM _new_piece_table('_evidence_bundles'), _new_piece_table('_evidence_tiles');
    FOR field IN
        SELECT v.variable, v.kind, _band_of(v.title) AS band,
               CASE WHEN basis.is_basis THEN _band_of(basis.title) END AS basis,
               v.is_density OR basis.is_density IS TRUE AS per_km2
        FROM _variables v LEFT JOIN _variables basis ON basis.is_basis AND v.kind <> 'extensive'
        WHERE v.kind <> 'basis' ORDER BY v.variable
    LOOP
        PERFORM _sum_band(layer, tiles, outlines, field.band, field.basis, format(
            'by_value => %L, per_km2 => %L, thinnest => %s, crowded => %L, covers => %s',
            field.kind = 'categorical', field.per_km2,
            CASE WHEN is_covered THEN 'hairline' ELSE 'NULL' END, crowded,
            CASE WHEN field.kind <> 'extensive' THEN 'NULL'
                 WHEN crowded AND NOT is_covered THEN 'cardinality(array_positions(ids, 0))'
                 ELSE 'cardinality(ids)' END));
        INSERT INTO _evidence_bundles
        SELECT field.variable, id, class, sum(s.area ORDER BY s.area), sum(total ORDER BY total),
               sum(spread ORDER BY spread), sum(basis ORDER BY basis),
               sum(weighted ORDER BY weighted), bool_or(deepest > hairline), min(o.area),
               (id > 0 AND crowded AND NOT is_covered) IS NOT TRUE
        FROM _band_sums s LEFT JOIN _outlines o USING (id) GROUP BY id, class;
        PERFORM _measure_cell_coverage(layer) WHERE plan.coverage AND field.variable = 1;
    END LOOP;
    INSERT INTO _evidence_tiles SELECT DISTINCT place FROM _band_sums;
    IF NOT EXISTS (SELECT FROM _band_sums WHERE id > 0) THEN
        PERFORM _doubt(target_layer, 'apart') FROM _survey;
    END IF;
    PERFORM _drop(outlines::text);
END $$;
