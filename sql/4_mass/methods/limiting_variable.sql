-- Even density up to a limit for each class (Wright 1936; Eicher & Brewer 2001).

CREATE OR REPLACE FUNCTION arealinterp.limiting_variable(
    layer regclass, limits jsonb, class_column text DEFAULT NULL, include text[] DEFAULT NULL,
    exclude text[] DEFAULT NULL, geom_column text DEFAULT NULL)
RETURNS jsonb LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _require_class_numbers('limits', coalesce(limits, 'null'));
    RETURN _method('limiting_variable',
        _layer_settings(layer, geom_column, class_column, include, exclude),
        jsonb_build_object('limits', limits));
END $$;

COMMENT ON FUNCTION arealinterp.limiting_variable IS
'Method: people are spread evenly, but no class is denser than its limit.

layer: Polygons or a raster of classes.
limits: The most people per km2 of each class, as in {"farm": 50, "forest": 15}. Other classes have no limit.
class_column: The column of classes, if it is not called class. A raster''s values are its classes.
include: The classes that may hold people. By default, all of them.
exclude: Classes that hold nobody.
geom_column: The layer''s geometry column, if it has several.';

CREATE OR REPLACE FUNCTION arealinterp._limiting_variable_traits(settings jsonb) RETURNS text[]
LANGUAGE sql IMMUTABLE RETURN '{fitted, polygons, classes}'::text[];

-- Each round of capping raises the density that the uncapped classes share, and classes are capped
-- in the order of their limits. So the last round's `level` is the greatest of those that capping
-- the first 0, 1, 2... classes would give, and no loop is needed.
CREATE OR REPLACE FUNCTION arealinterp._limiting_variable_fit(this arealinterp._fit) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _refuse_negative_counts(this);
    PERFORM _scratch_as('_capped', format($sql$
        WITH classes AS (
            -- A zone with no count is spread as one with very few people would be.
            SELECT zone, class, sum(area) AS area, coalesce(nullif(count, 0), 1e-9) AS count,
                   coalesce((%2$L::jsonb ->> class)::float8, 'Infinity') AS most
            FROM (%1$s) areas JOIN _zones USING (zone) GROUP BY zone, class, count
        ), rounds AS (
            SELECT *, (count - coalesce(sum(area * most) OVER capped, 0)) / sum(area) OVER uncapped
                          AS level,
                   count / nullif(sum(area * most) OVER (PARTITION BY zone), 0) AS fullness
            FROM classes
            WINDOW ranked AS (PARTITION BY zone ORDER BY most, class),
                   capped AS (ranked ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING),
                   uncapped AS (ranked ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING))
        SELECT zone, class, least(max(level) OVER (PARTITION BY zone), most) * greatest(fullness, 1)
                   AS density, fullness
        FROM rounds
        $sql$, _class_areas_sql(this), this.settings -> 'limits'));
    PERFORM _keep_densities(this, 'SELECT zone, class, density FROM _capped');
    PERFORM _note('warning', 'limits_exceeded',
        format('Source zones have more of "%s" than their limits hold, so those were scaled up.',
               _fitted_title(this.variable, this.zoning)),
        _ids_of_zones(ARRAY(SELECT zone FROM _capped WHERE fullness > 1 + 1e-9)))
    WHERE this.zoning <= 0;
END $$;

CREATE OR REPLACE FUNCTION arealinterp._limiting_variable_mass(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT * FROM _mass_of_densities(this)
$$;
