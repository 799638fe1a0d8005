-- The first step of a job: its layers, their ids and totals, and the plane.

-- Makes _survey. `zones` is SQL for FROM, with a source, an id and a shape. Sources that have no
-- area go on the plane of the targets.
CREATE OR REPLACE FUNCTION arealinterp._settle(
    plan arealinterp._plan, source arealinterp._layer, target arealinterp._layer, zones text,
    kind text DEFAULT 'polygons', all_rows text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    is_raster constant boolean := source.kind = 'raster';
    shapes constant text := format('SELECT shape FROM %s', zones);
    targets constant text := 'SELECT shape FROM _target_rows';
    plane _plane;
    zone_count bigint;
BEGIN
    IF kind = 'polygons' THEN
        source.kind := replace(source.kind, 'raster', 'geometry');
        plane := _choose_plane(source, shapes);
        PERFORM _checked_extent(target, targets) WHERE target.relation IS NOT NULL;
    ELSE
        PERFORM _checked_extent(source, shapes) WHERE kind IN ('lines', 'points');
        PERFORM _fail_mixed_with_no_srid(target, source.srid)
        WHERE (source.srid = 0) <> (target.srid = 0);
        plane := _choose_plane(target, targets, are_zones => false);
    END IF;
    zones := format(
        'SELECT source, id, NULL::integer AS other_part, shape FROM %s WHERE source > 0', zones);
    IF plan.learns OR plan.parts IS NOT NULL THEN
        EXECUTE format('SELECT count(*) FROM (%s) zones', zones) INTO zone_count;
    END IF;
    PERFORM _new_survey_table('_survey');
    INSERT INTO _survey
    SELECT source, target,
           array_agg(_open_layer(role, relation, geom_column, 'geom_column')), plane,
           kind, is_raster, zones, zone_count, all_rows, array_agg(name)
    FROM jsonb_to_recordset(plan.guides)
        AS guides (name text, role text, relation regclass, geom_column text);
END $$;

-- What the plan could not refuse, since it takes a look at the rows.
CREATE OR REPLACE FUNCTION arealinterp._refuse_for_kind(
    plan arealinterp._plan, layer arealinterp._layer, kind text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF kind = 'cells' THEN
        PERFORM _fail('feature_not_supported',
            format('the %s is a raster, which has no intervals', layer.label),
            format('Leave out %s. If its cells are counted and not modelled, make them polygons '
                   'with ST_PixelAsPolygons.', argument))
        FROM unnest('{confidence, intervals}'::text[]) argument WHERE plan.arguments ? argument;
        PERFORM _require(plan."by" IS NULL,
            format('the %s is a raster, so it has no groups', layer.label),
            'Leave out by. Give each year a band, and name the bands.');
    ELSIF plan.cut_by <> 'targets' THEN
        PERFORM _refuse_kinds(layer, ARRAY[kind], 'polygons');
    ELSE
        PERFORM _require(false,
            format('the %s holds %s, so %s does not apply', layer.label, kind, argument),
            'Leave it out. A point goes to the target that holds it, and a line is split by '
            'length.')
        FROM unnest('{method, per_km2, coverage, min_overlap}'::text[]) argument
        WHERE CASE argument WHEN 'method' THEN plan.needs_shapes ELSE plan.arguments ? argument END;
    END IF;
END $$;

-- Surveys the source, once any targets have been. `columns` is as for _read_source_rows.
CREATE OR REPLACE FUNCTION arealinterp._survey_source(
    plan arealinterp._plan, layer arealinterp._layer, targets arealinterp._layer, columns text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    kind constant text := _kind_of_shapes(layer);
    all_rows text;
BEGIN
    PERFORM _refuse_for_kind(plan, layer, kind) WHERE kind <> 'polygons';
    PERFORM _list_groups(layer.relation, _by_columns(plan));
    IF kind = 'cells' THEN
        PERFORM _survey_raster(plan, layer, targets);
        RETURN;
    END IF;
    all_rows := _read_source_rows(plan, layer, targets, columns, kind);
    PERFORM _check_values(layer.relation, plan.missing, coalesce(all_rows, '_source_rows'));
    PERFORM _count_unread() WHERE all_rows <> '_source_rows';
    PERFORM _settle(plan, layer, targets,
        CASE WHEN plan."by" IS NOT NULL AND kind = 'polygons' THEN '_zone_rows'
             ELSE '_source_rows' END, kind, all_rows);
    PERFORM _count_densities() WHERE plan.per_km2;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._survey_layers(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer constant _layer := _open_layer('source', plan.source, plan.source_geom, 'source_geom');
    columns text := _choose_variables(plan, _table_of_columns(plan, layer));
    targets _layer;
BEGIN
    PERFORM _progress('surveying the layers', 0.02);
    IF plan.keeps_keys THEN
        columns := format('%s, %s AS keys', columns, _keys_sql(CASE WHEN layer.kind <> 'raster'
            THEN _other_keys(plan.source, _id_columns('source', plan.source, plan.source_id)) END));
    END IF;
    IF plan.cut_by = 'targets' THEN
        targets := _survey_targets(plan);
    END IF;
    PERFORM _survey_source(plan, layer, targets, columns);
END $$;

-- For a source whose ids serve only in notes, and so need not be unique.
CREATE OR REPLACE FUNCTION arealinterp._survey_ground(plan arealinterp._plan) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer constant _layer := _open_layer('source', plan.source, plan.source_geom, 'source_geom');
BEGIN
    PERFORM _refuse_raster(layer, 'Zones must be polygons.');
    PERFORM _scratch_as('_source_rows', _select_sql(format('%s, %I AS shape',
        _numbered_sql('source', (SELECT id_column FROM _id_candidates(layer.relation) LIMIT 1)),
        layer.shape_column), layer.relation));
    PERFORM _settle(plan, layer, NULL, '_source_rows');
END $$;

-- Makes a part's survey its own. Its layers are the copies that it was sent.
CREATE OR REPLACE FUNCTION arealinterp._adopt_survey(given text, copies regclass[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_survey_table('_survey'), _new_survey_table('_geographies');
    EXECUTE 'INSERT INTO _survey SELECT ($1::pg_temp._survey).*' USING given;
    UPDATE _survey
    SET source_layer.relation = copies[1], source_layer.shape_column = 'shape',
        target_layer.relation = copies[2], guides = ARRAY(
            SELECT (copies[2 + ordinality], label, shape_column, kind, srid)::_layer
            FROM unnest(guides) WITH ORDINALITY)
    WHERE true;
    IF copies[1] IS NOT NULL THEN
        PERFORM _scratch_as('_target_rows', format(
            'SELECT target, _row_id AS id, shape FROM %s', copies[2]));
        EXECUTE format(
            'INSERT INTO _geographies SELECT unnest(geographies), source FROM %s', copies[1]);
    END IF;
END $$;
