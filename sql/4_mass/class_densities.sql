-- What the methods that give each class a density have in common. They fill _densities, per km².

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

-- The measure of a layer whose classes are to be fitted.
CREATE OR REPLACE FUNCTION arealinterp._measure_for_fit(settings jsonb) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id integer := _measure_classes(settings);
    classes integer := cardinality(_classes(measure_id));
BEGIN
    PERFORM _judge_layers();
    IF classes > 500 THEN
        PERFORM _fail('program_limit_exceeded',
            format('the %s has %s classes', (_guide(settings)).label, classes),
            'The limit is 500. Group them, or use the method weighted if the values are amounts.');
    END IF;
    RETURN measure_id;
END $$;

-- Makes _zone_classes (zone, class, area): km² of each class in each whole zone in focus.
CREATE OR REPLACE FUNCTION arealinterp._sum_zone_classes(measure_id integer) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM _new_mass_table('_zone_classes');
    INSERT INTO _zone_classes
    SELECT zone, class, sum(amount) / 1e6 AS area
    FROM _amounts JOIN _pieces USING (piece) JOIN _members USING (source)
    WHERE measure = measure_id AND counted GROUP BY zone, class;
    ANALYZE _zone_classes;
END $$;

-- A kernel's input: counts, and a matrix of zones by classes. NULL if there is nothing to fit.
CREATE OR REPLACE FUNCTION arealinterp._class_problem(this arealinterp._fit) RETURNS jsonb
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id integer := _measure_for_fit(this.settings);
    classes text[] := _classes(measure_id);
BEGIN
    PERFORM _sum_zone_classes(measure_id);
    IF NOT EXISTS (SELECT FROM _zone_classes JOIN _zones USING (zone) WHERE count IS NOT NULL) THEN
        RETURN NULL;
    END IF;
    RETURN jsonb_build_object('classes', classes, 'counts', _zone_counts(), 'areas', (
        SELECT jsonb_agg(areas ORDER BY position)
        FROM (SELECT position, array_agg(coalesce(area, 0) ORDER BY place) AS areas
              FROM _zones CROSS JOIN unnest(classes) WITH ORDINALITY listed (class, place)
              LEFT JOIN _zone_classes USING (zone, class)
              WHERE position IS NOT NULL GROUP BY position) by_zone));
END $$;

-- One of a kernel's arrays that has a column for each class.
CREATE OR REPLACE FUNCTION arealinterp._solved_by_class(this arealinterp._fit, array_name text)
RETURNS TABLE (row_position integer, class text, value float8)
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT row_position, classes[column_position + 1], value
    FROM _classes(_measure_classes(this.settings)) classes, _solved(this.id, array_name)
$$;

CREATE OR REPLACE FUNCTION arealinterp._mass_of_densities(this arealinterp._fit)
RETURNS SETOF arealinterp._mass_row LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    measure_id integer := _measure_classes(this.settings);
BEGIN
    ANALYZE _densities;
    RETURN QUERY
    SELECT piece, class, NULL::text, amount / 1e6 * greatest(density, 0), a.geom
    FROM _amounts a JOIN _pieces USING (piece) JOIN _members USING (source)
    JOIN _densities USING (zone, class)
    WHERE measure = measure_id;
END $$;
