-- Road network weighting (Zhang & Qiu 2011, eq. 13-14).

CREATE OR REPLACE FUNCTION arealinterp.network(
    layer regclass, class_column text DEFAULT NULL, class_weights jsonb DEFAULT NULL,
    buffer float8 DEFAULT 0, geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_class_numbers('class_weights', class_weights);
    PERFORM _require(class_weights IS NULL OR class_weights @? '$.* ? (@ > 0)',
        'class_weights gives no class any weight', 'Classes that it does not list weigh 0.');
    PERFORM _require(
        buffer = 0 OR buffer BETWEEN 0.001 AND 1e6, format('buffer cannot be %s', buffer),
        'Give metres on each side of the road, from 0.001 to 1,000,000, or 0 for none.');
    RETURN _method('network', _layer_settings(layer, geom_column, class_column),
                   jsonb_build_object('class_weights', class_weights, 'buffer', buffer));
END $$;

COMMENT ON FUNCTION arealinterp.network IS
'Method: people live along roads. Mass is road length in metres, times its class''s weight.

layer: Lines.
class_column: The column of road classes, if it is not called class.
class_weights: A weight for each class, as in {"local": 1, "main": 0.5}. Other classes weigh 0. By default every road weighs 1.
buffer: Spreads each road over this many metres on each side.
geom_column: The layer''s geometry column, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._network_margin(settings jsonb) RETURNS float8
LANGUAGE sql IMMUTABLE RETURN (settings -> 'buffer')::float8;

CREATE OR REPLACE FUNCTION arealinterp._network_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    layer _layer := _guide(this.settings);
    buffer float8 := (this.settings -> 'buffer')::float8;
BEGIN
    PERFORM _read_features(layer, this.settings, '{1}', exploded => true, margin => buffer);
    PERFORM _weigh_lines(this.settings -> 'class_weights');
    -- Flat ends keep a road from reaching past its last point.
    PERFORM _spread_features(buffer, 'endcap=flat');
    RETURN QUERY SELECT * FROM _mass_of_features(layer);
END $$;
