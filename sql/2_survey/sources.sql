-- The source's rows: those that a job needs as zones, and the plane that they are measured on.

-- Makes _survey, which ends the survey.
CREATE OR REPLACE FUNCTION arealinterp._settle(
    source arealinterp._layer, target arealinterp._layer DEFAULT NULL,
    denominator text DEFAULT 'whole', wants_parts boolean DEFAULT false,
    all_rows text DEFAULT NULL, are_zones boolean DEFAULT true)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    plane _plane := _choose_plane(source, 'SELECT shape FROM _source_rows', are_zones);
BEGIN
    IF target.relation IS NOT NULL THEN
        PERFORM _checked_extent(target, 'SELECT shape FROM _target_rows');
    END IF;
    PERFORM _new_survey_table('_survey');
    INSERT INTO _survey VALUES (source, target, plane, denominator, wants_parts, all_rows);
END $$;

-- Surveys the source, once any targets have been. `columns` is SQL for further columns of
-- _source_rows, each with a comma before it. `reach` says which rows are needed as zones:
--
--   targets     those that the targets may overlap
--   neighbours  those, and the ones beside them, which share what lies on their borders
--   all         every one
--
-- Unless the result `shows_ids`, they only name zones in notes. One that was not given then need be
-- unique only among the zones, which spares a sort of the whole table.
CREATE OR REPLACE FUNCTION arealinterp._survey_sources(
    relation regclass, given_id text, given_geom text, columns text DEFAULT '',
    missing text DEFAULT 'skip', targets arealinterp._layer DEFAULT NULL, reach text DEFAULT 'all',
    denominator text DEFAULT 'whole', wants_parts boolean DEFAULT false,
    shows_ids boolean DEFAULT true)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := _open_layer('source', relation, given_geom, 'source_geom');
    id_columns name[];
    near text := 'true';
    all_rows text;
BEGIN
    PERFORM _progress('surveying the layers', 0.02);
    PERFORM _refuse_raster(layer,
        'Zones must be polygons. A raster can guide a method, such as weighted.');
    IF reach <> 'all' THEN
        near := _choose_zones(layer, targets, reach);
    END IF;
    id_columns := _id_columns(
        'source', relation, given_id, CASE WHEN shows_ids THEN 'true' ELSE near END);
    -- Rows with no id are known only by their place among all the others.
    IF id_columns = '{}' THEN
        near := 'true';
    END IF;
    PERFORM _scratch_as('_source_rows', _select_sql(
        format('%s %s, %I AS shape', _numbered_sql('source', VARIADIC id_columns), columns,
               layer.shape_column), relation, near));
    IF near <> 'true' THEN
        -- They are ordered by id and not numbered, so that workers can share a pass over them.
        all_rows := format('(%s) all_rows', _select_sql(
            format('%1$s AS source, %1$s AS id %2$s', _id_sql(id_columns), columns), relation));
    END IF;
    IF _exists('_variables') THEN
        PERFORM _check_values(relation, missing, coalesce(all_rows, '_source_rows'));
    END IF;
    PERFORM _settle(layer, targets, denominator, wants_parts, all_rows);
END $$;

-- For a source whose ids serve only in notes, and so need not be unique.
CREATE OR REPLACE FUNCTION arealinterp._survey_ground(layer arealinterp._layer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _refuse_raster(layer, 'Zones must be polygons.');
    PERFORM _scratch_as('_source_rows', _select_sql(format('%s, %I AS shape',
        _numbered_sql('source', (SELECT id_column FROM _id_candidates(layer.relation) LIMIT 1)),
        layer.shape_column), layer.relation));
    PERFORM _settle(layer);
END $$;

-- Footprints are the job's sources, and also the rows of its result.
CREATE OR REPLACE FUNCTION arealinterp._survey_footprints(
    layer arealinterp._layer, given_id text, keep text[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _progress('reading the footprints', 0.02);
    PERFORM _refuse_raster(layer, 'Footprints must be polygons.');
    PERFORM _copy_targets(layer.relation, layer, given_id, keep, 'footprint');
    PERFORM _scratch_as('_source_rows', 'SELECT target AS source, id, shape FROM _target_rows');
    PERFORM _settle(layer, are_zones => false);
END $$;
