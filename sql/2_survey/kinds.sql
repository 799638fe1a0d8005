-- Sources of every kind, for the routines that take more than polygons.

-- A layer is of the highest kind that any of its rows has. Other rows are skipped, with a note.
CREATE OR REPLACE FUNCTION arealinterp._kind_of_shapes(layer arealinterp._layer) RETURNS text
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    kinds constant text[] := '[0:2]={points,lines,polygons}';
    declared_as text := (
        SELECT declared FROM _columns(layer.relation) WHERE column_name = layer.shape_column);
    shape text;
BEGIN
    IF layer.kind = 'raster' THEN
        RETURN 'cells';
    ELSIF declared_as ~ '\((Multi)?(Polygon|Point|LineString)' THEN
        RETURN CASE WHEN declared_as ~ 'Polygon' THEN 'polygons'
                    WHEN declared_as ~ 'Line' THEN 'lines' ELSE 'points' END;
    END IF;
    shape := format('%I::%s', layer.shape_column, _postgis('geometry'));
    FOR dimension IN REVERSE 2..0 LOOP
        IF _has_rows(layer, format('%s(%s) OPERATOR(pg_catalog.=) %s AND NOT %s(%2$s)',
                                   _postgis('ST_Dimension'), shape, dimension,
                                   _postgis('ST_IsEmpty')))
        THEN
            RETURN kinds[dimension];
        END IF;
    END LOOP;
    RETURN 'polygons';
END $$;

-- As _survey_sources. `by_area` says that the method is area weighting.
CREATE OR REPLACE FUNCTION arealinterp._survey_any_source(
    layer arealinterp._layer, given_id text, columns text, missing text, targets arealinterp._layer,
    reach text, by_area boolean, denominator text, shows_ids boolean)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    kind text;
BEGIN
    IF layer.kind = 'raster' THEN
        PERFORM _fail('feature_not_supported',
            format('the %s is a raster, which has no intervals', layer.label),
            format('Leave out %s. If its cells are counted and not modelled, make them polygons '
                   'with ST_PixelAsPolygons.', argument))
        FROM _interval_argument() argument WHERE argument IS NOT NULL;
        PERFORM _survey_raster(layer, missing, targets, reach, denominator, as_zones =>
            NOT by_area OR shows_ids
            OR num_nonnulls(_argument('moe'), _argument('min_overlap')) > 0);
        RETURN;
    END IF;
    kind := _kind_of_shapes(layer);
    IF kind <> 'polygons' THEN
        PERFORM _require(false, format('the %s holds %s, so %s does not apply', layer.label, kind,
                                       argument),
            'Leave it out. A point goes to the target that holds it, and a line is split by '
            'length.')
        FROM unnest('{method, per_km2, coverage, min_overlap}'::text[]) argument
        WHERE CASE argument WHEN 'method' THEN NOT by_area ELSE _argument(argument) IS NOT NULL END;
    END IF;
    -- Trials take every zone, so that an interval does not depend on the other targets.
    IF kind = 'polygons' AND _interval_argument() IS NOT NULL THEN
        reach := 'all';
    END IF;
    PERFORM _survey_sources(layer, given_id, columns, missing, targets, reach, denominator,
                            shows_ids => shows_ids, kind => kind);
END $$;
