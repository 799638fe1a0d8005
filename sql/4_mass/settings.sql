-- What the constructors of methods share: checking arguments, and gathering them as jsonb.

-- What a constructor returns. Arguments that were not given are left out.
CREATE OR REPLACE FUNCTION arealinterp._method(method_name text, VARIADIC settings jsonb[])
RETURNS jsonb LANGUAGE sql IMMUTABLE SET search_path FROM CURRENT AS $$
    SELECT jsonb_object_agg(key, value)
    FROM unnest(jsonb_build_object('name', method_name) || settings) given, jsonb_each(given)
    WHERE value <> 'null'
$$;

-- The settings that every method with a layer has.
CREATE OR REPLACE FUNCTION arealinterp._layer_settings(
    layer regclass, geom_column text, class_column text DEFAULT NULL, include text[] DEFAULT NULL,
    exclude text[] DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(_qualified(layer) IS NOT NULL,
        'the method needs a layer', 'Name a table or view.');
    PERFORM _require(
        include IS DISTINCT FROM '{}' AND array_position(include || exclude, NULL) IS NULL,
        'include is empty, or a class is NULL', 'List classes, or leave the argument out.');
    RETURN jsonb_build_object(
        'layer', _qualified(layer), 'geom_column', geom_column, 'class_column', class_column,
        'include', include, 'exclude', exclude);
END $$;

-- For settings such as presets, which give a number for each class.
CREATE OR REPLACE FUNCTION arealinterp._require_class_numbers(argument text, numbers jsonb)
RETURNS void LANGUAGE plpgsql STABLE STRICT SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(
        jsonb_typeof(numbers) = 'object'
            AND NOT numbers @? 'strict $.* ? (@.type() != "number" || @ < 0 || @ > 1e30
                                            || @ > 0 && @ < 1e-30)',
        format('%s cannot be %s', argument, left(numbers::text, 200)),
        'Map each class to a number that is not negative or extreme, as in {"water": 0}.');
END $$;

CREATE OR REPLACE FUNCTION arealinterp._region_settings(regions regclass, region_column text)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require(regions IS NOT NULL OR region_column IS NULL,
        'region_column was given without regions',
        'Name the layer that has this column in regions.');
    RETURN jsonb_build_object('regions', _qualified(regions), 'region_column', region_column);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._stopping_settings(tolerance float8, max_iterations integer)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_positive('tolerance', tolerance);
    PERFORM _require_positive('max_iterations', max_iterations);
    RETURN jsonb_build_object('tolerance', tolerance, 'max_iterations', max_iterations);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._require_window(argument text, cells integer) RETURNS void
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT _require(cells BETWEEN 1 AND 99, format('%s cannot be %s', argument, cells),
                    'Give a number of cells from 1 to 99, such as 3.')
$$;
