-- Telling the user where a job is less precise than the usual centimetre.

-- `ids` are rows that lie within `tolerance` of a border, and were taken to lie on it.
CREATE OR REPLACE FUNCTION arealinterp._note_wide_border(
    words text, tolerance float8, ids text[])
RETURNS void LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT _note('notice', 'borders_wide', format(
        'The source zones are so many and large that borders were traced only to %s m. %s',
        round(tolerance::numeric, 1), words), ids)
$$;

CREATE OR REPLACE FUNCTION arealinterp._is_wide(tolerance float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN tolerance > 0.1;

-- A zone had a hairline if a target `grazed` it, or if its pieces do not add up to it.
CREATE OR REPLACE FUNCTION arealinterp._note_wide_hairlines(grazed integer[], tolerance float8)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _is_wide(tolerance) THEN
        PERFORM _note_wide_border(
            'Overlaps and gaps narrower than that were ignored in some zones.', tolerance, ARRAY(
                SELECT id FROM _sources
                JOIN (SELECT source, sum(area) AS area FROM _pieces WHERE counted GROUP BY source
                ) sums USING (source)
                WHERE source IN (SELECT unnest(grazed))
                   OR abs(ST_Area(geom) - area) > 1e-13 * area + 8 * _rounding_area(geom)
                ORDER BY source));
    END IF;
END $$;

-- For zones near a pole that could not have its plane.
CREATE OR REPLACE FUNCTION arealinterp._note_polar_zones() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    polar float8 := (SELECT (plane).pole * sind(_polar_latitude()) FROM _survey);
BEGIN
    IF polar < (SELECT greatest(-ST_YMin(extent), ST_YMax(extent)) FROM _frame) THEN
        PERFORM _note('notice', 'near_pole',
            'Source zones near a pole were measured on a map of the whole world, where borders can '
            'be out by metres. If that matters, run them on their own, in SRID 4326.',
            ARRAY(SELECT id FROM _sources WHERE greatest(-ST_YMin(geom), ST_YMax(geom)) > polar
                  ORDER BY source));
    END IF;
END $$;
