-- The source's rows: those that a job needs as zones, and the plane that they are measured on.

-- Makes _survey, which ends the survey. Sources that have no area go on the plane of the targets.
CREATE OR REPLACE FUNCTION arealinterp._settle(
    source arealinterp._layer, target arealinterp._layer DEFAULT NULL,
    denominator text DEFAULT 'whole', wants_parts boolean DEFAULT false,
    all_rows text DEFAULT NULL, are_zones boolean DEFAULT true, kind text DEFAULT 'polygons',
    zone_rows text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    zones constant text := format('SELECT shape FROM %s', coalesce(zone_rows, _zone_table()));
    targets constant text := 'SELECT shape FROM _target_rows';
    plane _plane;
BEGIN
    IF kind = 'polygons' THEN
        plane := _choose_plane(source, zones, are_zones);
        PERFORM _checked_extent(target, targets) WHERE target.relation IS NOT NULL;
    ELSE
        PERFORM _checked_extent(source, zones) WHERE kind <> 'cells';
        PERFORM _fail_mixed_with_no_srid(target, source.srid)
        WHERE (source.srid = 0) <> (target.srid = 0);
        plane := _choose_plane(target, targets, are_zones => false);
    END IF;
    PERFORM _new_survey_table('_survey');
    INSERT INTO _survey VALUES (source, target, plane, denominator, kind, wants_parts, all_rows);
END $$;

-- Opens a source for a routine that takes only polygons.
CREATE OR REPLACE FUNCTION arealinterp._open_zones(relation regclass, given_geom text)
RETURNS arealinterp._layer LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := _open_layer('source', relation, given_geom, 'source_geom');
BEGIN
    PERFORM _refuse_raster(layer,
        'Zones must be polygons here. interpolate, weights and estimate take a raster.');
    RETURN layer;
END $$;

-- The table that has the shapes of the zones.
CREATE OR REPLACE FUNCTION arealinterp._zone_table() RETURNS text
LANGUAGE sql RETURN CASE WHEN _exists('_zone_rows') THEN '_zone_rows' ELSE '_source_rows' END;

-- SQL for FROM and WHERE: the source's rows that are zones, each with its grp.
CREATE OR REPLACE FUNCTION arealinterp._zone_rows_sql() RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _exists('_work') THEN
        RETURN (SELECT _work_name(prefix, 'source') || ' WHERE is_near' FROM _work);
    END IF;
    RETURN '_source_rows WHERE source > 0';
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
    layer arealinterp._layer, given_id text, columns text DEFAULT '', missing text DEFAULT 'skip',
    targets arealinterp._layer DEFAULT NULL, reach text DEFAULT 'all',
    denominator text DEFAULT 'whole', wants_parts boolean DEFAULT false,
    shows_ids boolean DEFAULT true, kind text DEFAULT 'polygons')
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    are_densities constant boolean := _argument('per_km2') IS NOT NULL;
    id_columns name[];
    near text := 'true';
    all_rows text;
BEGIN
    PERFORM _progress('surveying the layers', 0.02);
    IF reach <> 'all' AND NOT are_densities THEN
        near := _choose_zones(layer, targets, reach);
    END IF;
    IF _argument('by') IS NOT NULL THEN
        PERFORM _read_grouped_zones(layer, given_id, columns, near, kind = 'polygons');
        all_rows := CASE WHEN near <> 'true' THEN '_source_rows' END;
    ELSE
        id_columns := _id_columns(
            'source', layer.relation, given_id, CASE WHEN shows_ids THEN 'true' ELSE near END);
        -- Rows with no id are known only by their place among all the others.
        IF id_columns = '{}' THEN
            near := 'true';
        END IF;
        PERFORM _scratch_as('_source_rows', _select_sql(
            format('%s, 0 AS grp %s, %I AS shape', _numbered_sql('source', VARIADIC id_columns),
                   columns, layer.shape_column), layer.relation, near));
        -- They are ordered by id and not numbered, so that workers can share a pass over them.
        all_rows := CASE WHEN near <> 'true' THEN format('(%s) all_rows', _select_sql(
            format('%1$s AS source, %1$s AS id %2$s', _id_sql(id_columns), columns),
            layer.relation)) END;
    END IF;
    IF _exists('_variables') THEN
        PERFORM _check_values(layer.relation, missing, coalesce(all_rows, '_source_rows'));
    END IF;
    PERFORM _settle(layer, targets, denominator, wants_parts, all_rows, kind => kind);
    IF are_densities THEN
        PERFORM _count_densities();
    END IF;
END $$;

-- Turns the extensive values, which are per km2, into the counts of their zones.
CREATE OR REPLACE FUNCTION arealinterp._count_densities() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := (SELECT source_layer FROM _survey);
    ground _plane := (SELECT plane FROM _survey);
    totals float8[];
BEGIN
    EXECUTE format($sql$
        WITH counted AS (
            UPDATE _source_rows r SET %s
            FROM (SELECT source, coalesce(ST_Area(_valid(%s)), 0) / 1e6 AS km2 FROM %s OFFSET 0) z
            WHERE z.source = r.source RETURNING r.*)
        SELECT ARRAY[%s] FROM counted
        $sql$,
        (SELECT string_agg(format('%1$I = %1$I * km2', stored), ', ') FROM _fields()
         WHERE variable IN (SELECT variable FROM _variables WHERE kind = 'extensive')),
        _by_route_sql(layer, 'shape', ground, _route_to_plane(layer, ground, NULL)), _zone_table(),
        (SELECT string_agg(format('sum(v%s)', variable), ', ' ORDER BY variable) FROM _variables
         WHERE kind = 'extensive'))
    INTO totals;
    UPDATE _variables SET total = coalesce(totals[variable], 0) WHERE kind = 'extensive';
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
