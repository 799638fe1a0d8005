-- Binary dasymetric mapping (Zhang & Qiu 2011, eq. 7-8).

CREATE OR REPLACE FUNCTION arealinterp.binary_dasymetric(
    layer regclass, class_column text DEFAULT NULL, include text[] DEFAULT NULL,
    exclude text[] DEFAULT NULL, outside boolean DEFAULT false, geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT _method('binary_dasymetric',
        _layer_settings(layer, geom_column, class_column, include, exclude),
        jsonb_build_object('outside', outside))
$$;

COMMENT ON FUNCTION arealinterp.binary_dasymetric IS
'Method: people are spread evenly over habitable land. Mass is its area, in square metres.

layer: Polygons or a raster: the mask.
class_column: The column of classes, if it is not called class. A raster''s values are its classes.
include: The classes that make the mask. By default, all of them.
exclude: Classes to leave out of the mask.
outside: People live outside the mask, as with a layer of lakes or parks.
geom_column: The layer''s geometry column, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._binary_dasymetric_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE RETURN '{polygons}'::text[];

CREATE OR REPLACE FUNCTION arealinterp._binary_dasymetric_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id integer := _measure_classes(this.settings, as_mask => true);
    tolerance float8 := (SELECT _tolerance(_guide(this.settings), plane) FROM _survey);
BEGIN
    IF NOT (this.settings -> 'outside')::boolean THEN
        RETURN QUERY
        SELECT piece, class, NULL::text, amount, geom FROM _piece_classes
        WHERE measure = measure_id;
        RETURN;
    END IF;
    PERFORM _index_patches();
    RETURN QUERY
    SELECT piece, NULL::text, NULL::text, rest,
           CASE WHEN this.settings ? 'with_polygons'
                THEN coalesce(ST_Difference(geom, mask), geom) END
    FROM _pieces
    LEFT JOIN (SELECT piece, sum(amount) AS masked, ST_Union(geom) AS mask
               FROM _piece_classes WHERE measure = measure_id GROUP BY piece) inside USING (piece),
    LATERAL (SELECT area - coalesce(masked, 0)) r (rest)
    WHERE CASE WHEN rest > tolerance * ST_Perimeter(geom) THEN true
               WHEN rest <= 1e-13 * area + _rounding_area(geom) THEN false
               -- A hairline could hold what is left. Only polygons can show that it is more.
               ELSE masked IS NULL OR _is_overlap(ST_Difference(geom, (
                   SELECT ST_Union(p.geom) FROM _patches p
                   WHERE measure = measure_id AND p.geom && _pieces.geom)), area, tolerance) END;
END $$;
