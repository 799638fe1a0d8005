-- What the methods that give each class a density have in common. They have the trait `classes`.

-- The classes of a fit's layer, in the order that its kernel has them.
CREATE OR REPLACE FUNCTION arealinterp._fitted_classes(this arealinterp._fit) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id constant integer := _measure_classes(this.settings);
    taken record := _measure(jsonb_build_array('classes', measure_id));
BEGIN
    IF taken.is_new THEN
        taken.outcome := _keep_outcome(taken.number, to_jsonb(ARRAY(
            SELECT class FROM _evidence_classes WHERE measure = measure_id
            GROUP BY class ORDER BY class COLLATE "C")));
        PERFORM _check_class_count(_guide(this.settings), jsonb_array_length(taken.outcome));
    END IF;
    RETURN _texts(taken.outcome);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._check_class_count(layer arealinterp._layer, classes integer)
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _fail('program_limit_exceeded', format('the %s has %s classes', layer.label, classes),
        'The limit is 500. Group them, or use the method weighted if the values are amounts.')
    WHERE classes > 500
$$;

-- A query of (zone, class, area): km2 of each class in each zone in focus, or else in every source
-- zone. A merged zone may have several rows for a class.
CREATE OR REPLACE FUNCTION arealinterp._class_areas_sql(
    this arealinterp._fit, of_every_zone boolean DEFAULT false)
RETURNS text LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT format('SELECT %s AS zone, class, area FROM _evidence_classes %s WHERE measure = %s',
        CASE WHEN is_plain THEN 'source' ELSE 'zone' END,
        CASE WHEN NOT is_plain THEN 'JOIN _zone_of USING (source)' END,
        _measure_classes(this.settings))
    FROM (VALUES (of_every_zone OR this.zoning = 0)) zoned (is_plain)
$$;

-- A kernel's input: the classes, and the blocks that `read_zones` in kernels/fitting.py describes.
-- NULL if there is nothing to fit. The areas serve every count and every group. Hoping for an early
-- match, the planner would scan one table for each row of another.
CREATE OR REPLACE FUNCTION arealinterp._class_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_nestloop = off SET jit = off AS $$
DECLARE
    measure_id constant integer := _measure_classes(this.settings);
    classes constant text[] := _fitted_classes(this);
BEGIN
    IF NOT EXISTS (
        SELECT FROM _evidence_classes JOIN _zone_of USING (source) JOIN _zones USING (zone)
                   WHERE measure = measure_id AND count IS NOT NULL)
    THEN
        RETURN NULL;
    END IF;
    RETURN jsonb_build_object('classes', classes, 'blocks', ARRAY[
        _store_fit_blocks(this, '{zone, count, region}',
            'SELECT _block_of(zone) AS block, zone, count, region FROM _zones
             WHERE count IS NOT NULL ORDER BY block, zone'),
        _store_blocks(jsonb_build_array(measure_id, greatest(this.zoning, 0)),
            '{holder, class, area}', format(
            'SELECT _block_of(zone) AS block, zone AS holder, place - 1 AS class, sum(area) AS area
             FROM (%s) areas JOIN unnest(%L::text[]) WITH ORDINALITY listed (class, place)
                 USING (class)
             GROUP BY block, zone, place ORDER BY block, zone, place',
            _class_areas_sql(this, of_every_zone => this.zoning <= 0), classes))]);
END $$;

-- One of a kernel's arrays that has a column for each class.
CREATE OR REPLACE FUNCTION arealinterp._solved_by_class(this arealinterp._fit, array_name text)
RETURNS TABLE (row_position integer, class text, value float8)
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT row_position, classes[column_position + 1], value
    FROM _fitted_classes(this) classes, _solved(this.id, array_name)
$$;

-- Makes a fit's model from a query of (zone, class, density), per km2.
CREATE OR REPLACE FUNCTION arealinterp._keep_densities(this arealinterp._fit, query text)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_mass_table('_model_densities', once => true);
    EXECUTE format(
        'INSERT INTO _model_densities SELECT $1, source, class, density
         FROM (%s) given (zone, class, density) LEFT JOIN _zone_of USING (zone)', query)
    USING this.id;
END $$;

-- The same with the densities that it has put in _fit_classes, which are those of regions.
CREATE OR REPLACE FUNCTION arealinterp._keep_fitted_densities(this arealinterp._fit) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _keep_densities(this, format(CASE WHEN this.settings ? 'regions' OR this.zoning <> 0
        THEN $sql$SELECT zone, class, density
                  FROM (SELECT DISTINCT zone, class FROM (%2$s) areas) held JOIN _zones USING (zone)
                  JOIN (SELECT class, density, region AS title FROM _fit_classes WHERE fit = %1$s) c
                      USING (class)
                  WHERE ARRAY[title] = ARRAY[region_name]$sql$
        ELSE 'SELECT NULL::integer, class, density FROM _fit_classes WHERE fit = %s' END,
        this.id, _class_areas_sql(this)))
$$;

CREATE OR REPLACE FUNCTION arealinterp._mass_of_densities(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    ANALYZE _model_densities;
    RETURN QUERY EXECUTE _as_mass_sql(this, format(
        'SELECT piece, class, NULL::text, amount / 1e6 * greatest(density, 0) AS mass, c.geom
         FROM _piece_classes c %s WHERE measure = %s AND fit = %s',
        CASE WHEN EXISTS (SELECT FROM _model_densities WHERE fit = this.id AND source IS NULL)
             THEN 'JOIN _model_densities USING (class)'
             ELSE 'JOIN _pieces USING (piece) JOIN _model_densities USING (source, class)' END,
        _measure_classes(this.settings), this.id));
END $$;
