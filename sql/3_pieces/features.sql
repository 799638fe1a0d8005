-- Reading the layer that guides a method into _features.

-- What the plan calls the layer that a method's setting `key` names.
CREATE OR REPLACE FUNCTION arealinterp._guide_name(settings jsonb, key text) RETURNS text
LANGUAGE sql IMMUTABLE
RETURN key || ' ' || (settings ->> key)
    || coalesce(
        CASE WHEN key IN ('layer', 'mask') THEN ' ' || (settings ->> 'geom_column') END, '');

CREATE OR REPLACE FUNCTION arealinterp._guide(settings jsonb, key text DEFAULT 'layer')
RETURNS arealinterp._layer LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    RETURN (SELECT guides[array_position(guide_names, _guide_name(settings, key))] FROM _survey);
END $$;

-- SQL for what notes call a feature, which may be its place in the layer. A part's copy has it as
-- _row_id. Unless it `must_differ`, a likely column is taken on trust.
CREATE OR REPLACE FUNCTION arealinterp._feature_id_sql(
    layer arealinterp._layer, must_differ boolean DEFAULT false)
RETURNS text LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT coalesce(
        _namesake(layer.relation, '_row_id'),
        (SELECT quote_ident(id_column)
         FROM (SELECT id_column FROM _id_candidates(layer.relation) LIMIT 1) likeliest
         WHERE CASE WHEN must_differ THEN _bad_ids(layer.relation, ARRAY[id_column]) = '{}'
                    ELSE true END),
        'row_number() OVER ()')
$$;

