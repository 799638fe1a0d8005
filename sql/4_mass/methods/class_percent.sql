-- Fixed shares by class, the "three-class" method (Eicher & Brewer 2001).

CREATE OR REPLACE FUNCTION arealinterp.class_percent(
    layer regclass, shares jsonb, class_column text DEFAULT NULL, geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_class_numbers('shares', shares);
    PERFORM _require(shares @? '$.* ? (@ > 0)', 'shares gives nothing to any class',
        'Map each class to its share, as in {"urban": 0.7, "farm": 0.2, "forest": 0.1}.');
    RETURN _method('class_percent', _layer_settings(layer, geom_column, class_column),
                   jsonb_build_object('shares', shares));
END $$;

COMMENT ON FUNCTION arealinterp.class_percent IS
'Method: each class takes a fixed share of a zone''s count, whatever its area.

layer: Polygons or a raster of classes.
shares: Each class''s share, as in {"urban": 0.7, "farm": 0.3}. Those of the classes in a zone are scaled to add up to 1. Other classes get nobody.
class_column: The column of classes, if it is not called class. A raster''s values are its classes.
geom_column: The layer''s geometry column, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._class_percent_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE RETURN '{zonal, local, polygons, classes}'::text[];

-- A zone's mass is its inhabited area, which weighs rates as a mask would.
CREATE OR REPLACE FUNCTION arealinterp._class_percent_fit(this arealinterp._fit) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _keep_densities(this, format($sql$
        SELECT zone, class, share / sum(share) OVER whole * sum(sum(area)) OVER whole / sum(area)
        FROM (%s) areas, LATERAL (SELECT (%L::jsonb ->> class)::float8) listed (share)
        WHERE share > 0 GROUP BY zone, class, share WINDOW whole AS (PARTITION BY zone)
        $sql$, _class_areas_sql(this), this.settings -> 'shares'))
$$;

CREATE OR REPLACE FUNCTION arealinterp._class_percent_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT * FROM _mass_of_densities(this)
$$;
