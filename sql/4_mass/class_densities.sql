-- What the methods that give each class a density have in common. They fill _densities, per km2.

CREATE OR REPLACE FUNCTION arealinterp._measure_classes_and_regions(settings jsonb) RETURNS name[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _measure_classes(settings);
    IF NOT settings ? 'regions' THEN
        RETURN '{_amounts}';
    END IF;
    PERFORM _measure_regions(settings);
    RETURN '{_amounts, _source_regions}';
END $$;

-- The classes of a measure. Listing them reads every amount, so the list is kept.
CREATE OR REPLACE FUNCTION arealinterp._fitted_classes(measure_id integer) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT _exists('_class_lists') THEN
        PERFORM _scratch('_class_lists', 'measure integer, classes text[]');
    END IF;
    IF NOT EXISTS (SELECT FROM _class_lists WHERE measure = measure_id) THEN
        INSERT INTO _class_lists
        VALUES (measure_id, coalesce(_pooled_names('class'), _classes(measure_id)));
    END IF;
    RETURN (SELECT classes FROM _class_lists WHERE measure = measure_id);
END $$;

CREATE OR REPLACE FUNCTION arealinterp._check_class_count(layer arealinterp._layer, classes integer)
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _fail('program_limit_exceeded', format('the %s has %s classes', layer.label, classes),
        'The limit is 500. Group them, or use the method weighted if the values are amounts.')
    WHERE classes > 500
$$;

-- The measure of a layer whose classes are to be fitted.
CREATE OR REPLACE FUNCTION arealinterp._measure_for_fit(settings jsonb) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id integer := _measure_classes(settings);
    classes integer := cardinality(_fitted_classes(measure_id));
BEGIN
    PERFORM _judge_layers();
    PERFORM _check_class_count(_guide(settings), classes);
    RETURN measure_id;
END $$;

-- A query of (zone, class, area): km2 of each class in each of the pieces that tile the zones of
-- the zoning in focus, or all source zones if `zoning` is 0.
CREATE OR REPLACE FUNCTION arealinterp._class_areas_sql(measure_id integer, zoning integer)
RETURNS text LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT format('SELECT zone, class, amount / 1e6 AS area FROM _amounts JOIN (%s) p USING (piece)
                   WHERE measure = %s AND counted', _zone_pieces_sql(zoning), measure_id)
$$;

-- Whether any zone in focus has both a count and a class. Hoping for an early match, the planner
-- would scan one table for each row of another.
CREATE OR REPLACE FUNCTION arealinterp._has_classes_to_fit(measure_id integer) RETURNS boolean
LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_nestloop = off AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM _amounts JOIN _pieces USING (piece) JOIN _members USING (source)
        JOIN _zones USING (zone) WHERE measure = measure_id AND counted AND count IS NOT NULL);
END $$;

-- A kernel's input: the classes, and the blocks that `read_zones` in kernels/fitting.py describes.
-- NULL if there is nothing to fit. The areas serve every count and every group.
CREATE OR REPLACE FUNCTION arealinterp._class_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id integer := _measure_for_fit(this.settings);
    classes text[] := _fitted_classes(measure_id);
    merging constant integer := greatest(this.zoning, 0);
    problem jsonb := jsonb_build_object('classes', classes);
BEGIN
    PERFORM _find_regions(this);
    IF NOT _has_classes_to_fit(measure_id) THEN
        IF NOT _is_part() THEN
            RETURN NULL;
        END IF;
        problem := problem || '{"is_idle": true}';  -- its counts matter if another part has some
    END IF;
    RETURN problem || jsonb_build_object('blocks', ARRAY[
        _store_fit_blocks(this, '{zone, count, region}',
            'SELECT _block_of(zone) AS block, zone, count, coalesce(region, 0) AS region
             FROM _zones LEFT JOIN _zone_regions USING (zone)
             WHERE count IS NOT NULL ORDER BY block, zone'),
        _store_blocks(jsonb_build_array(measure_id, merging), '{holder, class, area}', format(
            'SELECT _block_of(zone) AS block, zone AS holder, place - 1 AS class, sum(area) AS area
             FROM (%s) areas JOIN unnest(%L::text[]) WITH ORDINALITY listed (class, place)
                 USING (class)
             GROUP BY block, zone, place ORDER BY block, zone, place',
            _class_areas_sql(measure_id, merging), classes))]);
END $$;

-- One of a kernel's arrays that has a column for each class.
CREATE OR REPLACE FUNCTION arealinterp._solved_by_class(this arealinterp._fit, array_name text)
RETURNS TABLE (row_position integer, class text, value float8)
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT row_position, classes[column_position + 1], value
    FROM _fitted_classes(_measure_classes(this.settings)) classes, _solved(this.id, array_name)
$$;

-- The densities are those of the regions that _find_regions has found, unless they are `by_zone`.
CREATE OR REPLACE FUNCTION arealinterp._mass_of_densities(
    this arealinterp._fit, by_zone boolean DEFAULT false)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    places text := CASE
        WHEN by_zone THEN 'SELECT piece, zone AS place FROM (%s) p'
        WHEN this.settings ? 'regions' OR this.zoning <> 0
            THEN 'SELECT piece, coalesce(region, 0) AS place
                  FROM (%s) p LEFT JOIN _zone_regions USING (zone)' END;
    parts text := format(
        'SELECT piece, class, NULL::text, amount / 1e6 * greatest(density, 0) AS mass, geom
         FROM _amounts %s WHERE measure = %s',
        coalesce('JOIN (' || format(places, _zone_pieces_sql(this.zoning))
                     || ') places USING (piece) JOIN _densities USING (place, class)',
                 'JOIN _densities USING (class)'),
        _measure_classes(this.settings));
BEGIN
    ANALYZE _densities;
    RETURN QUERY EXECUTE _as_mass_sql(parts);
END $$;