-- The classes that a method's settings speak of.
CREATE OR REPLACE FUNCTION arealinterp._named_classes(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT ARRAY(SELECT jsonb_object_keys(value) FROM jsonb_each(settings - 'legend')
                 WHERE jsonb_typeof(value) = 'object')
        || _texts(settings -> 'include') || _texts(settings -> 'exclude')
$$;

-- A condition on the SQL expression `class` that applies include and exclude.
CREATE OR REPLACE FUNCTION arealinterp._class_filter_sql(settings jsonb, class text) RETURNS text
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT concat_ws(' AND ', 'true',
        class || ' = ANY (' || quote_literal(_texts(settings -> 'include')) || ')',
        'coalesce(' || class || ' <> ALL (' || quote_literal(_texts(settings -> 'exclude'))
            || '), true)')
$$;

-- SQL for a feature's class. A column called "class" serves where classes are `needed`.
CREATE OR REPLACE FUNCTION arealinterp._class_sql(
    layer arealinterp._layer, settings jsonb, needed boolean)
RETURNS text LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    class_column name := _find_label_column(layer.relation, settings ->> 'class_column');
BEGIN
    IF class_column IS NULL AND (needed OR _named_classes(settings) <> '{}') THEN
        class_column := _find_label_column(layer.relation, _namesake(layer.relation, 'class'));
        PERFORM _require(class_column IS NOT NULL,
            format('the %s needs a class_column', layer.label),
            format('Its columns are: %s.',
                   _listed(ARRAY(SELECT column_name::text FROM _columns(layer.relation)), 40)));
    END IF;
    RETURN coalesce((
        SELECT format(CASE WHEN base_type = 'numeric' THEN 'trim_scale(%I)::text'
                           ELSE '%I::text' END,
                      column_name)
        FROM _columns(layer.relation) WHERE column_name = class_column), 'NULL::text');
END $$;

CREATE OR REPLACE FUNCTION arealinterp._classes_where(
    layer arealinterp._layer, class text, condition text)
RETURNS text[] LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    present text[];
BEGIN
    EXECUTE format('SELECT ARRAY(SELECT DISTINCT * FROM (%s) classes)',
                   _select_sql(class, layer.relation, condition))
    INTO present;
    RETURN present;
END $$;

-- A query of the single shapes of a multi-geometry `shape` whose `geom` is `near`, or else of the
-- shape itself. ST_Dump alone would take a curved polygon apart into its rings.
CREATE OR REPLACE FUNCTION arealinterp._singles_sql(near text) RETURNS text
LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT format(
        'SELECT geom FROM ST_Dump(shape) WHERE %1$s AND %2$s
         UNION ALL SELECT shape WHERE (%1$s) IS NOT TRUE',
        $sql$GeometryType(shape) IN ('MULTIPOINT', 'MULTILINESTRING', 'MULTIPOLYGON')
             AND NOT ST_IsEmpty(shape)$sql$, near)
$$;

-- Features of the classes that the settings choose, within `margin` metres of the sources' extent.
-- `weight` is SQL. With `exploded`, each single shape of a multi-geometry is a feature.
CREATE OR REPLACE FUNCTION arealinterp._read_features(
    layer arealinterp._layer, settings jsonb, dimensions integer[], weight text DEFAULT '1',
    needs_classes boolean DEFAULT false, exploded boolean DEFAULT false, margin float8 DEFAULT 0)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    shape text := quote_ident(layer.shape_column);
    near text := _near_sql(layer, shape, margin);
    named text[] := _named_classes(settings);
    class text;
    query text;
BEGIN
    PERFORM _progress('reading the guide layer', 0.4);
    PERFORM _refuse_raster(layer,
        'This method needs a vector layer. binary_dasymetric, weighted and idm take rasters.');
    class := _class_sql(layer, settings, needs_classes);
    IF named <> '{}' THEN
        PERFORM _doubt(layer, 'classes', named, _classes_where(layer, class, near), class);
    END IF;
    near := _or_shapeless_sql(layer, near);
    query := format(
        'SELECT row_number() OVER (), id, class, weight, single
         FROM (%s WHERE %s) given (id, class, weight, shape),
         LATERAL (%s) singles (single)',
        _select_sql(concat_ws(', ', _feature_id_sql(layer), class, weight, shape), layer.relation,
                    near),
        _class_filter_sql(settings, class),
        CASE WHEN exploded AND layer.kind = 'geometry'
             THEN _singles_sql(_near_sql(layer, 'geom', margin)) ELSE 'SELECT shape' END);
    PERFORM _doubt_kind(layer, _kinds_in_words(dimensions), _read_shapes(
        layer, query, '_features', 'feature', dimensions, margin, settings ? 'per_km2'));
END $$;

CREATE OR REPLACE FUNCTION arealinterp._refuse_negative_features(
    layer arealinterp._layer, title text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _refuse_rows(ARRAY(SELECT id FROM _features WHERE weight < 0 ORDER BY feature),
        format('column "%s" of the %s is negative in rows', title, layer.label),
        'Correct these rows, or leave them out with a view.');
END $$;

-- Gives each line the weight of its class times its length.
CREATE OR REPLACE FUNCTION arealinterp._weigh_lines(class_weights jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ground _plane := (SELECT plane FROM _survey);
BEGIN
    DELETE FROM _features
    WHERE class_weights IS NOT NULL AND coalesce((class_weights -> class)::float8, 0) = 0;
    UPDATE _features
    SET weight = coalesce((class_weights -> class)::float8, 1) * _ground_length(geom, ground)
    WHERE true;
END $$;

-- Turns the weight of each polygon, which is per km2, into its own.
CREATE OR REPLACE FUNCTION arealinterp._weigh_polygons() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE _features SET weight = weight * ST_Area(geom) / 1e6 WHERE weight <> 0;
END $$;

-- Spreads each feature over the ground within `metres` of it. `style` is as for ST_Buffer.
CREATE OR REPLACE FUNCTION arealinterp._spread_features(metres float8, style text DEFAULT '')
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE _features SET geom = _buffered(geom, metres, plane, style) FROM _survey WHERE metres > 0;
END $$;

-- Reads features whose weight is a column's value, or else 1.
CREATE OR REPLACE FUNCTION arealinterp._read_weighted_features(
    layer arealinterp._layer, settings jsonb, dimensions integer[], weight_column name)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    codes constant float8[] := (
        SELECT _texts(placeholders -> (layer.label || ' ' || weight_column)) FROM _survey);
BEGIN
    PERFORM _read_features(
        layer, settings, dimensions, _float_sql(layer.relation, weight_column, '1'));
    PERFORM _refuse_negative_features(layer, weight_column);
    PERFORM _refuse_absurd(format('column "%s" of the %s', weight_column, layer.label),
        ARRAY(SELECT id FROM _features WHERE _is_absurd(weight) ORDER BY feature));
    PERFORM _note_placeholders(format('Column "%s" of the %s', weight_column, layer.label),
                               'extensive', 'SELECT feature, id, weight FROM _features', codes)
    WHERE weight_column IS NOT NULL;
END $$;
