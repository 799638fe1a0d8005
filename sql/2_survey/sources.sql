-- The source's rows: those that a job needs as zones, and what they hold.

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

-- Makes _source_rows from a table of shapes. `columns` is SQL for its further columns, each with a
-- comma before it. Returns SQL for all the rows of the table, if it takes only some.
--
-- Unless the result shows ids, they only name zones in notes. One that was not given then need be
-- unique only among the zones, which spares a sort of the whole table.
CREATE OR REPLACE FUNCTION arealinterp._read_source_rows(
    plan arealinterp._plan, layer arealinterp._layer, targets arealinterp._layer, columns text,
    kind text)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    id_columns name[];
    near text := 'true';
BEGIN
    IF plan.reach <> 'all' AND NOT plan.per_km2 THEN
        near := _choose_zones(layer, targets, plan.reach);
    END IF;
    IF plan."by" IS NOT NULL THEN
        PERFORM _read_grouped_zones(plan, layer, columns, near, are_shared => kind = 'polygons');
        RETURN CASE WHEN near <> 'true' THEN '_source_rows' END;
    END IF;
    id_columns := _noted_id_columns('source', layer.relation, plan.source_id,
                                    CASE WHEN plan.shows_ids THEN 'true' ELSE near END);
    IF id_columns = '{}' THEN  -- they are known only by their place among all the others
        near := 'true';
    END IF;
    PERFORM _scratch_as('_source_rows', _select_sql(
        format('%s, 0 AS grp %s, %I AS shape', _numbered_sql('source', VARIADIC id_columns),
               columns, layer.shape_column), layer.relation, near));
    -- They are ordered by id and not numbered, so that workers can share a pass over them.
    RETURN CASE WHEN near <> 'true' THEN format('(%s) all_rows', _select_sql(
        format('%1$s AS source, %1$s AS id, 0 AS grp %2$s', _id_sql(id_columns), columns),
        layer.relation)) END;
END $$;

-- Notes what the rows that are not in _source_rows hold of each count.
CREATE OR REPLACE FUNCTION arealinterp._count_unread() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    EXECUTE format($sql$
        UPDATE _variables SET unread = _rest_of(total, coalesce(sums[variable], 0))
        FROM (SELECT ARRAY[%s]::float8[], count(*) FROM _source_rows) read (sums)
        WHERE kind = 'extensive'
        $sql$, (SELECT string_agg(format('sum(v%s)', variable), ', ' ORDER BY variable)
                FROM _variables WHERE kind = 'extensive'));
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
            FROM (SELECT source, coalesce(ST_Area(_valid(%s)), 0) / 1e6 AS km2
                  FROM (%s) zones OFFSET 0) z
            WHERE z.source = r.source RETURNING r.*)
        SELECT ARRAY[%s] FROM counted
        $sql$,
        (SELECT string_agg(format('%1$I = %1$I * km2', stored), ', ') FROM _fields()
         WHERE is_density),
        _by_route_sql(layer, 'shape', ground, _route_to_plane(layer, ground, NULL)),
        (SELECT zones FROM _survey),
        (SELECT string_agg(format('sum(v%s)', variable), ', ' ORDER BY variable) FROM _variables
         WHERE kind = 'extensive'))
    INTO totals;
    UPDATE _variables SET total = coalesce(totals[variable], 0) WHERE kind = 'extensive';
END $$;
