-- Opening a user's table as a layer: its geometry column and its SRID.

CREATE OR REPLACE FUNCTION arealinterp._check_readable(role text, relation regclass) RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM pg_class WHERE oid = relation AND relkind = ANY ('{r,p,v,m,f}'))
    THEN
        PERFORM _fail_if_snapshot_is_old(format('%s has been made', _qualified(relation)))
        WHERE _qualified(relation) IS NOT NULL
          AND NOT EXISTS (SELECT FROM pg_class WHERE oid = relation);
        PERFORM _require(false, format('the %s is not a table or view', role),
            'Name a table or a view.');
    ELSIF NOT has_any_column_privilege(relation, 'SELECT') THEN
        PERFORM _fail('insufficient_privilege',
            format('role %I may not read the %s %s', current_user, role, relation),
            format('Have its owner run: GRANT SELECT ON %s TO %I.', relation, current_user));
    END IF;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._shape_columns(relation regclass) RETURNS text[]
LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT ARRAY(SELECT column_name::text FROM _columns(relation)
                 WHERE base_type IN ('geometry', 'geography', 'raster'))
$$;

CREATE OR REPLACE FUNCTION arealinterp._fail_empty(layer arealinterp._layer) RETURNS void
LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT _fail('data_exception', format('the %s holds no geometry', layer.label),
                 'Check that it has rows, and that a filter has not removed them all.')
$$;

CREATE OR REPLACE FUNCTION arealinterp._refuse_raster(layer arealinterp._layer, hint text)
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _require(layer.kind <> 'raster', format('the %s is a raster', layer.label), hint)
$$;

CREATE OR REPLACE FUNCTION arealinterp._fail_mixed_srids(layer arealinterp._layer, srids integer[])
RETURNS void LANGUAGE sql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
    SELECT _fail('data_exception',
        format('the %s mixes SRIDs: %s', layer.label, _listed(srids::text[])),
        'Bring its rows to one SRID with ST_Transform or ST_SetSRID, in a view.')
$$;

-- A layer as the system catalogs have it, with no SRID unless its column declares one. `argument`
-- is the one that names the geometry column, for hints.
CREATE OR REPLACE FUNCTION arealinterp._find_layer(
    role text, relation regclass, given_column text, argument text)
RETURNS arealinterp._layer LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    layer _layer;
    wanted name;
    candidates bigint;
BEGIN
    layer.relation := relation;
    layer.label := format('%s %s', role, _qualified(relation));
    -- The usual layer is found quickly, since estimate looks for it at every call.
    SELECT min(attname), 'geometry', nullif(postgis_typmod_srid(min(atttypmod)), 0)
    INTO layer.shape_column, layer.kind, layer.srid FROM pg_attribute
    WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped
      AND atttypid >= 16384  -- not built in
    HAVING count(*) = 1 AND min(atttypid) = 'geometry'::regtype AND given_column IS NULL
       AND has_table_privilege(relation, 'SELECT')
       AND (SELECT relkind IN ('r', 'p', 'v', 'm') FROM pg_class WHERE oid = relation);
    IF FOUND THEN
        RETURN layer;
    END IF;
    PERFORM _check_readable(role, relation);
    wanted := _find_column(relation, given_column);
    SELECT column_name, base_type, substring(declared FROM ',(\d+)\)$')::integer, count(*) OVER ()
    INTO layer.shape_column, layer.kind, layer.srid, candidates FROM _columns(relation)
    WHERE base_type IN ('geometry', 'geography', 'raster') AND (column_name = wanted) IS NOT FALSE;
    IF NOT FOUND THEN
        PERFORM _require(false,
            format('the %s has no geometry column%s', layer.label, ' "' || given_column || '"'),
            'A layer needs a geometry or geography column. Join the table to its zones in a view.');
    ELSIF candidates > 1 THEN
        PERFORM _require(false,
            format('the %s has several geometry columns: %s', layer.label,
                   _listed(_shape_columns(relation))),
            format('Choose one with %s, or in a view.', argument));
    END IF;
    RETURN layer;
END $$;

-- The same, with the SRID that its rows have.
CREATE OR REPLACE FUNCTION arealinterp._open_layer(
    role text, relation regclass, given_column text, argument text)
RETURNS arealinterp._layer LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := _find_layer(role, relation, given_column, argument);
    srids integer[];
BEGIN
    IF layer.srid IS NULL THEN
        -- One tile speaks for a raster, which may be far too large to scan.
        EXECUTE format(
            'SELECT array_agg(DISTINCT ST_SRID(shape)) FROM %s shapes (shape) WHERE %s',
            _rows_sql(relation, ARRAY[layer.shape_column],
                      format('%I IS NOT NULL', layer.shape_column),
                      most => CASE layer.kind WHEN 'raster' THEN 1 END),
            CASE layer.kind WHEN 'raster' THEN 'true' ELSE 'NOT ST_IsEmpty(shape::geometry)' END)
        INTO srids;
        IF srids IS NULL THEN
            PERFORM _fail_empty(layer);
        ELSIF cardinality(srids) > 1 THEN
            PERFORM _fail_mixed_srids(layer, srids);
        END IF;
        layer.srid := srids[1];
    END IF;
    IF layer.srid <> 0 AND NOT EXISTS (SELECT FROM spatial_ref_sys WHERE srid = layer.srid) THEN
        PERFORM _fail('data_exception',
            format('the %s has SRID %s, which is not in spatial_ref_sys', layer.label, layer.srid),
            'Label the layer with its real SRID, or add this one to spatial_ref_sys.');
    END IF;
    RETURN layer;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._kinds_in_words(dimensions integer[]) RETURNS text
LANGUAGE sql IMMUTABLE
RETURN (SELECT string_agg(('{points, lines, polygons}'::text[])[d + 1], ' or ')
        FROM unnest(dimensions) d);

-- For a layer with no row of the kind that is `wanted`, if it has rows of other kinds.
CREATE OR REPLACE FUNCTION arealinterp._refuse_kinds(
    layer arealinterp._layer, kinds text[], wanted text)
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _fail('data_exception',
        format('the %s holds %s, not %s', layer.label, array_to_string(kinds, ' and '), wanted),
        concat('Give a layer of ', wanted, '.', CASE WHEN layer.label !~ '^(source|target|foot)'
            THEN ' The method weighted takes a layer of any kind.' END))
    WHERE kinds <> '{}'
$$;
