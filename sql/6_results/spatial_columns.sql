-- What makes a result a layer that GIS tools open at once.

CREATE OR REPLACE FUNCTION arealinterp._index_result(result regclass) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    indexed text;
BEGIN
    FOREACH indexed IN ARRAY ARRAY(
        SELECT CASE base_type
            WHEN 'raster' THEN format('%s(%I)', _postgis('ST_ConvexHull'), column_name)
            ELSE quote_ident(column_name) END
        FROM _columns(result)
        WHERE base_type IN ('geometry', 'geography', 'raster') AND NOT EXISTS (
            SELECT FROM pg_depend JOIN pg_index ON indexrelid = objid
            WHERE classid = 'pg_class'::regclass AND refclassid = classid AND refobjid = result
              AND refobjsubid = place))
    LOOP
        PERFORM _execute_as_caller(
            format('CREATE INDEX ON %s USING gist (%s)', _qualified(result), indexed));
    END LOOP;
END $$;

-- Where a column's type allows any geometry and `contents` hold one kind, a check says which, and
-- GIS tools read that in geometry_columns. Unlike the type, it can change under a user's view.
-- If `contents` are yet to be written, this only drops a check that they would fail.
CREATE OR REPLACE FUNCTION arealinterp._declare_shape_kinds(result regclass, contents regclass)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shape record;
    kind text;
    wanted name;
    present name;
BEGIN
    FOR shape IN
        SELECT place, column_name FROM _columns(result) WHERE declared ~ '^geometry\(Geometry\M'
    LOOP
        EXECUTE format(
            'SELECT min(kind) FROM (SELECT GeometryType(%I) FROM %s shapes) kinds (kind)
             HAVING min(kind) = max(kind)', shape.column_name,
            _rows_sql(contents, ARRAY[shape.column_name], is_own => true))
        INTO kind;
        wanted := 'arealinterp_' || shape.place || '_is_' || lower(kind);
        SELECT conname INTO present FROM pg_constraint
        WHERE conrelid = result AND conkey = ARRAY[shape.place]
          AND conname ~ '^arealinterp_\d+_is_';
        CONTINUE WHEN wanted IS NOT DISTINCT FROM present;
        IF present IS NOT NULL THEN
            PERFORM _alter(result, format('DROP CONSTRAINT %I', present));
        END IF;
        IF wanted IS NOT NULL AND contents = result THEN
            -- A table that was distributed keeps its old rows out of sight, and they might fail.
            PERFORM _alter(result, format(
                'ADD CONSTRAINT %I CHECK (%s(%I) OPERATOR(pg_catalog.=) %L) %s',
                wanted, _postgis('GeometryType'), shape.column_name, kind,
                CASE WHEN _is_distributed(result) THEN 'NOT VALID' END));
        END IF;
    END LOOP;
END $$;
